//! The pages: a report for each student, and the summary of the class. Maud escapes every value.

use maud::{DOCTYPE, Markup, PreEscaped, html};

use super::table;
use crate::plan::{Plan, PlannedTest};
use crate::results::{Findings, Grades, Status, Student, TestResult, Verdict, report_link};

fn page(title: &str, body: Markup) -> String {
    let page = html! {
        (DOCTYPE)
        html lang="en" {
            head {
                meta charset="utf-8";
                meta name="viewport" content="width=device-width, initial-scale=1";
                meta http-equiv="Content-Security-Policy" content="default-src 'none'; style-src 'unsafe-inline'";
                title { (title) }
                style { (PreEscaped(include_str!("pages.css"))) }
            }
            body { h1 { (title) } (body) }
        }
    };
    page.into_string()
}

fn status(status: Status) -> Markup {
    html! { span.pass[status == Status::Graded].fail[status != Status::Graded] { (status.word()) } }
}

/// A student's page: the grade, and below it the [`details`] of the submission that earned it.
pub fn report(plan: &Plan, student: &Student, details: &str) -> String {
    let who = match student.name.as_str() {
        "" => student.id.clone(),
        name => format!("{name} ({})", student.id),
    };
    let body = html! {
        p.score { (student.total) " of " (plan.max_points(None)) " points · " (status(student.status)) }
        @if student.total != student.raw {
            p { (student.raw) " points from the tests, less " (student.deduction) " for being late." }
        }
        @if let Some(group) = &student.group { p { "Group: " (group) } }
        @if let Some(time) = &student.handed_in { p { "Handed in at " (time) "." } }
        @if !student.note.is_empty() { p { (student.note) } }
        (PreEscaped(details))
    };
    page(&format!("{}: {who}", plan.course), body)
}

/// The [`details`] in a page from [`report`]. They begin at the first heading of the second level,
/// which no escaped text can imitate.
pub fn details_in(page: &str) -> &str {
    let details = &page[page.find("<h2>").unwrap_or(page.len())..];
    details.trim_end().trim_end_matches("</body></html>")
}

/// The part of a report that depends on the submission alone, as HTML.
pub fn details(plan: &Plan, student: &Student, findings: &Findings) -> String {
    let details = html! {
        @if let Some(error) = &findings.build_error {
            h2 { "Compiler errors" }
            pre { (error.text) }
        }
        @for lab in &plan.labs {
            h2 { "Lab " (lab) ": " (student.labs[lab]) " of " (plan.max_points(Some(lab))) }
            table {
                tr { th { "Test" } th { "Verdict" } th.number { "Points" } }
                @for (test, result) in plan.tests.iter().zip(&student.tests) {
                    @if test.lab == *lab { (test_rows(test, result, findings)) }
                }
            }
        }
    };
    details.into_string()
}

fn test_rows(test: &PlannedTest, result: &TestResult, findings: &Findings) -> Markup {
    let failure = findings.failure(&test.name).filter(|_| result.verdict == Verdict::Fail);
    html! {
        tr {
            td { code { (test.name) } br; span.quiet { (test.description) } }
            @match result.verdict {
                Verdict::Pass => td.pass { "pass" },
                Verdict::Fail => td.fail { (result.rule.as_deref().unwrap_or("fail")) },
                Verdict::NotRun => td.quiet { "not run" },
            }
            td.number { (result.points) " / " (test.points) }
        }
        @if let Some(failure) = failure {
            tr.detail { td colspan="3" {
                pre { (failure.text) }
                @if !failure.output.is_empty() {
                    details { summary { "The end of what the code printed" } pre { (failure.output) } }
                }
                @if let Some(picture) = &failure.picture {
                    p { a href=(picture) { "See the picture of this run" } }
                }
            } }
        }
    }
}

pub fn summary(grades: &Grades) -> String {
    let (plan, students) = (&grades.plan, &grades.students);
    let passes = |at: usize| {
        students
            .iter()
            .filter(|s| s.tests.get(at).is_some_and(|t| t.verdict == Verdict::Pass))
            .count()
    };
    let handed_in = students.iter().filter(|student| student.status != Status::Missing).count();
    let share = |count: usize| html! { meter max=(handed_in) value=(count) {} " " (count) };
    let broken = table::broken_rules(grades);
    let body = html! {
        p.score { (table::statuses(grades)) @if let Some(shard) = grades.shard { " · shard " (shard) } }
        h2 { "Rules broken most" }
        @if broken.is_empty() { p { "None." } } @else {
            table {
                tr { th { "Rule" } th { "Students" } th { "In the tests" } }
                @for rule in &broken {
                    tr {
                        td.tight { code { (rule.rule) } }
                        td.tight { (share(rule.students)) }
                        td.quiet {
                            (Vec::from_iter(rule.tests.iter().copied().take(3)).join(", "))
                            @if rule.tests.len() > 3 { " and " (rule.tests.len() - 3) " more" }
                        }
                    }
                }
            }
        }
        h2 { "Students" }
        table {
            tr {
                th { "Id" } th { "Name" }
                @for lab in &plan.labs { th.number { (lab) } }
                th.number { "Total of " (plan.max_points(None)) } th { "Status" } th { "Note" }
            }
            @for student in students {
                tr {
                    td { a href=(report_link(&student.id)) { (student.id) } }
                    td { (student.name) }
                    @for lab in &plan.labs { td.number { (student.labs.get(lab).copied().unwrap_or_default()) } }
                    td.number {
                        (student.total)
                        @if student.total != student.raw { span.quiet { " (raw " (student.raw) ")" } }
                    }
                    td.tight { (status(student.status)) @if student.late { ", late" } }
                    td.quiet { (student.note) }
                }
            }
        }
        h2 { "Tests" }
        table {
            tr { th { "Test" } th.number { "Points" } th { "Students who pass" } }
            @for (at, test) in plan.tests.iter().enumerate() {
                tr { td { code { (test.name) } } td.number { (test.points) } td.tight { (share(passes(at))) } }
            }
        }
    };
    page(&format!("{}: Lab {}", plan.course, plan.labs.join(", ")), body)
}
