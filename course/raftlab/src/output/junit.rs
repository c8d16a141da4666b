//! `junit.xml`: a suite for each student, and a case for each test.

use anyhow::Result;
use quick_junit::{NonSuccessKind, Report, TestCase, TestCaseStatus, TestSuite};

use crate::results::{Grades, Student, TestResult, Verdict};

pub fn xml(grades: &Grades) -> Result<String> {
    let mut report = Report::new(xml_text(&grades.plan.course));
    for student in &grades.students {
        let mut suite = TestSuite::new(xml_text(&student.id));
        let total = student.total.to_string();
        suite.add_properties([
            ("name", &*xml_text(&student.name)),
            ("status", student.status.word()),
            ("total", &total),
        ]);
        for (test, result) in grades.plan.tests.iter().zip(&student.tests) {
            let mut case = TestCase::new(&test.name, status(student, result));
            case.set_classname(format!("{}.{}", xml_text(&student.id), test.lab));
            suite.add_test_case(case);
        }
        report.add_test_suite(suite);
    }
    Ok(report.to_string()?)
}

/// Replaces the characters that XML does not allow, even escaped.
fn xml_text(text: &str) -> String {
    let is_forbidden = |c: char| {
        matches!(c, '\u{fffe}' | '\u{ffff}') || (c < ' ' && !matches!(c, '\t' | '\n' | '\r'))
    };
    text.replace(is_forbidden, "\u{fffd}")
}

fn status(student: &Student, result: &TestResult) -> TestCaseStatus {
    let kind = match result.verdict {
        Verdict::Pass => return TestCaseStatus::success(),
        Verdict::Fail => NonSuccessKind::Failure,
        Verdict::NotRun => NonSuccessKind::Error,
    };
    let mut status = TestCaseStatus::non_success(kind);
    status.set_type(xml_text(result.rule.as_deref().unwrap_or(student.status.word())));
    status.set_message(xml_text(result.summary.as_deref().unwrap_or(&student.note)));
    if let Some(seed) = result.seed {
        status.set_description(format!("LAB_SEED={seed} cargo test {}", result.test));
    }
    status
}
