//! How threads begin, take turns and end.

use std::ops::{Index, IndexMut};

use super::Scheduler;
use crate::observer::Sample;
use crate::options::MAX_THREADS;
use crate::raw::coroutine::{Coroutine, NoStack, Resumed, STACK_SIZE, Stack};
use crate::raw::site::Site;
use crate::shared::node::Node;
use crate::sim::clock::NEVER;
use crate::sim::thread::{Handle, Identity, Parent, Thread, ThreadId};
use crate::sim::thread_state::{Event, ThreadState};
use crate::sim::timers::{Callback, Due};

/// How many ended threads are remembered.
const MAX_ENDED: usize = 16;

/// The table of threads, and which of them can run.
#[derive(Default)]
pub(super) struct Threads {
    pub all: Vec<Thread>,
    pub ready: Vec<ThreadId>,
    /// `None` between threads and in timer callbacks.
    pub current: Option<ThreadId>,
    cancelled: Vec<ThreadId>,
    /// The places in `all` and the stacks that ended threads have left.
    free: Vec<ThreadId>,
    stacks: Vec<Stack>,
}

impl Index<ThreadId> for Threads {
    type Output = Thread;
    #[inline]
    fn index(&self, id: ThreadId) -> &Thread {
        &self.all[id]
    }
}

impl IndexMut<ThreadId> for Threads {
    #[inline]
    fn index_mut(&mut self, id: ThreadId) -> &mut Thread {
        &mut self.all[id]
    }
}

/// A thread that its node's first thread started, and that returned by itself.
pub(super) struct EndedThread {
    pub node: Node,
    pub label: String,
    pub last_at: Site,
    pub time: u64,
}

/// What the driver is to do next.
pub(in crate::sim) enum Work {
    Resume(ThreadId, Coroutine),
    Call(Callback),
}

impl Scheduler {
    /// A stack of at least `size` bytes. If there is none, the run has failed.
    pub(in crate::sim) fn take_stack(&mut self, size: usize) -> Option<Stack> {
        let alive = self.threads.all.len() - self.threads.free.len();
        let stack = if alive >= MAX_THREADS && !self.run.is_over() {
            Err(NoStack::TooMany)
        } else if size > STACK_SIZE {
            Stack::new(size.max(2 * STACK_SIZE))
        } else {
            self.threads.stacks.pop().map_or_else(Stack::take, Ok)
        };
        stack.map_err(|lack| self.report_no_stack(lack)).ok()
    }

    pub(in crate::sim) fn into_stacks(self) -> Vec<Stack> {
        self.threads.stacks
    }

    /// Adds a thread. On a crashed node it is cancelled from the start.
    pub(in crate::sim) fn add_thread(
        &mut self,
        coroutine: Coroutine,
        stack_limit: usize,
        node: Node,
        name: Option<String>,
        spawned_at: Site,
    ) -> Handle {
        let id = self.threads.free.pop().unwrap_or(self.threads.all.len());
        self.last_number += 1;
        let serial = self.last_number;
        let parent = self.parent_for(&node);
        self.run.status.add_thread(id, node.shared_name(), spawned_at);
        let identity = Identity { node, name, spawned_at, parent, serial, stack_limit };
        let mut thread = Thread::new(identity, coroutine);
        if thread.node().is_crashed() {
            thread.on(Event::Cancel);
            self.threads.cancelled.push(id);
        } else {
            self.threads.ready.push(id);
        }
        match self.threads.all.get_mut(id) {
            Some(place) => *place = thread,
            None => self.threads.all.push(thread),
        }
        Handle { id, serial }
    }

    #[inline]
    fn parent_for(&self, node: &Node) -> Parent {
        let is_first_of_node = |id: ThreadId| {
            self.threads[id].identity.parent == Parent::NewNode && self.threads[id].node() == node
        };
        if node.note_thread() {
            Parent::NewNode
        } else if self.threads.current.is_some_and(is_first_of_node) && *node != self.root {
            Parent::FirstThread
        } else {
            Parent::Other
        }
    }

    /// Cancelled threads go first, then what is due, then a thread that is ready. With none of
    /// those, the clock jumps. `None` once the run is over.
    #[inline]
    pub(in crate::sim) fn next_work(&mut self) -> Option<Work> {
        while !self.run.is_over() {
            if !self.threads.cancelled.is_empty()
                && let Some(work) = self.next_cancelled()
            {
                return Some(work);
            }
            match self.timers.pop(self.now()) {
                Some(Due::Callback(callback)) => return Some(Work::Call(callback)),
                Some(Due::Alarm(id)) => self.on_alarm(id),
                None => match (self.pick(), self.timers.next_due()) {
                    (Some(id), _) => return Some(self.resume(id)),
                    (None, NEVER) => self.report_standstill(),
                    (None, due) => {
                        self.has_rested = true;
                        self.set_clock(due);
                    }
                },
            }
        }
        None
    }

