//! The loop that runs a simulation's threads, and stops them in the end.

use std::panic::{self, AssertUnwindSafe};
use std::time::Duration;

use super::access::{self, with};
use super::scheduler::{Scheduler, Work};
use super::thread::{Handle, ThreadId};
use super::thread_state::ThreadState;
use super::watchdog;
use crate::fault::Fault;
use crate::options::Options;
use crate::raw::coroutine::{Coroutine, Stack};
use crate::raw::site::Site;
use crate::shared::node::Node;
use crate::shared::thread::Settings;

/// Simulates `main` and returns the run's digest.
///
/// The simulation gets an OS thread of its own: the caller can then watch it, give it up if it is
/// stuck, and never sees the thread-locals or the half-done panics that it leaves behind.
pub(crate) fn run(
    options: &Options,
    root: Node,
    at: Site,
    main: impl FnOnce() + Send + 'static,
) -> u64 {
    let run = root.run().clone();
    let time_limit = options.time_limit;
    let thread = std::thread::Builder::new().name("simulation".into());
    let Ok(thread) = thread.spawn(move || simulate(root, time_limit, at, main)) else {
        run.end(Some(Fault::out_of_memory(Duration::ZERO, Vec::new())));
        return 0;
    };
    if watchdog::watch(&run, options.watchdog) {
        thread.join().expect("a simulation catches its panics")
    } else {
        0
    }
}

fn simulate(root: Node, time_limit: Duration, at: Site, main: impl FnOnce() + 'static) -> u64 {
    let run = root.run().clone();
    run.status.begin();
    access::install(Scheduler::new(root.clone(), time_limit));
    spawn(root, Settings::default(), at, main);
    drive();
    with(|sim| sim.explain_fault());
    let digest = with(|sim| sim.digest());
    tear_down(at);
    Stack::give_back(access::remove().map_or(Vec::new(), Scheduler::into_stacks));
    run.finish();
    digest
}

fn drive() {
    while let Some(work) = with(Scheduler::next_work) {
        carry_out(work, None);
    }
}

/// Does `work` on behalf of the thread `caller`, or else of the driver.
#[inline(always)]
fn carry_out(work: Work, caller: Option<ThreadId>) {
    match work {
        Work::Resume(id, coroutine) => {
            let resumed = coroutine.resume();
            with(|sim| sim.put_back(id, resumed, caller));
        }
        // The panic hook has already made a fault of it.
        Work::Call(callback) => drop(panic::catch_unwind(AssertUnwindSafe(callback))),
    }
}

/// Unwinds every thread and drops every callback, so that nothing of the run is left in memory.
fn tear_down(at: Site) {
    loop {
        with(|sim| sim.cancel(|_| true));
        while let Some(work) = with(Scheduler::next_cancelled) {
            carry_out(work, None);
        }
        let (root, callbacks) = with(|sim| (sim.node().clone(), sim.clear_timers()));
        if callbacks.is_empty() {
            return;
        }
        spawn(root, Settings::default(), at, move || drop(callbacks));
    }
}

/// Unwinds a thread before the calling one goes on.
pub(crate) fn stop_now(thread: Option<Handle>) {
    let Some(handle) = thread else { return };
    let caller = with(|sim| sim.current_id());
    if let Some(work) = with(|sim| sim.cancel_and_resume(handle)) {
        carry_out(work, caller);
    }
}

/// Adds a thread. On a crashed node it never starts, and only drops `body`.
pub(crate) fn spawn(
    node: Node,
    settings: Settings,
    at: Site,
    body: impl FnOnce() + 'static,
) -> Option<Handle> {
    let stack = take_stack(settings.stack_size)?;
    let stack_limit = stack.limit();
    let coroutine = Coroutine::new(stack, move || {
        let run = move || {
            if is_alive() {
                body();
            }
        };
        // The panic hook has already made a fault of it.
        let _ = panic::catch_unwind(AssertUnwindSafe(run));
    });
    Some(add_thread(coroutine, stack_limit, node, settings.name, at))
}

// These stand apart from `spawn` so that they are not compiled again for each type of `body`.

fn take_stack(size: usize) -> Option<Stack> {
    with(|sim| sim.take_stack(size))
}

fn add_thread(
    coroutine: Coroutine,
    stack_limit: usize,
    node: Node,
    name: Option<String>,
    at: Site,
) -> Handle {
    with(|sim| sim.add_thread(coroutine, stack_limit, node, name, at))
}

fn is_alive() -> bool {
    with(|sim| sim.state()) == Some(ThreadState::Alive)
}
