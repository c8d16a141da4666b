//! The queue of threads at a channel or a condition variable.

use super::access::with;
use super::scheduler::Scheduler;
use super::thread::Waiter;

/// The threads that wait, in the order in which they came. parking_lot and crossbeam serve them in
/// that order too.
#[derive(Default)]
pub(crate) struct Waiters(Vec<Waiter>);

impl Waiters {
    pub(crate) fn add(&mut self, waiter: Waiter) {
        // Waits that timed out or ended elsewhere are swept out before the list would grow.
        if self.0.len() == self.0.capacity() && !self.0.is_empty() {
            self.sweep();
        }
        self.0.push(waiter);
    }

    fn sweep(&mut self) {
        with(|sim| self.0.retain(|waiter| sim.is_waiting(waiter)));
    }

    pub(crate) fn is_empty(&mut self) -> bool {
        self.sweep();
        self.0.is_empty()
    }

    #[inline]
    pub(crate) fn wake_all(&mut self) -> usize {
        if self.0.is_empty() { 0 } else { self.wake_some() }
    }

    fn wake_some(&mut self) -> usize {
        with(|sim| self.0.drain(..).filter(|waiter| sim.wake(waiter)).count())
    }

    /// Wakes the first waiter, and tells it which of its operations was chosen.
    #[inline]
    pub(crate) fn claim_one(&mut self) -> Option<Waiter> {
        if self.0.is_empty() { None } else { self.claim_first() }
    }

    fn claim_first(&mut self) -> Option<Waiter> {
        with(|sim| {
            let Some(first) = self.0.iter().position(|waiter| sim.claim(waiter)) else {
                self.0.clear();
                return None;
            };
            let waiter = self.0[first];
            self.0.drain(..=first);
            Some(waiter)
        })
    }
}

/// The operation for which the calling thread's last wait was claimed, if it was.
pub(crate) fn claimed() -> Option<usize> {
    with(Scheduler::take_claim)
}
