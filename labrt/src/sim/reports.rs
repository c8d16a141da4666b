//! Puts the state of simulated threads into words.

use std::time::Duration;

use super::scheduler::{Life, Scheduler, ThreadId, Wait, nanos};
use crate::fault::{self, Cause, Fault};
use crate::node;
use crate::raw::coroutine::NoStack;

impl Scheduler {
    pub(super) fn live(&self) -> impl Iterator<Item = ThreadId> {
        (0..self.threads.len()).filter(|&id| self.threads[id].life == Life::Alive)
    }

    pub(super) fn label(&self, id: ThreadId) -> String {
        let thread = &self.threads[id];
        node::label(thread.node.name(), thread.name.as_deref(), thread.spawned_at)
    }

    /// Where the thread was spawned, what it waits for, who holds that, and what it holds itself.
    pub(super) fn describe(&self, id: ThreadId) -> String {
        let thread = &self.threads[id];
        let at = thread.last_at;
        let doing = match thread.wait {
            _ if thread.ticket == 0 => format!("is running, near {at}"),
            Wait::Stall => format!("is running, near {at}"),
            Wait::Sleep => format!("sleeps at {at}"),
            Wait::For(what) => format!("waits at {at} for {what}"),
            Wait::Lock(lock) => {
                let holder = self.locks.held.iter().find(|hold| hold.lock == lock);
                match holder.and_then(|hold| Some((hold.thread?, hold.at))) {
                    Some((holder, taken)) if holder == id => {
                        return format!(
                            "{} waits at {at} for the lock that it took at {taken}",
                            self.label(id)
                        );
                    }
                    Some((holder, taken)) => {
                        format!(
                            "waits at {at} for a lock that {} took at {taken}",
                            self.label(holder)
                        )
                    }
                    None => format!("waits at {at} for a lock"),
                }
            }
        };
        let held = self.locks.held.iter().filter(|hold| hold.thread == Some(id));
        let mut holding: Vec<String> =
            held.map(|hold| format!(", holding the lock taken at {}", hold.at)).collect();
        // A reader-writer lock is two locks here.
        holding.dedup();
        format!("{} {doing}{}", self.label(id), holding.concat())
    }

    pub(super) fn describe_all(&self) -> Vec<String> {
        fault::tally(self.live().map(|id| self.describe(id)).collect())
    }

    /// Adds to the run's fault, if it has one, the threads that are blocked and that were held.
    pub(super) fn explain_fault(&self) {
        self.run.amend_fault(|fault| {
            fault.blocked = self.long_blocked().into();
            fault.holds = self.holds.history().into();
        });
    }

    /// The program's threads that have long been in one wait. Those with a lock come first, since
    /// they are often what the others wait for.
    fn long_blocked(&self) -> Vec<String> {
        let (mut with_lock, mut others) = (Vec::new(), Vec::new());
        for id in self.live() {
            let thread = &self.threads[id];
            let is_blocked = thread.ticket != 0 && !matches!(thread.wait, Wait::Stall);
            let is_long = self.now - thread.waiting_since >= nanos(Fault::LONG_WAIT);
            if !is_blocked || !is_long || thread.node == self.root {
                continue;
            }
            if self.locks.holders().any(|holder| holder == id) {
                with_lock.push(self.describe(id));
            } else {
                others.push(self.describe(id));
            }
        }
        [fault::tally(with_lock), fault::tally(others)].concat()
    }

    #[cold]
    pub(super) fn report_busy_loop(&self, current: ThreadId) {
        let spinning = self.threads[current].steps <= self.threads[current].spin.into();
        let busiest = self.live().max_by_key(|&id| self.threads[id].steps).filter(|_| !spinning);
        let id = busiest.unwrap_or(current);
        let thread = &self.threads[id];
        let count = thread.steps.max(thread.spin.into());
        let summary = format!(
            "{} is in a busy loop near {}: it did {count} operations with next to no waiting.",
            self.label(id),
            thread.last_at
        );
        self.fail(Cause::BusyLoop, summary, Vec::new());
    }

    #[cold]
    pub(super) fn report_stack_overflow(&self, id: ThreadId) {
        let (label, at) = (self.label(id), self.threads[id].last_at);
        let summary = format!("{label} has a stack overflow: it ran out of stack near {at}.");
        self.fail(Cause::StackOverflow, summary, Vec::new());
    }

    #[cold]
    pub(super) fn report_no_stack(&self, lack: NoStack) {
        if self.run.is_over() {
            return;
        }
        let now = Duration::from_nanos(self.now);
        let threads = self.live().map(|id| self.describe(id)).collect();
        self.run.end(Some(match lack {
            NoStack::TooMany => Fault::too_many_threads(now, threads),
            NoStack::NoMemory => Fault::out_of_memory(now, threads),
        }));
    }
}
