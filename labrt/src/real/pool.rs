//! A pool of OS threads that grows whenever all are busy, so that a job never waits for another.

use std::time::Duration;

use crossbeam_channel::Sender;
use parking_lot::Mutex;

use crate::shared::real_threads::Job;

/// How long a worker waits for a job before it ends.
const LINGER: Duration = Duration::from_secs(5);

/// The inboxes of the waiting workers. The last to finish is used first, as it may still be awake.
static IDLE: Mutex<Vec<Sender<Job>>> = Mutex::new(Vec::new());

/// Runs `job` at once on a worker. False if the OS refuses a thread.
pub(super) fn execute(job: Job) -> bool {
    let idle = IDLE.lock().pop();
    match idle {
        Some(worker) => worker.send(job).is_ok(),
        None => std::thread::Builder::new().name("labrt worker".into()).spawn(|| work(job)).is_ok(),
    }
}

fn work(mut job: Job) {
    let (inbox, jobs) = crossbeam_channel::bounded(1);
    loop {
        job();
        IDLE.lock().push(inbox.clone());
        job = loop {
            if let Ok(job) = jobs.recv_timeout(LINGER) {
                break job;
            }
            let mut idle = IDLE.lock();
            // If it is not listed any more, a job is on its way.
            if let Some(position) = idle.iter().position(|other| other.same_channel(&inbox)) {
                idle.remove(position);
                return;
            }
        };
    }
}
