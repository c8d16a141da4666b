//! How a thread takes and gives up a simulated lock, which is known by its address.

use super::access::with;
use super::holds::step_before;
use super::operations::park;
use super::scheduler::{LOCK, Scheduler, Want};
use super::thread::Wait;
use crate::raw::site::Site;

/// Takes `lock`, waiting until `deadline` at most. Says whether it was taken.
#[inline]
pub(crate) fn acquire(lock: usize, exclusive: bool, deadline: u64, at: Site) -> bool {
    step_before(LOCK, at);
    acquire_also(lock, exclusive, deadline, at)
}

/// Like [`acquire`] with no scheduling point, for a further lock in the same operation.
#[inline]
pub(crate) fn acquire_also(lock: usize, exclusive: bool, deadline: u64, at: Site) -> bool {
    with(|sim| sim.try_acquire(lock, exclusive, at))
        || wait_for(Want { lock, exclusive, at, since: with(|sim| sim.now()) }, deadline)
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
    while with(|sim| sim.now() < deadline) {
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
    with(|sim| sim.release(lock));
}

/// Whether anybody has `lock`.
pub(crate) fn is_held(lock: usize) -> bool {
    with(|sim| sim.is_held(lock))
}
