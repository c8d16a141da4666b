//! Finds out what can be known of a failed run, for its report.

use std::path::PathBuf;
use std::sync::OnceLock;
use std::time::Duration;

use labrt::run::Mode;

use super::serve::Order;
use super::{Capture, Error, Runner, Session, Watched};
use crate::Report;
use crate::supervision::{LEFT_OUT, Record};
use crate::suspects::{self, REAL_CLOCK_ADVICE, STATIC_ADVICE, Suspect};
use labtest_runner::{Class, Run, Setup, Test, rules};

/// Longer than the usual timeout, so that one which is measured on the real clock runs out in it.
const PAUSE: Duration = Duration::from_millis(1100);

/// Where the solution's source files are.
pub struct Sources {
    /// The workspace.
    pub root: PathBuf,
    /// The folders, from `root`.
    pub folders: Vec<String>,
}

/// What is found out about the solution once, at the first failure that needs it.
pub(super) struct Clues {
    sources: Option<Sources>,
    suspects: OnceLock<Vec<Suspect>>,
    reads_real_clock: OnceLock<bool>,
}

impl Clues {
    pub(super) fn new(sources: Option<Sources>) -> Clues {
        Clues { sources, suspects: OnceLock::new(), reads_real_clock: OnceLock::new() }
    }

    /// `None` if the lab does not say where the solution is.
    fn suspects(&self) -> Option<&[Suspect]> {
        let Sources { root, folders } = self.sources.as_ref()?;
        let folders: Vec<&str> = folders.iter().map(String::as_str).collect();
        Some(self.suspects.get_or_init(|| suspects::find(root, &folders)))
    }
}

impl Session<'_> {
    /// The report of `watched` with its page written, or `None` if it passed. A real run must be
    /// this session's last.
    pub fn report(&mut self, test: &Test, watched: &Watched) -> Result<Option<Report>, Error> {
        let Some(mut report) = self.runner.brief_report(test, watched)? else { return Ok(None) };
        if self.runner.limits.is_none() {
            // A replay would print everything again, and stop at every breakpoint again.
            report.trace = watched.run.trace.clone();
        } else if !watched.is_cut_short && !prints_in_a_busy_loop(&report) {
            self.replay(&mut report, &watched.run)?;
            if report.setup.mode == Mode::Simulated && report.divergence.is_none() {
                self.runner.look_for_hidden_inputs(&mut report, watched)?;
            }
        }
        if report.picture.is_none() {
            report = report.with_picture();
        }
        Ok(Some(self.runner.with_suspects(report)))
    }

    /// Has the worker run the seed again, recorded. If it does not survive that, the report stays
    /// as it is.
    fn replay(&mut self, report: &mut Report, run: &Run) -> Result<(), Error> {
        let order = Order::Explain {
            test: self.runner.position(&report.test),
            run: run.into(),
            may_be_strays: self.runner.clues.suspects().is_none_or(suspects::start_real_threads),
        };
        if let Some(Record::Explained { failure, divergence, picture }) =
            self.ask_quietly(&order)?
        {
            report.failure = failure.into();
            report.divergence = divergence;
            report.picture = picture;
            report.repeats = report.divergence.is_none();
        }
        Ok(())
    }
}

/// Such a run is slow, every test meets it, and a replay would add nothing to its report.
fn prints_in_a_busy_loop(report: &Report) -> bool {
    report.failure.rule == &rules::NO_BUSY_LOOP && report.output.contains(LEFT_OUT)
}

impl Runner {
    /// The report of `watched` with no page, and with no replay unless a crash must be located.
    pub fn brief_report(&self, test: &Test, watched: &Watched) -> Result<Option<Report>, Error> {
        let Some(mut report) = Report::brief(test, &watched.run) else { return Ok(None) };
        report.output = watched.output.clone();
        if watched.follow_from.is_some() && report.setup.mode == Mode::Simulated {
            let again = self.run_afresh(test, report.setup, watched.follow_from)?;
            if let Some(failure) = again.failure.filter(|it| it.rule == report.failure.rule) {
                report.failure = failure;
            }
        }
        Ok(Some(report))
    }

    /// Has `report` point to the places in the solution that can cause such a failure.
    pub fn with_suspects(&self, report: Report) -> Report {
        report.with_suspects(self.clues.suspects().unwrap_or_default())
    }

    /// Runs `test` in a new process, and shows nothing of it.
    fn run_afresh(
        &self,
        test: &Test,
        mut setup: Setup,
        follow_from: Option<Duration>,
    ) -> Result<Run, Error> {
        setup.quiet = true;
        setup.record = false;
        Ok(self.session().run_with(test, setup, Capture::On, follow_from, None)?.run)
    }

    /// A run can repeat, and yet depend on more than its seed: on what earlier runs left in a
    /// static, or on the real clock standing nearly still.
    fn look_for_hidden_inputs(&self, report: &mut Report, watched: &Watched) -> Result<(), Error> {
        let (test, setup) = (&report.test, report.setup);
        if watched.came_after_others
            && self.run_afresh(test, setup, None)?.digest != watched.run.digest
        {
            report.hints.push(format!(
                "This seed runs differently in a new process, so something outlives a run.\n{STATIC_ADVICE}"
            ));
            return Ok(());
        }
        // Where the sources are known they tell at once, and this takes a second.
        if self.clues.sources.is_some()
            || ![Class::Liveness, Class::Efficiency].contains(&report.failure.rule.class)
        {
            return Ok(());
        }
        let digest_with_pause = |length| {
            let mut setup = setup;
            setup.pause = Some((report.failure.at / 2, length));
            self.run_afresh(test, setup, None).ok().map(|run| run.digest)
        };
        let differs = || digest_with_pause(Duration::ZERO) != digest_with_pause(PAUSE);
        if *self.clues.reads_real_clock.get_or_init(differs) {
            report.hints.push(format!(
                "A run goes differently when real time passes, so the solution reads std::time::Instant\n\
                 or SystemTime.\n{REAL_CLOCK_ADVICE}"
            ));
        }
        Ok(())
    }
}
