// A reference-counted buffer that its owner rewrites in place as soon as it holds the
// only reference again. A consumer copies the buffer and drops its reference.
use std::cell::UnsafeCell;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::{Arc, Barrier, Mutex};
use std::thread;

const DROP: Ordering = if cfg!(fixed) { Ordering::Release } else { Ordering::Relaxed };

struct Buffer {
    lent: AtomicUsize,
    word: UnsafeCell<u64>,
}

// `word` is written only while `lent` is zero.
unsafe impl Sync for Buffer {}

struct Loan(&'static Buffer);

impl Buffer {
    fn lend(&'static self) -> Loan {
        self.lent.fetch_add(1, Ordering::Relaxed);
        Loan(self)
    }

    fn rewrite(&self, word: u64) {
        while self.lent.load(Ordering::Acquire) != 0 {
            thread::yield_now();
        }
        unsafe { self.word.get().write_volatile(word) };
    }
}

impl Loan {
    fn into_copy(self) -> u64 {
        unsafe { self.0.word.get().read_volatile() } /* first */
    }
}

impl Drop for Loan {
    fn drop(&mut self) {
        self.0.lent.fetch_sub(1, DROP); /* second */
    }
}

fn main() {
    let rounds: u64 = std::env::args().nth(1).map_or(2000, |s| s.parse().unwrap());
    let buffer: &'static Buffer =
        Box::leak(Box::new(Buffer { lent: AtomicUsize::new(0), word: UnsafeCell::new(0) }));
    let mailbox = Arc::new((Mutex::new(None::<Loan>), Barrier::new(2)));
    let theirs = mailbox.clone();

    let consumer = thread::spawn(move || {
        for i in 0..rounds {
            theirs.1.wait();
            let loan = theirs.0.lock().unwrap().take().unwrap();
            let word = loan.into_copy();
            assert_eq!(word, i * 11);
        }
    });
    for i in 0..rounds {
        *mailbox.0.lock().unwrap() = Some(buffer.lend());
        mailbox.1.wait();
        buffer.rewrite((i + 1) * 11);
    }
    consumer.join().unwrap();
}
