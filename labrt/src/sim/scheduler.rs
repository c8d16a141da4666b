//! The simulator's state: its threads, its clock, and who runs next.

use std::panic::Location;
use std::sync::Arc;
use std::sync::atomic::Ordering;
use std::time::Duration;

use super::holds::{Holds, LocksTaken};
use super::locks::Locks;
use super::timers::Timers;
use crate::context::Run;
use crate::fault::{Cause, Fault};
use crate::node::Node;
use crate::rand::Generator;
use crate::raw::coroutine::{Coroutine, Stack};

pub(crate) type Site = &'static Location<'static>;
/// A position in the thread table. It is used again after its thread has ended.
pub(crate) type ThreadId = usize;

/// A time at which nothing is ever due.
pub(crate) const NEVER: u64 = u64::MAX;
/// Nanoseconds that each operation costs, so that polling moves the clock.
const STEP_COST: u64 = 100;
/// Operations that a thread may do in a row without sleeping, waiting or passing a message.
const SPIN_BUDGET: u32 = 200_000;
/// Operations that all threads together may do in a simulated second: half of what would fit.
const SECOND_BUDGET: u64 = 5_000_000;
const SECOND: u64 = 1_000_000_000;

/// How far a thread is from its end.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Life {
    Alive,
    /// Its node has crashed or the run is over. It does nothing more until it is resumed to stop.
    Doomed,
    /// Resumed in order to stop: its next operation unwinds it.
    Stopping,
    /// In a panic, its own or ours. It runs destructors, and must not be switched.
    Unwinding,
    /// Blocked in a destructor while unwinding. It never runs again, and its stack is leaked.
    Abandoned,
    /// The slot is free.
    Ended,
}

/// What a parked thread waits for.
#[derive(Clone, Copy)]
pub(crate) enum Wait {
    Sleep,
    Stall,
    /// The lock at this address.
    Lock(usize),
    /// Anything else, in words that follow "waits for".
    For(&'static str),
}

pub(super) struct Thread {
    /// Absent while the thread runs.
    pub coroutine: Option<Coroutine>,
    pub node: Node,
    pub name: Option<String>,
    pub spawned_at: Site,
    /// Unique in the run, unlike the thread's id.
    pub serial: u64,
    pub life: Life,
    /// Names the present wait, so that a late wake-up for an earlier one is ignored. 0 if none.
    pub ticket: u64,
    pub wait: Wait,
    pub waiting_since: u64,
    pub locks_taken: LocksTaken,
    pub last_at: Site,
    pub deadline: u64,
    pub timed_out: bool,
    /// The operation of its `select!` for which it was woken.
    pub claimed: Option<usize>,
    /// Whether it has been given the lock that it waited for, and does not know yet.
    pub was_handed_lock: bool,
    /// Operations since it last waited or passed a message.
    pub spin: u32,
    /// Operations in the present simulated second.
    pub steps: u64,
    pub stack_limit: usize,
}

/// One wait of one thread, as a channel or a condition variable remembers it.
#[derive(Clone, Copy)]
pub(crate) struct Waiter {
    pub(super) thread: ThreadId,
    pub(crate) ticket: u64,
    /// Which operation of a `select!` waits here.
    pub(super) operation: usize,
}

impl Waiter {
    pub(crate) fn for_operation(self, operation: usize) -> Waiter {
        Waiter { operation, ..self }
    }
}

pub(super) struct Scheduler {
    pub run: Arc<Run>,
    /// The node of timer callbacks.
    pub root: Node,
    pub threads: Vec<Thread>,
    pub free: Vec<ThreadId>,
    pub stacks: Vec<Stack>,
    pub ready: Vec<ThreadId>,
    pub doomed: Vec<ThreadId>,
    /// `None` between threads and in timer callbacks.
    pub current: Option<ThreadId>,
    pub timers: Timers,
    pub locks: Locks,
    pub holds: Holds,
    pub generator: Generator,
    /// Nanoseconds since the run began.
    pub now: u64,
    pub time_limit: u64,
    /// The last ticket or serial number given out.
    pub counter: u64,
    pub digest: u64,
    /// While above zero, operations cost nothing and never switch threads.
    pub atomic: u32,
    /// One in so many operations stalls, for up to so many nanoseconds.
    pub stalls: (u32, u64),
    /// When the present simulated second ends, and the operations in it so far.
    pub second: (u64, u64),
    /// From this time on, the run's observer is told of every switch.
    pub follow_from: u64,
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
        let generator = Generator::new(run.seeds.lock().next());
        let follow_from =
            run.observer.as_ref().and_then(|it| it.follow_from()).map_or(NEVER, nanos);
        Scheduler {
            follow_from,
            run,
            root,
            threads: Vec::new(),
            free: Vec::new(),
            stacks: Vec::new(),
            ready: Vec::new(),
            doomed: Vec::new(),
            current: None,
            timers: Timers::default(),
            locks: Locks::default(),
            holds: Holds::default(),
            generator,
            now: 0,
            time_limit: nanos(time_limit),
            counter: 0,
            digest: 0,
            atomic: 0,
            stalls: (0, 0),
            second: (SECOND, 0),
        }
    }

