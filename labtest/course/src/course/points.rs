//! Points that add up exactly.

use std::fmt;
use std::iter::Sum;
use std::ops::AddAssign;

use serde::{Deserialize, Deserializer, Serialize, Serializer};

/// A number of points, with at most two decimals.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub struct Points {
    hundredths: u64,
}

impl Points {
    /// `None` for a number that is negative, absurdly large, or has more than two decimals.
    pub fn new(points: f64) -> Option<Points> {
        let hundredths = (points * 100.0).round();
        let is_exact = (points * 100.0 - hundredths).abs() < 1e-4;
        ((0.0..=1e9).contains(&points) && is_exact)
            .then_some(Points { hundredths: hundredths as u64 })
    }

    /// So many hundredths of a point.
    pub fn from_hundredths(hundredths: u64) -> Points {
        Points { hundredths }
    }

    /// The number of hundredths of a point, for exact arithmetic.
    pub fn hundredths(self) -> u64 {
        self.hundredths
    }

    fn as_f64(self) -> f64 {
        self.hundredths as f64 / 100.0
    }
}

impl From<u32> for Points {
    fn from(whole: u32) -> Points {
        Points { hundredths: u64::from(whole) * 100 }
    }
}

impl AddAssign for Points {
    fn add_assign(&mut self, other: Points) {
        self.hundredths += other.hundredths;
    }
}

impl Sum for Points {
    fn sum<I: Iterator<Item = Points>>(all: I) -> Points {
        Points { hundredths: all.map(|points| points.hundredths).sum() }
    }
}

impl fmt::Display for Points {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.as_f64().fmt(f)
    }
}

impl Serialize for Points {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        match self.hundredths % 100 {
            0 => serializer.serialize_u64(self.hundredths / 100),
            _ => serializer.serialize_f64(self.as_f64()),
        }
    }
}

impl<'de> Deserialize<'de> for Points {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Points, D::Error> {
        Points::new(f64::deserialize(deserializer)?)
            .ok_or_else(|| serde::de::Error::custom("not a number of points"))
    }
}
