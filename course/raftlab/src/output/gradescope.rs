//! Gradescope's `results.json`.
//!
//! Students may hand in again, so a secret seed must give nothing away until it is too late for
//! that. A test that passes its public seeds is therefore hidden, whether or not it then passes its
//! secret ones, and the message at the top speaks only of public seeds.

use std::time::Duration;

use labtest::course::Points;
use serde::Serialize;
use serde_json::{Value, json};

use crate::plan::{Plan, PlannedTest};
use crate::results::{Findings, Student, TestResult, Verdict};

/// When students see how they did on the secret seeds.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, clap::ValueEnum)]
#[serde(rename_all = "snake_case")]
pub enum Visibility {
    /// As soon as they hand in
    Visible,
    /// After the assignment's due date, or its late due date if it has one
    #[default]
    AfterDueDate,
    /// When you publish the grades
    AfterPublished,
    /// Never
    Hidden,
}

/// One submission, graded on Gradescope.
pub struct Results<'a> {
    /// What was graded.
    pub plan: &'a Plan,
    /// The grade, after any deduction. Its note is about the tests alone.
    pub student: &'a Student,
    /// The details behind it.
    pub findings: &'a Findings,
    /// What the deadline means for it, or nothing.
    pub late_note: &'a str,
    /// When the secret seeds are shown.
    pub secret_seeds: Visibility,
    /// How long grading took.
    pub duration: Duration,
}

impl Results<'_> {
    /// The content of `results.json`.
    pub fn json(&self) -> Value {
        let mut tests = Vec::new();
        for (number, (test, result)) in (1..).zip(self.tests()) {
            let visibility = if self.is_withheld(test, result) {
                self.secret_seeds
            } else {
                Visibility::Visible
            };
            tests.push(json!({
                "name": test.name,
                "number": format!("{number}"),
                "score": result.points,
                "max_score": test.points,
                "status": if result.verdict == Verdict::Pass { "passed" } else { "failed" },
                "output": format!("{}\n\n{}", test.description, self.detail(result)).trim_end(),
                "output_format": "text",
                "visibility": visibility,
            }));
        }
        json!({
            "score": self.student.total,
            "execution_time": self.duration.as_secs(),
            "output": self.message().trim_end(),
            "output_format": "text",
            "visibility": "visible",
            "stdout_visibility": "hidden",
            "tests": tests,
        })
    }

    fn tests(&self) -> impl Iterator<Item = (&PlannedTest, &TestResult)> {
        self.plan.tests.iter().zip(&self.student.tests)
    }

    /// Whether a test's verdict rests on a secret seed that may not be shown yet.
    fn is_withheld(&self, test: &PlannedTest, result: &TestResult) -> bool {
        let reached_secret_seeds = match (result.verdict, result.seed) {
            (Verdict::Pass, _) => test.secret_seeds > 0,
            (Verdict::Fail, Some(seed)) => !test.public_seeds().contains(&seed),
            _ => false,
        };
        reached_secret_seeds && self.secret_seeds != Visibility::Visible
    }

    fn detail(&self, result: &TestResult) -> String {
        match (result.verdict, self.findings.failure(&result.test)) {
            (Verdict::Pass, _) => String::new(),
            (Verdict::Fail, Some(failure)) if failure.output.is_empty() => failure.text.clone(),
            (Verdict::Fail, Some(failure)) => {
                format!("{}\nYour code printed:\n{}", failure.text, failure.output)
            }
            _ => "Not run; see the message at the top.".into(),
        }
    }

    fn message(&self) -> String {
        let (student, max) = (self.student, self.plan.max_points(None));
        let compiler = self.findings.build_error.as_ref().map_or("", |error| &error.text);
        let withheld: Vec<&PlannedTest> =
            self.tests().filter(|(t, r)| self.is_withheld(t, r)).map(|(test, _)| test).collect();
        if withheld.is_empty() {
            let notes = format!("{} {}", student.note, self.late_note);
            return format!("{} of {max} points.\n{}\n\n{compiler}", student.total, notes.trim());
        }

        let worth: Points = withheld.iter().map(|test| test.points).sum();
        let when = match self.secret_seeds {
            Visibility::AfterPublished => "appear when the grades are published",
            Visibility::Hidden => "are not shown",
            _ => "appear after the due date",
        };
        let mut lines = vec![format!(
            "{} of {} tests pass their public seeds, and are worth {worth} of {max} points. To \
             earn its points, a test must pass the secret seeds too. Those results {when}.",
            withheld.len(),
            self.plan.tests.len(),
        )];
        if let Some(error) = &self.findings.build_error {
            lines.push(error.sentence());
        }
        if self.plan.tests.iter().any(|test| self.findings.lacks(test)) {
            lines.push("No time was left for some tests.".into());
        }
        if !self.late_note.is_empty() {
            lines.push(self.late_note.into());
        }
        lines.push("\nThese pass their public seeds:".into());
        lines.extend(withheld.iter().map(|test| format!("  {}", test.name)));
        format!("{}\n\n{compiler}", lines.join("\n"))
    }
}
