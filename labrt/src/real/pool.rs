//! A pool of OS threads that grows whenever all are busy, so that a job never waits for another.

use std::sync::LazyLock;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::time::Duration;

use crossbeam_channel::{Receiver, Sender};

use super::Job;

/// How long a worker waits for a job before it ends.
const LINGER: Duration = Duration::from_secs(5);

static JOBS: LazyLock<(Sender<Job>, Receiver<Job>)> = LazyLock::new(crossbeam_channel::unbounded);
/// Waiting workers that no job in the channel is meant for.
static IDLE: AtomicUsize = AtomicUsize::new(0);

/// Runs `job` at once on a worker. False if the OS refuses a thread.
pub(super) fn execute(job: Job) -> bool {
    if take_idle_worker() {
        return JOBS.0.send(job).is_ok();
    }
    std::thread::Builder::new().name("labrt worker".into()).spawn(|| work(job)).is_ok()
}

fn take_idle_worker() -> bool {
    IDLE.fetch_update(Ordering::SeqCst, Ordering::SeqCst, |idle| idle.checked_sub(1)).is_ok()
}

fn work(mut job: Job) {
    loop {
        job();
        IDLE.fetch_add(1, Ordering::SeqCst);
        job = loop {
            match JOBS.1.recv_timeout(LINGER) {
                Ok(job) => break job,
                Err(_) if take_idle_worker() => return,
                // Every waiting worker has just been promised a job.
                Err(_) => {}
            }
        };
    }
}
