//! Gradescope's `results.json`.

use std::time::Duration;

use serde_json::{Value, json};

use crate::grade::Plan;
use crate::grade::results::{Findings, Student, Verdict};

/// One student's results, as Gradescope shows them.
pub fn results(plan: &Plan, student: &Student, findings: &Findings, took: Duration) -> Value {
    let tests = plan.tests.iter().zip(&student.tests).enumerate().map(|(at, (test, result))| {
        let detail = match (result.verdict, findings.failure(&test.name)) {
            (Verdict::Pass, _) => String::new(),
            (Verdict::Fail, Some(failure)) if failure.output.is_empty() => failure.text.clone(),
            (Verdict::Fail, Some(failure)) => {
                format!("{}\nYour code printed:\n{}", failure.text, failure.output)
            }
            _ => "Not run; see the message at the top.".into(),
        };
        json!({
            "name": test.name,
            "number": (at + 1).to_string(),
            "score": result.points,
            "max_score": test.points,
            "status": if result.verdict == Verdict::Pass { "passed" } else { "failed" },
            "output": format!("{}\n\n{detail}", test.description).trim_end(),
            "output_format": "text",
            "visibility": "visible",
        })
    });
    let compiler = findings.build_error.as_ref().map_or("", |error| &error.text);
    let output =
        format!("{} of {} points.\n{}\n\n{compiler}", student.total, plan.most(None), student.note);
    json!({
        "score": student.total,
        "execution_time": took.as_secs(),
        "output": output.trim_end(),
        "output_format": "text",
        "visibility": "visible",
        "stdout_visibility": "hidden",
        "tests": tests.collect::<Vec<_>>(),
    })
}
