//! `cargo lab score`.

use std::io::{self, Write};

use clap_builder::{ArgMatches, Command};
use labtest_cargo_test::outcome::{Error, Outcome};
use labtest_cargo_test::settings::Settings;
use labtest_cargo_test::workspace::Workspace;
use labtest_runner::{Setup, Test, jobs};

use super::flags;
use super::select::{course, select};
use crate::course::{COURSE_FILE, Points};
use crate::submit;

pub(super) fn command() -> Command {
    Command::new("score")
        .about("Show the score that the grader would give on the public seeds")
        .args([flags::filter(), flags::switch("json", "Print one JSON object a test")])
}

/// One line of `--json`.
#[derive(serde::Serialize)]
struct Scored<'a> {
    test: &'a str,
    lab: &'a str,
    verdict: &'static str,
    points: Points,
    max: Points,
    rule: Option<&'static str>,
    seed: Option<u64>,
    optional: bool,
}

pub(super) fn score(tests: Vec<Test>, workspace: &Workspace, arguments: &ArgMatches) -> Outcome {
    let json = arguments.get_flag("json");
    let course = course(workspace, &tests)?;
    let mut settings = Settings::from_environment()?;
    settings.set_output(false, json)?;
    let runner = settings.runner(&tests, workspace)?;
    let filter = arguments.get_one("filter");
    let mut tests = select(tests, filter)?;
    // A lab that came in the middle of a course changes no total until the instructor takes it up.
    let mut left_out = workspace.root.as_deref().map_or(Vec::new(), submit::added_labs);
    left_out.retain(|tag| filter.is_none() && !course.names_lab(tag));
    tests.retain(|test| !left_out.iter().any(|tag| tag == test.lab()));
    // The grader knows no LAB_SEED or LAB_MODE, so only the limits can be set.
    let mut setup = Setup::simulated(1);
    setup.watchdog = settings.setup.watchdog;
    setup.quiet = true;
    let judge = |test| -> Result<Scored<'_>, Error> {
        let mut session = runner.session();
        let mut failed = None;
        for seed in Test::public_seeds(test) {
            if let Some(failure) = session.run(test, setup.with_seed(seed))?.run.failure {
                failed = Some((failure.rule.id, seed));
                break;
            }
        }
        let (max, (rule, seed)) = (course.points_of(test), failed.unzip());
        let (verdict, points) =
            if failed.is_none() { ("pass", max) } else { ("fail", Points::default()) };
        let optional = course.is_optional(test);
        Ok(Scored { test: &test.name, lab: test.lab(), verdict, points, max, rule, seed, optional })
    };

    let (mut out, mut all) = (io::stdout(), Vec::new());
    jobs::try_in_order(jobs::cores(), tests.iter(), judge, |scored| {
        let Scored { test, points, max, .. } = scored;
        let mark = if scored.optional { " (optional)" } else { "" };
        match scored.rule.zip(scored.seed) {
            _ if json => {
                writeln!(out, "{}", serde_json::to_string(&scored).expect("a line is plain data"))
            }
            Some((rule, seed)) => {
                writeln!(out, "{points:>4} of {max:<4} {test}{mark}: {rule}, on seed {seed}")
            }
            None => writeln!(out, "{points:>4} of {max:<4} {test}{mark}"),
        }?;
        all.push(scored);
        Ok(())
    })?;
    if !json {
        writeln!(out)?;
        for lab in all.chunk_by(|a, b| a.lab == b.lab) {
            writeln!(out, "Lab {}: {}", lab[0].lab, sum(lab))?;
        }
        writeln!(out, "Total:  {}", sum(&all))?;
        if let [first, ..] = &left_out[..] {
            writeln!(
                out,
                "Left out: {}, which an update added and {COURSE_FILE} does not list. \
                 `cargo lab score {first}` scores one.",
                left_out.join(", ")
            )?;
        }
        if course.secret_seeds > 0 {
            writeln!(
                out,
                "The grader runs secret seeds too. `cargo lab run --seeds 100` tries more than these."
            )?;
        }
    }
    Ok(all.iter().all(|scored| scored.rule.is_none() || scored.optional))
}

fn sum(scored: &[Scored<'_>]) -> String {
    let of = |part: fn(&Scored<'_>) -> Points| scored.iter().map(part).sum::<Points>();
    format!("{} of {}", of(|scored| scored.points), of(|scored| scored.max))
}