    /// Takes one of the threads that can run: a random one, unless the policy chooses.
    #[inline]
    fn pick(&mut self) -> Option<ThreadId> {
        let first = *self.threads.ready.first()?;
        if self.has_rested {
            // So the order of one node's threads does not depend on what others did before.
            let period = self.run.chooser.period(self.now());
            self.generator =
                self.threads[first].node().dice().lock().wakings.turn(period).generator(0);
            self.has_rested = false;
        }
        let position = match self.threads.ready.len() {
            1 => 0,
            count => match self.policys_pick() {
                Some(position) => position,
                None => self.generator.below(count as u64) as usize,
            },
        };
        let id = self.threads.ready.swap_remove(position);
        self.note(self.now() ^ self.threads[id].identity.serial.rotate_left(40));
        Some(id)
    }

    /// Makes a thread the current one, and gives its coroutine to the driver.
    #[inline]
    fn resume(&mut self, id: ThreadId) -> Work {
        self.threads.current = Some(id);
        self.run.status.set_running(id, self.threads[id].last_at);
        if self.now() >= self.follow_from {
            self.report_switch();
        }
        let thread = &mut self.threads[id];
        thread.on(Event::Resume);
        let coroutine = thread.coroutine.take();
        Work::Resume(id, coroutine.expect("a thread that is not running has its coroutine"))
    }

    #[cold]
    fn report_switch(&self) {
        if let Some(observer) = &self.run.observer {
            observer.sampled(&Sample { is_on_a_switch: true, ..self.run.sample() });
        }
    }

    /// Takes back what is left of a thread that has given way to `caller`, or else to the driver.
    #[inline]
    pub(in crate::sim) fn put_back(
        &mut self,
        id: ThreadId,
        resumed: Resumed,
        caller: Option<ThreadId>,
    ) {
        self.threads.current = caller;
        let thread = &mut self.threads[id];
        match resumed {
            Resumed::Suspended(coroutine) if thread.state() == ThreadState::Abandoned => {
                std::mem::forget(coroutine)
            }
            Resumed::Suspended(coroutine) => thread.coroutine = Some(coroutine),
            Resumed::Finished(stack) => self.finish(id, stack),
        }
    }

    #[inline]
    fn finish(&mut self, id: ThreadId, stack: Stack) {
        if self.threads[id].identity.parent == Parent::FirstThread && self.threads[id].is_alive() {
            self.remember_end(id);
        }
        let thread = &mut self.threads[id];
        thread.on(Event::Finish);
        thread.waiting.ticket = 0;
        if stack.is_usual() {
            self.threads.stacks.push(stack);
        } else {
            stack.free();
        }
        self.threads.free.push(id);
    }

    #[cold]
    fn remember_end(&mut self, id: ThreadId) {
        self.ended.retain(|ended| !ended.node.is_crashed());
        if self.ended.len() < MAX_ENDED {
            let thread = &self.threads[id];
            self.ended.push(EndedThread {
                node: thread.node().clone(),
                label: thread.label(),
                last_at: thread.last_at,
                time: self.now(),
            });
        }
    }

    pub(in crate::sim) fn current_id(&self) -> Option<ThreadId> {
        self.threads.current
    }

    /// Cancels the live threads that `is_chosen` picks.
    pub(in crate::sim) fn cancel(&mut self, is_chosen: impl Fn(&Identity) -> bool) {
        let Threads { all, ready, cancelled, .. } = &mut self.threads;
        for (id, thread) in all.iter_mut().enumerate() {
            if thread.is_alive() && is_chosen(&thread.identity) {
                thread.on(Event::Cancel);
                thread.waiting.ticket = 0;
                cancelled.push(id);
            }
        }
        ready.retain(|&id| all[id].is_alive());
    }

    /// Cancels one thread, and resumes it at once unless it has ended or is stopping already.
    pub(in crate::sim) fn cancel_and_resume(&mut self, handle: Handle) -> Option<Work> {
        self.cancel(|thread| thread.serial == handle.serial);
        let thread = &self.threads[handle.id];
        if thread.identity.serial != handle.serial || thread.state() != ThreadState::Cancelled {
            return None;
        }
        Some(self.resume(handle.id))
    }

    /// Resumes the next thread that is to unwind. Holders of locks go first, since the others'
    /// destructors may need those locks.
    pub(in crate::sim) fn next_cancelled(&mut self) -> Option<Work> {
        let Threads { all, cancelled, .. } = &mut self.threads;
        let is_cancelled = |id: &ThreadId| all[*id].state() == ThreadState::Cancelled;
        let holder = self.locks.holders().find(is_cancelled);
        let id = holder.or_else(|| std::iter::from_fn(|| cancelled.pop()).find(is_cancelled))?;
        Some(self.resume(id))
    }

    /// Notes that the current thread unwinds, and says whether it only begins to.
    pub(in crate::sim) fn note_unwinding(&mut self) -> bool {
        let Some(thread) = self.current_mut() else { return true };
        let begins = thread.state() != ThreadState::Unwinding;
        if begins {
            thread.on(Event::Unwind);
            thread.activity.steps_in_a_row = 0;
        }
        begins
    }

    /// Counts an operation of an unwinding thread's destructors, and returns how many they have done.
    pub(in crate::sim) fn count_unwinding_step(&mut self) -> u32 {
        let thread = self.current_mut().expect("a callback never unwinds");
        thread.activity.steps_in_a_row += 1;
        thread.activity.steps_in_a_row
    }

    pub(in crate::sim) fn abandon(&mut self) {
        self.current_mut().expect("a callback never unwinds").on(Event::GetStuck);
    }
}
