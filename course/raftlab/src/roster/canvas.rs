//! Canvas's gradebook: `Student, ID, SIS User ID, SIS Login ID, Section, Lab 2 (555), ...`.

use anyhow::{Result, bail, ensure};

use super::columns::PersonColumns;
use super::model::{self, Content, GradeColumn, Person, Roster, System, UploadColumn};
use super::table::{self, Header, Row, Table};
use crate::text;

/// The words by which the importer knows the row of maxima.
pub const POINTS_POSSIBLE: &str = "Points Possible";
/// The optional columns of ids, in the only order that the importer takes.
const OTHER_IDS: [&str; 4] = ["SIS User ID", "SIS Login ID", "Integration ID", "Root Account"];

/// The roster in a table, if the table is Canvas's.
pub fn read(table: Table) -> Result<Option<Roster>> {
    let header = table.header.clone();
    let is_canvas_id = |row: &Row| text::is_number(&row.id(header.find(&["ID"])));
    if !has_own_columns(&header) && !table.rows.iter().any(is_canvas_id) {
        return Ok(None);
    }
    ensure!(has_names(&header), "it is a Canvas gradebook, but has no column Student");
    let (mut roster, rows) = Roster::new(System::Canvas, table);
    let names = PersonColumns::find(&header);
    let id_column = header.find(&["ID"]);
    let other_ids = header.find_all(&OTHER_IDS[..3]);

    let last_line = rows.last().map(|row| row.line);
    for mut row in rows {
        let id = row.id(id_column);
        // The row of maxima may be translated. It is the only one above the students with a number.
        if id.is_empty() && roster.people.is_empty() && has_only_maxima(&header, &row) {
            let name_column = header.find(&["Student", "LastName"]).unwrap_or(0);
            row.cells.resize(row.cells.len().max(name_column + 1), String::new());
            row.cells[name_column] = POINTS_POSSIBLE.into();
        }
        if id.is_empty() && describes_columns(&row) {
            roster.table.rows.push(row);
            continue;
        }
        let name = names.name(&row);
        if !model::is_summary(&row) {
            let (line, shown) = (row.line, text::one_line(&id));
            ensure!(!id.is_empty() || name.is_empty(), "line {line} has a student without an ID");
            if !id.is_empty() && !text::is_number(&id) {
                bail!("line {line} has the ID `{shown}`, but Canvas's are whole numbers");
            }
        }
        let is_test_student =
            Some(row.line) == last_line && matches!(&*name, "Student, Test" | "Test Student");
        let other_ids = other_ids.iter().map(|&column| row.id(Some(column))).collect();
        roster.add(Person { id, name, other_ids, is_test_student, row, ..Person::default() })?;
    }

    let maxima = roster.table.rows.iter().find(|row| is_points_possible(row));
    roster.grade_columns = assignments(&header, maxima);
    roster.upload_columns = upload_columns(&header, &roster.grade_columns);
    Ok(Some(roster))
}

pub fn is_header(header: &Header) -> bool {
    let has = |name| header.find(&[name]).is_some();
    let is_known = if has_names(header) {
        has_own_columns(header) || (has("Student") && has("Section"))
    } else {
        has("Section") && header.names.iter().any(|name| title_and_number(name).is_some())
    };
    has("ID") && is_known
}

fn has_names(header: &Header) -> bool {
    let has = |name| header.find(&[name]).is_some();
    has("Student") || (has("LastName") && has("FirstName"))
}

/// Whether a header has a column that an instructor's own table would not.
fn has_own_columns(header: &Header) -> bool {
    let is_assignment = |name: &String| title_and_number(name).is_some();
    header.find(&OTHER_IDS).is_some() || header.names.iter().any(is_assignment)
}

fn is_points_possible(row: &Row) -> bool {
    row.cells.iter().any(|cell| text::key(cell) == text::key(POINTS_POSSIBLE))
}

