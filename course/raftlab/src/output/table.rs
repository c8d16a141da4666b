//! `grades.csv`, and the summary on the terminal.

use std::collections::{BTreeMap, BTreeSet};

use anyhow::Result;

use super::one_line;
use crate::grade::results::{Grades, Status};

/// Without it, Excel reads a CSV file in the machine's legacy code page.
const BYTE_ORDER_MARK: &str = "\u{feff}";

/// Keeps a spreadsheet from taking a cell for a formula.
fn as_text(cell: &str) -> String {
    match cell.trim_start().starts_with(['=', '+', '-', '@']) || cell.starts_with(['\t', '\r']) {
        true => format!("'{cell}"),
        false => cell.to_owned(),
    }
}

pub fn csv(grades: &Grades) -> Result<Vec<u8>> {
    let labs = &grades.plan.labs;
    let mut writer = csv::Writer::from_writer(Vec::from(BYTE_ORDER_MARK));
    let header = ["id", "name"].into_iter().chain(labs.iter().map(String::as_str));
    writer.write_record(header.chain(["total", "max", "status", "late", "note"]))?;
    for student in &grades.students {
        let mut row = vec![as_text(&student.id), as_text(&student.name)];
        row.extend(
            labs.iter().map(|lab| student.labs.get(lab).copied().unwrap_or_default().to_string()),
        );
        row.extend([student.total.to_string(), grades.plan.most(None).to_string()]);
        row.extend(
            [student.status.word(), if student.late { "yes" } else { "no" }].map(String::from),
        );
        // A spreadsheet that splits at semicolons would begin a cell after one.
        row.push(as_text(&student.note.replace(';', ",")));
        writer.write_record(row)?;
    }
    Ok(writer.into_inner()?)
}

/// How widely a rule was broken.
pub struct Broken<'a> {
    pub rule: &'a str,
    pub students: usize,
    pub tests: BTreeSet<&'a str>,
}

/// The rules that were broken, by the number of students who broke them.
pub fn broken_rules(grades: &Grades) -> Vec<Broken<'_>> {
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
        .map(|(rule, (students, tests))| Broken { rule, students: students.len(), tests })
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

pub fn digest(grades: &Grades) -> String {
    let mut text = format!("{}.\n", statuses(grades));
    for student in grades.students.iter().filter(|student| student.status != Status::Graded) {
        let (id, note) = (one_line(&student.id), one_line(&student.note));
        text += &format!("  {id}: {}: {note}\n", student.status.word());
    }
    let most: Vec<_> = broken_rules(grades)
        .iter()
        .take(5)
        .map(|b| format!("{} ({})", b.rule, b.students))
        .collect();
    if !most.is_empty() {
        text += &format!("Rules broken by the most students: {}.\n", most.join(", "));
    }
    text
}

#[cfg(test)]
mod tests {
    use super::as_text;

    #[test]
    fn formulas_stay_text() {
        for cell in ["=1+1", "+1", "-1", "@SUM(A1)", " =1", "\tx"] {
            assert_eq!(as_text(cell), format!("'{cell}"));
        }
        assert_eq!(as_text("Étudiant-Un"), "Étudiant-Un");
    }
}
