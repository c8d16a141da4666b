//! The reader-writer lock.

use std::ops::{Deref, DerefMut};
use std::time::Duration;

use super::{Permit, lock_basics, print_as_data};
use crate::context::Home;

/// A lock that many readers or one writer hold at a time.
pub struct RwLock<T: ?Sized> {
    home: Home,
    data: parking_lot::RwLock<T>,
}

/// Shared access to the data of an [`RwLock`]. Dropping it unlocks.
#[must_use = "dropping the guard unlocks at once"]
pub struct RwLockReadGuard<'a, T: ?Sized> {
    data: parking_lot::RwLockReadGuard<'a, T>,
    _permit: Permit,
}

/// Sole access to the data of an [`RwLock`]. Dropping it unlocks.
#[must_use = "dropping the guard unlocks at once"]
pub struct RwLockWriteGuard<'a, T: ?Sized> {
    data: parking_lot::RwLockWriteGuard<'a, T>,
    _permit: Permit,
}

lock_basics!(RwLock);
print_as_data!(RwLockReadGuard);
print_as_data!(RwLockWriteGuard);

impl<T: ?Sized> RwLock<T> {
    /// Waits until there is no writer, and takes the lock for reading.
    #[track_caller]
    pub fn read(&self) -> RwLockReadGuard<'_, T> {
        let _permit = Permit::wait(&self.home, false);
        RwLockReadGuard { data: self.data.read(), _permit }
    }

    /// Waits until nobody holds the lock, and takes it for writing.
    #[track_caller]
    pub fn write(&self) -> RwLockWriteGuard<'_, T> {
        let _permit = Permit::wait(&self.home, true);
        RwLockWriteGuard { data: self.data.write(), _permit }
    }

    /// Takes the lock for reading if there is no writer.
    #[track_caller]
    pub fn try_read(&self) -> Option<RwLockReadGuard<'_, T>> {
        let _permit = Permit::ask(&self.home, false, Some(Duration::ZERO))?;
        Some(RwLockReadGuard { data: self.data.try_read()?, _permit })
    }

    /// Takes the lock for writing if it is free.
    #[track_caller]
    pub fn try_write(&self) -> Option<RwLockWriteGuard<'_, T>> {
        let _permit = Permit::ask(&self.home, true, Some(Duration::ZERO))?;
        Some(RwLockWriteGuard { data: self.data.try_write()?, _permit })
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
