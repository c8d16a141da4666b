//! One simulated thread, as the scheduler sees it.

use super::clock::{MILLISECOND, NEVER};
use super::thread_state::{Event, ThreadState};
use crate::raw::coroutine::Coroutine;
use crate::raw::site::Site;
use crate::shared::node::Node;
use crate::shared::thread::label;

/// A thread that has begun this many waits in a row, each shorter than [`SHORT_WAIT`], is polling.
const MAX_SHORT_WAITS: u32 = 100;
const SHORT_WAIT: u64 = MILLISECOND;

/// A position in the table of threads. It is used again after its thread has ended.
pub(super) type ThreadId = usize;

/// Names a simulated thread for good.
#[derive(Clone, Copy)]
pub(crate) struct Handle {
    pub(super) id: ThreadId,
    pub(super) serial: u64,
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

/// Who started a thread.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Parent {
    /// It is the first thread of its node, which usually runs a constructor.
    NewNode,
    /// That first thread did.
    FirstThread,
    Other,
}

/// What never changes about a thread.
pub(super) struct Identity {
    pub node: Node,
    pub name: Option<String>,
    pub spawned_at: Site,
    pub parent: Parent,
    /// Unique in the run, unlike the thread's id.
    pub serial: u64,
    /// The lowest address of its stack.
    pub stack_limit: usize,
}

/// A thread's present wait, or else its last.
pub(super) struct Waiting {
    /// Names the wait, so that a late wake-up for an earlier one is ignored. 0 once it is over.
    pub ticket: u64,
    pub wait: Wait,
    pub since: u64,
    pub deadline: u64,
    pub timed_out: bool,
    /// The operation of its `select!` for which it was woken.
    pub claimed: Option<usize>,
    /// Whether it has been given the lock that it waited for, and does not know yet.
    pub was_handed_lock: bool,
}

/// What a thread has been doing, which tells a busy loop from work.
#[derive(Default)]
pub(super) struct Activity {
    /// Operations since it last waited or passed a message.
    pub steps_in_a_row: u32,
    pub steps_this_second: u64,
    /// Short waits since it last waited for longer or passed a message.
    pub short_waits: u32,
    pub locks_taken: LocksTaken,
}

/// The locks that a thread has taken since it began or last waited.
#[derive(Clone, Copy, Default)]
pub(super) struct LocksTaken {
    pub count: u8,
    pub last: Option<Site>,
}

pub(super) struct Thread {
    pub identity: Identity,
    pub waiting: Waiting,
    pub activity: Activity,
    /// Its latest operation.
    pub last_at: Site,
    /// Absent while the thread runs.
    pub coroutine: Option<Coroutine>,
    /// It changes only through [`ThreadState::after`].
    state: ThreadState,
}

impl Thread {
    #[inline]
    pub(super) fn new(identity: Identity, coroutine: Coroutine) -> Thread {
        let waiting = Waiting {
            ticket: 0,
            wait: Wait::Sleep,
            since: 0,
            deadline: NEVER,
            timed_out: false,
            claimed: None,
            was_handed_lock: false,
        };
        Thread {
            last_at: identity.spawned_at,
            identity,
            waiting,
            activity: Activity::default(),
            coroutine: Some(coroutine),
            state: ThreadState::Alive,
        }
    }

    #[inline]
    pub(super) fn state(&self) -> ThreadState {
        self.state
    }

    #[inline]
    pub(super) fn is_alive(&self) -> bool {
        self.state == ThreadState::Alive
    }

    #[inline]
    pub(super) fn on(&mut self, event: Event) {
        self.state = self.state.after(event);
    }

    #[inline]
    pub(super) fn node(&self) -> &Node {
        &self.identity.node
    }

    pub(super) fn label(&self) -> String {
        let Identity { node, name, spawned_at, .. } = &self.identity;
        label(node.name(), name.as_deref(), spawned_at)
    }

    /// Notes a sleep or a wait from `now`, and returns when it ends at the latest.
    ///
    /// That is at `deadline`, unless the thread is polling. A poll every 10 µs would take minutes to
    /// simulate, and no operating system promises to wake a thread that promptly.
    #[inline]
    pub(super) fn rest_until(&mut self, now: u64, deadline: u64) -> u64 {
        let activity = &mut self.activity;
        activity.steps_in_a_row = 0;
        activity.locks_taken = LocksTaken::default();
        if deadline.saturating_sub(now) >= SHORT_WAIT {
            activity.short_waits = 0;
        } else if activity.short_waits < MAX_SHORT_WAITS {
            activity.short_waits += 1;
        } else {
            return now + SHORT_WAIT;
        }
        deadline
    }
}
