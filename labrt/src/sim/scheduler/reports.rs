//! Puts the state of simulated threads into words, and ends a run that has gone wrong.

use std::time::Duration;

use super::Scheduler;
use crate::fault::{self, Cause, Fault, ThreadNotes};
use crate::raw::coroutine::NoStack;
use crate::shared::node::Node;
use crate::sim::clock::{SECOND, nanos};
use crate::sim::thread::{ThreadId, Wait};

impl Scheduler {
    fn live(&self) -> impl Iterator<Item = ThreadId> {
        (0..self.threads.all.len()).filter(|&id| self.threads[id].is_alive())
    }

    fn label(&self, id: ThreadId) -> String {
        self.threads[id].label()
    }

    /// Where the thread was spawned, what it waits for, who holds that, and what it holds itself.
    pub(super) fn describe(&self, id: ThreadId) -> String {
        let thread = &self.threads[id];
        let at = thread.last_at;
        let doing = match thread.waiting.wait {
            _ if thread.waiting.ticket == 0 => format!("is running, near {at}"),
            Wait::Stall => format!("is running, near {at}"),
            Wait::Sleep => match (thread.waiting.deadline - thread.waiting.since) / SECOND {
                0 => format!("sleeps at {at}"),
                seconds => format!("sleeps at {at} for {seconds} s"),
            },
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

    pub(in crate::sim) fn describe_threads_of(&self, node: &Node) -> Vec<String> {
        let of_node = self.live().filter(|&id| self.threads[id].node() == node);
        of_node.map(|id| self.describe(id)).collect()
    }

    fn describe_all(&self) -> Vec<String> {
        fault::tally(self.live().map(|id| self.describe(id)).collect())
    }

    /// Adds to the run's fault, if it has one, the threads that are blocked, ended or held.
    pub(in crate::sim) fn explain_fault(&self) {
        self.run.amend_fault(|fault| {
            *fault.threads = ThreadNotes {
                blocked: self.long_blocked(),
                ended: self.describe_ended(),
                holds: self.hold_history(),
            };
        });
    }

    fn describe_ended(&self) -> Vec<String> {
        let mut lines = Vec::new();
        for ended in self.ended.iter().filter(|ended| !ended.node.has_crashed()) {
            let seconds = Duration::from_nanos(ended.time).as_secs_f64();
            let (label, place) = (&ended.label, ended.last_at);
            lines.push(format!("{label} ended at {seconds:.3} s, soon after it passed {place}"));
        }
        lines
    }

    /// The program's threads that have long been in one wait. Those with a lock come first, since
    /// they are often what the others wait for.
    fn long_blocked(&self) -> Vec<String> {
        let (mut with_lock, mut others) = (Vec::new(), Vec::new());
        for id in self.live() {
            let thread = &self.threads[id];
            let is_blocked =
                thread.waiting.ticket != 0 && !matches!(thread.waiting.wait, Wait::Stall);
            let is_long = self.now() - thread.waiting.since >= nanos(Fault::LONG_WAIT);
            if !is_blocked || !is_long || *thread.node() == self.root {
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

    pub(super) fn fail(&self, cause: Cause, summary: String, details: Vec<String>) {
        self.run.end(Some(Fault::new(cause, self.clock.elapsed(), summary).with(details)));
    }

    #[cold]
    pub(super) fn report_time_limit(&self) {
        let seconds = self.time_limit / SECOND;
        let summary = format!("The run did not end within {seconds} simulated seconds.");
        self.fail(Cause::TimeLimit, summary, self.describe_all());
    }

    #[cold]
    pub(super) fn report_standstill(&self) {
        let summary = "Every thread waits, and nothing is left that could wake one.".into();
        self.fail(Cause::Deadlock, summary, self.describe_all());
    }

    #[cold]
    pub(super) fn report_busy_loop(&self, current: ThreadId) {
        let spinning = self.threads[current].activity.steps_this_second
            <= self.threads[current].activity.steps_in_a_row.into();
        let busiest = self
            .live()
            .max_by_key(|&id| self.threads[id].activity.steps_this_second)
            .filter(|_| !spinning);
        let id = busiest.unwrap_or(current);
        let thread = &self.threads[id];
        let count = thread.activity.steps_this_second.max(thread.activity.steps_in_a_row.into());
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
        let now = self.clock.elapsed();
        let threads = self.live().map(|id| self.describe(id)).collect();
        self.run.end(Some(match lack {
            NoStack::TooMany => Fault::too_many_threads(now, threads),
            NoStack::NoMemory => Fault::out_of_memory(now, threads),
        }));
    }
}
