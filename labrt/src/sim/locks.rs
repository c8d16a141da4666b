//! Who holds and who wants each simulated lock. A lock is known by its address.
//!
//! As in parking_lot, a lock that is given up is usually there for whoever comes first, even the
//! thread that gave it up; but a thread that has waited for a millisecond is handed it directly.

use super::scheduler::{Life, NEVER, Scheduler, Site, ThreadId, Wait, Waiter};
use super::{holds, park, with};
use crate::fault::Cause;

/// Nanoseconds of waiting after which a thread can no longer be overtaken.
const FAIR_AFTER: u64 = 1_000_000;

pub(super) struct Hold {
    pub lock: usize,
    /// `None` for a timer callback.
    pub thread: Option<ThreadId>,
    pub exclusive: bool,
    pub at: Site,
}

/// A thread's request for a lock.
#[derive(Clone, Copy)]
struct Want {
    lock: usize,
    exclusive: bool,
    at: Site,
    /// When it first asked.
    since: u64,
}

/// Few locks are held at any one time, so plain lists are quickest.
#[derive(Default)]
pub(super) struct Locks {
    pub held: Vec<Hold>,
    wanted: Vec<(Want, Waiter)>,
}

impl Locks {
    pub(super) fn holders(&self) -> impl Iterator<Item = ThreadId> {
        self.held.iter().filter_map(|hold| hold.thread)
    }
}

impl Scheduler {
    #[inline]
    fn try_acquire(&mut self, lock: usize, exclusive: bool, at: Site) -> bool {
        let free =
            !self.locks.held.iter().any(|hold| hold.lock == lock && (exclusive || hold.exclusive));
        if free {
            self.locks.held.push(Hold { lock, thread: self.current, exclusive, at });
        }
        free
    }

    /// Whether `thread` waiting for `lock` closes a circle, whose other threads go into `path`.
    fn closes_circle(&self, thread: ThreadId, lock: usize, path: &mut Vec<ThreadId>) -> bool {
        let holders =
            self.locks.held.iter().filter(|hold| hold.lock == lock).filter_map(|hold| hold.thread);
        for holder in holders {
            if holder == thread {
                return true;
            }
            let other = &self.threads[holder];
            if let Wait::Lock(next) = other.wait
                && other.ticket != 0
                && other.deadline == NEVER
                && !path.contains(&holder)
            {
                path.push(holder);
                if self.closes_circle(thread, next, path) {
                    return true;
                }
                path.pop();
            }
        }
        false
    }

    /// Puts the current thread in line for `lock`, and fails the run if that is a deadlock.
    fn queue_for(&mut self, want: Want, deadline: u64) -> Option<Waiter> {
        let Want { lock, at, .. } = want;
        let waiter = self.waiter()?;
        let id = waiter.thread;
        self.locks.wanted.push((want, waiter));
        let mut circle = Vec::new();
        if deadline == NEVER
            && self.threads[id].life == Life::Alive
            && self.closes_circle(id, lock, &mut circle)
        {
            let thread = &mut self.threads[id];
            (thread.wait, thread.last_at, thread.ticket) = (Wait::Lock(lock), at, waiter.ticket);
            let summary = match circle.len() {
                0 => format!(
                    "A thread of {} waits for a lock that it holds itself.",
                    thread.node.name()
                ),
                others => format!(
                    "{} threads of {} wait for each other's locks.",
                    others + 1,
                    thread.node.name()
                ),
            };
            circle.insert(0, id);
            let mut details: Vec<String> = circle.iter().map(|&id| self.describe(id)).collect();
            let is_reader_in_circle =
                |hold: &Hold| !hold.exclusive && hold.thread.is_some_and(|id| circle.contains(&id));
            if circle.len() > 1 && self.locks.held.iter().any(is_reader_in_circle) {
                details.push(SECOND_READ.into());
            }
            self.fail(Cause::Deadlock, summary, details);
        }
        Some(waiter)
    }

    /// Lets those who want `lock`, which has just been given up, race for it. If one has waited
    /// long, it gets the lock instead.
    fn pass_on(&mut self, lock: usize) {
        let mut wanted = std::mem::take(&mut self.locks.wanted);
        wanted.retain(|(_, waiter)| self.is_waiting(waiter));
        let for_this_lock = wanted.iter().filter(|(want, _)| want.lock == lock);
        match for_this_lock.min_by_key(|(want, _)| want.since) {
            Some(&(Want { exclusive, at, since, .. }, waiter))
                if self.now - since >= FAIR_AFTER =>
            {
                if self.locks.held.iter().all(|hold| hold.lock != lock) {
                    self.locks.held.push(Hold { lock, thread: Some(waiter.thread), exclusive, at });
                    self.threads[waiter.thread].was_handed_lock = true;
                    self.wake(&waiter);
                }
            }
            _ => {
                for (_, waiter) in wanted.extract_if(.., |(want, _)| want.lock == lock) {
                    self.wake(&waiter);
                }
            }
        }
        self.locks.wanted = wanted;
    }

    /// Whether the current thread has been handed a lock since it was last asked.
    fn take_handed_lock(&mut self) -> bool {
        self.current.is_some_and(|id| std::mem::take(&mut self.threads[id].was_handed_lock))
    }
}

const SECOND_READ: &str = "A read() waits behind a waiting write(), even on a thread that has the \
                           read lock already. So never take a read lock twice.";

/// Takes `lock`, waiting until `deadline` at most. Says whether it was taken.
#[inline]
pub(crate) fn acquire(lock: usize, exclusive: bool, deadline: u64, at: Site) -> bool {
    holds::step_before(holds::LOCK, at);
    acquire_also(lock, exclusive, deadline, at)
}

/// Like [`acquire`] with no scheduling point, for a further lock in the same operation.
#[inline]
pub(crate) fn acquire_also(lock: usize, exclusive: bool, deadline: u64, at: Site) -> bool {
    with(|sim| sim.try_acquire(lock, exclusive, at))
        || wait_for(Want { lock, exclusive, at, since: with(|sim| sim.now) }, deadline)
}

#[cold]
fn wait_for(want: Want, deadline: u64) -> bool {
    /// Gives the lock back if the thread is handed it, and is unwound before it runs again.
    struct GiveBack(usize);

    impl Drop for GiveBack {
        fn drop(&mut self) {
            if with(Scheduler::take_handed_lock) {
                release(self.0);
            }
        }
    }

    let Want { lock, exclusive, at, .. } = want;
    let _give_back = GiveBack(lock);
    while with(|sim| sim.now < deadline) {
        let waiter = with(|sim| sim.queue_for(want, deadline));
        if !park(waiter, Wait::Lock(lock), deadline, at) {
            return false;
        }
        if with(|sim| sim.take_handed_lock() || sim.try_acquire(lock, exclusive, at)) {
            return true;
        }
    }
    false
}

/// Gives `lock` up.
#[inline]
pub(crate) fn release(lock: usize) {
    with(|sim| {
        let mine =
            sim.locks.held.iter().rposition(|hold| hold.lock == lock && hold.thread == sim.current);
        sim.locks.held.swap_remove(mine.expect("a guard is dropped by the thread that locked"));
        if !sim.locks.wanted.is_empty() {
            sim.pass_on(lock);
        }
    });
}

/// Whether anybody has `lock`.
pub(crate) fn is_held(lock: usize) -> bool {
    with(|sim| sim.locks.held.iter().any(|hold| hold.lock == lock))
}
