//! Locks and condition variables, as in `parking_lot`: `lock()` returns the guard itself, and
//! nothing is ever poisoned.
//!
//! `Arc` and the atomics of `std::sync` work as they are.

mod condvar;
mod mutex;
mod rwlock;

pub use condvar::{Condvar, WaitTimeoutResult};
pub use mutex::{Mutex, MutexGuard};
pub use rwlock::{RwLock, RwLockReadGuard, RwLockWriteGuard};

use std::panic::Location;
use std::time::Duration;

use crate::context::Home;
use crate::sim;

/// The scheduler's permission to hold a simulated lock; nothing, for a real one.
///
/// The data always sits in a parking_lot lock. In a simulation that lock is taken only with this
/// permission, so it never blocks. Guards drop it before the permission.
struct Permit(Option<usize>);

impl Permit {
    /// Waits for sole permission to take the lock whose home is `home`, up to `timeout` if there is
    /// one.
    #[inline]
    #[track_caller]
    fn ask(home: &Home, timeout: Option<Duration>) -> Option<Permit> {
        if !home.is_simulated("lock") {
            return Some(Permit(None));
        }
        sim::acquire(address(home), true, sim::deadline(timeout), Location::caller())
            .then(|| Permit(Some(address(home))))
    }
}

/// How the scheduler knows the lock whose home is `home`.
#[inline]
fn address(home: &Home) -> usize {
    std::ptr::from_ref(home).addr()
}

const NO_TIMEOUT: &str = "a wait without a deadline does not time out";

impl Drop for Permit {
    #[inline]
    fn drop(&mut self) {
        if let Some(address) = self.0 {
            sim::release(address);
        }
    }
}

/// Gives a guard the `Debug` and `Display` of its data.
macro_rules! print_as_data {
    ($guard:ident) => {
        impl<T: ?Sized + std::fmt::Debug> std::fmt::Debug for $guard<'_, T> {
            fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
                (**self).fmt(f)
            }
        }

        impl<T: ?Sized + std::fmt::Display> std::fmt::Display for $guard<'_, T> {
            fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
                (**self).fmt(f)
            }
        }
    };
}

/// Gives a lock what needs no locking: making it, and reaching the data of one that is not shared.
macro_rules! lock_basics {
    ($lock:ident) => {
        impl<T> $lock<T> {
            /// A lock round `value`.
            pub fn new(value: T) -> $lock<T> {
                $lock { home: Home::here(), data: parking_lot::$lock::new(value) }
            }

            /// Takes the value out.
            pub fn into_inner(self) -> T {
                self.data.into_inner()
            }
        }

        impl<T: ?Sized> $lock<T> {
            /// The value, which needs no locking since nobody else can reach it.
            pub fn get_mut(&mut self) -> &mut T {
                self.data.get_mut()
            }
        }

        impl<T: Default> Default for $lock<T> {
            fn default() -> $lock<T> {
                $lock::new(T::default())
            }
        }

        impl<T> From<T> for $lock<T> {
            fn from(value: T) -> $lock<T> {
                $lock::new(value)
            }
        }

        impl<T: ?Sized + std::fmt::Debug> std::fmt::Debug for $lock<T> {
            fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
                self.data.fmt(f)
            }
        }
    };
}
use {lock_basics, print_as_data};
