//! Watching a run from outside, on behalf of whoever can end its process.

use std::panic::Location;
use std::time::Duration;

use crate::fault::Fault;

/// How often a run is sampled.
pub const SAMPLE_EVERY: Duration = Duration::from_millis(25);

/// Is told what a run does while it goes on. It must not use labrt.
///
/// labrt cannot stop an endless loop, nor survive an abort. So a test runner puts the run in a
/// process of its own, and has an observer pass on all that it would need to explain a sudden end.
/// The observer takes the place of the [watchdog](crate::run::Options::watchdog).
pub trait Observer: Send + Sync {
    /// Called every [`SAMPLE_EVERY`], on the thread that waits for the run.
    fn sampled(&self, sample: &Sample);

    /// Called with the run's fault before its threads are unwound, and with each panic of a
    /// destructor during unwinding, upon which Rust aborts the process.
    fn failed(&self, fault: &Fault);

    /// The time on the run's clock from which [`sampled`](Observer::sampled) is also called whenever a
    /// simulated thread is resumed. That is slow, but it shows in which thread a process dies.
    fn follow_from(&self) -> Option<Duration> {
        None
    }
}

/// What a run is doing at one moment.
#[derive(Debug, Default)]
#[non_exhaustive]
pub struct Sample {
    /// The time on the run's clock.
    pub clock: Duration,
    /// The simulated thread that is running, or ran last. `None` in real mode.
    pub thread: Option<RunningThread>,
    /// Whether the verdict is in, so that only destructors are running.
    pub is_over: bool,
    /// Whether this comes from [`Observer::follow_from`], and not from the passing of time.
    pub is_on_a_switch: bool,
    /// Whether the simulation's OS thread is asleep. Only Linux tells.
    pub is_asleep: bool,
    /// The processor time of that thread so far. Only Linux tells.
    pub processor_time: Option<Duration>,
}

/// A simulated thread in a [`Sample`].
#[derive(Debug)]
#[non_exhaustive]
pub struct RunningThread {
    /// How reports speak of it.
    pub label: String,
    /// Whether it is the one that runs the program itself.
    pub is_first: bool,
    /// The line that started it.
    pub spawned_at: &'static Location<'static>,
    /// The line of its latest labrt operation, or else `spawned_at`.
    pub last_call: &'static Location<'static>,
}
