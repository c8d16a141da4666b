//! Who holds and who wants each simulated lock. A lock is known by its address.
//!
//! As in parking_lot, a lock that is given up is usually there for whoever comes first, even the
//! thread that gave it up; but a thread that has waited for a millisecond is handed it directly.

use super::Scheduler;
use crate::fault::Cause;
use crate::raw::site::Site;
use crate::sim::clock::{MILLISECOND, NEVER};
use crate::sim::thread::{ThreadId, Wait, Waiter};

/// Nanoseconds of waiting after which a thread can no longer be overtaken.
const FAIR_AFTER: u64 = MILLISECOND;

pub(super) struct Holder {
    pub lock: usize,
    /// `None` for a timer callback.
    pub thread: Option<ThreadId>,
    pub exclusive: bool,
    pub at: Site,
}

/// A thread's request for a lock.
#[derive(Clone, Copy)]
pub(in crate::sim) struct Want {
    pub lock: usize,
    pub exclusive: bool,
    pub at: Site,
    /// When it first asked.
    pub since: u64,
}

/// Few locks are held at any one time, so plain lists are quickest.
#[derive(Default)]
pub(super) struct Locks {
    pub held: Vec<Holder>,
    wanted: Vec<(Want, Waiter)>,
}

impl Locks {
    pub(super) fn holders(&self) -> impl Iterator<Item = ThreadId> {
        self.held.iter().filter_map(|holder| holder.thread)
    }
}

impl Scheduler {
    #[inline]
    pub(in crate::sim) fn try_acquire(&mut self, lock: usize, exclusive: bool, at: Site) -> bool {
        let free = !self
            .locks
            .held
            .iter()
            .any(|holder| holder.lock == lock && (exclusive || holder.exclusive));
        if free {
            self.locks.held.push(Holder { lock, thread: self.threads.current, exclusive, at });
        }
        free
    }

    /// Whether `thread` waiting for `lock` closes a circle, whose other threads go into `path`.
    fn closes_circle(&self, thread: ThreadId, lock: usize, path: &mut Vec<ThreadId>) -> bool {
        let holders = self
            .locks
            .held
            .iter()
            .filter(|holder| holder.lock == lock)
            .filter_map(|holder| holder.thread);
        for holder in holders {
            if holder == thread {
                return true;
            }
            let other = &self.threads[holder];
            if let Wait::Lock(next) = other.waiting.wait
                && other.waiting.ticket != 0
                && other.waiting.deadline == NEVER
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
    pub(in crate::sim) fn queue_for(&mut self, want: Want, deadline: u64) -> Option<Waiter> {
        let Want { lock, at, .. } = want;
        let waiter = self.waiter()?;
        let id = waiter.thread;
        self.locks.wanted.push((want, waiter));
        let mut circle = Vec::new();
        if deadline == NEVER
            && self.threads[id].is_alive()
            && self.closes_circle(id, lock, &mut circle)
        {
            let thread = &mut self.threads[id];
            thread.waiting.wait = Wait::Lock(lock);
            thread.waiting.ticket = waiter.ticket;
            thread.last_at = at;
            let summary = match circle.len() {
                0 => format!(
                    "A thread of {} waits for a lock that it holds itself.",
                    thread.node().name()
                ),
                others => format!(
                    "{} threads of {} wait for each other's locks.",
                    others + 1,
                    thread.node().name()
                ),
            };
            circle.insert(0, id);
            let mut details: Vec<String> = circle.iter().map(|&id| self.describe(id)).collect();
            let is_reader_in_circle = |holder: &Holder| {
                !holder.exclusive && holder.thread.is_some_and(|id| circle.contains(&id))
            };
            if circle.len() > 1 && self.locks.held.iter().any(is_reader_in_circle) {
                details.push(SECOND_READ.into());
            }
            self.fail(Cause::Deadlock, summary, details);
        }
        Some(waiter)
    }

    /// Has the current thread give `lock` up.
    #[inline]
    pub(in crate::sim) fn release(&mut self, lock: usize) {
        let is_mine =
            |holder: &Holder| holder.lock == lock && holder.thread == self.threads.current;
        let mine = self.locks.held.iter().rposition(is_mine);
        self.locks.held.swap_remove(mine.expect("a guard is dropped by the thread that locked"));
        if !self.locks.wanted.is_empty() {
            self.pass_on(lock);
        }
    }

    pub(in crate::sim) fn is_held(&self, lock: usize) -> bool {
        self.locks.held.iter().any(|holder| holder.lock == lock)
    }

    /// Lets those who want `lock`, which has just been given up, race for it. If one has waited
    /// long, it gets the lock instead.
    fn pass_on(&mut self, lock: usize) {
        let mut wanted = std::mem::take(&mut self.locks.wanted);
        wanted.retain(|(_, waiter)| self.is_waiting(waiter));
        let for_this_lock = wanted.iter().filter(|(want, _)| want.lock == lock);
        match for_this_lock.min_by_key(|(want, _)| want.since) {
            Some(&(Want { exclusive, at, since, .. }, waiter))
                if self.now() - since >= FAIR_AFTER =>
            {
                if self.locks.held.iter().all(|holder| holder.lock != lock) {
                    self.locks.held.push(Holder {
                        lock,
                        thread: Some(waiter.thread),
                        exclusive,
                        at,
                    });
                    self.threads[waiter.thread].waiting.was_handed_lock = true;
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
    pub(in crate::sim) fn take_handed_lock(&mut self) -> bool {
        self.threads
            .current
            .is_some_and(|id| std::mem::take(&mut self.threads[id].waiting.was_handed_lock))
    }
}

const SECOND_READ: &str = "A read() waits behind a waiting write(), even on a thread that has the \
                           read lock already. So never take a read lock twice.";
