//! `cargo lab run`.

use std::collections::{BTreeMap, BTreeSet};
use std::io::{self, Write};
use std::ops::ControlFlow;
use std::time::{Duration, Instant};

use indicatif::{ProgressBar, ProgressStyle};
use labrt::run::Mode;
use serde::Serialize;

use super::settings::Settings;
use super::{Outcome, select};
use crate::{Report, Run, Test, jobs};

/// Seeds that are listed for each test under a rule.
const SEEDS_SHOWN: usize = 8;

#[derive(clap::Args)]
pub(super) struct Arguments {
    /// Only tests whose name holds this, such as 2A
    filter: Option<String>,
    /// The first seed [default: 1]
    #[arg(long, value_name = "S")]
    seed: Option<u64>,
    /// How many seeds [default: 1 with --seed or --real, else those of `cargo test`]
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u64).range(1..))]
    seeds: Option<u64>,
    /// How many runs at once [default: one a core]
    #[arg(long, short, value_name = "J", value_parser = clap::value_parser!(u16).range(1..=1024))]
    jobs: Option<u16>,
    /// Use real threads and real time
    #[arg(long)]
    real: bool,
    /// Print one JSON object a run, and no reports
    #[arg(long)]
    json: bool,
}

/// One line of `--json`.
#[derive(Serialize)]
struct Line<'a> {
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
    fn new(test: &'a Test, run: &'a Run) -> Line<'a> {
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

/// The failures of one rule.
struct Group<'a> {
    /// The one that came earliest in its run, and so is the easiest to read.
    example: (&'a Test, Run),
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
    fn add(&mut self, test: &'a Test, mut run: Run) {
        self.elapsed += run.elapsed;
        self.notices.extend(run.notices.drain(..));
        let Some(failure) = &run.failure else { return self.passed += 1 };
        self.failed += 1;
        let fresh = || Group { example: (test, run.clone()), seeds: BTreeMap::new() };
        let group = self.groups.entry(failure.rule.id).or_insert_with(fresh);
        let (count, seeds) = group.seeds.entry(&test.name).or_default();
        *count += 1;
        if seeds.len() < SEEDS_SHOWN {
            seeds.push(run.setup.seed);
        }
        if run.elapsed < group.example.1.elapsed {
            group.example = (test, run);
        }
    }

    fn print(self, wall: Duration, out: &mut impl Write) -> io::Result<()> {
        for (rule, Group { example: (test, run), seeds }) in self.groups {
            writeln!(out, "Rule {rule} was broken in:")?;
            for (test, (count, seeds)) in seeds {
                let more = if count > seeds.len() as u64 { ", …" } else { "" };
                let seeds: Vec<String> = seeds.iter().map(u64::to_string).collect();
                writeln!(out, "  {test}, {count} of its runs: seed {}{more}", seeds.join(", "))?;
            }
            if let Some(report) = Report::new(test, run) {
                writeln!(out, "\n{}\n", report.with_picture())?;
            }
        }
        self.notices.iter().try_for_each(|notice| writeln!(out, "note: {notice}"))?;
        let (on_clock, wall) = (self.elapsed.as_secs_f64(), wall.as_secs_f64());
        writeln!(
            out,
            "{} passed, {} failed; {on_clock:.0} s of test time in {wall:.1} s",
            self.passed, self.failed
        )
    }
}

pub(super) fn run(tests: Vec<Test>, arguments: Arguments) -> Outcome {
    let mut settings = Settings::from_environment()?;
    settings.first_seed = arguments.seed.or(settings.first_seed);
    settings.seed_count = arguments.seeds.or(settings.seed_count);
    if arguments.real {
        settings.setup.mode = Mode::Real;
    }
    let settings = settings.checked()?;
    let tests = select(tests, arguments.filter.as_deref())?;

    let count = |test| settings.seeds(test).size_hint().0 as u64;
    let total = tests.iter().map(count).fold(0, u64::saturating_add);
    let bar = if arguments.json { ProgressBar::hidden() } else { ProgressBar::new(total) };
    let style = ProgressStyle::with_template("{bar:30} {pos}/{len} runs, {eta} left  {wide_msg}");
    bar.set_style(style.expect("the template is well formed"));

    let (mut out, mut written, mut tally, began) =
        (io::stdout(), Ok(()), Tally::default(), Instant::now());
    let runs = tests.iter().flat_map(|test| settings.seeds(test).map(move |seed| (test, seed)));
    let work = |(test, seed)| (test, Test::run(test, settings.setup.with_seed(seed)));
    jobs::in_order(settings.jobs(arguments.jobs), runs, work, |(test, run)| {
        if arguments.json {
            let line = serde_json::to_string(&Line::new(test, &run)).expect("a line is plain data");
            written = writeln!(out, "{line}");
        }
        tally.add(test, run);
        bar.set_message(format!("{} failed  {}", tally.failed, test.name));
        bar.inc(1);
        if written.is_ok() { ControlFlow::Continue(()) } else { ControlFlow::Break(()) }
    });
    bar.finish_and_clear();
    written?;
    let passed = tally.failed == 0;
    if !arguments.json {
        tally.print(began.elapsed(), &mut out)?;
    }
    Ok(passed)
}
