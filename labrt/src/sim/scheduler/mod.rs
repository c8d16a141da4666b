//! The simulator's state, and its decisions. Only this module and those in it touch the state.
//!
//! This file has what happens at every operation: counting it, and waiting and waking.

mod holds;
mod lifetime;
mod locks;
mod reports;

use std::sync::Arc;
use std::sync::atomic::Ordering;
use std::time::Duration;

use self::holds::Holds;
pub(super) use self::holds::LOCK;
pub(super) use self::lifetime::Work;
use self::lifetime::{EndedThread, Threads};
use self::locks::Locks;
pub(super) use self::locks::Want;
use super::clock::{Clock, NEVER, nanos};
use super::thread::{Thread, ThreadId, Wait, Waiter};
use super::thread_state::ThreadState;
use super::timers::{Callback, Timers};
use crate::generator::Generator;
use crate::raw::site::Site;
use crate::shared::node::Node;
use crate::shared::run::RunState;

/// Nanoseconds that each operation costs, so that polling moves the clock.
const STEP_COST: u64 = 100;
/// Operations that a thread may do in a row without sleeping, waiting or passing a message.
const MAX_STEPS_IN_A_ROW: u32 = 200_000;
/// Operations that all threads together may do in a simulated second: half of what would fit.
const MAX_STEPS_A_SECOND: u64 = 5_000_000;
/// Bytes of stack that the deepest operation, or a report, still needs.
const STACK_RESERVE: usize = 96 * 1024;

pub(super) struct Scheduler {
    run: Arc<RunState>,
    /// The node of the program's first thread, and of timer callbacks.
    root: Node,
    clock: Clock,
    time_limit: u64,
    threads: Threads,
    /// Threads whose end may explain a failure.
    ended: Vec<EndedThread>,
    timers: Timers,
    locks: Locks,
    holds: Holds,
    stalls: RandomStalls,
    /// Decides when to switch threads, and to which. The first node to wake after a rest seeds it.
    generator: Generator,
    /// Whether the clock has jumped since a thread last ran.
    has_rested: bool,
    /// The last ticket or serial number given out.
    last_number: u64,
    /// A hash of all that has happened.
    digest: u64,
    /// While above zero, operations cost nothing and never switch threads.
    atomic_depth: u32,
    /// From this time on, the run's observer is told of every switch.
    follow_from: u64,
}

/// One in `odds` operations stalls, for up to `longest` nanoseconds. None does if `odds` is 0.
#[derive(Default)]
struct RandomStalls {
    odds: u32,
    longest: u64,
}

/// What a thread does at a scheduling point.
pub(super) enum Next {
    GoOn,
    Switch,
    Stall(u64),
    /// It is not alive any more.
    Stop,
}

impl Scheduler {
    pub(super) fn new(root: Node, time_limit: Duration) -> Scheduler {
        let run = root.run().clone();
        let generator = Generator::new(run.seeds.scheduler);
        let follow_from =
            run.observer.as_ref().and_then(|it| it.follow_from()).map_or(NEVER, nanos);
        Scheduler {
            run,
            root,
            clock: Clock::new(),
            time_limit: nanos(time_limit),
            threads: Threads::default(),
            ended: Vec::new(),
            timers: Timers::default(),
            locks: Locks::default(),
            holds: Holds::default(),
            stalls: RandomStalls::default(),
            generator,
            has_rested: false,
            last_number: 0,
            digest: 0,
            atomic_depth: 0,
            follow_from,
        }
    }

    pub(super) fn run(&self) -> &Arc<RunState> {
        &self.run
    }

    #[inline]
    pub(super) fn now(&self) -> u64 {
        self.clock.now()
    }

    /// The node of the code that is running.
    #[inline]
    pub(super) fn node(&self) -> &Node {
        self.threads.current.map_or(&self.root, |id| self.threads[id].node())
    }

    /// The state of the thread that is running. `None` in a timer callback.
    #[inline]
    pub(super) fn state(&self) -> Option<ThreadState> {
        self.threads.current.map(|id| self.threads[id].state())
    }

    #[inline]
    fn current_mut(&mut self) -> Option<&mut Thread> {
        self.threads.current.map(|id| &mut self.threads[id])
    }

    /// Charges the current thread for an operation, and decides whether it goes on.
    #[inline]
    pub(super) fn step(&mut self, at: Site, stack_pointer: usize) -> Next {
        let Some(id) = self.threads.current.filter(|_| self.atomic_depth == 0) else {
            return Next::GoOn;
        };
        let thread = &mut self.threads[id];
        if !thread.is_alive() || self.run.is_over() {
            return Next::Stop;
        }
        thread.last_at = at;
        self.run.status.set_last_call(at);
        thread.activity.steps_in_a_row += 1;
        thread.activity.steps_this_second += 1;
        if self.clock.count_step() > MAX_STEPS_A_SECOND
            || thread.activity.steps_in_a_row > MAX_STEPS_IN_A_ROW
        {
            self.report_busy_loop(id);
            return Next::Stop;
        }
        if stack_pointer < thread.identity.stack_limit + STACK_RESERVE {
            self.report_stack_overflow(id);
            return Next::Stop;
        }
        self.set_clock(self.now() + STEP_COST);
        if self.stalls.odds > 0
            && let Some(until) = self.draw_stall(id, at)
        {
            return Next::Stall(until);
        }
        if self.timers.next_due() <= self.now()
            || (!self.threads.ready.is_empty() && self.generator.below(3) == 0)
        {
            self.threads.ready.push(id);
            return Next::Switch;
        }
        Next::GoOn
    }

