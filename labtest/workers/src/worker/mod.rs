//! Runs tests in worker processes, so that there is a verdict whatever a solution does to its
//! process, and so that its output can be captured.
//!
//! A worker is this same program, started again. It takes orders on standard input, and answers as
//! [`crate::supervision`] describes. A [`Runner`] holds what all workers of a command share, and a
//! [`Session`] is one worker at a time, which is replaced when it is lost.

mod explain;
mod limits;
mod printer;
mod process;
mod remote;
mod serve;
mod steer;

use std::io;
use std::path::{Path, PathBuf};
use std::time::{Duration, Instant};

use labrt::choice::Choice;
use labrt::run::Mode;

use self::explain::Clues;
pub use self::explain::Sources;
pub use self::limits::Limits;
use self::limits::Usage;
pub use self::printer::Capture;
use self::printer::{Echo, Printer};
use self::process::Worker;
pub use self::remote::{Lost, Remote};
use self::serve::Order;
pub use self::serve::{FLAG, is_worker, serve, take_orders};
use self::steer::Steer;
pub use self::steer::Told;
use crate::supervision::{Ending, Record};
use labtest_runner::{Run, Setup, Test, rules};
use labtest_viewer as viewer;

/// A worker that holds more memory than this after a run is replaced, so that what one run leaks
/// is not laid on a later one.
const MEMORY_LEFT: u64 = 256 << 20;

/// A worker could not be started, which says nothing about the solution.
#[derive(Debug, thiserror::Error)]
#[error("cannot run a worker process: {0}\nLAB_IN_PROCESS=1 runs the tests without one.")]
pub struct Error(#[from] io::Error);

/// How the runs of one command are carried out.
pub struct Runner {
    /// All tests, in the order in which a worker has them.
    tests: Vec<Test>,
    /// `None` if runs take place in this process.
    limits: Option<Limits>,
    capture: Capture,
    printer: Printer,
    clues: Clues,
}

/// A run, with what its supervisor knows of it.
#[derive(Clone)]
pub struct Watched {
    /// What came of it.
    pub run: Run,
    /// The end of what it printed, if that was captured.
    pub output: String,
    /// Whether its process had been through other runs.
    came_after_others: bool,
    /// Whether it cost its process.
    is_cut_short: bool,
    /// If so, and nobody saw in which thread: the time from which to follow it again.
    follow_from: Option<Duration>,
    /// The choices that it made, if it followed a script.
    choices: Vec<Choice>,
}

impl Runner {
    /// A runner for `tests`, which must be all that the program has. Without `limits`, it uses no
    /// workers.
    pub fn new(
        tests: &[Test],
        limits: Option<Limits>,
        capture: Capture,
        sources: Option<Sources>,
    ) -> Result<Runner, Error> {
        let (printer, clues) = (Printer::start()?, Clues::new(sources));
        Ok(Runner { tests: tests.to_vec(), limits, capture, printer, clues })
    }

    /// A session whose first run gets a new process.
    pub fn session(&self) -> Session<'_> {
        Session { runner: self, worker: None, needs_live_choices: false }
    }

    fn position(&self, test: &Test) -> usize {
        self.tests.iter().position(|other| other.is_same_as(test)).expect("a runner has all tests")
    }
}

/// Runs that follow each other in one process, for as long as that lasts.
pub struct Session<'a> {
    runner: &'a Runner,
    worker: Option<Worker>,
    /// Whether a run that followed a script has cost its process.
    needs_live_choices: bool,
}

