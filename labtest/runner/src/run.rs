//! One test on one seed.

use std::sync::Arc;
use std::time::{Duration, Instant};

use labrt::choice::{self, Steering};
use labrt::run::{Mode, Options};

use crate::context::Context;
use crate::trace::Trace;
use crate::{Class, Failure, Test, logger, rules, supervisor};

const NOTHING_SENT: &str = "\
    No request was sent in the whole run, so the line that sends one is never reached.\n\
    Is a timeout in the wrong unit, such as from_secs for from_millis? Is the thread started?\n\
    A closure does nothing until it is called, nor an iterator's `map` until it is consumed.";

/// How to run a test once.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Setup {
    /// Simulated or real. A test that needs the simulator is simulated whatever this says.
    pub mode: Mode,
    /// The seed.
    pub seed: u64,
    /// Whether to keep a [`Trace`].
    pub record: bool,
    /// Whether to print no log lines, whatever `RUST_LOG` says.
    pub quiet: bool,
    /// See [`Options::watchdog`].
    pub watchdog: Duration,
    /// How long a failed run waits for a stray `std` thread to give itself away.
    #[doc(hidden)]
    pub linger: Duration,
    /// Lets real time pass in the middle of a simulated run, to see whether the run notices: when on its own
    /// clock, and for how long.
    #[doc(hidden)]
    pub pause: Option<(Duration, Duration)>,
}

impl Setup {
    /// A simulated run that is not recorded.
    pub fn simulated(seed: u64) -> Setup {
        let Options { mode, watchdog, .. } = Options::simulated(seed);
        let linger = Duration::ZERO;
        Setup { mode, seed, record: false, quiet: false, watchdog, linger, pause: None }
    }

    /// A run on real threads that is not recorded.
    pub fn real(seed: u64) -> Setup {
        Setup { mode: Mode::Real, ..Setup::simulated(seed) }
    }

    /// The same, with a trace.
    pub fn recorded(self) -> Setup {
        Setup { record: true, ..self }
    }

    /// The same, on another seed.
    pub fn with_seed(self, seed: u64) -> Setup {
        Setup { seed, ..self }
    }
}

/// What came of running a test once.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Run {
    /// How it was run, with the mode that was really used.
    pub setup: Setup,
    /// The first broken rule; `None` for a pass.
    pub failure: Option<Failure>,
    /// The time on the run's own clock.
    pub elapsed: Duration,
    /// The time on the wall clock.
    pub wall: Duration,
    /// Calls made on the run's [networks](crate::network).
    pub rpcs: u64,
    /// Bytes that they carried.
    pub bytes: u64,
    /// A hash of a simulated run's events; 0 in real mode.
    pub digest: u64,
    /// The test's own [figures](crate::figure).
    pub figures: Vec<(&'static str, u64)>,
    /// The test's [notices](crate::notice).
    pub notices: Vec<String>,
    /// The events, if the run was recorded.
    pub trace: Option<Trace>,
}

impl Test {
    /// Runs the test once.
    pub fn run(&self, setup: Setup) -> Run {
        self.run_with(setup, None)
    }

    /// Runs the test once, with only those of its [choices](labrt::choice) that a script allows.
    pub fn run_steered(&self, setup: Setup, steering: Steering) -> Run {
        self.run_with(setup, Some(steering))
    }

    fn run_with(&self, mut setup: Setup, steering: Option<Steering>) -> Run {
        if self.simulated_only {
            setup.mode = Mode::Simulated;
        }
        let echo = logger::install() && !setup.quiet;
        let context = Arc::new(Context {
            trace: setup.record.then(|| Trace::new(setup.mode).into()),
            echo,
            ..Context::default()
        });
        let mut options = Options::simulated(self.own_seed(setup.seed));
        options.mode = setup.mode;
        options.watchdog = setup.watchdog;
        options.time_limit = self.time_limit;
        options.steering = steering;
        options.local = Some(context.clone());
        if let Some(supervisor) = supervisor::get() {
            options.observer = Some(supervisor.clone());
        }

        let (body, began) = (self.body.clone(), Instant::now());
        let outcome = labrt::run::run(options, move || {
            if let Some((at, length)) = setup.pause {
                labrt::task::after(at, move || {
                    labrt::run::unobserved(|| std::thread::sleep(length))
                });
            }
            body();
        });
        let wall = began.elapsed();
        let stray = outcome.result.is_err().then(|| outcome.foreign_thread(setup.linger)).flatten();
        let totals: Vec<_> = context.meters.lock().iter().map(|meter| meter.totals()).collect();
        let rpcs = totals.iter().map(|totals| totals.rpcs).sum();
        let fault = stray.or(outcome.result.err());
        let mut failure =
            fault.map(|fault| context.background.lock().explain(rules::failure(&fault)));
        if let Some(failure) = &mut failure
            && failure.rule.class == Class::Liveness
            && !totals.is_empty()
            && rpcs == 0
        {
            failure.details.extend(NOTHING_SENT.lines().map(String::from));
        }
        Run {
            setup,
            failure,
            elapsed: outcome.elapsed,
            wall,
            rpcs,
            bytes: totals.iter().map(|totals| totals.bytes).sum(),
            digest: outcome.digest,
            figures: context.figures.lock().clone(),
            notices: context.notices.lock().clone(),
            trace: context.trace.as_ref().map(|trace| std::mem::take(&mut *trace.lock())),
        }
    }

    /// Mixes the name into the seed, so that tests that begin alike do not all see the same first
    /// election.
    fn own_seed(&self, seed: u64) -> u64 {
        seed ^ choice::hash(&self.name)
    }
}

impl Run {
    /// A run in another process, of which only this much is known so far.
    #[doc(hidden)]
    pub fn elsewhere(setup: Setup, failure: Option<Failure>, wall: Duration) -> Run {
        Run {
            setup,
            elapsed: failure.as_ref().map_or(Duration::ZERO, |failure| failure.at),
            failure,
            wall,
            rpcs: 0,
            bytes: 0,
            digest: 0,
            figures: Vec::new(),
            notices: Vec::new(),
            trace: None,
        }
    }

    /// The figures of the pass line: time, the test's first figure, RPCs, bytes, its other figures.
    pub fn summary(&self) -> String {
        let own = |(name, value): &(&str, u64)| format!("{value} {name}");
        let mut parts = vec![format!("{:.1} s", self.elapsed.as_secs_f64())];
        parts.extend(self.figures.iter().take(1).map(own));
        parts.extend([format!("{} RPCs", self.rpcs), format!("{} bytes", self.bytes)]);
        parts.extend(self.figures.iter().skip(1).map(own));
        parts.join(", ")
    }
}
