//! The loop that runs a simulation's threads, and stops them in the end.

use std::panic::{self, AssertUnwindSafe};
use std::sync::Arc;
use std::sync::atomic::Ordering;
use std::time::Duration;

use super::scheduler::{Life, NEVER, Scheduler, Site, Thread, ThreadId, Wait, Waiter};
use super::timers::{Callback, Due};
use super::{RUN, SCHEDULER, life, watchdog, with};
use crate::fault::{Cause, Fault};
use crate::node::Node;
use crate::raw::coroutine::{Coroutine, NoStack, Resumed, STACK_SIZE, Stack};
use crate::run::{MOST_THREADS, Options};
use crate::thread::Builder;

/// Names a simulated thread for good.
#[derive(Clone, Copy)]
pub(crate) struct Handle {
    id: ThreadId,
    serial: u64,
}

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
    let simulate = move || {
        let run = root.run().clone();
        run.watch.begin();
        SCHEDULER.with(|sim| sim.replace(Some(Scheduler::new(root.clone(), time_limit))));
        RUN.set(Some(Arc::as_ptr(&run)));
        spawn(root, Builder::new(), at, main);
        drive();
        with(|sim| sim.explain_fault());
        let digest = with(|sim| sim.digest);
        tear_down(at);
        RUN.set(None);
        Stack::give_back(SCHEDULER.with(|sim| sim.take()).map_or(Vec::new(), |sim| sim.stacks));
        run.finish();
        digest
    };
    let thread = std::thread::Builder::new().name("simulation".into()).spawn(simulate);
    let Ok(thread) = thread else {
        run.end(Some(Fault::out_of_memory(Duration::ZERO, Vec::new())));
        return 0;
    };
    match watchdog::watch(&run, options.watchdog) {
        true => thread.join().expect("a simulation catches its panics"),
        false => 0,
    }
}

enum Work {
    Resume(ThreadId, Coroutine),
    Call(Callback),
}

fn drive() {
    while let Some(work) = with(Scheduler::next_work) {
        work.run();
    }
}

impl Work {
    #[inline]
    fn run(self) {
        match self {
            Work::Resume(id, coroutine) => {
                let resumed = coroutine.resume();
                with(|sim| sim.put_back(id, resumed));
            }
            // The panic hook has already made a fault of it.
            Work::Call(callback) => drop(panic::catch_unwind(AssertUnwindSafe(callback))),
        }
    }
}

/// Unwinds every thread and drops every callback, so that nothing of the run is left in memory.
fn tear_down(at: Site) {
    loop {
        with(|sim| sim.doom(|_| true));
        while let Some(work) = with(|sim| sim.next_doomed().map(|id| sim.take_out(id))) {
            work.run();
        }
        let (root, callbacks) = with(|sim| (sim.root.clone(), sim.timers.clear()));
        if callbacks.is_empty() {
            return;
        }
        spawn(root, Builder::new(), at, move || drop(callbacks));
    }
}

/// Unwinds a thread before the calling one goes on.
pub(crate) fn stop_now(thread: Option<Handle>) {
    let Some(Handle { id, serial }) = thread else { return };
    let caller = with(|sim| sim.current);
    let work = with(|sim| {
        sim.doom(|thread| thread.serial == serial);
        (sim.threads[id].serial == serial && sim.threads[id].life == Life::Doomed)
            .then(|| sim.take_out(id))
    });
    if let Some(work) = work {
        work.run();
        with(|sim| sim.current = caller);
    }
}

/// Adds a thread. On a crashed node it never starts, and only drops `body`.
pub(crate) fn spawn(
    node: Node,
    settings: Builder,
    at: Site,
    body: impl FnOnce() + 'static,
) -> Option<Handle> {
    let stack = take_stack(settings.stack_size)?;
    let stack_limit = stack.limit();
    let coroutine = Coroutine::new(stack, move || {
        let run = move || {
            if life() == Some(Life::Alive) {
                body();
            }
        };
        // The panic hook has already made a fault of it.
        let _ = panic::catch_unwind(AssertUnwindSafe(run));
    });
    Some(with(|sim| sim.add(coroutine, stack_limit, node, settings.name, at)))
}

