//! The channels of [`after`](super::after), [`tick`](super::tick) and [`never`](super::never).
//!
//! As in crossbeam, nothing sends on them. A timer knows when its next message is due, and makes
//! that message when it is received.

use std::time::Duration;

use parking_lot::Mutex;

use super::choose::{Side, Turn, wait_until};
use crate::owner::Owner;
use crate::sim::{self, NEVER, Site, Waiter};
use crate::time::Instant;

/// Makes a timer's message from the moment at which it was due.
pub(super) type Message<T> = fn(Instant) -> T;

pub(super) struct Simulated {
    owner: Owner,
    /// Nanoseconds on the run's clock, or [`NEVER`].
    due: Mutex<u64>,
    /// The time from the taking of one message to the next, or [`NEVER`].
    period: u64,
    capacity: usize,
}

impl Simulated {
    pub(super) fn new(first: Instant, period: Option<Duration>) -> Simulated {
        let (due, period) = (sim::nanos(first.since_start()), period.map_or(NEVER, sim::nanos));
        Simulated { owner: Owner::here(), due: Mutex::new(due), period, capacity: 1 }
    }

    pub(super) fn never() -> Simulated {
        Simulated { owner: Owner::here(), due: Mutex::new(NEVER), period: NEVER, capacity: 0 }
    }

    pub(super) fn capacity(&self) -> usize {
        self.capacity
    }

    #[track_caller]
    pub(super) fn len(&self) -> usize {
        self.owner.is_simulated("timer");
        sim::step();
        usize::from(self.begin().is_some())
    }

    /// Waits for the message, and returns when it was due. `None` after `timeout`.
    #[track_caller]
    pub(super) fn recv(
        &self,
        what: &'static str,
        timeout: Option<Duration>,
        at: Site,
    ) -> Option<Instant> {
        self.owner.is_simulated("timer");
        sim::step_at(at);
        let asked_at = sim::now()?;
        wait_until(self, what, sim::deadline(timeout), at)?;
        Some(self.take(asked_at))
    }

    /// Takes the message that is due, for a thread that asked for it at `asked_at`. A period counts
    /// from then if that is later, so ticks that nobody takes do not pile up.
    pub(super) fn take(&self, asked_at: u64) -> Instant {
        let mut due = self.due.lock();
        let moment = Instant::after_start(Duration::from_nanos(*due));
        *due = asked_at.max(*due).saturating_add(self.period);
        moment
    }
}

impl Side for Simulated {
    fn owner(&self) -> &Owner {
        &self.owner
    }

    fn begin(&self) -> Option<Turn> {
        (sim::now() >= Some(*self.due.lock())).then_some(Turn::Alone)
    }

    fn add_waiter(&self, _: Waiter) -> u64 {
        *self.due.lock()
    }
}
