//! The mutual-exclusion lock.

use std::ops::{Deref, DerefMut};
use std::time::Duration;

use super::macros::{lock_basics, print_as_data};
use super::permit::{NO_TIMEOUT, Permit, address};
use crate::owner::Owner;
use crate::sim;
use crate::time::Instant;

/// A lock that one thread holds at a time. Locking it twice on one thread is a deadlock.
pub struct Mutex<T: ?Sized> {
    pub(super) owner: Owner,
    data: parking_lot::Mutex<T>,
}

/// Access to the data of a locked [`Mutex`]. Dropping it unlocks.
#[must_use = "dropping the guard unlocks at once"]
pub struct MutexGuard<'a, T: ?Sized> {
    pub(super) mutex: &'a Mutex<T>,
    /// Absent only while the lock is let go for a wait.
    pub(super) held: Option<(parking_lot::MutexGuard<'a, T>, Permit)>,
}

lock_basics!(Mutex);
print_as_data!(MutexGuard);

impl<T: ?Sized> Mutex<T> {
    /// Waits for the lock and takes it.
    #[inline]
    #[track_caller]
    pub fn lock(&self) -> MutexGuard<'_, T> {
        let permit = Permit::ask(&self.owner, None).expect(NO_TIMEOUT);
        MutexGuard { mutex: self, held: Some((self.data.lock(), permit)) }
    }

    /// Takes the lock if it is free.
    #[track_caller]
    pub fn try_lock(&self) -> Option<MutexGuard<'_, T>> {
        self.try_lock_for(Duration::ZERO)
    }

    /// Takes the lock if it becomes free within `timeout`.
    #[track_caller]
    pub fn try_lock_for(&self, timeout: Duration) -> Option<MutexGuard<'_, T>> {
        let permit = Permit::ask(&self.owner, Some(timeout))?;
        Some(MutexGuard { mutex: self, held: Some((self.data.try_lock_for(timeout)?, permit)) })
    }

    /// Takes the lock if it becomes free before `deadline`.
    #[track_caller]
    pub fn try_lock_until(&self, deadline: Instant) -> Option<MutexGuard<'_, T>> {
        self.try_lock_for(deadline.remaining())
    }

    /// Whether any thread has the lock.
    #[track_caller]
    pub fn is_locked(&self) -> bool {
        if !self.owner.is_simulated("lock") {
            return self.data.is_locked();
        }
        sim::step();
        sim::is_held(address(&self.owner))
    }
}

impl<T: ?Sized> MutexGuard<'_, T> {
    /// Lets the lock go while `body` runs, and takes it again.
    #[track_caller]
    pub fn unlocked<U>(guard: &mut Self, body: impl FnOnce() -> U) -> U {
        guard.held = None;
        let value = body();
        *guard = guard.mutex.lock();
        value
    }
}

impl<T: ?Sized> Deref for MutexGuard<'_, T> {
    type Target = T;
    #[inline]
    fn deref(&self) -> &T {
        &self.held.as_ref().expect("the lock is held").0
    }
}

impl<T: ?Sized> DerefMut for MutexGuard<'_, T> {
    #[inline]
    fn deref_mut(&mut self) -> &mut T {
        &mut self.held.as_mut().expect("the lock is held").0
    }
}