/// A stack of at least `size` bytes. If there is none, the run has failed.
fn take_stack(size: usize) -> Option<Stack> {
    with(|sim| sim.take_stack(size))
}

impl Scheduler {
    #[inline]
    fn next_work(&mut self) -> Option<Work> {
        while !self.run.is_over() {
            if !self.doomed.is_empty()
                && let Some(id) = self.next_doomed()
            {
                return Some(self.take_out(id));
            }
            match self.timers.pop(self.now) {
                Some(Due::Callback(callback)) => return Some(Work::Call(callback)),
                Some(Due::Alarm(id)) => self.ring(id),
                None => match (self.pick(), self.timers.next_due()) {
                    (Some(id), _) => return Some(self.take_out(id)),
                    (None, NEVER) => {
                        let summary =
                            "Every thread waits, and nothing is left that could wake one.".into();
                        self.fail(Cause::Deadlock, summary, self.describe_all());
                    }
                    (None, due) => self.set_clock(due),
                },
            }
        }
        None
    }

    #[inline]
    fn ring(&mut self, id: ThreadId) {
        let thread = &mut self.threads[id];
        match (thread.ticket, thread.deadline) {
            (0, _) => {}
            (_, deadline) if deadline > self.now => self.timers.set_alarm(id, deadline),
            (ticket, _) => {
                thread.timed_out = true;
                self.wake(&Waiter { thread: id, ticket, operation: 0 });
            }
        }
    }

    #[inline]
    fn take_out(&mut self, id: ThreadId) -> Work {
        self.current = Some(id);
        self.run.watch.running.store(id, Ordering::Relaxed);
        let thread = &mut self.threads[id];
        self.run.watch.last_call.set(thread.last_at);
        if self.now >= self.follow_from {
            watchdog::report_switch(&self.run);
        }
        if thread.life == Life::Doomed {
            thread.life = Life::Stopping;
        }
        Work::Resume(
            id,
            thread.coroutine.take().expect("a thread that is not running has its coroutine"),
        )
    }

    #[inline]
    fn put_back(&mut self, id: ThreadId, resumed: Resumed) {
        self.current = None;
        let thread = &mut self.threads[id];
        match resumed {
            Resumed::Suspended(coroutine) if thread.life == Life::Abandoned => {
                std::mem::forget(coroutine)
            }
            Resumed::Suspended(coroutine) => thread.coroutine = Some(coroutine),
            Resumed::Finished(stack) => {
                (thread.life, thread.ticket) = (Life::Ended, 0);
                if stack.is_usual() {
                    self.stacks.push(stack);
                } else {
                    stack.free();
                }
                self.free.push(id);
            }
        }
    }

    fn take_stack(&mut self, size: usize) -> Option<Stack> {
        let has_room = self.threads.len() - self.free.len() < MOST_THREADS || self.run.is_over();
        let stack = if !has_room {
            Err(NoStack::TooMany)
        } else if size > STACK_SIZE {
            Stack::new(size.max(2 * STACK_SIZE))
        } else {
            self.stacks.pop().map_or_else(Stack::take, Ok)
        };
        stack.map_err(|lack| self.report_no_stack(lack)).ok()
    }

    fn add(
        &mut self,
        coroutine: Coroutine,
        stack_limit: usize,
        node: Node,
        name: Option<String>,
        at: Site,
    ) -> Handle {
        let id = self.free.pop().unwrap_or(self.threads.len());
        self.counter += 1;
        self.run.watch.label(id, &node, at);
        let life = if node.is_crashed() { Life::Doomed } else { Life::Alive };
        if life == Life::Alive { &mut self.ready } else { &mut self.doomed }.push(id);
        let thread = Thread {
            coroutine: Some(coroutine),
            node,
            name,
            spawned_at: at,
            serial: self.counter,
            life,
            ticket: 0,
            wait: Wait::Sleep,
            waiting_since: 0,
            locks_taken: Default::default(),
            last_at: at,
            deadline: NEVER,
            timed_out: false,
            claimed: None,
            was_handed_lock: false,
            spin: 0,
            steps: 0,
            stack_limit,
        };
        match self.threads.get_mut(id) {
            Some(slot) => *slot = thread,
            None => self.threads.push(thread),
        }
        Handle { id, serial: self.counter }
    }
}
