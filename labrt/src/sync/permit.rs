//! How a lock gets the scheduler's permission.

use std::panic::Location;
use std::time::Duration;

use crate::owner::Owner;
use crate::sim;

/// The scheduler's permission to hold a simulated lock; nothing, for a real one.
///
/// The data always sits in a parking_lot lock. In a simulation that lock is taken only with this
/// permission, so it never blocks. Guards drop it before the permission.
pub(super) struct Permit(pub Option<usize>);

impl Permit {
    /// Waits for sole permission to take the lock that contains `owner`, up to `timeout` if there is
    /// one.
    #[inline]
    #[track_caller]
    pub(super) fn ask(owner: &Owner, timeout: Option<Duration>) -> Option<Permit> {
        if !owner.is_simulated("lock") {
            return Some(Permit(None));
        }
        sim::acquire(address(owner), true, sim::deadline(timeout), Location::caller())
            .then(|| Permit(Some(address(owner))))
    }
}

/// How the scheduler knows the lock that contains `owner`.
#[inline]
pub(super) fn address(owner: &Owner) -> usize {
    std::ptr::from_ref(owner).addr()
}

pub(super) const NO_TIMEOUT: &str = "a wait without a deadline does not time out";

impl Drop for Permit {
    #[inline]
    fn drop(&mut self) {
        if let Some(address) = self.0 {
            sim::release(address);
        }
    }
}
