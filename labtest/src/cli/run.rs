//! `cargo lab run`.

use std::collections::{BTreeMap, BTreeSet};
use std::io::{self, Write};
use std::time::{Duration, Instant};

use clap_builder::{ArgMatches, Command, value_parser};
use indicatif::{ProgressBar, ProgressStyle};
use labrt::run::Mode;
use labtest_cargo_test::outcome::{Error, Outcome};
use labtest_cargo_test::settings::Settings;
use labtest_cargo_test::workspace::Workspace;
use labtest_runner::{Run, Test, jobs};
use labtest_workers::Report;
use labtest_workers::shrink::add_short_story;
use labtest_workers::worker::{Runner, Watched};
use parking_lot::Mutex;
use serde::Serialize;

use super::flags;
use super::select::select;

/// Seeds that are listed for each test under a rule.
const SEEDS_SHOWN: usize = 8;

pub(super) fn command() -> Command {
    let seeds = "How many seeds [default: 1 with --seed or --real, else those of `cargo test`]";
    let jobs = flags::option("jobs", "J", "How many runs at once [default: one a core]");
    let about = "Run tests on many seeds and all cores, and group the failures by rule";
    let nocapture =
        "Show all that the solution prints, as it comes; with --json, on standard error";
    Command::new("run").about(about).args([
        flags::filter(),
        flags::seed("The first seed [default: 1]"),
        flags::option("seeds", "N", seeds).value_parser(value_parser!(u64).range(1..)),
        jobs.short('j').value_parser(value_parser!(u16).range(1..=1024)),
        flags::real(),
        flags::switch("json", "Print one JSON object a run, and no reports"),
        flags::nocapture(nocapture),
    ])
}

/// One line of `--json`.
#[derive(Serialize)]
pub(super) struct Line<'a> {
    test: &'a str,
    seed: u64,
    verdict: &'static str,
    rule: Option<&'static str>,
    message: Option<&'a str>,
    simulated_ms: f64,
    wall_ms: f64,
    rpcs: u64,
    bytes: u64,
    digest: Option<String>,
}

impl<'a> Line<'a> {
    pub(super) fn new(test: &'a Test, run: &'a Run) -> Line<'a> {
        let millis = |time: Duration| time.as_micros() as f64 / 1000.0;
        Line {
            test: &test.name,
            seed: run.setup.seed,
            verdict: if run.failure.is_none() { "pass" } else { "fail" },
            rule: run.failure.as_ref().map(|failure| failure.rule.id),
            message: run.failure.as_ref().map(|failure| failure.what.as_str()),
            simulated_ms: millis(run.elapsed),
            wall_ms: millis(run.wall),
            rpcs: run.rpcs,
            bytes: run.bytes,
            digest: (run.setup.mode == Mode::Simulated).then(|| format!("{:016x}", run.digest)),
        }
    }
}

/// A run that has ended.
#[derive(Clone)]
struct Finished<'a> {
    test: &'a Test,
    watched: Watched,
    /// The report of a real run, which cannot be made later by a replay.
    report: Option<Report>,
}

/// The failures of one rule.
struct Group<'a> {
    /// The one that came earliest in its run, and so is the easiest to read.
    example: Finished<'a>,
    /// For each test, how many seeds failed, and the first few.
    seeds: BTreeMap<&'a str, (u64, Vec<u64>)>,
}

#[derive(Default)]
struct Tally<'a> {
    passed: u64,
    failed: u64,
    elapsed: Duration,
    groups: BTreeMap<&'static str, Group<'a>>,
    notices: BTreeSet<String>,
}

impl<'a> Tally<'a> {
    fn add(&mut self, mut finished: Finished<'a>) {
        self.notices.extend(finished.watched.run.notices.drain(..));
        let run = &finished.watched.run;
        self.elapsed += run.elapsed;
        let Some(failure) = &run.failure else { return self.passed += 1 };
        self.failed += 1;
        let fresh = || Group { example: finished.clone(), seeds: BTreeMap::new() };
        let group = self.groups.entry(failure.rule.id).or_insert_with(fresh);
        let (count, seeds) = group.seeds.entry(&finished.test.name).or_default();
        *count += 1;
        if seeds.len() < SEEDS_SHOWN {
            seeds.push(run.setup.seed);
        }
        if run.elapsed < group.example.watched.run.elapsed {
            group.example = finished;
        }
    }