fn has_only_maxima(header: &Header, row: &Row) -> bool {
    let person_columns = header.find_all(&[&["Section"][..], &OTHER_IDS].concat());
    person_columns.iter().all(|&column| row.cell(column).is_empty())
        && row.cells.iter().any(|cell| table::decimal_mark(cell).is_some())
}

fn describes_columns(row: &Row) -> bool {
    let is_posting = |cell: &String| cell.starts_with("Manual Posting") || cell == "Muted";
    is_points_possible(row) || row.cells.iter().any(is_posting)
}

/// Splits `Lab 2 (555)`.
fn title_and_number(name: &str) -> Option<(String, String)> {
    let name = text::normalise(name);
    let (title, number) = name.strip_suffix(')')?.rsplit_once('(')?;
    text::is_number(number).then(|| (title.trim().into(), number.into()))
}

/// Whether Canvas computes a column, as it does `Final Score` and `Labs Current Points`.
fn is_total(name: &str) -> bool {
    let is_pair = |pair: &[String]| {
        matches!(&*pair[0], "current" | "final" | "override")
            && matches!(&*pair[1], "score" | "points" | "grade" | "status")
    };
    text::ascii_words(name).windows(2).any(is_pair)
}

fn assignments(header: &Header, maxima: Option<&Row>) -> Vec<GradeColumn> {
    let person_columns = ["Student", "LastName", "FirstName", "ID", "Section", "Notes"];
    let reserved = header.find_all(&[&person_columns[..], &OTHER_IDS, &["Download ID"]].concat());
    let mut columns = Vec::new();
    for (index, name) in header.names.iter().enumerate() {
        let maximum = maxima.map_or("", |row| row.cell(index));
        let is_read_only = maximum.contains("read only");
        if name.is_empty() || reserved.contains(&index) || is_total(name) || is_read_only {
            continue;
        }
        let mut column = GradeColumn::new(index, name);
        if let Some((title, number)) = title_and_number(name) {
            column.title = title;
            column.number = Some(number);
        }
        column.maximum = (!maximum.is_empty()).then(|| maximum.into());
        columns.push(column);
    }
    // Beside assignments that have numbers, a column without a number or a maximum is somebody's
    // note. The importer would make a new assignment of it.
    if columns.iter().any(|column| column.number.is_some()) {
        columns.retain(|column| column.number.is_some() || column.maximum.is_some());
    }
    columns
}

/// The columns in the order and spelling that the importer needs.
fn upload_columns(header: &Header, assignments: &[GradeColumn]) -> Vec<UploadColumn> {
    let column = |name: &str, content: fn(usize) -> Content| {
        UploadColumn::new(name, header.find(&[name]).map_or(Content::Fixed(""), content))
    };
    let has = |name: &str| header.find(&[name]).is_some();
    let mut columns = Vec::new();
    if has("Student") {
        columns.push(column("Student", Content::Text));
    } else {
        columns.extend(["LastName", "FirstName"].map(|name| column(name, Content::Text)));
    }
    columns.push(column("ID", Content::Id));
    let [user, login, integration, account] = OTHER_IDS;
    if has(user) {
        columns.extend([user, login].map(|name| column(name, Content::Id)));
        for name in [integration, account].into_iter().filter(|name| has(name)) {
            columns.push(column(name, Content::Id));
        }
    } else if has(login) {
        columns.push(column(login, Content::Id));
    }
    columns.push(column("Section", Content::Text));

    for (index, name) in header.names.iter().enumerate() {
        if let Some(assignment) = assignments.iter().find(|column| column.index == index) {
            let name = match &assignment.number {
                Some(number) => format!("{} ({number})", assignment.title),
                None => name.clone(),
            };
            columns.push(UploadColumn::new(&name, Content::Grades(index)));
        } else if is_total(name) {
            columns.push(UploadColumn::new(name, Content::Grades(index)));
        }
    }
    columns
}
