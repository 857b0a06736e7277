// A renderer hands frames to a display through a triple buffer: each side owns one
// frame and swaps it with the one in the middle.
use std::sync::atomic::{AtomicU32, AtomicU8, Ordering};
use std::sync::Barrier;
use std::thread;

const FRESH: u8 = 4;
const INDEX: u8 = 3;

#[cfg(fixed)]
const PRESENT: Ordering = Ordering::AcqRel;
#[cfg(not(fixed))]
const PRESENT: Ordering = Ordering::Acquire;

#[derive(Default)]
struct Frame {
    rows: [AtomicU32; 3],
}

struct Swapchain {
    frames: [Frame; 3],
    middle: AtomicU8,
}

impl Swapchain {
    fn render(&self, back: &mut u8, shade: u32) {
        for row in &self.frames[*back as usize].rows {
            row.store(shade, Ordering::Relaxed); /* first */
        }
        *back = self.middle.swap(*back | FRESH, PRESENT) & INDEX; /* second */
    }

    fn latest(&self, front: &mut u8) -> &Frame {
        if self.middle.load(Ordering::Relaxed) & FRESH != 0 {
            *front = self.middle.swap(*front, Ordering::AcqRel) & INDEX;
        }
        &self.frames[*front as usize]
    }
}

fn main() {
    let rounds: u32 = std::env::args().nth(1).map_or(2000, |s| s.parse().unwrap());
    let chain = Swapchain { frames: Default::default(), middle: AtomicU8::new(1) };
    let vsync = Barrier::new(2);

    thread::scope(|scope| {
        scope.spawn(|| {
            let mut back = 0;
            for shade in 1..=rounds {
                vsync.wait();
                chain.render(&mut back, shade);
            }
        });
        let (mut front, mut shown) = (2, 0);
        for _ in 0..rounds {
            vsync.wait();
            for _ in 0..2 {
                let rows = chain.latest(&mut front).rows.each_ref().map(|row| row.load(Ordering::Relaxed));
                assert!(rows[0] >= shown && rows[0] == rows[1] && rows[1] == rows[2], "torn frame");
                shown = rows[0];
            }
        }
    });
}
