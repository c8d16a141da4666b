//! How to run a program.

use std::any::Any;
use std::sync::Arc;
use std::time::Duration;

use crate::observer::Observer;
use crate::script::Steering;

/// The most threads that one run may have alive at once.
pub const MAX_THREADS: usize = 8_000;

/// Whether threads and time are simulated.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Mode {
    /// Coroutines under a seeded scheduler, on a clock that jumps.
    Simulated,
    /// OS threads, on the wall clock.
    Real,
}

/// How to run a program.
#[derive(Clone)]
#[non_exhaustive]
pub struct Options {
    /// Simulated or real.
    pub mode: Mode,
    /// Seeds the random numbers and, if simulated, the scheduler.
    pub seed: u64,
    /// The run fails when its own clock passes this. 120 s at first.
    pub time_limit: Duration,
    /// A simulation fails after this much wall-clock time without a single labrt operation, or
    /// thirty times as much in all. 10 s at first.
    pub watchdog: Duration,
    /// A value that every thread of the run can reach through [`local`](crate::run::local).
    pub local: Option<Arc<dyn Any + Send + Sync>>,
    /// Is told what the run does, in place of the watchdog.
    pub observer: Option<Arc<dyn Observer>>,
    /// Has a simulation make only some of its [choices](crate::choice), and tell of them.
    pub steering: Option<Steering>,
}

impl Options {
    /// Options for a simulated run.
    pub fn simulated(seed: u64) -> Options {
        Options {
            mode: Mode::Simulated,
            seed,
            time_limit: Duration::from_secs(120),
            watchdog: Duration::from_secs(10),
            local: None,
            observer: None,
            steering: None,
        }
    }

    /// Options for a run on real threads.
    pub fn real(seed: u64) -> Options {
        Options { mode: Mode::Real, ..Options::simulated(seed) }
    }
}
