//! The thread that calls a real run's delayed callbacks.

use std::collections::BTreeMap;
use std::panic::{self, AssertUnwindSafe};
use std::time::{Duration, Instant};

use crossbeam_channel::Receiver;

use super::this_thread;
use crate::shared::node::Node;
use crate::shared::real_threads::Job;

/// How often an idle timer looks whether its run is over.
const IDLE: Duration = Duration::from_millis(200);

pub(crate) fn after(node: &Node, delay: Duration, callback: Job) {
    let run = node.run();
    let timer = run.real.timer.get_or_init(|| {
        let (tx, rx) = crossbeam_channel::unbounded();
        let node = Node::in_run(run.clone(), "timer");
        std::thread::spawn(move || serve(node, rx));
        tx
    });
    if let Some(due) = Instant::now().checked_add(delay) {
        // The timer is gone only if the run is over.
        let _ = timer.send((due, callback));
    }
}

fn serve(node: Node, requests: Receiver<(Instant, Job)>) {
    this_thread::set_node(Some(node.clone()));
    let mut pending: BTreeMap<(Instant, u64), Job> = BTreeMap::new();
    let mut count = 0;
    while !node.run().is_over() {
        let now = Instant::now();
        while let Some(first) = pending.first_entry().filter(|first| first.key().0 <= now) {
            // The panic hook has already made a fault of it.
            let _ = panic::catch_unwind(AssertUnwindSafe(first.remove()));
        }
        let next = pending.keys().next().map_or(now + IDLE, |&(due, _)| due.min(now + IDLE));
        if let Ok((due, callback)) = requests.recv_deadline(next) {
            count += 1;
            pending.insert((due, count), callback);
        }
    }
}
