//! `cargo lab list`.

use std::io::Write;

use super::{Outcome, Workspace, select};
use crate::Test;
use crate::course::Points;

#[derive(clap::Args)]
pub(super) struct Arguments {
    /// Only tests whose name holds this, such as 2A
    filter: Option<String>,
    /// Print one JSON object a test
    #[arg(long)]
    json: bool,
}

pub(super) fn list(tests: Vec<Test>, workspace: &Workspace, arguments: Arguments) -> Outcome {
    let course = workspace.course(&tests)?;
    let tests = select(tests, arguments.filter.as_deref())?;
    let mut out = std::io::stdout().lock();
    if arguments.json {
        for test in &tests {
            let line = serde_json::json!({
                "test": test.name,
                "lab": test.lab(),
                "points": course.points_of(test),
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
            writeln!(
                out,
                "{:4}  {}{simulated}\n        {}",
                course.points_of(test),
                test.name,
                test.about
            )?;
        }
        writeln!(out)?;
    }
    Ok(true)
}
