// A pool with one job slot per worker. The scheduler takes a worker's mutex and signals
// it only if that worker has counted itself as idle.
use std::sync::atomic::{AtomicU64, AtomicUsize, Ordering};
use std::sync::{Arc, Barrier, Condvar, Mutex};
use std::thread;

const WORKERS: usize = 2;

#[derive(Default)]
struct Shard {
    job: AtomicU64,
    idle: AtomicUsize,
    lock: Mutex<()>,
    wake: Condvar,
}

impl Shard {
    fn schedule(&self, job: u64) {
        #[cfg(fixed)]
        self.job.store(job, Ordering::SeqCst);
        #[cfg(not(fixed))]
        self.job.store(job, Ordering::Release); /* first */
        if self.idle.load(Ordering::SeqCst) > 0 { /* second */
            drop(self.lock.lock().unwrap());
            self.wake.notify_one();
        }
    }

    fn next_job(&self, last: u64) -> u64 {
        loop {
            let job = self.job.load(Ordering::Acquire);
            if job != last {
                return job;
            }
            let mut guard = self.lock.lock().unwrap();
            self.idle.fetch_add(1, Ordering::SeqCst);
            while self.job.load(Ordering::SeqCst) == last {
                guard = self.wake.wait(guard).unwrap();
            }
            self.idle.fetch_sub(1, Ordering::SeqCst);
        }
    }
}

fn main() {
    let rounds: u64 = std::env::args().nth(1).map_or(2000, |s| s.parse().unwrap());
    let shards: Vec<Arc<Shard>> = (0..WORKERS).map(|_| Arc::default()).collect();
    let finished = Arc::new(Barrier::new(WORKERS + 1));
    let workers: Vec<_> = shards
        .iter()
        .map(|shard| {
            let (shard, finished) = (shard.clone(), finished.clone());
            thread::spawn(move || {
                let (mut job, mut sum) = (0, 0);
                while job < rounds {
                    job = shard.next_job(job);
                    sum += job;
                    finished.wait();
                }
                sum
            })
        })
        .collect();

    for job in 1..=rounds {
        for shard in &shards {
            shard.schedule(job);
        }
        finished.wait();
    }
    for worker in workers {
        assert_eq!(worker.join().unwrap(), rounds * (rounds + 1) / 2);
    }
}
