//! A table that the instructor made: a column of ids, and perhaps names, times and grades.

use anyhow::{Result, bail};

use super::columns::{GROUPS, PersonColumns, TIMES};
use super::model::{self, Content, GradeColumn, Person, Roster, System, UploadColumn};
use super::table::{Header, Row, Sheet, Table};

const GRADES: &[&str] = &["grade", "score", "points", "mark"];
const MAXIMUM: &[&str] = &["max", "maximum", "max points", "maximum grade", "out of"];

/// The roster in a sheet that is no system's.
pub fn read(sheet: &Sheet) -> Result<Roster> {
    let score = |header: &Header| {
        let people = PersonColumns::find(header);
        // Ids count most, so that a title such as "Student" is not taken for the header.
        2 * people.ids.len() + people.names().len()
    };
    let (mut table, has_header) = match sheet.table(score)? {
        Some(table) => (table, true),
        None => (list_of_ids(sheet)?, false),
    };
    name_column_of_ids(&mut table)?;
    let header = table.header.clone();
    let (mut roster, rows) = Roster::new(System::Plain, table);
    if !has_header {
        roster.warnings.push("it has no header, so its first column is taken for the ids".into());
    }
    if header.find(GROUPS).is_some() {
        let warning = "its column of groups counts only if the file is also given as --groups";
        roster.warnings.push(warning.into());
    }

    let people = PersonColumns::find(&header);
    let time_column = header.find(TIMES);
    for row in rows {
        let other_ids = people.ids(&row);
        let id = other_ids.first().cloned().unwrap_or_default();
        let (name, time) = (people.name(&row), model::time_in(&row, time_column));
        roster.add(Person { id, name, other_ids, time, row, ..Person::default() })?;
    }

    let maximum = roster.people.first().map(|first| first.row.value(header.find(MAXIMUM)));
    for index in header.find_all(GRADES) {
        let maximum = maximum.clone().filter(|maximum| !maximum.is_empty());
        let column = GradeColumn::new(index, &header.names[index]);
        roster.grade_columns.push(GradeColumn { maximum, ..column });
    }
    for (index, name) in header.names.iter().enumerate() {
        roster.upload_columns.push(UploadColumn::new(name, Content::Text(index)));
    }
    Ok(roster)
}

/// A column called "Student" holds ids if there is no other, and none of its cells has a space.
fn name_column_of_ids(table: &mut Table) -> Result<()> {
    if !PersonColumns::find(&table.header).ids.is_empty() {
        return Ok(());
    }
    match table.header.find(&["student"]) {
        Some(column) if table.rows.iter().all(|row| !row.cell(column).contains(' ')) => {
            table.header.keys[column] = "id".into();
            Ok(())
        }
        _ => no_ids(),
    }
}

/// Reads a file without a header, whose rows each begin with an id.
fn list_of_ids(sheet: &Sheet) -> Result<Table> {
    let mut table = sheet.table_without_header()?;
    let starts_with_id = |row: &Row| !row.cell(0).is_empty() && !row.cell(0).contains(' ');
    let title_rows = table.rows.iter().take_while(|row| !starts_with_id(row)).count();
    table.rows.drain(..title_rows);

    // A first row without a digit, above rows with one, is a header whose names are not known.
    let has_digit = |row: &Row| row.cell(0).contains(|c: char| c.is_ascii_digit() || c == '@');
    let Some((first, others)) = table.rows.split_first() else { return no_ids() };
    let has_header = !has_digit(first) && !others.is_empty() && others.iter().all(has_digit);
    if has_header || !others.iter().all(starts_with_id) {
        return no_ids();
    }
    let mut names = table.header.names.clone();
    names[0] = "id".into();
    table.header = Header::new(&names);
    Ok(table)
}

fn no_ids<T>() -> Result<T> {
    bail!(
        "it is no gradebook of Canvas, Moodle, Blackboard or Brightspace, and has no column of \
         ids; call that column `id`"
    )
}
