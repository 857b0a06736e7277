// Epoch-based reclamation. A reader pins itself before it follows the shared pointer; the writer
// retires the old record once the reader is unpinned or has reached the new epoch.
use std::sync::atomic::{fence, AtomicBool, AtomicPtr, AtomicU64, Ordering};
use std::thread;

const UNPINNED: u64 = 0;
const RETIRED: u64 = u64::MAX;

static EPOCH: AtomicU64 = AtomicU64::new(1);
static PINNED_AT: AtomicU64 = AtomicU64::new(UNPINNED);
static CURRENT: AtomicPtr<AtomicU64> = AtomicPtr::new(std::ptr::null_mut());
static STOP: AtomicBool = AtomicBool::new(false);

fn read() -> u64 {
    let epoch = EPOCH.load(Ordering::Acquire);
    PINNED_AT.store(epoch, Ordering::Release); /* first */
    #[cfg(fixed)]
    fence(Ordering::SeqCst);
    let record = CURRENT.load(Ordering::Acquire); /* second */
    let value = unsafe { (*record).load(Ordering::Relaxed) };
    PINNED_AT.store(UNPINNED, Ordering::Release);
    value
}

fn replace(record: &AtomicU64) {
    let old = CURRENT.swap(record as *const _ as *mut _, Ordering::AcqRel);
    let epoch = EPOCH.fetch_add(1, Ordering::AcqRel) + 1;
    fence(Ordering::SeqCst);
    loop {
        let pinned = PINNED_AT.load(Ordering::Acquire);
        if pinned == UNPINNED || pinned == epoch {
            break;
        }
        thread::yield_now();
    }
    unsafe { (*old).store(RETIRED, Ordering::Relaxed) };
}

fn main() {
    let rounds: u64 = std::env::args().nth(1).map_or(2000, |s| s.parse().unwrap());
    let records: Vec<AtomicU64> = (0..=rounds).map(AtomicU64::new).collect();

    CURRENT.store(&records[0] as *const _ as *mut _, Ordering::Release);
    let reader = thread::spawn(|| {
        while !STOP.load(Ordering::Relaxed) {
            assert_ne!(read(), RETIRED);
        }
    });
    for record in &records[1..] {
        replace(record);
    }
    STOP.store(true, Ordering::Relaxed);
    reader.join().unwrap();
}
