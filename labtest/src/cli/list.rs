//! `cargo lab list`.

use std::io::Write;

use clap_builder::{ArgMatches, Command};
use labtest_cargo_test::outcome::Outcome;
use labtest_cargo_test::workspace::Workspace;
use labtest_runner::Test;

use super::flags;
use super::select::{course, select};
use crate::course::Points;

pub(super) fn command() -> Command {
    Command::new("list")
        .about("Show the tests, their points, and what each checks")
        .args([flags::filter(), flags::switch("json", "Print one JSON object a test")])
}

pub(super) fn list(tests: Vec<Test>, workspace: &Workspace, arguments: &ArgMatches) -> Outcome {
    let course = course(workspace, &tests)?;
    let tests = select(tests, arguments.get_one("filter"))?;
    let mut out = std::io::stdout().lock();
    if arguments.get_flag("json") {
        for test in &tests {
            let line = serde_json::json!({
                "test": test.name,
                "lab": test.lab(),
                "points": course.points_of(test),
                "optional": course.is_optional(test),
                "seeds": test.seeds,
                "simulated_only": test.simulated_only,
                "about": test.about,
            });
            writeln!(out, "{line}")?;
        }
        return Ok(true);
    }
    for lab in tests.chunk_by(|a, b| a.lab() == b.lab()) {
        let points: Points = lab.iter().map(|test| course.points_of(test)).sum();
        writeln!(out, "Lab {}: {} tests, {points} points", lab[0].lab(), lab.len())?;
        for test in lab {
            let simulated = if test.simulated_only { " (always simulated)" } else { "" };
            let optional = if course.is_optional(test) { " (optional)" } else { "" };
            writeln!(
                out,
                "{:4}  {}{optional}{simulated}\n        {}",
                course.points_of(test),
                test.name,
                test.about
            )?;
        }
        writeln!(out)?;
    }
    Ok(true)
}
