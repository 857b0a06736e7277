// A home-made Arc. Each of two owners fills in its half, and the last to let go checks both.
use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::mpsc::sync_channel;
use std::thread;

const LET_GO: Ordering = if cfg!(fixed) { Ordering::AcqRel } else { Ordering::Release };

struct Shared {
    owners: AtomicUsize,
    halves: [u64; 2],
}

struct Owner(*mut Shared);

unsafe impl Send for Owner {}

impl Owner {
    fn fill(self, half: usize) {
        unsafe { (*self.0).halves[half] = 21 };
    }
}

impl Drop for Owner {
    fn drop(&mut self) {
        if unsafe { &(*self.0).owners }.fetch_sub(1, LET_GO) != 1 { /* first */
            return;
        }
        let shared = unsafe { Box::from_raw(self.0) };
        assert!(shared.halves[0] + shared.halves[1] == 42); /* second */
    }
}

fn main() {
    let rounds: u64 = std::env::args().nth(1).map_or(2000, |s| s.parse().unwrap());
    let (sender, receiver) = sync_channel::<Owner>(1);
    let helper = thread::spawn(move || receiver.iter().for_each(|owner| owner.fill(1)));

    for _ in 0..rounds {
        let shared = Box::into_raw(Box::new(Shared { owners: AtomicUsize::new(2), halves: [0; 2] }));
        sender.send(Owner(shared)).unwrap();
        Owner(shared).fill(0);
    }
    drop(sender);
    helper.join().unwrap();
}
