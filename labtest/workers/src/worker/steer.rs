//! Runs that follow a script of choices, and tell which they made.

use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::Duration;

use labrt::choice::{Choice, Script, Steering};
use labtest_runner::{Rule, Run, Setup, Test};
use labtest_viewer as viewer;
use parking_lot::Mutex;
use serde::{Deserialize, Serialize};

use super::serve::Order;
use super::{Capture, Error, Runner, Session, Watched};
use crate::Report;
use crate::shrink::{self, Budget, Found, Shrunk, Story, Trial};
use crate::supervision::{Record, Reporter, ScriptData};

/// Keeps each record far below the size that a supervisor takes.
const CHOICES_A_RECORD: usize = 1000;

/// What a run is to follow, and what is wanted back.
#[derive(Clone, Serialize, Deserialize)]
pub(super) struct Steer {
    script: ScriptData,
    /// Ends the run early.
    time_limit: Option<Duration>,
    /// Whether the choices are to have words.
    describes: bool,
    /// The choices of a run that does not break this rule are of no use, and there can be many.
    only_if_broken: Option<String>,
    /// Whether each choice is sent as it is made. That is slow, but the process may not survive the run.
    is_live: bool,
}

/// A run that has followed a script.
pub struct Told {
    /// What came of it.
    pub watched: Watched,
    /// The choices that it made, with words.
    pub choices: Vec<Choice>,
    /// Its story.
    pub story: Story,
    /// Where its page was written, or why it could not be.
    pub picture: Result<PathBuf, String>,
}

impl Steer {
    fn new(script: &Script) -> Steer {
        let script = script.into();
        Steer { script, time_limit: None, describes: false, only_if_broken: None, is_live: false }
    }

    /// Runs `test` in this process, which is a worker, and sends its choices to the supervisor.
    pub(super) fn run_and_report(
        &self,
        test: &Test,
        setup: Setup,
        reporter: &Arc<Reporter>,
    ) -> (Run, Vec<Choice>) {
        if self.is_live {
            let reporter = reporter.clone();
            return self.run(test, setup, move |it| reporter.tell(&Record::Chose(vec![it.into()])));
        }
        let (run, choices) = self.run(test, setup, |_| {});
        for some in choices.chunks(CHOICES_A_RECORD) {
            reporter.tell(&Record::Chose(some.iter().map(Into::into).collect()));
        }
        (run, choices)
    }

    /// Runs `test` in this process. `on_choice` sees each choice at once.
    pub(super) fn run(
        &self,
        test: &Test,
        setup: Setup,
        on_choice: impl Fn(&Choice) + Send + Sync + 'static,
    ) -> (Run, Vec<Choice>) {
        let made = Arc::new(Mutex::new(Vec::new()));
        let list = made.clone();
        let listener = Arc::new(move |choice| {
            on_choice(&choice);
            list.lock().push(choice);
        });
        let steering =
            Steering { script: (&self.script).into(), describes: self.describes, listener };
        let time_limit = test.time_limit.min(self.time_limit.unwrap_or(Duration::MAX));
        let run = test.clone().time_limit(time_limit).run_steered(setup, steering);
        let broken = run.failure.as_ref().map(|failure| failure.rule.id);
        let is_wanted = self.only_if_broken.as_deref().is_none_or(|rule| broken == Some(rule));
        let choices = if is_wanted { std::mem::take(&mut *made.lock()) } else { Vec::new() };
        (run, choices)
    }
}

/// The story of `run`, which made these `choices`. Its page is written to `path`.
pub(super) fn narrate(
    test: &Test,
    run: &mut Run,
    choices: &[Choice],
    path: &Path,
) -> (Story, Result<PathBuf, String>) {
    let story = Story::new(choices, run.trace.as_ref(), run.failure.as_ref());
    if let Some(trace) = &mut run.trace {
        story.add_to(trace);
    }
    (story, viewer::write(path, &viewer::page(test, run)))
}

fn quiet(seed: u64) -> Setup {
    let mut setup = Setup::simulated(seed);
    setup.quiet = true;
    setup
}

