//! Random numbers that follow from the run's seed.
//!
//! ```
//! use labrt::time::Duration;
//!
//! let timeout = Duration::from_millis(labrt::rand::range(300..600));
//! let client_id = labrt::rand::u64();
//! ```
//!
//! For anything else, [`rng`] is a generator for the `rand` crate's own traits:
//!
//! ```
//! use rand::prelude::*;
//!
//! let mut rng = labrt::rand::rng();
//! let jitter: f64 = rng.random_range(0.5..1.5);
//! let server = [0, 1, 2].choose(&mut rng);
//! ```

use std::convert::Infallible;
use std::ops::RangeBounds;

// With these, `rand::prelude::*` means the same after `use labrt::rand;`.
#[doc(no_inline)]
pub use ::rand::{Rng, RngExt, SeedableRng, TryRng, distr, prelude, seq};

use crate::current;
use crate::generator::ends;
pub use crate::generator::{Generator, Uniform};

fn draw<T>(from: impl FnOnce(&mut Generator) -> T) -> T {
    current::with_node(|node| node.draw(from))
}

/// Any 64-bit number.
pub fn u64() -> u64 {
    draw(Generator::next)
}

/// A value from `range`, such as `0..5`, `1..=6` or a range of durations.
#[track_caller]
pub fn range<T: Uniform>(range: impl RangeBounds<T>) -> T {
    let (low, high) = ends(&range);
    T::from_wide(draw(|generator| generator.between(low, high)))
}

/// True with the given probability, from 0.0 to 1.0.
pub fn chance(probability: f64) -> bool {
    draw(|generator| generator.chance(probability))
}

/// One of `items`. Panics if there is none.
#[track_caller]
pub fn pick<T: Clone>(items: &[T]) -> T {
    items[range(0..items.len())].clone()
}

/// Puts `items` in a random order.
pub fn shuffle<T>(items: &mut [T]) {
    for last in (1..items.len()).rev() {
        items.swap(last, range(0..=last));
    }
}

/// The calling node's random numbers as a generator for the `rand` crate; see [`rng`].
#[derive(Clone, Copy, Debug)]
pub struct NodeRng(());

/// The seeded stand-in for `rand::rng()`.
pub fn rng() -> NodeRng {
    NodeRng(())
}

impl TryRng for NodeRng {
    type Error = Infallible;

    fn try_next_u32(&mut self) -> Result<u32, Infallible> {
        Ok((u64() >> 32) as u32)
    }

    fn try_next_u64(&mut self) -> Result<u64, Infallible> {
        Ok(u64())
    }

    fn try_fill_bytes(&mut self, bytes: &mut [u8]) -> Result<(), Infallible> {
        draw(|generator| generator.try_fill_bytes(bytes))
    }
}
