//! Random numbers that are named by what they are for, not by their place in one long stream.

use crate::generator::Generator;
use crate::script::Period;

/// Events of one sort, such as the heartbeats on one link. Each gets a seed that depends only on the
/// series, the period, and the event's number in that period.
#[derive(Clone, Debug)]
pub struct Series {
    seed: u64,
    period: Period,
    count: u32,
}

/// One event of a [`Series`].
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Turn {
    /// When it came.
    pub period: Period,
    /// Its number in that period, from 1.
    pub number: u32,
    /// Seeds all that is drawn for it.
    pub seed: u64,
}

impl Series {
    /// The series that these numbers name.
    pub fn new(name: &[u64]) -> Series {
        let seed = name.iter().fold(0, |seed, &part| mix(seed, part));
        Series { seed, period: Period::default(), count: 0 }
    }

    /// Counts an event in `period`.
    #[inline]
    pub fn turn(&mut self, period: Period) -> Turn {
        if period != self.period {
            self.period = period;
            self.count = 0;
        }
        self.count = self.count.wrapping_add(1);
        let seed = mix(seed_of(self.seed, period), self.count.into());
        Turn { period, number: self.count, seed }
    }
}

impl Turn {
    /// The event's random numbers for one `purpose`, of as many as the caller likes.
    #[inline]
    pub fn generator(&self, purpose: u64) -> Generator {
        Generator::new(mix(self.seed, purpose))
    }
}

/// What becomes of `seed` in `period`.
#[inline]
pub(crate) fn seed_of(seed: u64, period: Period) -> u64 {
    mix(seed, u64::from(period.round) << 32 | u64::from(period.part))
}

/// A number that depends on every bit of both, by SplitMix64's last step.
#[inline]
pub(crate) fn mix(seed: u64, value: u64) -> u64 {
    let mut mixed = seed.wrapping_add(value.wrapping_add(1).wrapping_mul(0x9E37_79B9_7F4A_7C15));
    mixed = (mixed ^ (mixed >> 30)).wrapping_mul(0xBF58_476D_1CE4_E5B9);
    mixed = (mixed ^ (mixed >> 27)).wrapping_mul(0x94D0_49BB_1331_11EB);
    mixed ^ (mixed >> 31)
}
