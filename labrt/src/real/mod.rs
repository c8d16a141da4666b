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
use crate::observer::{LOOK_EVERY, Sighting};
use crate::raw::coroutine::STACK_SIZE;
use crate::run::{MOST_THREADS, Options};
use crate::thread::Builder;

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
    spawn(root, Builder::new(), at, Box::new(main));
    while !run.wait(LOOK_EVERY) {
        if let Some(observer) = &run.observer {
            observer.saw(&Sighting { clock: run.elapsed(), ..Sighting::default() });
        }
        if run.elapsed() >= options.time_limit {
            let summary = format!("The run did not end within {} s.", options.time_limit.as_secs());
            let threads = fault::tally(run.real.describe(None));
            run.end(Some(Fault::new(Cause::TimeLimit, run.elapsed(), summary).with(threads)));
        }
    }
    0
}

pub(crate) fn spawn(node: Node, settings: Builder, at: Site, job: Job) {
    let name = settings.name.as_deref().unwrap_or(node.name()).replace('\0', "");
    let mut builder = std::thread::Builder::new().name(name);
    if settings.stack_size > STACK_SIZE {
        builder = builder.stack_size(settings.stack_size);
    }
    launch(node, settings.name, at, job, |job| builder.spawn(job).is_ok());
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
        crate::panics::reset_thread();
        // The panic hook has already made a fault of it.
        let _ = panic::catch_unwind(AssertUnwindSafe(job));
        node.run().real.threads.lock().remove(&id);
        Node::adopt(None);
    };
    if alive > MOST_THREADS || !start(Box::new(body)) {
        run.real.threads.lock().remove(&id);
        let fault =
            if alive > MOST_THREADS { Fault::too_many_threads } else { Fault::out_of_memory };
        run.end(Some(fault(run.elapsed(), run.real.describe(None))));
        if !std::thread::panicking() {
            crate::panics::unwind();
        }
    }
}
