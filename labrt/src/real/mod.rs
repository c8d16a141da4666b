//! Real mode: OS threads and the wall clock.

mod pool;
mod timer;

use std::collections::HashMap;
use std::panic::{self, AssertUnwindSafe, Location};
use std::sync::OnceLock;
use std::sync::atomic::{AtomicU64, Ordering};

use parking_lot::Mutex;
pub(crate) use timer::after;

use crate::fault::{self, Cause, Fault};
use crate::node::{self, Node};
use crate::run::{MOST_THREADS, Options};

type Job = Box<dyn FnOnce() + Send>;
type Site = &'static Location<'static>;
/// A thread's node, its name, and where it was spawned.
type Listed = (Node, Option<String>, Site);

/// What a real run keeps: its timer, and a list of its threads for reports.
#[derive(Default)]
pub(crate) struct Services {
    timer: OnceLock<timer::Timer>,
    threads: Mutex<HashMap<u64, Listed>>,
    started: AtomicU64,
}

impl Services {
    /// A line for each live thread of `node`, or of all nodes.
    pub(crate) fn describe(&self, node: Option<&Node>) -> Vec<String> {
        let threads = self.threads.lock();
        let wanted = threads.values().filter(|(owner, ..)| node.is_none_or(|node| node == owner));
        wanted.map(|(owner, name, at)| node::label(owner.name(), name.as_deref(), at)).collect()
    }
}

/// Runs `main` and waits for the run to end. Real runs have no digest.
pub(crate) fn run(
    options: &Options,
    root: Node,
    at: Site,
    main: impl FnOnce() + Send + 'static,
) -> u64 {
    let run = root.run().clone();
    spawn(root, None, at, Box::new(main));
    if !run.wait(options.time_limit) {
        let summary = format!("The run did not end within {} s.", options.time_limit.as_secs());
        let threads = fault::tally(run.real.describe(None));
        run.end(Some(Fault::new(Cause::TimeLimit, run.elapsed(), summary).with(threads)));
    }
    0
}

pub(crate) fn spawn(node: Node, name: Option<String>, at: Site, job: Job) {
    let builder =
        std::thread::Builder::new().name(name.as_deref().unwrap_or(node.name()).replace('\0', ""));
    launch(node, name, at, job, |job| builder.spawn(job).is_ok());
}

pub(crate) fn spawn_pooled(node: Node, at: Site, job: Job) {
    launch(node, None, at, job, pool::execute);
}

/// Lists a thread, and has `start` run it as one of `node`'s.
fn launch(node: Node, name: Option<String>, at: Site, job: Job, start: impl FnOnce(Job) -> bool) {
    let run = node.run().clone();
    let id = run.real.started.fetch_add(1, Ordering::Relaxed);
    let alive = {
        let mut threads = run.real.threads.lock();
        threads.insert(id, (node.clone(), name, at));
        threads.len()
    };
    let body = move || {
        Node::adopt(Some(node.clone()));
        // The panic hook has already made a fault of it.
        let _ = panic::catch_unwind(AssertUnwindSafe(job));
        node.run().real.threads.lock().remove(&id);
        Node::adopt(None);
    };
    if alive > MOST_THREADS || !start(Box::new(body)) {
        run.real.threads.lock().remove(&id);
        run.end(Some(Fault::too_many_threads(run.elapsed(), run.real.describe(None))));
        if !std::thread::panicking() {
            crate::panics::unwind();
        }
    }
}
