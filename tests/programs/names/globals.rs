// See globals.c.
use std::sync::atomic::{AtomicU32, AtomicU64, Ordering::Relaxed};

struct Ring {
    head: AtomicU32,
    slots: [AtomicU64; 2],
}

static RING: Ring = Ring { head: AtomicU32::new(0), slots: [AtomicU64::new(0), AtomicU64::new(0)] };

mod stats {
    pub static HITS: super::AtomicU32 = super::AtomicU32::new(0);
}

fn main() {
    RING.head.store(1, Relaxed);
    RING.slots[1].store(2, Relaxed);
    stats::HITS.store(3, Relaxed);
    std::hint::black_box((&RING, &stats::HITS));
}
