//! The report of a failed run, and the replay that checks whether it repeats.

use std::fmt;
use std::path::{Path, PathBuf};
use std::time::Duration;

use labrt::run::Mode;

use crate::suspects::{self, Suspect};
use labtest_runner::trace::Trace;
use labtest_runner::{Class, Failure, Layer, Run, Setup, Test, rules};
use labtest_viewer as viewer;

/// Further replays in search of two recorded runs that differ.
const REPLAYS: usize = 4;
/// Longer than any election timeout, so that a stray timer thread wakes up in it.
const LINGER: Duration = Duration::from_millis(1200);

/// Everything that a student is told about a failure. It prints as text.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Report {
    /// The test that failed.
    pub test: Test,
    /// How it was run.
    pub setup: Setup,
    /// The broken rule.
    pub failure: Failure,
    /// The events of the failing run, if it was recorded or repeats.
    pub trace: Option<Trace>,
    /// If the seed does not repeat its run: where two runs part.
    pub divergence: Option<Vec<String>>,
    /// What may explain the failure besides its rule, a paragraph each.
    pub(crate) hints: Vec<String>,
    /// The end of what the run printed, if that was captured.
    pub(crate) output: String,
    /// Where its page was written, or why it could not be.
    pub(crate) picture: Option<Result<PathBuf, String>>,
    /// Whether a worker has run it again, and has seen no difference.
    pub(crate) repeats: bool,
    /// The file of a run that is not the seed's own, but was cut down from it.
    pub(crate) file: Option<PathBuf>,
}

impl Report {
    /// The report of `run`, or `None` if it passed. A simulated run is run again for this, with
    /// recording on.
    pub fn new(test: &Test, run: Run) -> Option<Report> {
        Report::by_replay(test, run, true)
    }

    /// Like [`new`](Report::new). Waiting for a stray `std` thread takes a second, so it is done
    /// only if there `may_be_strays`.
    #[doc(hidden)]
    pub fn by_replay(test: &Test, mut run: Run, may_be_strays: bool) -> Option<Report> {
        let mut report = Report { trace: run.trace.take(), ..Report::brief(test, &run)? };
        // These depend on the wall clock, so a replay would only take as long again.
        let by_watchdog =
            |failure: &Failure| [&rules::USE_LABRT, &rules::WALL_CLOCK].contains(&failure.rule);
        if run.setup.mode == Mode::Real || by_watchdog(&report.failure) {
            return Some(report);
        }
        let mut setup = run.setup.recorded();
        setup.quiet = true;
        let mut lingering = setup;
        if may_be_strays {
            lingering.linger = LINGER;
        }
        let replay = test.run(lingering);
        match replay.failure {
            Some(stray) if stray.rule == &rules::USE_LABRT => report.failure = stray,
            _ if replay.digest == run.digest => report.trace = replay.trace,
            _ => {
                let other = (0..REPLAYS)
                    .map(|_| test.run(setup))
                    .find(|other| other.digest != replay.digest);
                report.divergence =
                    Some(first_difference(replay.trace, other.and_then(|other| other.trace)));
            }
        }
        Some(report)
    }

    /// The report of `run` without a trace, for which nothing is run again.
    #[doc(hidden)]
    pub fn brief(test: &Test, run: &Run) -> Option<Report> {
        Some(Report::of_failure(test, run.setup, run.failure.clone()?))
    }

    /// The report of a failure of which nothing else is known. For the grader.
    #[doc(hidden)]
    pub fn of_failure(test: &Test, setup: Setup, failure: Failure) -> Report {
        Report {
            test: test.clone(),
            setup,
            failure,
            trace: None,
            divergence: None,
            hints: Vec::new(),
            output: String::new(),
            picture: None,
            repeats: false,
            file: None,
        }
    }

    /// Points to those of the `suspects` that can cause a failure such as this. For the grader.
    #[doc(hidden)]
    pub fn with_suspects(mut self, suspects: &[Suspect]) -> Report {
        self.hints.extend(suspects::hints(suspects, &self.failure, self.divergence.is_some()));
        self
    }

    /// Has the report name the saved run that it is of. For the playground.
    #[doc(hidden)]
    pub fn of_file(self, file: &Path) -> Report {
        Report { file: Some(file.into()), ..self }
    }

    /// The failure as a web page, which opens at the broken rule.
    pub fn page(&self) -> String {
        viewer::draw(&self.test, self.setup, Some(&self.failure), self.trace.as_ref())
    }

