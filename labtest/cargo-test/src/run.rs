//! Runs each test on several seeds, in the frame that Rust's own harness prints. Unlike that, it
//! ignores the case of a filter, and shows figures and reports.

use std::collections::BTreeSet;
use std::io::{self, Write};
use std::time::Instant;

use labrt::run::Mode;
use labtest_runner::{Run, Test, jobs};
use labtest_workers::Report;
use labtest_workers::shrink::add_short_story;
use labtest_workers::worker::Runner;

use crate::arguments::{Arguments, HELP};
use crate::outcome::{Error, Outcome, no_match};
use crate::settings::Settings;
use crate::workspace::Workspace;

/// What the seeds of one test came to.
struct Verdict<'a> {
    test: &'a Test,
    /// The run on the first seed and its output, or the report of the first that failed.
    result: Result<(Run, String), Box<Report>>,
    notices: BTreeSet<String>,
}

/// Runs the seeds of `test` in one new process, as the grader does.
fn judge<'a>(test: &'a Test, settings: &Settings, runner: &Runner) -> Result<Verdict<'a>, Error> {
    let mut session = runner.session();
    let (mut first, mut notices) = (None, BTreeSet::new());
    for seed in settings.seeds(test) {
        let mut watched = session.run(test, settings.setup.with_seed(seed))?;
        notices.extend(watched.run.notices.drain(..));
        if let Some(report) = session.report(test, &watched)? {
            return Ok(Verdict { test, result: Err(Box::new(report)), notices });
        }
        first.get_or_insert((watched.run, watched.output));
    }
    Ok(Verdict { test, result: Ok(first.expect("a test has at least one seed")), notices })
}

/// Prints a line for each verdict, and keeps what is printed after the last.
struct Results<'a> {
    arguments: &'a Arguments,
    mode: Mode,
    outputs: Vec<String>,
    reports: Vec<Report>,
    notices: BTreeSet<String>,
}

impl Results<'_> {
    fn add(&mut self, verdict: Verdict<'_>, out: &mut impl Write) -> io::Result<()> {
        let name = &verdict.test.name;
        self.notices.extend(verdict.notices);
        let (run, output) = match verdict.result {
            Ok(passed) => passed,
            Err(report) => {
                let rule = report.failure.rule.id;
                self.reports.push(*report);
                return writeln!(out, "test {name} ... FAILED ({rule})");
            }
        };
        if self.arguments.show_output && !output.is_empty() {
            let seed = run.setup.seed;
            self.outputs.push(format!("---- {name}, seed {seed} ----\n{}", output.trim_end()));
        }
        if self.arguments.quiet {
            return Ok(());
        }
        let forced = if self.mode != run.setup.mode { "simulated: " } else { "" };
        writeln!(out, "test {name} ... ok ({forced}{})", run.summary())
    }
}

pub(crate) fn run(all: Vec<Test>, workspace: &Workspace, arguments: Arguments) -> Outcome {
    if arguments.help {
        writeln!(io::stdout(), "{HELP}")?;
        return Ok(true);
    }
    let mut settings = Settings::from_environment()?.checked()?;
    // Rust's own harness reads this variable too.
    let is_asked_for = std::env::var_os("RUST_TEST_NOCAPTURE").is_some_and(|value| value != "0");
    settings.set_output(arguments.nocapture || is_asked_for, false)?;
    let fits = |test: &Test, filter: &String| {
        if arguments.exact { test.name == *filter } else { test.matches(filter) }
    };
    if let Some(filter) =
        arguments.filters.iter().find(|filter| !all.iter().any(|test| fits(test, filter)))
    {
        return Err(no_match(&all, filter));
    }
    let wanted = |test: &&Test| {
        (arguments.filters.is_empty() || arguments.filters.iter().any(|filter| fits(test, filter)))
            && !arguments.skip.iter().any(|filter| fits(test, filter))
            && !arguments.ignored
    };
    let tests: Vec<&Test> = all.iter().filter(wanted).collect();
    let mut out = io::stdout();
    if arguments.list {
        tests.iter().try_for_each(|test| writeln!(out, "{}: test", test.name))?;
        return Ok(true);
    }

    writeln!(out, "\nrunning {} test{}", tests.len(), if tests.len() == 1 { "" } else { "s" })?;
    let (runner, began) = (settings.runner(&all, workspace)?, Instant::now());
    let mut results = Results {
        arguments: &arguments,
        mode: settings.setup.mode,
        outputs: Vec::new(),
        reports: Vec::new(),
        notices: BTreeSet::new(),
    };
    jobs::try_in_order(
        settings.jobs(arguments.test_threads),
        tests.iter().copied(),
        |test| judge(test, &settings, &runner),
        |verdict| Ok(results.add(verdict, &mut out)?),
    )?;

    let Results { outputs, mut reports, notices, .. } = results;
    for report in &mut reports {
        if add_short_story(&runner, report)? {
            break;
        }
    }
    outputs.iter().try_for_each(|text| writeln!(out, "\n{text}"))?;
    reports.iter().try_for_each(|report| writeln!(out, "\n{report}"))?;
    notices.iter().try_for_each(|notice| writeln!(out, "\nnote: {notice}"))?;
    writeln!(
        out,
        "\ntest result: {}. {} passed; {} failed; 0 ignored; 0 measured; {} filtered out; finished in {:.2}s\n",
        if reports.is_empty() { "ok" } else { "FAILED" },
        tests.len() - reports.len(),
        reports.len(),
        all.len() - tests.len(),
        began.elapsed().as_secs_f64(),
    )?;
    Ok(reports.is_empty())
}