fn found(watched: &mut Watched, script: &Script) -> Found {
    let choices = std::mem::take(&mut watched.choices);
    Found { choices, timing: script.timing.clone(), at: watched.run.elapsed }
}

impl Runner {
    /// The report of the run that was `told`, unless it passed. It is saved in `file`, if anywhere.
    pub fn told_report(&self, test: &Test, told: &Told, file: Option<&PathBuf>) -> Option<Report> {
        let mut report = Report::brief(test, &told.watched.run)?;
        report.output = told.watched.output.clone();
        report.picture = Some(told.picture.clone());
        report.file = file.cloned();
        Some(self.with_suspects(report))
    }
}

impl Session<'_> {
    /// Runs the seed as it is, and also returns the choices that it made.
    pub fn list_choices(&mut self, test: &Test, seed: u64) -> Result<(Watched, Found), Error> {
        let script = Script::everything();
        let mut watched = self.steer(test, quiet(seed), Capture::On, Steer::new(&script))?;
        let first = found(&mut watched, &script);
        Ok((watched, first))
    }

    /// Looks for the smallest run that breaks `rule`, as the seed's `first` does.
    pub fn shrink(
        &mut self,
        test: &Test,
        seed: u64,
        rule: &Rule,
        first: Found,
        budget: Budget,
        on_progress: &mut dyn FnMut(&Shrunk),
    ) -> Result<Shrunk, Error> {
        let mut run = |script: &Script, time_limit| {
            let (time_limit, only_if_broken) = (Some(time_limit), Some(rule.id.into()));
            let steer = Steer { time_limit, only_if_broken, ..Steer::new(script) };
            let mut watched = self.steer(test, quiet(seed), Capture::On, steer)?;
            let is_broken = watched.run.failure.as_ref().is_some_and(|it| it.rule == rule);
            let found = is_broken.then(|| found(&mut watched, script));
            Ok(Trial { found, rpcs: watched.run.rpcs })
        };
        shrink::shrink(first, budget, &mut run, &mut |so_far| on_progress(so_far))
    }

    /// Runs `script`, and writes the run's page to `path`. What the run prints and logs is shown as
    /// the runner's settings say, if `is_shown`.
    pub fn tell(
        &mut self,
        test: &Test,
        seed: u64,
        script: &Script,
        path: &Path,
        is_shown: bool,
    ) -> Result<Told, Error> {
        let mut setup = Setup::simulated(seed).recorded();
        setup.quiet = !is_shown;
        let capture = if is_shown { self.runner.capture } else { Capture::On };
        let steer = Steer { describes: true, ..Steer::new(script) };
        let mut watched = self.steer(test, setup, capture, steer)?;
        let choices = std::mem::take(&mut watched.choices);
        let mut answer = None;
        if self.worker.is_some() {
            let order = Order::Narrate { test: self.runner.position(test), path: path.into() };
            answer = self.ask_quietly(&order)?;
        }
        let (story, picture) = match answer {
            Some(Record::Narrated { story, picture }) => (story, picture),
            _ => narrate(test, &mut watched.run, &choices, path),
        };
        Ok(Told { watched, choices, story, picture })
    }

    /// A run that costs its process takes its list of choices with it. It is then run again, and from
    /// then on every choice is sent at once.
    fn steer(
        &mut self,
        test: &Test,
        setup: Setup,
        capture: Capture,
        mut steer: Steer,
    ) -> Result<Watched, Error> {
        steer.is_live = self.needs_live_choices;
        let watched = self.run_with(test, setup, capture, None, Some(steer.clone()))?;
        let broken = watched.run.failure.as_ref().map(|failure| failure.rule.id);
        let is_wanted = steer.only_if_broken.as_deref().is_none_or(|rule| broken == Some(rule));
        if watched.is_cut_short && is_wanted && !steer.is_live {
            self.needs_live_choices = true;
            return self.steer(test, setup, Capture::On, steer);
        }
        Ok(watched)
    }
}
