//! From findings to a grade.

use std::collections::BTreeMap;

use labtest::course::Points;

use super::run::TIME_LIMIT;
use crate::handout::Handout;
use crate::intake::{Problem, Sources, Submission};
use crate::plan::Plan;
use crate::results::{Findings, Lateness, Status, Student, TestResult, Verdict, report_link};
use crate::text::{count, one_line};

/// The grade of a submission, before any deadline.
pub fn student(
    plan: &Plan,
    handout: &Handout,
    submission: &Submission,
    sources: Result<&Sources, &Problem>,
    findings: &Findings,
) -> Student {
    let mut student = Student::without_tests(plan, Status::Graded, String::new());
    for (test, result) in plan.tests.iter().zip(&mut student.tests) {
        let Some(finding) = findings.tests.get(&test.name) else { continue };
        match &finding.failure {
            None => {
                result.verdict = Verdict::Pass;
                result.points = test.points;
                *student.labs.entry(test.lab.clone()).or_default() += test.points;
            }
            Some(failure) => {
                result.verdict = Verdict::Fail;
                result.rule = Some(failure.rule.clone());
                result.seed = Some(failure.seed);
                result.summary = Some(failure.summary.clone());
            }
        }
    }
    student.deduct(Points::default());
    let (status, note) = match sources {
        Ok(sources) => remarks(plan, handout, sources, findings, &student.tests),
        Err(problem) => (status_of(problem), one_line(&problem.to_string())),
    };
    Student {
        id: submission.id.clone(),
        name: submission.name.clone(),
        late: submission.origin.marked_late == Some(true),
        lateness: Lateness::from_mark(submission.origin.marked_late),
        status,
        note,
        origin: Some(submission.origin.clone()),
        report: report_link(&submission.id),
        ..student
    }
}

fn status_of(problem: &Problem) -> Status {
    match problem {
        Problem::Empty(_) => Status::Empty,
        Problem::Corrupt(_) => Status::Corrupt,
        Problem::Ambiguous(_) => Status::Ambiguous,
        Problem::Refused(_) => Status::Refused,
    }
}

/// The status, and a sentence for each thing that the instructor or the student should know.
fn remarks(
    plan: &Plan,
    handout: &Handout,
    sources: &Sources,
    findings: &Findings,
    tests: &[TestResult],
) -> (Status, String) {
    let mut sentences = Vec::new();
    if let Some(error) = &findings.build_error {
        sentences.push(error.sentence());
    }
    for name in plan.student_crates().iter().filter(|name| !sources.crates.contains_key(*name)) {
        sentences.push(format!("It holds no {name}/src."));
    }
    sentences.extend(broken_rules(plan, tests));
    let doubts = doubts(plan, sources, findings);
    let status = match &findings.build_error {
        _ if !doubts.is_empty() => Status::Review,
        Some(_) => Status::BuildFailed,
        None => Status::Graded,
    };
    sentences.extend(doubts.into_iter().chain(edits(handout, sources)));
    (status, sentences.join(" "))
}

/// The reasons why a score might not be the right one.
fn doubts(plan: &Plan, sources: &Sources, findings: &Findings) -> Vec<String> {
    let required = || plan.tests.iter().filter(|test| !test.is_optional);
    let failures = || required().filter_map(|test| findings.failure(&test.name));
    let is_build_stopped = findings.build_error.as_ref().is_some_and(|error| error.timed_out);
    let checks = [
        (
            is_build_stopped || failures().any(|f| f.rule == TIME_LIMIT),
            "The clock stopped it, also when it ran alone.",
        ),
        (
            failures().any(|f| f.varies),
            "A failing seed does not repeat, so another run may score differently.",
        ),
        (failures().any(|f| f.blames_kit), "A failure is the kit's fault, not the student's."),
        (required().any(|test| findings.lacks(test)), "No time was left for some tests."),
    ];
    let found =
        checks.into_iter().filter(|(applies, _)| *applies).map(|(_, doubt)| doubt.to_owned());
    found
        .chain(sources.doubts.iter().take(3).map(|doubt| format!("{}.", one_line(doubt))))
        .collect()
}

fn broken_rules(plan: &Plan, tests: &[TestResult]) -> Option<String> {
    let mut counts = BTreeMap::<&str, usize>::new();
    let required = tests.iter().zip(&plan.tests).filter(|(_, planned)| !planned.is_optional);
    for rule in required.filter_map(|(test, _)| test.rule.as_deref()) {
        *counts.entry(rule).or_default() += 1;
    }
    let mut counts = Vec::from_iter(counts);
    counts.sort_by_key(|&(_, count)| std::cmp::Reverse(count));
    let failed = counts.iter().map(|(_, count)| count).sum();
    let rules: Vec<_> = counts.iter().map(|(rule, count)| format!("{rule} ({count})")).collect();
    (failed > 0).then(|| format!("Failed {}: {}.", count(failed, "test"), rules.join(", ")))
}

fn edits(handout: &Handout, sources: &Sources) -> Option<String> {
    let differs = |(path, bytes): &(&String, &Vec<u8>)| {
        handout.files.get(*path).is_some_and(|ours| ours != *bytes)
    };
    let mut edited = sources.beside.iter().filter(differs);
    let (first, _) = edited.next()?;
    Some(match edited.count() {
        0 => format!("Its {first} differs from the official one, which was used instead."),
        more => format!(
            "Its {first} and {more} more differ from the official files, which were used instead."
        ),
    })
}
