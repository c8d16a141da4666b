//! The simulated clock, in nanoseconds since the run began.

use std::time::Duration;

/// A time at which nothing is ever due.
pub(crate) const NEVER: u64 = u64::MAX;
pub(super) const MILLISECOND: u64 = 1_000_000;
pub(super) const SECOND: u64 = 1_000_000_000;

/// `duration` in nanoseconds, or [`NEVER`] if it is too long to count.
#[inline]
pub(crate) fn nanos(duration: Duration) -> u64 {
    u64::try_from(duration.as_nanos()).unwrap_or(NEVER)
}

/// The time, and how many operations were done in the present second.
pub(super) struct Clock {
    now: u64,
    second_ends_at: u64,
    steps_this_second: u64,
}

impl Clock {
    pub(super) fn new() -> Clock {
        Clock { now: 0, second_ends_at: SECOND, steps_this_second: 0 }
    }

    #[inline]
    pub(super) fn now(&self) -> u64 {
        self.now
    }

    pub(super) fn elapsed(&self) -> Duration {
        Duration::from_nanos(self.now)
    }

    /// Counts an operation, and returns how many there have been in this second.
    #[inline]
    pub(super) fn count_step(&mut self) -> u64 {
        self.steps_this_second += 1;
        self.steps_this_second
    }

    /// Moves on to `now`, and says whether a new second begins with that.
    #[inline]
    pub(super) fn advance_to(&mut self, now: u64) -> bool {
        self.now = now;
        if now < self.second_ends_at {
            return false;
        }
        self.second_ends_at = now.saturating_add(SECOND);
        self.steps_this_second = 0;
        true
    }
}
