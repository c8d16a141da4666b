//! `grades.csv`, and the summary on the terminal.

use std::collections::{BTreeMap, BTreeSet};

use anyhow::Result;

use crate::results::{Grades, Lateness, Status, Student};
use crate::text::{self, BYTE_ORDER_MARK, escape_formula, one_line};

const SCORE_COLUMNS: [&str; 5] = ["total", "max", "status", "late", "note"];
const CLASS_COLUMNS: [&str; 6] =
    ["raw", "deduction", "days_late", "handed_in", "group", "submission"];

/// Which columns `grades.csv` has.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Columns {
    /// Those that a download alone can fill.
    Scores,
    /// After them, also those about the deadline and the groups.
    All,
}

pub fn csv(grades: &Grades, columns: Columns) -> Result<Vec<u8>> {
    let labs = &grades.plan.labs;
    let max = grades.plan.max_points(None);
    let mut header = vec!["id", "name"];
    header.extend(labs.iter().map(String::as_str));
    header.extend(SCORE_COLUMNS);
    if columns == Columns::All {
        header.extend(CLASS_COLUMNS);
    }
    let mut writer = csv::Writer::from_writer(Vec::from(BYTE_ORDER_MARK));
    writer.write_record(header)?;
    for student in &grades.students {
        let mut row = vec![escape_formula(&student.id), escape_formula(&student.name)];
        for lab in labs {
            row.push(student.labs.get(lab).copied().unwrap_or_default().to_string());
        }
        row.extend([student.total.to_string(), max.to_string()]);
        row.extend([student.status.word(), late_word(student)].map(String::from));
        // A spreadsheet that splits at semicolons would begin a cell after one.
        row.push(escape_formula(&student.note.replace(';', ",")));
        if columns == Columns::All {
            row.extend([student.raw.to_string(), student.deduction.to_string()]);
            row.push(student.days_late.map(|days| days.to_string()).unwrap_or_default());
            row.push(student.handed_in.as_ref().map(|time| time.to_string()).unwrap_or_default());
            for text in [&student.group, &student.submission] {
                row.push(escape_formula(text.as_deref().unwrap_or_default()));
            }
        }
        writer.write_record(row)?;
    }
    Ok(writer.into_inner()?)
}

fn late_word(student: &Student) -> &'static str {
    match student.lateness {
        _ if student.status == Status::Missing => "",
        Lateness::Late => "yes",
        Lateness::OnTime => "no",
        Lateness::Unknown => "unknown",
    }
}

/// How widely a rule was broken.
pub struct BrokenRule<'a> {
    pub rule: &'a str,
    pub students: usize,
    pub tests: BTreeSet<&'a str>,
}

/// The rules that were broken, by the number of students who broke them.
pub fn broken_rules(grades: &Grades) -> Vec<BrokenRule<'_>> {
    let mut rules = BTreeMap::<&str, (BTreeSet<&str>, BTreeSet<&str>)>::new();
    for student in &grades.students {
        for result in &student.tests {
            if let Some(rule) = &result.rule {
                let (students, tests) = rules.entry(rule).or_default();
                students.insert(&student.id);
                tests.insert(&result.test);
            }
        }
    }
    let mut broken: Vec<_> = rules
        .into_iter()
        .map(|(rule, (students, tests))| BrokenRule { rule, students: students.len(), tests })
        .collect();
    broken.sort_by_key(|broken| std::cmp::Reverse(broken.students));
    broken
}

/// How many students have each status, as in "40 graded, 2 empty".
pub fn statuses(grades: &Grades) -> String {
    let mut counts = BTreeMap::<Status, usize>::new();
    for student in &grades.students {
        *counts.entry(student.status).or_default() += 1;
    }
    let counts: Vec<_> =
        counts.iter().map(|(status, count)| format!("{count} {}", status.word())).collect();
    if counts.is_empty() { "no students".into() } else { counts.join(", ") }
}

/// The statuses, a line for each student who needs a look, and the rules that most broke.
pub fn terminal_summary(grades: &Grades) -> String {
    let mut lines = vec![format!("{}.", statuses(grades))];
    let (mut missing, mut late) = (Vec::new(), Vec::new());
    for student in &grades.students {
        match student.status {
            Status::Graded => {}
            Status::Missing => missing.push(&student.id),
            status => {
                let (id, note) = (one_line(&student.id), one_line(&student.note));
                lines.push(format!("  {id}: {}: {note}", status.word()));
            }
        }
        if student.late {
            late.push(&student.id);
        }
    }
    let rules = broken_rules(grades);
    let rules = rules.iter().take(5).map(|rule| format!("{} ({})", rule.rule, rule.students));
    let rules: Vec<String> = rules.collect();
    let lists = [
        ("Missing", text::list(&missing)),
        ("Late", text::list(&late)),
        ("Rules broken by the most students", rules.join(", ")),
    ];
    for (heading, list) in lists {
        if !list.is_empty() {
            lines.push(format!("{heading}: {list}."));
        }
    }
    lines.join("\n") + "\n"
}
