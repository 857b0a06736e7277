// Waits through Rust's atomics, which unoptimised code reaches by calls. Never run.
use std::hint::{black_box, spin_loop};
use std::sync::atomic::{AtomicBool, AtomicU32, Ordering};

#[inline(never)]
fn spin(ready: &AtomicBool) {
    while !ready.load(Ordering::Acquire) { // waits on 0, not 1
        spin_loop();
    }
}

#[inline(never)]
fn give_way(state: &AtomicU32) {
    while state.load(Ordering::Relaxed) != 2 { // waits on 0 1, not 2
        std::thread::yield_now();
    }
}

#[inline(never)]
fn wake(state: &AtomicU32, ready: &AtomicBool) {
    if state.load(Ordering::Relaxed) == 1 { // goes on
        ready.store(true, Ordering::Release);
    }
}

fn main() {
    let (ready, state) = (AtomicBool::new(true), AtomicU32::new(2));
    spin(black_box(&ready));
    give_way(black_box(&state));
    wake(black_box(&state), black_box(&ready));
}
