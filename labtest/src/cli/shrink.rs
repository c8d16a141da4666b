//! `cargo lab shrink`.

use std::io::{self, IsTerminal, Write};
use std::path::{self, Path, PathBuf};

use clap_builder::{ArgMatches, Command, value_parser};
use indicatif::{ProgressBar, ProgressStyle};
use labtest_cargo_test::outcome::{Error, Outcome};
use labtest_cargo_test::settings::Settings;
use labtest_cargo_test::workspace::Workspace;
use labtest_runner::Test;
use labtest_workers::shrink::{Budget, Found, Shrunk, Size};
use labtest_workers::worker::{Runner, Told, Watched};
use serde::Serialize;

use super::{flags, select};
use crate::saved::SavedRun;

const DEFAULT_BUDGET: u64 = 1000;
/// Where standard error is no terminal, a line of progress comes at least once in so many runs.
const PROGRESS_EVERY: u64 = 100;

pub(super) fn command() -> Command {
    let about = "Cut a failing run down to the few faults that matter, and save it";
    let budget =
        flags::option("budget", "RUNS", "How many runs the search may make [default: 1000]");
    Command::new("shrink").about(about).args([
        flags::test(),
        flags::seed("The seed that fails [default: the first such of `cargo test`]"),
        budget.value_parser(value_parser!(u64).range(1..)),
        flags::out("Where to save the run [default: target/lab/TEST-S.run.json]"),
        flags::switch("json", "Print one JSON object, and no story"),
    ])
}

/// The line of `--json`.
#[derive(Serialize)]
struct Line<'a> {
    test: &'a str,
    seed: u64,
    rule: Option<&'static str>,
    faults_before: usize,
    faults_after: usize,
    file: Option<String>,
    operations_before: usize,
    operations_after: usize,
    runs: u64,
    out_of_budget: bool,
    story: Vec<String>,
    picture: Option<String>,
}

