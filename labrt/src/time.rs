//! The clock, as in [`std::time`].

use std::fmt;
use std::ops::{Add, AddAssign, Sub, SubAssign};
pub use std::time::Duration;

use crate::{current, sim};

/// Runs begin this long after the clock's zero, so that `Instant::now() - a_while` works.
const ORIGIN: Duration = Duration::from_secs(1 << 30);

/// A moment on the run's clock, which never goes back. It prints as seconds since the run began.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Instant(Duration);

impl Instant {
    /// The present moment.
    #[inline]
    #[track_caller]
    pub fn now() -> Instant {
        sim::step();
        Instant::peek()
    }

    /// The present moment, with no scheduling point.
    #[inline]
    pub(crate) fn peek() -> Instant {
        Instant(ORIGIN + current::elapsed())
    }

    /// The moment at which the run is `age` old.
    pub(crate) fn after_start(age: Duration) -> Instant {
        Instant(ORIGIN + age)
    }

    /// The age of the run at this moment, or zero if it had not begun.
    pub(crate) fn since_start(self) -> Duration {
        self.0.saturating_sub(ORIGIN)
    }

    /// In a real run, the moment that std calls `moment`.
    pub(crate) fn from_std(moment: std::time::Instant) -> Instant {
        Instant::after_start(moment - current::with_node(|node| node.run().started))
    }

    /// In a real run, what std calls this moment, if it can.
    pub(crate) fn to_std(self) -> Option<std::time::Instant> {
        current::with_node(|node| node.run().started).checked_add(self.since_start())
    }

    /// The time that has passed since this moment.
    #[track_caller]
    pub fn elapsed(&self) -> Duration {
        Instant::now() - *self
    }

    /// The time from `earlier` to this moment, or zero if `earlier` is later.
    #[inline]
    pub fn duration_since(&self, earlier: Instant) -> Duration {
        self.0.saturating_sub(earlier.0)
    }

    /// The same as [`duration_since`](Instant::duration_since).
    #[inline]
    pub fn saturating_duration_since(&self, earlier: Instant) -> Duration {
        self.duration_since(earlier)
    }

    /// The time from `earlier` to this moment, or `None` if `earlier` is later.
    pub fn checked_duration_since(&self, earlier: Instant) -> Option<Duration> {
        self.0.checked_sub(earlier.0)
    }

    /// This moment plus `duration`, or `None` if that overflows.
    pub fn checked_add(&self, duration: Duration) -> Option<Instant> {
        self.0.checked_add(duration).map(Instant)
    }

    /// This moment minus `duration`, or `None` if that overflows.
    pub fn checked_sub(&self, duration: Duration) -> Option<Instant> {
        self.0.checked_sub(duration).map(Instant)
    }

    /// The time left until this moment, with no scheduling point.
    #[inline]
    pub(crate) fn remaining(self) -> Duration {
        self - Instant::peek()
    }
}

impl Add<Duration> for Instant {
    type Output = Instant;
    #[inline]
    fn add(self, duration: Duration) -> Instant {
        Instant(self.0 + duration)
    }
}

impl Sub<Duration> for Instant {
    type Output = Instant;
    #[inline]
    fn sub(self, duration: Duration) -> Instant {
        Instant(self.0 - duration)
    }
}

impl Sub for Instant {
    type Output = Duration;
    #[inline]
    fn sub(self, earlier: Instant) -> Duration {
        self.duration_since(earlier)
    }
}

impl AddAssign<Duration> for Instant {
    fn add_assign(&mut self, duration: Duration) {
        self.0 += duration;
    }
}

impl SubAssign<Duration> for Instant {
    fn sub_assign(&mut self, duration: Duration) {
        self.0 -= duration;
    }
}

impl fmt::Debug for Instant {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.0.checked_sub(ORIGIN) {
            Some(since) => write!(f, "{:.6} s", since.as_secs_f64()),
            None => write!(f, "-{:.6} s", (ORIGIN - self.0).as_secs_f64()),
        }
    }
}
