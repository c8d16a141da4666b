//! Real mode: OS threads and the wall clock.

mod pool;
mod this_thread;
mod timer;

use std::panic::{self, AssertUnwindSafe};

pub(crate) use self::this_thread::{try_node, with_node};
pub(crate) use self::timer::after;
use crate::fault::{self, Cause, Fault};
use crate::observer::{SAMPLE_EVERY, Sample};
use crate::options::{MAX_THREADS, Options};
use crate::raw::coroutine::STACK_SIZE;
use crate::raw::site::Site;
use crate::shared::node::Node;
use crate::shared::real_threads::{Job, Listed};
use crate::shared::thread::Settings;
use crate::unwind;

/// Runs `main` and waits for the run to end. Real runs have no digest.
pub(crate) fn run(
    options: &Options,
    root: Node,
    at: Site,
    main: impl FnOnce() + Send + 'static,
) -> u64 {
    let run = root.run().clone();
    spawn(root, Settings::default(), at, Box::new(main));
    while !run.wait(SAMPLE_EVERY) {
        if let Some(observer) = &run.observer {
            observer.sampled(&Sample { clock: run.elapsed(), ..Sample::default() });
        }
        if run.elapsed() >= options.time_limit {
            let summary = format!("The run did not end within {} s.", options.time_limit.as_secs());
            let threads = fault::tally(run.real.describe(None));
            run.end(Some(Fault::new(Cause::TimeLimit, run.elapsed(), summary).with(threads)));
        }
    }
    0
}

pub(crate) fn spawn(node: Node, settings: Settings, at: Site, job: Job) {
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
    let (number, alive) = run.real.add(Listed { node: node.shared_name(), name, spawned_at: at });
    let body = move || {
        this_thread::set_node(Some(node.clone()));
        unwind::reset_thread();
        // The panic hook has already made a fault of it.
        let _ = panic::catch_unwind(AssertUnwindSafe(job));
        node.run().real.remove(number);
        this_thread::set_node(None);
    };
    if alive > MAX_THREADS || !start(Box::new(body)) {
        run.real.remove(number);
        let fault =
            if alive > MAX_THREADS { Fault::too_many_threads } else { Fault::out_of_memory };
        run.end(Some(fault(run.elapsed(), run.real.describe(None))));
        if !std::thread::panicking() {
            unwind::unwind();
        }
    }
}