impl Session<'_> {
    /// Runs `test` once.
    pub fn run(&mut self, test: &Test, setup: Setup) -> Result<Watched, Error> {
        self.run_with(test, setup, self.runner.capture, None, None)
    }

    fn run_with(
        &mut self,
        test: &Test,
        mut setup: Setup,
        capture: Capture,
        follow_from: Option<Duration>,
        steer: Option<Steer>,
    ) -> Result<Watched, Error> {
        if test.simulated_only {
            setup.mode = Mode::Simulated;
        }
        if self.runner.limits.is_none() {
            let (run, choices) = match steer {
                Some(steer) => steer.run(test, setup, |_| {}),
                None => (test.run(setup), Vec::new()),
            };
            return Ok(Watched { choices, ..Watched::plain(run) });
        }
        self.worker.take_if(|worker| worker.is_spent);
        let came_after_others = self.worker.is_some();
        let order = Order::Run {
            test: self.runner.position(test),
            setup: setup.into(),
            follow_from,
            steer,
        };
        let mut echo =
            Echo::new(&self.runner.printer, capture, format!("{}, seed {}", test.name, setup.seed));
        let began = Instant::now();
        let answer = self.ask(&order, &mut echo)?;
        let worker = self.worker.as_mut().expect("an order has just been given to it");
        let output = if capture == Capture::On { worker.listener.output() } else { String::new() };
        let choices = worker.listener.take_choices();

        let watched = match answer {
            Ok(Record::Ran { run, memory }) => {
                let run = Run::from(run);
                worker.is_spent = leaves_threads_or_memory(&run) || memory > Some(MEMORY_LEFT);
                Watched::plain(run)
            }
            Ok(other) => return Err(unexpected(&other)),
            Err(ending) => {
                let failure = match follow_from {
                    Some(_) => worker.listener.located_failure(&ending),
                    None => worker.listener.failure(&ending),
                };
                let follow_from = worker.listener.time_to_follow_from(&ending);
                self.worker = None;
                let run = Run::elsewhere(setup, Some(failure), began.elapsed());
                Watched { is_cut_short: true, follow_from, ..Watched::plain(run) }
            }
        };
        Ok(Watched { output, came_after_others, choices, ..watched })
    }

    /// Writes the page of `watched`, which must be this session's last run. Returns the path as the
    /// user would type it, or why it could not be written.
    pub fn draw(
        &mut self,
        test: &Test,
        watched: &Watched,
        path: &Path,
    ) -> Result<Result<PathBuf, String>, Error> {
        if self.worker.is_some() {
            let order = Order::Draw { test: self.runner.position(test), path: path.into() };
            if let Some(Record::Drawn(drawn)) = self.ask_quietly(&order)? {
                return Ok(drawn);
            }
        }
        Ok(viewer::write(path, &viewer::page(test, &watched.run)))
    }

    fn ask(&mut self, order: &Order, echo: &mut Echo<'_>) -> io::Result<Result<Record, Ending>> {
        let limits = self.runner.limits.as_ref().expect("a runner with workers has limits");
        let worker = match &mut self.worker {
            Some(worker) => worker,
            none => none.insert(Worker::start(self.runner.capture.keeps_streams_apart())?),
        };
        worker.ask(order, &mut Usage::new(limits), echo)
    }

    /// Gives an order whose output nobody wants. `None` if the worker did not survive it.
    fn ask_quietly(&mut self, order: &Order) -> io::Result<Option<Record>> {
        let mut echo = Echo::new(&self.runner.printer, Capture::On, String::new());
        let answer = self.ask(order, &mut echo)?.ok();
        if answer.is_none() {
            self.worker = None;
        }
        Ok(answer)
    }
}

impl Watched {
    fn plain(run: Run) -> Watched {
        let (output, choices) = (String::new(), Vec::new());
        Watched {
            run,
            output,
            came_after_others: false,
            is_cut_short: false,
            follow_from: None,
            choices,
        }
    }
}

/// Whether `run` may have left something in its process that would disturb the next.
fn leaves_threads_or_memory(run: &Run) -> bool {
    let rule = run.failure.as_ref().map(|failure| failure.rule);
    run.setup.mode == Mode::Real
        || rule.is_some_and(|rule| [&rules::USE_LABRT, &rules::MEMORY_LIMIT].contains(&rule))
}

fn unexpected(answer: &Record) -> Error {
    Error(io::Error::other(format!("it gave the answer {answer:?}")))
}