    /// Writes the [page](Report::page) into the build folder, and has the text say where it is
    /// or why it is not.
    pub(crate) fn with_picture(mut self) -> Report {
        let path = viewer::usual_path(&self.test, self.setup);
        self.picture = Some(viewer::write(&path, &self.page()));
        self
    }

    /// The shell command that runs this seed again, with log lines.
    pub fn replay_command(&self) -> String {
        if let Some(file) = &self.file {
            return format!("RUST_LOG=debug cargo lab replay {}", file.display());
        }
        let mode = if self.setup.mode == Mode::Real { "LAB_MODE=real " } else { "" };
        format!("{mode}LAB_SEED={} RUST_LOG=debug cargo test {}", self.setup.seed, self.test.name)
    }

    /// Whether it is of a kind that may have faults to spare. Other tests play one fixed story.
    pub(crate) fn can_shrink(&self) -> bool {
        matches!(self.test.layer, Layer::Chaos | Layer::Classic | Layer::Cluster)
            && self.setup.mode == Mode::Simulated
            && self.divergence.is_none()
            && self.file.is_none()
    }
}

/// The first events at which two traces differ.
fn first_difference(one: Option<Trace>, other: Option<Trace>) -> Vec<String> {
    let Some((one, other)) = one.zip(other) else {
        return vec!["The first run differs from all later ones.".into()];
    };
    let same = one.events.iter().zip(&other.events).take_while(|(a, b)| a == b).count();
    if same == one.events.len() && same == other.events.len() {
        return vec![
            "Their threads ran in another order, with no message or log line to show where.".into(),
        ];
    }
    let show =
        |trace: &Trace| trace.events.get(same).map_or("(the run ends)".into(), ToString::to_string);
    vec![
        format!("They part after {same} events:"),
        format!("one:   {}", show(&one)),
        format!("other: {}", show(&other)),
    ]
}

impl fmt::Display for Report {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Failure { rule, at, what, evidence, details, .. } = &self.failure;
        let real = if self.setup.mode == Mode::Real { " in real mode" } else { "" };
        writeln!(
            f,
            "{} failed on seed {}{real}, at {:.3} s",
            self.test.name,
            self.setup.seed,
            at.as_secs_f64()
        )?;
        writeln!(f, "  ({})\n", self.test.about)?;
        what.lines().try_for_each(|line| writeln!(f, "  {line}"))?;
        let label = if rule.class == Class::Efficiency { "Efficiency rule" } else { "Rule" };
        writeln!(f, "  {label} {}: {} ({}).", rule.id, rule.statement, rule.source)?;
        if rule.blames_kit() {
            writeln!(f, "  This is a fault of the kit, not of your solution.")?;
        }
        if !evidence.is_empty() {
            writeln!(f)?;
        }
        for event in evidence {
            writeln!(f, "  {:7.3} s  {} {}", event.at.as_secs_f64(), event.lane, event.what)?;
        }
        if !details.is_empty() {
            writeln!(f)?;
        }
        details.iter().try_for_each(|line| writeln!(f, "    {line}"))?;
        if let Some(lines) = &self.divergence {
            writeln!(f, "\n  This seed does not repeat: two runs of it differ.")?;
            lines.iter().try_for_each(|line| writeln!(f, "    {line}"))?;
            writeln!(
                f,
                "  The usual causes are going through a HashMap or HashSet (use BTreeMap), a static"
            )?;
            writeln!(
                f,
                "  that changes, an unseeded generator (use labrt::rand) and std::time (use labrt::time)."
            )?;
        }
        for hint in &self.hints {
            writeln!(f)?;
            hint.lines().try_for_each(|line| writeln!(f, "  {line}"))?;
        }
        if !self.output.is_empty() {
            writeln!(f, "\n  This run printed:")?;
            self.output.lines().try_for_each(|line| writeln!(f, "    {line}"))?;
        }
        writeln!(f, "\n  Look at: {}", rule.look_at)?;
        if let Some(source) = &self.test.source {
            writeln!(f, "  Test:    {source}")?;
        }
        write!(f, "  Replay:  {}", self.replay_command())?;
        if self.can_shrink() {
            write!(
                f,
                "\n  Shrink:  cargo lab shrink {} --seed {}",
                self.test.name, self.setup.seed
            )?;
        }
        match &self.picture {
            Some(Ok(path)) => write!(f, "\n  Picture: {}", path.display()),
            Some(Err(why)) => write!(f, "\n  Picture: none; {why}"),
            None => Ok(()),
        }
    }
}
