//! The `LAB_` variables, and the seeds and jobs that follow from them.

use std::ops::RangeInclusive;
use std::time::Duration;

use labrt::run::Mode;
use labtest_runner::{Setup, Test, jobs, logger};
use labtest_workers::worker::{Capture, Limits, Remote, Runner};

use crate::outcome::Error;
use crate::workspace::Workspace;

/// What the environment and the command line ask for.
pub struct Settings {
    pub setup: Setup,
    pub first_seed: Option<u64>,
    pub seed_count: Option<u64>,
    capture: Capture,
    watchdog: Option<Duration>,
    memory_mib: Option<u64>,
    in_process: bool,
}

impl Settings {
    pub fn from_environment() -> Result<Settings, Error> {
        let mut settings = Settings {
            setup: Setup::simulated(1),
            first_seed: None,
            seed_count: None,
            capture: Capture::On,
            watchdog: None,
            memory_mib: None,
            in_process: false,
        };
        for (name, value) in std::env::vars_os() {
            settings.read(&name.to_string_lossy(), value.to_string_lossy().trim())?;
        }
        Ok(settings)
    }

    fn read(&mut self, name: &str, value: &str) -> Result<(), Error> {
        let wrong = |wanted| Error::Usage(format!("{name} is \"{value}\", but must be {wanted}."));
        let positive = || {
            value
                .parse()
                .ok()
                .filter(|&count| count > 0)
                .ok_or_else(|| wrong("a whole number above 0"))
        };
        match name {
            _ if value.is_empty() => {}
            "LAB_SEED" => {
                self.first_seed =
                    Some(value.parse().map_err(|_| wrong("a whole number, such as 7"))?)
            }
            "LAB_SEEDS" => self.seed_count = Some(positive()?),
            "LAB_WATCHDOG" => {
                self.setup.watchdog = Duration::from_secs(positive()?.min(u32::MAX.into()));
                self.watchdog = Some(self.setup.watchdog);
            }
            "LAB_MEMORY" => self.memory_mib = Some(positive()?),
            "LAB_IN_PROCESS" => {
                self.in_process = match value {
                    "1" => true,
                    "0" => false,
                    _ => return Err(wrong("1 or 0")),
                }
            }
            "LAB_MODE" => {
                self.setup.mode = match value.to_lowercase().as_str() {
                    "real" => Mode::Real,
                    "simulated" | "sim" => Mode::Simulated,
                    _ => return Err(wrong("\"simulated\" or \"real\"")),
                }
            }
            // Other programs use the prefix too, so this is no error.
            _ if name.starts_with("LAB_") => {
                eprintln!(
                    "warning: {name} is not one of LAB_SEED, LAB_SEEDS, LAB_MODE, LAB_WATCHDOG, \
                     LAB_MEMORY and LAB_IN_PROCESS"
                );
            }
            _ => {}
        }
        Ok(())
    }

    /// Refuses seeds that run past the largest number, and settles what follows from the mode.
    pub fn checked(mut self) -> Result<Settings, Error> {
        // Neither of these is replayed for its page.
        self.setup.record = self.setup.mode == Mode::Real || self.in_process;
        match self.first_seed.unwrap_or(1).checked_add(self.seed_count.unwrap_or(1) - 1) {
            Some(_) => Ok(self),
            None => Err(Error::Usage(format!("the last seed would be over {}.", u64::MAX))),
        }
    }

    /// Refuses real threads, for a `command` that rests on runs that repeat.
    pub fn simulated(self, command: &str) -> Result<Settings, Error> {
        if self.setup.mode == Mode::Real {
            return Err(Error::Usage(format!(
                "`cargo lab {command}` cannot go with LAB_MODE=real, since a real run does not repeat."
            )));
        }
        Ok(self)
    }

    /// Takes in the flags that say what becomes of a solution's output.
    pub fn set_output(&mut self, nocapture: bool, json: bool) -> Result<(), Error> {
        if json && self.in_process {
            return Err(Error::Usage(
                "--json cannot go with LAB_IN_PROCESS=1, since what a solution prints would mix \
                 with the JSON."
                    .into(),
            ));
        }
        self.capture = match (nocapture, json) {
            (false, _) => Capture::On,
            (true, false) => Capture::Off,
            (true, true) => Capture::OffToErrors,
        };
        Ok(())
    }

    /// What carries out the runs. `tests` must be all that the program has.
    pub fn runner(&self, tests: &[Test], workspace: &Workspace) -> Result<Runner, Error> {
        let limits = (!self.in_process).then(|| Limits::new(self.watchdog, self.memory_mib));
        Ok(Runner::new(tests, limits, self.capture, workspace.sources())?)
    }

    /// Whether `LAB_IN_PROCESS` asks for no workers.
    pub fn is_in_process(&self) -> bool {
        self.in_process
    }

    /// A worker for a program that has orders of its own.
    pub fn remote(&self) -> Result<Remote, Error> {
        Ok(Remote::start(Limits::new(self.watchdog, self.memory_mib), self.capture)?)
    }

    /// The seeds to run `test` on. A real run is slow and does not repeat, so one is the default.
    pub fn seeds(&self, test: &Test) -> RangeInclusive<u64> {
        let real = self.setup.mode == Mode::Real && !test.simulated_only;
        match (self.first_seed, self.seed_count) {
            (None, None) if !real => test.public_seeds(),
            (first, count) => first.unwrap_or(1)..=first.unwrap_or(1) + (count.unwrap_or(1) - 1),
        }
    }

    /// How many runs go on at once, unless the user has `asked` for a number.
    pub fn jobs(&self, asked: Option<u16>) -> usize {
        match asked {
            Some(jobs) => jobs.into(),
            // The lines of several runs would be mixed up.
            None if logger::install() || self.capture != Capture::On || self.in_process => 1,
            // A real run sleeps most of the time.
            None if self.setup.mode == Mode::Real => 2 * jobs::cores(),
            None => jobs::cores(),
        }
    }
}
