//! The reader-writer lock.
//!
//! To the scheduler it is two locks, which is how parking_lot's behaves. Everybody first takes the
//! *outer* one, exclusively. A reader then shares the *inner* one, and lets the outer one go. A
//! writer keeps the outer one while it waits for the inner, so no new reader gets ahead of it.

use std::ops::{Deref, DerefMut};
use std::panic::Location;
use std::time::Duration;

use super::macros::{lock_basics, print_as_data};
use super::permit::{NO_TIMEOUT, Permit, address};
use crate::owner::Owner;
use crate::sim;

/// A lock that many readers or one writer hold at a time.
///
/// A reader waits behind a waiting writer. So a thread that calls [`read`](RwLock::read) while it
/// has a read guard can deadlock.
pub struct RwLock<T: ?Sized> {
    owner: Owner,
    data: parking_lot::RwLock<T>,
}

/// Shared access to the data of an [`RwLock`]. Dropping it unlocks.
#[must_use = "dropping the guard unlocks at once"]
pub struct RwLockReadGuard<'a, T: ?Sized> {
    data: parking_lot::RwLockReadGuard<'a, T>,
    _inner: Permit,
}

/// Sole access to the data of an [`RwLock`]. Dropping it unlocks.
#[must_use = "dropping the guard unlocks at once"]
pub struct RwLockWriteGuard<'a, T: ?Sized> {
    data: parking_lot::RwLockWriteGuard<'a, T>,
    _permits: Permits,
}

lock_basics!(RwLock);
print_as_data!(RwLockReadGuard);
print_as_data!(RwLockWriteGuard);

/// In the order in which they are given up.
struct Permits {
    inner: Permit,
    _outer: Permit,
}

/// The scheduler's name for the inner lock. No other lock has it, as it lies inside `owner`.
fn inner(owner: &Owner) -> usize {
    address(owner) + 1
}

/// Waits for the outer lock, and then for the inner.
#[track_caller]
fn enter(owner: &Owner, exclusive: bool, timeout: Option<Duration>) -> Option<Permits> {
    if !owner.is_simulated("lock") {
        return Some(Permits { inner: Permit(None), _outer: Permit(None) });
    }
    let deadline = sim::deadline(timeout);
    let outer = Permit::ask(owner, timeout)?;
    sim::acquire_also(inner(owner), exclusive, deadline, Location::caller())
        .then(|| Permits { inner: Permit(Some(inner(owner))), _outer: outer })
}

impl<T: ?Sized> RwLock<T> {
    /// Waits until no writer has the lock or waits for it, and takes it for reading.
    #[track_caller]
    pub fn read(&self) -> RwLockReadGuard<'_, T> {
        let _inner = enter(&self.owner, false, None).expect(NO_TIMEOUT).inner;
        RwLockReadGuard { data: self.data.read(), _inner }
    }

    /// Like [`read`](RwLock::read), but goes ahead of a waiting writer if there are readers. So a
    /// thread may call it while it has a read guard, and writers may starve.
    #[track_caller]
    pub fn read_recursive(&self) -> RwLockReadGuard<'_, T> {
        if !self.owner.is_simulated("lock") {
            return RwLockReadGuard { data: self.data.read_recursive(), _inner: Permit(None) };
        }
        let inner = inner(&self.owner);
        if sim::is_held(inner) && sim::acquire_also(inner, false, 0, Location::caller()) {
            let _inner = Permit(Some(inner));
            sim::step();
            return RwLockReadGuard { data: self.data.read(), _inner };
        }
        self.read()
    }

    /// Waits until nobody holds the lock, and takes it for writing.
    #[track_caller]
    pub fn write(&self) -> RwLockWriteGuard<'_, T> {
        let _permits = enter(&self.owner, true, None).expect(NO_TIMEOUT);
        RwLockWriteGuard { data: self.data.write(), _permits }
    }

    /// Takes the lock for reading if that needs no waiting.
    #[track_caller]
    pub fn try_read(&self) -> Option<RwLockReadGuard<'_, T>> {
        let _inner = enter(&self.owner, false, Some(Duration::ZERO))?.inner;
        Some(RwLockReadGuard { data: self.data.try_read()?, _inner })
    }

    /// Takes the lock for writing if it is free.
    #[track_caller]
    pub fn try_write(&self) -> Option<RwLockWriteGuard<'_, T>> {
        let _permits = enter(&self.owner, true, Some(Duration::ZERO))?;
        Some(RwLockWriteGuard { data: self.data.try_write()?, _permits })
    }

    /// Like [`read`](RwLock::read), waiting for `timeout` at most.
    #[track_caller]
    pub fn try_read_for(&self, timeout: Duration) -> Option<RwLockReadGuard<'_, T>> {
        let _inner = enter(&self.owner, false, Some(timeout))?.inner;
        Some(RwLockReadGuard { data: self.data.try_read_for(timeout)?, _inner })
    }

    /// Like [`write`](RwLock::write), waiting for `timeout` at most.
    #[track_caller]
    pub fn try_write_for(&self, timeout: Duration) -> Option<RwLockWriteGuard<'_, T>> {
        let _permits = enter(&self.owner, true, Some(timeout))?;
        Some(RwLockWriteGuard { data: self.data.try_write_for(timeout)?, _permits })
    }
}

impl<T: ?Sized> Deref for RwLockReadGuard<'_, T> {
    type Target = T;
    fn deref(&self) -> &T {
        &self.data
    }
}

impl<T: ?Sized> Deref for RwLockWriteGuard<'_, T> {
    type Target = T;
    fn deref(&self) -> &T {
        &self.data
    }
}

impl<T: ?Sized> DerefMut for RwLockWriteGuard<'_, T> {
    fn deref_mut(&mut self) -> &mut T {
        &mut self.data
    }
}
