// Epoch-based reclamation with one reader. A replaced record is wiped and freed once
// the global epoch has moved on twice since it was retired.
use std::collections::VecDeque;
use std::sync::atomic::{fence, AtomicPtr, AtomicU64, Ordering::*};
use std::sync::Barrier;
use std::thread;

struct Record {
    id: AtomicU64,
    check: AtomicU64,
}

fn record(id: u64) -> *mut Record {
    Box::into_raw(Box::new(Record { id: AtomicU64::new(id), check: AtomicU64::new(!id) }))
}

static EPOCH: AtomicU64 = AtomicU64::new(1);
static PINNED_AT: AtomicU64 = AtomicU64::new(0);

struct Guard;

fn pin() -> Guard {
    PINNED_AT.store(EPOCH.load(Acquire), Relaxed); /* first */
    #[cfg(fixed)]
    fence(SeqCst);
    #[cfg(not(fixed))]
    std::sync::atomic::compiler_fence(SeqCst);
    Guard
}

impl Drop for Guard {
    fn drop(&mut self) {
        PINNED_AT.store(0, Release);
    }
}

fn try_advance() -> u64 {
    let now = EPOCH.load(Relaxed);
    fence(SeqCst);
    let pinned = PINNED_AT.load(Acquire);
    if pinned != 0 && pinned != now {
        return now;
    }
    EPOCH.store(now + 1, Release);
    now + 1
}

fn main() {
    let rounds: u64 = std::env::args().nth(1).map_or(2000, |s| s.parse().unwrap());
    let current = AtomicPtr::new(record(1));
    let tick = Barrier::new(2);

    thread::scope(|scope| {
        scope.spawn(|| {
            for _ in 0..rounds {
                tick.wait();
                for _ in 0..4 {
                    let _guard = pin();
                    let seen = unsafe { &*current.load(Acquire) }; /* second */
                    assert_eq!(seen.id.load(Relaxed), !seen.check.load(Relaxed));
                }
            }
        });
        let mut limbo = VecDeque::new();
        for i in 0..rounds {
            let fresh = record(i + 2);
            tick.wait();
            limbo.push_back((EPOCH.load(Relaxed), current.swap(fresh, AcqRel)));
            try_advance();
            let now = try_advance();
            while limbo.front().is_some_and(|&(retired, _)| retired + 2 <= now) {
                let (_, old) = limbo.pop_front().unwrap();
                unsafe {
                    std::ptr::write_volatile((*old).check.as_ptr(), 0);
                    drop(Box::from_raw(old));
                }
            }
        }
    });
}
