//! The stand-in for Rust's test harness. It takes the same arguments and prints the same frame,
//! but runs each test on several seeds, ignores the case of a filter, and shows figures and reports.

use std::collections::BTreeSet;
use std::io::{self, Write};
use std::ops::ControlFlow;
use std::time::Instant;

use labrt::run::Mode;

use super::settings::Settings;
use super::{Outcome, no_match};
use crate::{Report, Run, Test, jobs};

/// Runs the graded tests. LAB_SEED, LAB_SEEDS, LAB_MODE, LAB_WATCHDOG and RUST_LOG say how.
#[derive(clap::Parser)]
#[command(name = "cargo test --", bin_name = "cargo test --")]
pub(super) struct Arguments {
    /// Only tests whose name holds one of these, such as 2A
    filters: Vec<String>,
    /// Filters must match the whole name
    #[arg(long)]
    exact: bool,
    /// Leave out tests whose name holds this
    #[arg(long, value_name = "FILTER")]
    skip: Vec<String>,
    /// List the tests and run none
    #[arg(long)]
    list: bool,
    /// How many tests at once
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u16).range(1..=1024))]
    test_threads: Option<u16>,
    /// Print no line for a test that passes
    #[arg(long, short)]
    quiet: bool,
    // No graded test is ignored, so this selects none.
    #[arg(long, hide = true)]
    ignored: bool,
    // Editors and other runners pass these. Output is never captured or coloured.
    #[arg(long, hide = true, aliases = ["no-capture", "show-output", "include-ignored"], action = clap::ArgAction::Count)]
    nocapture: u8,
    #[arg(long, hide = true, alias = "color")]
    format: Vec<String>,
}

/// What the seeds of one test came to.
struct Verdict<'a> {
    test: &'a Test,
    /// The run on the first seed, or the report of the first that failed.
    result: Result<Run, Box<Report>>,
    notices: BTreeSet<String>,
}

fn judge<'a>(test: &'a Test, settings: &Settings) -> Verdict<'a> {
    let (mut first, mut notices) = (None, BTreeSet::new());
    for seed in settings.seeds(test) {
        let mut run = test.run(settings.setup.with_seed(seed));
        notices.extend(run.notices.drain(..));
        if run.failure.is_none() {
            first.get_or_insert(run);
        } else if let Some(report) = Report::new(test, run) {
            return Verdict { test, result: Err(Box::new(report.with_picture())), notices };
        }
    }
    Verdict { test, result: Ok(first.expect("a test has at least one seed")), notices }
}

pub(super) fn test(all: Vec<Test>, arguments: Arguments) -> Outcome {
    let settings = Settings::from_environment()?.checked()?;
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
    let (mut reports, mut notices, mut written, began) =
        (Vec::new(), BTreeSet::new(), Ok(()), Instant::now());
    let work = |test| judge(test, &settings);
    jobs::in_order(settings.jobs(arguments.test_threads), tests.iter().copied(), work, |verdict| {
        let name = &verdict.test.name;
        notices.extend(verdict.notices);
        written = match verdict.result {
            Ok(_) if arguments.quiet => Ok(()),
            Ok(run) => {
                let forced = settings.setup.mode == Mode::Real && run.setup.mode == Mode::Simulated;
                writeln!(
                    out,
                    "test {name} ... ok ({}{})",
                    if forced { "simulated: " } else { "" },
                    run.summary()
                )
            }
            Err(report) => {
                reports.push(report.to_string());
                writeln!(out, "test {name} ... FAILED ({})", report.failure.rule.id)
            }
        };
        if written.is_ok() { ControlFlow::Continue(()) } else { ControlFlow::Break(()) }
    });
    written?;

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