    fn print(self, runner: &Runner, wall: Duration, out: &mut impl Write) -> Result<(), Error> {
        let mut has_shrunk = false;
        for (rule, Group { example, seeds }) in self.groups {
            writeln!(out, "Rule {rule} was broken in:")?;
            for (test, (count, seeds)) in seeds {
                let more = if count > seeds.len() as u64 { ", …" } else { "" };
                let seeds: Vec<String> = seeds.iter().map(u64::to_string).collect();
                writeln!(out, "  {test}, {count} of its runs: seed {}{more}", seeds.join(", "))?;
            }
            let report = match example.report {
                None => runner.session().report(example.test, &example.watched)?,
                made => made,
            };
            if let Some(mut report) = report {
                has_shrunk = has_shrunk || add_short_story(runner, &mut report)?;
                writeln!(out, "\n{report}\n")?;
            }
        }
        self.notices.iter().try_for_each(|notice| writeln!(out, "note: {notice}"))?;
        let (on_clock, wall) = (self.elapsed.as_secs_f64(), wall.as_secs_f64());
        writeln!(
            out,
            "{} passed, {} failed; {on_clock:.0} s of test time in {wall:.1} s",
            self.passed, self.failed
        )?;
        Ok(())
    }
}

pub(super) fn run(tests: Vec<Test>, workspace: &Workspace, arguments: &ArgMatches) -> Outcome {
    let json = arguments.get_flag("json");
    let nocapture = arguments.get_flag("nocapture");
    let mut settings = Settings::from_environment()?;
    settings.first_seed = arguments.get_one("seed").copied().or(settings.first_seed);
    settings.seed_count = arguments.get_one("seeds").copied().or(settings.seed_count);
    if arguments.get_flag("real") {
        settings.setup.mode = Mode::Real;
    }
    settings.set_output(nocapture, json)?;
    let settings = settings.checked()?;
    let runner = settings.runner(&tests, workspace)?;
    let tests = select(tests, arguments.get_one("filter"))?;

    let count = |test| settings.seeds(test).size_hint().0 as u64;
    let total = tests.iter().map(count).fold(0, u64::saturating_add);
    let bar = if json || nocapture { ProgressBar::hidden() } else { ProgressBar::new(total) };
    let style = ProgressStyle::with_template("{bar:30} {pos}/{len} runs, {eta} left  {wide_msg}");
    bar.set_style(style.expect("the template is well formed"));

    let (mut out, mut tally, began) = (io::stdout(), Tally::default(), Instant::now());
    let runs = tests.iter().flat_map(|test| settings.seeds(test).map(move |seed| (test, seed)));
    let idle_sessions = Mutex::new(Vec::new());
    let work = |(test, seed)| -> Result<Finished<'_>, Error> {
        let mut session = idle_sessions.lock().pop().unwrap_or_else(|| runner.session());
        let watched = session.run(test, settings.setup.with_seed(seed))?;
        let needs_report_now = watched.run.setup.mode == Mode::Real && !json;
        let report = if needs_report_now { session.report(test, &watched)? } else { None };
        idle_sessions.lock().push(session);
        Ok(Finished { test, watched, report })
    };
    let jobs = settings.jobs(arguments.get_one("jobs").copied());
    let outcome = jobs::try_in_order(jobs, runs, work, |finished| {
        let test = finished.test;
        if json {
            let line = Line::new(test, &finished.watched.run);
            writeln!(out, "{}", serde_json::to_string(&line).expect("a line is plain data"))?;
        }
        tally.add(finished);
        bar.set_message(format!("{} failed  {}", tally.failed, test.name));
        bar.inc(1);
        Ok(())
    });
    bar.finish_and_clear();
    outcome?;
    let passed = tally.failed == 0;
    if !json {
        tally.print(&runner, began.elapsed(), &mut out)?;
    }
    Ok(passed)
}