    /// Charges the current thread for an operation, and decides whether it goes on.
    #[inline]
    pub(super) fn step(&mut self, at: Site, stack_pointer: usize) -> Next {
        /// Room that the deepest operation, or a report, still needs.
        const STACK_RESERVE: usize = 96 * 1024;
        let Some(id) = self.current.filter(|_| self.atomic == 0) else { return Next::GoOn };
        let thread = &mut self.threads[id];
        if thread.life != Life::Alive || self.run.is_over() {
            return Next::Stop;
        }
        thread.last_at = at;
        self.run.watch.last_call.set(at);
        thread.spin += 1;
        thread.steps += 1;
        self.second.1 += 1;
        if thread.spin > SPIN_BUDGET || self.second.1 > SECOND_BUDGET {
            self.report_busy_loop(id);
            return Next::Stop;
        }
        if stack_pointer < thread.stack_limit + STACK_RESERVE {
            self.report_stack_overflow(id);
            return Next::Stop;
        }
        self.set_clock(self.now + STEP_COST);
        if self.stalls.0 > 0 && self.generator.below(self.stalls.0.into()) == 0 {
            return Next::Stall(self.now + self.generator.below(self.stalls.1));
        }
        if self.timers.next_due() <= self.now
            || (!self.ready.is_empty() && self.generator.below(3) == 0)
        {
            self.ready.push(id);
            return Next::Switch;
        }
        Next::GoOn
    }

    #[inline]
    pub(super) fn set_clock(&mut self, now: u64) {
        self.now = now;
        self.run.clock.store(now, Ordering::Relaxed);
        if now >= self.second.0 {
            self.begin_second();
        }
    }

    #[cold]
    fn begin_second(&mut self) {
        self.second = (self.now + SECOND, 0);
        self.threads.iter_mut().for_each(|thread| thread.steps = 0);
        if self.now > self.time_limit {
            let summary = format!(
                "The run did not end within {} simulated seconds.",
                self.time_limit / SECOND
            );
            self.fail(Cause::TimeLimit, summary, self.describe_all());
        }
    }

    /// Takes one of the threads that can run: a random one, unless the policy chooses.
    #[inline]
    pub(super) fn pick(&mut self) -> Option<ThreadId> {
        let position = match self.ready.len() {
            0 => return None,
            1 => 0,
            count => match self.policys_pick() {
                Some(position) => position,
                None => self.generator.below(count as u64) as usize,
            },
        };
        let id = self.ready.swap_remove(position);
        self.note(self.now ^ self.threads[id].serial.rotate_left(40));
        Some(id)
    }

    #[inline]
    pub(super) fn note(&mut self, value: u64) {
        self.digest = (self.digest.rotate_left(23) ^ value).wrapping_mul(0x9E37_79B9_7F4A_7C15);
    }

    /// Names the wait that the current thread is about to begin.
    #[inline]
    pub(super) fn waiter(&mut self) -> Option<Waiter> {
        let thread = self.current?;
        self.counter += 1;
        Some(Waiter { thread, ticket: self.counter, operation: 0 })
    }

    #[inline]
    pub(super) fn is_waiting(&self, waiter: &Waiter) -> bool {
        self.threads[waiter.thread].ticket == waiter.ticket
    }

    /// Makes the thread ready if it is still in that wait, and says whether it was.
    #[inline]
    pub(super) fn wake(&mut self, waiter: &Waiter) -> bool {
        let waiting = self.is_waiting(waiter);
        if waiting {
            self.threads[waiter.thread].ticket = 0;
            self.ready.push(waiter.thread);
        }
        waiting
    }

    /// Marks the live threads that `chosen` picks as doomed.
    pub(super) fn doom(&mut self, chosen: impl Fn(&Thread) -> bool) {
        for (id, thread) in self.threads.iter_mut().enumerate() {
            if thread.life == Life::Alive && chosen(thread) {
                thread.life = Life::Doomed;
                thread.ticket = 0;
                self.doomed.push(id);
            }
        }
        self.ready.retain(|&id| self.threads[id].life == Life::Alive);
    }

    /// The next thread to unwind. Holders of locks go first, since the others' destructors may
    /// need those locks.
    pub(super) fn next_doomed(&mut self) -> Option<ThreadId> {
        let is_doomed = |id: &ThreadId| self.threads[*id].life == Life::Doomed;
        let holder = self.locks.holders().find(is_doomed);
        holder.or_else(|| std::iter::from_fn(|| self.doomed.pop()).find(is_doomed))
    }

    pub(super) fn fail(&self, cause: Cause, summary: String, details: Vec<String>) {
        self.run
            .end(Some(Fault::new(cause, Duration::from_nanos(self.now), summary).with(details)));
    }
}

/// `duration` in nanoseconds, or [`NEVER`] if it is too long to count.
#[inline]
pub(crate) fn nanos(duration: Duration) -> u64 {
    u64::try_from(duration.as_nanos()).unwrap_or(NEVER)
}
