//! The reader-writer lock.
//!
//! To the scheduler it is two locks, which is how parking_lot's behaves. Everybody passes the
//! *entrance*, one at a time. A reader then shares the *room*, and lets the entrance go. A writer
//! keeps the entrance while it waits for the room to empty, so no new reader gets ahead of it.

use std::ops::{Deref, DerefMut};
use std::panic::Location;
use std::time::Duration;

use super::{NO_TIMEOUT, Permit, address, lock_basics, print_as_data};
use crate::context::Home;
use crate::sim;

/// A lock that many readers or one writer hold at a time.
///
/// A reader waits behind a waiting writer. So a thread that calls [`read`](RwLock::read) while it
/// has a read guard can deadlock.
pub struct RwLock<T: ?Sized> {
    home: Home,
    data: parking_lot::RwLock<T>,
}

/// Shared access to the data of an [`RwLock`]. Dropping it unlocks.
#[must_use = "dropping the guard unlocks at once"]
pub struct RwLockReadGuard<'a, T: ?Sized> {
    data: parking_lot::RwLockReadGuard<'a, T>,
    _room: Permit,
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
    room: Permit,
    _entrance: Permit,
}

/// The scheduler's name for the room. No other lock has it, as it lies inside `home`.
fn room(home: &Home) -> usize {
    address(home) + 1
}

/// Waits for the entrance, and then for the room.
#[track_caller]
fn enter(home: &Home, exclusive: bool, timeout: Option<Duration>) -> Option<Permits> {
    if !home.is_simulated("lock") {
        return Some(Permits { room: Permit(None), _entrance: Permit(None) });
    }
    let deadline = sim::deadline(timeout);
    let entrance = Permit::ask(home, timeout)?;
    sim::acquire_also(room(home), exclusive, deadline, Location::caller())
        .then(|| Permits { room: Permit(Some(room(home))), _entrance: entrance })
}

impl<T: ?Sized> RwLock<T> {
    /// Waits until no writer has the lock or waits for it, and takes it for reading.
    #[track_caller]
    pub fn read(&self) -> RwLockReadGuard<'_, T> {
        let _room = enter(&self.home, false, None).expect(NO_TIMEOUT).room;
        RwLockReadGuard { data: self.data.read(), _room }
    }

    /// Like [`read`](RwLock::read), but goes ahead of a waiting writer if there are readers. So a
    /// thread may call it while it has a read guard, and writers may starve.
    #[track_caller]
    pub fn read_recursive(&self) -> RwLockReadGuard<'_, T> {
        if !self.home.is_simulated("lock") {
            return RwLockReadGuard { data: self.data.read_recursive(), _room: Permit(None) };
        }
        let room = room(&self.home);
        if sim::is_held(room) && sim::acquire_also(room, false, 0, Location::caller()) {
            let _room = Permit(Some(room));
            sim::step();
            return RwLockReadGuard { data: self.data.read(), _room };
        }
        self.read()
    }

    /// Waits until nobody holds the lock, and takes it for writing.
    #[track_caller]
    pub fn write(&self) -> RwLockWriteGuard<'_, T> {
        let _permits = enter(&self.home, true, None).expect(NO_TIMEOUT);
        RwLockWriteGuard { data: self.data.write(), _permits }
    }

    /// Takes the lock for reading if that needs no waiting.
    #[track_caller]
    pub fn try_read(&self) -> Option<RwLockReadGuard<'_, T>> {
        let _room = enter(&self.home, false, Some(Duration::ZERO))?.room;
        Some(RwLockReadGuard { data: self.data.try_read()?, _room })
    }

    /// Takes the lock for writing if it is free.
    #[track_caller]
    pub fn try_write(&self) -> Option<RwLockWriteGuard<'_, T>> {
        let _permits = enter(&self.home, true, Some(Duration::ZERO))?;
        Some(RwLockWriteGuard { data: self.data.try_write()?, _permits })
    }

    /// Like [`read`](RwLock::read), waiting for `timeout` at most.
    #[track_caller]
    pub fn try_read_for(&self, timeout: Duration) -> Option<RwLockReadGuard<'_, T>> {
        let _room = enter(&self.home, false, Some(timeout))?.room;
        Some(RwLockReadGuard { data: self.data.try_read_for(timeout)?, _room })
    }

    /// Like [`write`](RwLock::write), waiting for `timeout` at most.
    #[track_caller]
    pub fn try_write_for(&self, timeout: Duration) -> Option<RwLockWriteGuard<'_, T>> {
        let _permits = enter(&self.home, true, Some(timeout))?;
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
