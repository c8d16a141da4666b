//! Locks and condition variables, as in `parking_lot`: `lock()` returns the guard itself, and
//! nothing is ever poisoned.
//!
//! `Arc` and the atomics of `std::sync` work as they are.

mod condvar;
mod macros;
mod mutex;
mod permit;
mod rwlock;

pub use condvar::{Condvar, WaitTimeoutResult};
pub use mutex::{Mutex, MutexGuard};
pub use rwlock::{RwLock, RwLockReadGuard, RwLockWriteGuard};
