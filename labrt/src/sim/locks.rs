//! Who holds and who wants each simulated lock. A lock is known by its address.

use super::scheduler::{Life, NEVER, Scheduler, Site, ThreadId, Wait, Waiter};
use super::{holds, park, with};
use crate::fault::Cause;

pub(super) struct Hold {
    pub lock: usize,
    /// `None` for a timer callback.
    pub thread: Option<ThreadId>,
    pub exclusive: bool,
    pub at: Site,
}

/// Few locks are held at any one time, so plain lists are quickest.
#[derive(Default)]
pub(super) struct Locks {
    pub held: Vec<Hold>,
    wanted: Vec<(usize, Waiter)>,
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
    fn queue_for(&mut self, lock: usize, deadline: u64, at: Site) -> Option<Waiter> {
        let waiter = self.waiter()?;
        let id = waiter.thread;
        self.locks.wanted.push((lock, waiter));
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
            self.fail(
                Cause::Deadlock,
                summary,
                circle.iter().map(|&id| self.describe(id)).collect(),
            );
        }
        Some(waiter)
    }
}

/// Takes `lock`, waiting until `deadline` at most. Says whether it was taken.
#[inline]
pub(crate) fn acquire(lock: usize, exclusive: bool, deadline: u64, at: Site) -> bool {
    holds::step_before(holds::LOCK, at);
    while !with(|sim| sim.try_acquire(lock, exclusive, at)) {
        if with(|sim| sim.now >= deadline) {
            return false;
        }
        let waiter = with(|sim| sim.queue_for(lock, deadline, at));
        if !park(waiter, Wait::Lock(lock), deadline, at) {
            return false;
        }
    }
    true
}

/// Gives `lock` up, and lets all who want it race for it.
#[inline]
pub(crate) fn release(lock: usize) {
    with(|sim| {
        let mine =
            sim.locks.held.iter().rposition(|hold| hold.lock == lock && hold.thread == sim.current);
        sim.locks.held.swap_remove(mine.expect("a guard is dropped by the thread that locked"));
        let mut position = 0;
        while let Some(&(wanted, waiter)) = sim.locks.wanted.get(position) {
            if wanted == lock {
                sim.locks.wanted.swap_remove(position);
                sim.wake(&waiter);
            } else {
                position += 1;
            }
        }
    });
}