impl<'a> Line<'a> {
    /// The line for the seed's own run, of that `size`.
    fn new(test: &'a Test, watched: &Watched, size: Size) -> Line<'a> {
        Line {
            test: &test.name,
            seed: watched.run.setup.seed,
            rule: watched.run.failure.as_ref().map(|failure| failure.rule.id),
            faults_before: size.faults,
            faults_after: size.faults,
            file: None,
            operations_before: size.operations,
            operations_after: size.operations,
            runs: 1,
            out_of_budget: false,
            story: Vec::new(),
            picture: None,
        }
    }

    fn print(&self) -> io::Result<()> {
        writeln!(io::stdout(), "{}", serde_json::to_string(self).expect("a line is plain data"))
    }
}

pub(super) fn shrink(tests: Vec<Test>, workspace: &Workspace, arguments: &ArgMatches) -> Outcome {
    let json = arguments.get_flag("json");
    let mut settings = Settings::from_environment()?.simulated("shrink")?;
    settings.first_seed = arguments.get_one("seed").copied().or(settings.first_seed);
    settings.set_output(false, json)?;
    let settings = settings.checked()?;
    let runner = settings.runner(&tests, workspace)?;
    let test = &select::one(tests, arguments.get_one("test").expect("clap demands it"))?;

    let (watched, first) = first_failure(&runner, test, &settings)?;
    let (seed, mut line) = (watched.run.setup.seed, Line::new(test, &watched, first.size()));
    let Some(rule) = watched.run.failure.as_ref().map(|failure| failure.rule) else {
        if json {
            line.print()?;
        } else {
            let seeds = settings.seeds(test);
            let seeds = match seeds.size_hint().0 {
                1 => format!("seed {seed}"),
                _ => format!("the seeds {} to {}", seeds.start(), seeds.end()),
            };
            writeln!(
                io::stdout(),
                "{} passes on {seeds}, so there is nothing to shrink.",
                test.name
            )?;
        }
        return Ok(true);
    };

    let runs = arguments.get_one("budget").copied().unwrap_or(DEFAULT_BUDGET);
    let (mut progress, has_choices) = (Progress::new(runs), first.removable().next().is_some());
    let budget = Budget { runs, rpcs: u64::MAX };
    let shrunk =
        runner.session().shrink(test, seed, rule, first, budget, &mut |it| progress.show(it));
    progress.bar.finish_and_clear();
    let shrunk = shrunk?;

    // In a new process, as a replay will be.
    let page = labtest_viewer::usual_path(test, watched.run.setup);
    let (script, picture) = (shrunk.best.script(), page.with_extension("short.html"));
    let told = runner.session().tell(test, seed, &script, &picture, false)?;
    if !repeats(&told, &shrunk.best) || told.watched.run.failure.as_ref().unwrap().rule != rule {
        eprintln!("This run cannot be shrunk, because it does not repeat: two runs of it differ.");
        if json {
            line.print()?;
        } else if let Some(report) = runner.session().report(test, &watched)? {
            writeln!(io::stdout(), "{report}")?;
        }
        return Ok(false);
    }

    let saved = SavedRun::of(&test.name, &told, &script.timing);
    let path = arguments.get_one::<PathBuf>("out").cloned();
    let path = path.unwrap_or_else(|| page.with_extension("run.json"));
    let written = saved.write(&path);
    if json {
        let after = shrunk.best.size();
        line.faults_after = after.faults;
        line.operations_after = after.operations;
        line.runs = shrunk.runs;
        line.out_of_budget = shrunk.is_out_of_budget;
        line.file = written.is_ok().then(|| in_full(&path));
        line.picture = told.picture.is_ok().then(|| in_full(&picture));
        line.story = saved.story;
        line.print()?;
    } else {
        let (mut out, path) = (io::stdout(), labtest_viewer::as_typed(&path));
        let report = runner.told_report(test, &told, written.is_ok().then_some(&path));
        writeln!(out, "{}\n", report.expect("the run has failed"))?;
        writeln!(out, "{}", summary(&shrunk, has_choices))?;
        if has_choices || shrunk.before.faults <= 12 {
            writeln!(out, "\n{}", told.story)?;
        }
        if written.is_ok() {
            writeln!(
                out,
                "The run is saved as {}. Send that to whoever helps you.",
                path.display()
            )?;
        }
    }
    written.map_err(|why| Error::Usage(format!("{why}.")))?;
    Ok(false)
}

/// The run of the first seed that fails, or else of the last.
fn first_failure(
    runner: &Runner,
    test: &Test,
    settings: &Settings,
) -> Result<(Watched, Found), Error> {
    let (mut session, mut last) = (runner.session(), None);
    for seed in settings.seeds(test) {
        let (watched, _) = last.insert(session.list_choices(test, seed)?);
        if watched.run.failure.is_some() {
            break;
        }
    }
    Ok(last.expect("a test has at least one seed"))
}

/// A script may read the JSON from any folder.
fn in_full(path: &Path) -> String {
    path::absolute(path).as_deref().unwrap_or(path).display().to_string()
}

fn repeats(told: &Told, found: &Found) -> bool {
    told.watched.run.failure.is_some() && told.choices.len() == found.choices.len()
}

fn counted(count: usize, noun: &str) -> String {
    format!("{count} {noun}{}", if count == 1 { "" } else { "s" })
}

fn summary(shrunk: &Shrunk, has_choices: bool) -> String {
    let (before, after) = (shrunk.before, shrunk.best.size());
    if !has_choices {
        let cause = match before.faults {
            0 => "no fault has happened by the time that it fails".into(),
            count => format!("the test itself insists on its {}", counted(count, "fault")),
        };
        return format!("There is nothing to remove from this run: {cause}.");
    }
    let mut text = format!(
        "The same rule breaks with {} and {}, where the whole run had {} and {}. That took {}.",
        counted(after.faults, "fault"),
        counted(after.operations, "operation"),
        before.faults,
        before.operations,
        counted(shrunk.runs as usize, "run"),
    );
    if after.faults == 0 {
        text += "\nSo it fails even when nothing goes wrong.";
    }
    if shrunk.is_out_of_budget {
        text += "\nThe budget ran out, so this is the best so far. A larger --budget may find a shorter run.";
    }
    text
}

/// Shows on standard error how far the search has come.
struct Progress {
    /// It is hidden unless that is a terminal.
    bar: ProgressBar,
    /// The faults of the last line that was printed in its place.
    faults_shown: usize,
}

impl Progress {
    fn new(budget: u64) -> Progress {
        let style = ProgressStyle::with_template("{bar:30} run {pos} of at most {len}  {wide_msg}");
        let bar = ProgressBar::new(budget).with_style(style.expect("the template is well formed"));
        Progress { bar, faults_shown: usize::MAX }
    }

    fn show(&mut self, so_far: &Shrunk) {
        let Size { faults, operations, .. } = so_far.best.size();
        let left =
            format!("{} and {} left", counted(faults, "fault"), counted(operations, "operation"));
        let is_news = faults != self.faults_shown || so_far.runs.is_multiple_of(PROGRESS_EVERY);
        if is_news && !io::stderr().is_terminal() {
            // Progress is not worth a failure of the command.
            let _ = writeln!(io::stderr(), "run {}: {left}", so_far.runs);
            self.faults_shown = faults;
        }
        self.bar.set_position(so_far.runs);
        self.bar.set_message(left);
    }
}