    #[inline]
    fn set_clock(&mut self, now: u64) {
        self.run.clock.store(now, Ordering::Relaxed);
        if self.clock.advance_to(now) {
            self.begin_second();
        }
    }

    #[cold]
    fn begin_second(&mut self) {
        for thread in &mut self.threads.all {
            thread.activity.steps_this_second = 0;
        }
        if self.now() > self.time_limit {
            self.report_time_limit();
        }
    }

    /// Notes that the current thread passed a message. False if it is being stopped.
    #[inline]
    pub(super) fn note_progress(&mut self) -> bool {
        let Some(thread) = self.current_mut() else { return true };
        if thread.is_alive() {
            thread.activity.steps_in_a_row = 0;
            thread.activity.short_waits = 0;
        }
        thread.is_alive()
    }

    /// Names the wait that the current thread is about to begin.
    #[inline]
    pub(super) fn waiter(&mut self) -> Option<Waiter> {
        let thread = self.threads.current?;
        self.last_number += 1;
        Some(Waiter { thread, ticket: self.last_number, operation: 0 })
    }

    /// Has a thread wait until it is woken or `deadline` passes. False if it is being stopped.
    #[inline]
    pub(super) fn begin_wait(
        &mut self,
        waiter: Waiter,
        wait: Wait,
        mut deadline: u64,
        at: Site,
    ) -> bool {
        let now = self.now();
        let thread = &mut self.threads[waiter.thread];
        thread.waiting.timed_out = false;
        thread.waiting.claimed = None;
        if !thread.is_alive() {
            return false;
        }
        if matches!(wait, Wait::Sleep | Wait::For(_)) {
            deadline = thread.rest_until(now, deadline);
        }
        thread.last_at = at;
        thread.waiting.ticket = waiter.ticket;
        thread.waiting.wait = wait;
        thread.waiting.since = now;
        thread.waiting.deadline = deadline;
        self.timers.set_alarm(waiter.thread, deadline);
        true
    }

    #[inline]
    pub(super) fn is_waiting(&self, waiter: &Waiter) -> bool {
        self.threads[waiter.thread].waiting.ticket == waiter.ticket
    }

    #[inline]
    pub(super) fn has_timed_out(&self, waiter: &Waiter) -> bool {
        self.threads[waiter.thread].waiting.timed_out
    }

    /// Makes the thread ready if it is still in that wait, and says whether it was.
    #[inline]
    pub(super) fn wake(&mut self, waiter: &Waiter) -> bool {
        let is_waiting = self.is_waiting(waiter);
        if is_waiting {
            self.threads[waiter.thread].waiting.ticket = 0;
            self.threads.ready.push(waiter.thread);
        }
        is_waiting
    }

    /// Like [`wake`](Scheduler::wake), and tells the thread which of its operations was chosen.
    #[inline]
    pub(super) fn claim(&mut self, waiter: &Waiter) -> bool {
        let is_woken = self.wake(waiter);
        if is_woken {
            self.threads[waiter.thread].waiting.claimed = Some(waiter.operation);
        }
        is_woken
    }

    /// The operation for which the current thread's last wait was claimed, if it was.
    #[inline]
    pub(super) fn take_claim(&mut self) -> Option<usize> {
        self.current_mut()?.waiting.claimed.take()
    }

    /// Wakes a thread whose alarm has rung, if its deadline has come.
    #[inline]
    fn on_alarm(&mut self, id: ThreadId) {
        let now = self.now();
        let waiting = &mut self.threads[id].waiting;
        if waiting.ticket == 0 {
            return;
        }
        if waiting.deadline > now {
            let deadline = waiting.deadline;
            self.timers.set_alarm(id, deadline);
        } else {
            waiting.timed_out = true;
            waiting.ticket = 0;
            self.threads.ready.push(id);
        }
    }

    #[inline]
    pub(super) fn add_callback(&mut self, delay: Duration, callback: Callback) {
        self.timers.add_callback(self.now().saturating_add(nanos(delay)), callback);
    }

    /// Returns the callbacks that were never called.
    pub(super) fn clear_timers(&mut self) -> Vec<Callback> {
        self.timers.clear()
    }

    /// A random number below `bound`.
    pub(super) fn draw(&mut self, bound: u64) -> u64 {
        self.generator.below(bound)
    }

    pub(super) fn set_stalls(&mut self, odds: u32, longest: Duration) {
        self.stalls = RandomStalls { odds, longest: nanos(longest) };
    }

    #[inline]
    pub(super) fn enter_atomic(&mut self) {
        self.atomic_depth += 1;
    }

    #[inline]
    pub(super) fn leave_atomic(&mut self) {
        self.atomic_depth -= 1;
    }

    /// Mixes `value` into the digest. No crate's hasher will do, since it must give the same on
    /// every platform.
    #[inline]
    pub(super) fn note(&mut self, value: u64) {
        self.digest = (self.digest.rotate_left(23) ^ value).wrapping_mul(0x9E37_79B9_7F4A_7C15);
    }

    pub(super) fn digest(&self) -> u64 {
        self.digest
    }
}
