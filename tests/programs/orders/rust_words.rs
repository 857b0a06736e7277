// Rust's atomics. See c_words.c for the comments.
use std::sync::atomic::Ordering::{self, *};
use std::sync::atomic::{fence, AtomicBool, AtomicU32};

const GIVING: Ordering = Release;

pub struct Pair {
    count: AtomicU32,
    flag: AtomicBool,
}

fn take() {
    fence(Acquire);
}

#[inline(never)]
fn work(pair: &Pair) -> u32 {
    pair.count.store(1, Relaxed); /* is: store relaxed pair.count */
    fence(GIVING); /* is: fence release */
    pair.flag.store(true, GIVING); /* is: store release pair.flag */
    fence(Ordering::SeqCst); /* is: fence seq_cst */
    let seen = pair.count.load(Relaxed); /* is: load relaxed pair.count */
    fence(Acquire); /* is: fence acquire */
    pair.count.fetch_add(seen, AcqRel); /* is: rmw acq_rel pair.count */
    #[cfg(test)]
    fence(Release); /* is: */
    let _ = pair.count.compare_exchange(1, 2, Acquire, Relaxed); /* is: cas acquire pair.count */
    take();
    pair.flag.swap(true, Acquire) as u32 /* is: rmw acquire pair.flag */
}

#[inline(never)]
fn compared(pair: &Pair) -> bool {
    pair.count.load(Acquire) == 3 /* is: load acquire pair.count */
}

#[inline(never)]
fn only_a_fence(seen: u32) -> u32 {
    fence(Release); /* is: fence release */
    seen + 1
}

fn main() {
    std::hint::black_box(only_a_fence(std::hint::black_box(1)));
    let pair = Pair { count: AtomicU32::new(0), flag: AtomicBool::new(false) };
    std::hint::black_box(work(std::hint::black_box(&pair)));
    std::hint::black_box(compared(std::hint::black_box(&pair)));
}
