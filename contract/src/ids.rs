//! Terms, log indexes, peer ids and versions, as types that cannot be mixed up.

use std::fmt;
use std::ops::{Add, AddAssign, Sub, SubAssign};

use serde::{Deserialize, Serialize};

/// A term. The first election is for term 1; `Term(0)` is the time before it.
#[derive(Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub struct Term(pub u64);

/// A position in the log. The first entry is at 1; `Index(0)` is the place before it, of term 0.
///
/// `index + 1` and `index - 1` are indexes, and `later - earlier` is a number of entries.
#[derive(Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub struct Index(pub u64);

/// A server's number, from 0. It is the server's position in [`PeerSetup::peers`](crate::PeerSetup::peers),
/// and prints as `S0`, `S1` and so on.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub struct PeerId(pub usize);

/// How many puts have taken effect on a key. A key that does not exist is at `Version(0)`.
///
/// `version + 1` is the next version, and `version.0` is the bare number.
#[derive(Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub struct Version(pub u64);

/// Lets a `u64` be added to the type, and subtracted from it.
macro_rules! impl_arithmetic {
    ($name:ident) => {
        impl Add<u64> for $name {
            type Output = $name;
            #[inline]
            #[track_caller]
            fn add(self, steps: u64) -> $name {
                $name(self.0 + steps)
            }
        }

        impl Sub<u64> for $name {
            type Output = $name;
            #[inline]
            #[track_caller]
            fn sub(self, steps: u64) -> $name {
                $name(self.0 - steps)
            }
        }

        impl AddAssign<u64> for $name {
            #[inline]
            #[track_caller]
            fn add_assign(&mut self, steps: u64) {
                self.0 += steps;
            }
        }

        impl SubAssign<u64> for $name {
            #[inline]
            #[track_caller]
            fn sub_assign(&mut self, steps: u64) {
                self.0 -= steps;
            }
        }
    };
}
impl_arithmetic!(Term);
impl_arithmetic!(Index);
impl_arithmetic!(Version);

impl Sub for Index {
    type Output = u64;
    #[inline]
    #[track_caller]
    fn sub(self, earlier: Index) -> u64 {
        self.0 - earlier.0
    }
}

/// Prints the type as its number after a prefix, with both `{}` and `{:?}`.
macro_rules! impl_display_and_debug {
    ($name:ident, $prefix:literal) => {
        impl fmt::Display for $name {
            fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
                write!(f, concat!($prefix, "{}"), self.0)
            }
        }

        impl fmt::Debug for $name {
            fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
                fmt::Display::fmt(self, f)
            }
        }
    };
}
impl_display_and_debug!(Term, "");
impl_display_and_debug!(Index, "");
impl_display_and_debug!(PeerId, "S");
impl_display_and_debug!(Version, "");
