//! The condition variable.

use std::panic::Location;
use std::time::Duration;

use super::mutex::MutexGuard;
use super::permit::address;
use crate::owner::Owner;
use crate::sim::{self, Wait, Waiter, Waiters};
use crate::time::Instant;

/// Lets threads sleep until another one changes what a [`Mutex`](super::Mutex) guards.
///
/// A notification that nobody waits for is lost, so always wait in a loop on the condition itself.
pub struct Condvar {
    owner: Owner,
    real: parking_lot::Condvar,
    simulated: parking_lot::Mutex<Simulated>,
}

#[derive(Default)]
struct Simulated {
    waiters: Waiters,
    /// The address of the mutex that they have let go.
    mutex: usize,
}

/// Whether a wait ended because its time ran out.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct WaitTimeoutResult(bool);

impl WaitTimeoutResult {
    /// True if the time ran out.
    pub fn timed_out(self) -> bool {
        self.0
    }
}

impl Condvar {
    /// A condition variable that nobody waits on.
    pub fn new() -> Condvar {
        Condvar {
            owner: Owner::here(),
            real: parking_lot::Condvar::new(),
            simulated: Default::default(),
        }
    }

    /// Wakes the thread that has waited longest, and says whether there was one.
    #[track_caller]
    pub fn notify_one(&self) -> bool {
        if !self.owner.is_simulated("condition variable") {
            return self.real.notify_one();
        }
        sim::step();
        self.simulated.lock().waiters.claim_one().is_some()
    }

    /// Wakes all waiting threads, and returns their number.
    #[track_caller]
    pub fn notify_all(&self) -> usize {
        if !self.owner.is_simulated("condition variable") {
            return self.real.notify_all();
        }
        sim::step();
        self.simulated.lock().waiters.wake_all()
    }

    /// Unlocks, sleeps until notified, and locks again.
    #[track_caller]
    pub fn wait<T: ?Sized>(&self, guard: &mut MutexGuard<'_, T>) {
        self.sleep(guard, None);
    }

    /// Like [`wait`](Condvar::wait), for `timeout` at most.
    #[track_caller]
    pub fn wait_for<T: ?Sized>(
        &self,
        guard: &mut MutexGuard<'_, T>,
        timeout: Duration,
    ) -> WaitTimeoutResult {
        self.sleep(guard, Some(timeout))
    }

    /// Like [`wait`](Condvar::wait), until `deadline` at most.
    #[track_caller]
    pub fn wait_until<T: ?Sized>(
        &self,
        guard: &mut MutexGuard<'_, T>,
        deadline: Instant,
    ) -> WaitTimeoutResult {
        self.sleep(guard, Some(deadline.remaining()))
    }

    /// Waits for as long as `condition` holds.
    #[track_caller]
    pub fn wait_while<T: ?Sized>(
        &self,
        guard: &mut MutexGuard<'_, T>,
        mut condition: impl FnMut(&mut T) -> bool,
    ) {
        while condition(guard) {
            self.wait(guard);
        }
    }

    /// Waits for as long as `condition` holds, for `timeout` at most. If the time runs out, the
    /// condition is not looked at again.
    #[track_caller]
    pub fn wait_while_for<T: ?Sized>(
        &self,
        guard: &mut MutexGuard<'_, T>,
        mut condition: impl FnMut(&mut T) -> bool,
        timeout: Duration,
    ) -> WaitTimeoutResult {
        let began = Instant::peek();
        while condition(guard) {
            if self.wait_for(guard, timeout.saturating_sub(Instant::peek() - began)).timed_out() {
                return WaitTimeoutResult(true);
            }
        }
        WaitTimeoutResult(false)
    }

    /// Waits for as long as `condition` holds, until `deadline` at most.
    #[track_caller]
    pub fn wait_while_until<T: ?Sized>(
        &self,
        guard: &mut MutexGuard<'_, T>,
        condition: impl FnMut(&mut T) -> bool,
        deadline: Instant,
    ) -> WaitTimeoutResult {
        self.wait_while_for(guard, condition, deadline.remaining())
    }

    /// Puts the calling thread in the queue, as one that lets go of the mutex at `mutex`.
    #[track_caller]
    fn add_waiter(&self, mutex: usize) -> Option<Waiter> {
        let mut simulated = self.simulated.lock();
        assert!(
            simulated.mutex == mutex || simulated.waiters.is_empty(),
            "attempted to use a condition variable with more than one mutex"
        );
        simulated.mutex = mutex;
        sim::waiter().inspect(|&waiter| simulated.waiters.add(waiter))
    }

    #[track_caller]
    fn sleep<T: ?Sized>(
        &self,
        guard: &mut MutexGuard<'_, T>,
        timeout: Option<Duration>,
    ) -> WaitTimeoutResult {
        if !self.owner.is_simulated("condition variable") {
            let (real, _) = guard.held.as_mut().expect("the lock is held");
            let Some(timeout) = timeout else {
                self.real.wait(real);
                return WaitTimeoutResult(false);
            };
            return WaitTimeoutResult(self.real.wait_for(real, timeout).timed_out());
        }
        let at = Location::caller();
        sim::step_at(at);
        if timeout.is_some_and(|timeout| timeout.is_zero()) {
            return MutexGuard::unlocked(guard, || WaitTimeoutResult(true));
        }
        let waiter = self.add_waiter(address(&guard.mutex.owner));
        let wait = Wait::For("a condition variable");
        WaitTimeoutResult(!MutexGuard::unlocked(guard, || {
            sim::park(waiter, wait, sim::deadline(timeout), at)
        }))
    }
}

impl Default for Condvar {
    fn default() -> Condvar {
        Condvar::new()
    }
}

impl std::fmt::Debug for Condvar {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.write_str("Condvar { .. }")
    }
}
