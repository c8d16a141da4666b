//! A seeded generator of random numbers.

use std::convert::Infallible;
use std::ops::{Bound, RangeBounds};
use std::time::Duration;

use rand::rngs::Xoshiro256PlusPlus;
use rand::{Rng, SeedableRng, TryRng};

/// A seeded generator whose output is the same on every platform and in every release.
///
/// `rand` documents the algorithm as portable. Ranges are drawn here, because `rand` has changed
/// its way of doing so between versions.
#[derive(Clone, Debug)]
pub struct Generator(Xoshiro256PlusPlus);

impl Generator {
    /// A generator for `seed`.
    pub fn new(seed: u64) -> Generator {
        Generator(Xoshiro256PlusPlus::seed_from_u64(seed))
    }

    #[inline]
    pub(crate) fn next(&mut self) -> u64 {
        self.0.next_u64()
    }

    /// A number below `bound`. The bias is at most `bound` in 2^64.
    #[inline]
    pub(crate) fn below(&mut self, bound: u64) -> u64 {
        ((u128::from(self.next()) * u128::from(bound)) >> 64) as u64
    }

    /// A value from `range`, each as likely as the next. Panics if the range is empty or endless.
    #[inline]
    #[track_caller]
    pub fn range<T: Uniform>(&mut self, range: impl RangeBounds<T>) -> T {
        let (low, high) = ends(&range);
        T::from_wide(self.between(low, high))
    }

    #[inline]
    pub(crate) fn between(&mut self, low: i128, high: i128) -> i128 {
        low + i128::from(match u64::try_from(high - low + 1) {
            Ok(count) => self.below(count),
            Err(_) => self.next(),
        })
    }

    /// True with the given probability, from 0.0 to 1.0.
    #[inline]
    pub fn chance(&mut self, probability: f64) -> bool {
        ((self.next() >> 11) as f64) < probability * (1u64 << 53) as f64
    }
}

#[inline]
#[track_caller]
pub(crate) fn ends<T: Uniform>(range: &impl RangeBounds<T>) -> (i128, i128) {
    let (low, high) = match (range.start_bound(), range.end_bound()) {
        (Bound::Included(low), Bound::Included(high)) => (low.to_wide(), high.to_wide()),
        (Bound::Included(low), Bound::Excluded(high)) => (low.to_wide(), high.to_wide() - 1),
        _ => panic!("a random range needs both ends, as in 1..10 or 1..=9"),
    };
    assert!(low <= high, "cannot draw from an empty range");
    (low, high)
}

/// A type that [`range`](Generator::range) can draw: the integers up to 64 bits, and `Duration`.
pub trait Uniform: Copy {
    #[doc(hidden)]
    fn to_wide(self) -> i128;
    #[doc(hidden)]
    fn from_wide(wide: i128) -> Self;
}

macro_rules! uniform_integers {
    ($($integer:ty)*) => {$(
        impl Uniform for $integer {
            #[inline]
            fn to_wide(self) -> i128 {
                self as i128
            }
            #[inline]
            fn from_wide(wide: i128) -> Self {
                wide as Self
            }
        }
    )*};
}
uniform_integers!(u8 u16 u32 u64 usize i8 i16 i32 i64 isize);

impl Uniform for Duration {
    #[inline]
    fn to_wide(self) -> i128 {
        self.as_nanos() as i128
    }
    #[inline]
    fn from_wide(wide: i128) -> Duration {
        Duration::from_nanos(wide as u64)
    }
}

impl TryRng for Generator {
    type Error = Infallible;

    fn try_next_u32(&mut self) -> Result<u32, Infallible> {
        self.0.try_next_u32()
    }

    fn try_next_u64(&mut self) -> Result<u64, Infallible> {
        self.0.try_next_u64()
    }

    fn try_fill_bytes(&mut self, bytes: &mut [u8]) -> Result<(), Infallible> {
        self.0.try_fill_bytes(bytes)
    }
}
