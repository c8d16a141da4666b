//! Small programs that take threads, locks, channels and the clock from the parent module.

pub mod locks;
pub mod scripts;
pub mod selects;
pub mod threads;
pub mod timers;

mod lockstep;

use std::time::Duration;

use super::{Instant, channel, select, select_biased, sync, thread};
use crate::Seen;

const fn ms(millis: u64) -> Duration {
    Duration::from_millis(millis)
}

/// A timeout that no program reaches.
const LONG: Duration = ms(100_000);

/// Each expression with its value, in order.
macro_rules! seen {
    ($($value:expr),* $(,)?) => { vec![$(format!("{} = {:?}", stringify!($value), $value)),*] };
}
use seen;
