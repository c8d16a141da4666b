//! The instructor's lists of the class: a system's gradebook or a table of ids, groups, and times.
//!
//! [`read`] finds the separator and the header, recognises the system, and gives a [`Roster`]. That
//! keeps each person's row, so that it can go back to the system with a grade filled in.

mod blackboard;
mod brightspace;
mod canvas;
mod columns;
mod directory;
mod lists;
mod model;
mod moodle;
mod plain;
mod table;

use std::collections::HashMap;

use anyhow::{Result, bail, ensure};

pub use self::canvas::POINTS_POSSIBLE;
pub use self::directory::{Directory, name_key};
pub use self::lists::{Mention, read_groups, read_times};
pub use self::model::{Content, GradeColumn, Person, Roster, System, UploadColumn};
pub use self::moodle::is_english;
use self::table::Sheet;
pub use self::table::{Header, Row, Table, number};
use crate::text::{self, TextFile};

/// Reads a roster of any kind.
pub fn read(file: &TextFile) -> Result<Roster> {
    let mut roster = recognise(&Sheet::new(file)?)?;
    ensure!(!roster.people.is_empty(), "it lists no students");
    remove_repeats(&mut roster)?;
    if let Some(encoding) = &file.guessed_encoding {
        let warning = format!("it was read as {encoding}; if names look wrong, save it as UTF-8");
        roster.warnings.push(warning);
    }
    Ok(roster)
}

/// How to know one system's header, and how to read the table below it. Reading gives `None` if
/// the rows show that the table is not the system's after all.
struct Reader {
    is_header: fn(&Header) -> bool,
    read: fn(Table) -> Result<Option<Roster>>,
}

const READERS: [Reader; 4] = [
    Reader { is_header: canvas::is_header, read: canvas::read },
    Reader { is_header: brightspace::is_header, read: brightspace::read },
    Reader { is_header: blackboard::is_header, read: blackboard::read },
    Reader { is_header: moodle::is_header, read: moodle::read },
];

fn recognise(sheet: &Sheet) -> Result<Roster> {
    // Only the first header counts, since a student's text further down can imitate one.
    let is_any_header = |header: &Header| READERS.iter().any(|reader| (reader.is_header)(header));
    if let Some(line) = sheet.first_line(is_any_header) {
        for reader in READERS {
            if let Some(table) = sheet.table_at(line, reader.is_header)?
                && let Some(roster) = (reader.read)(table)?
            {
                return Ok(roster);
            }
        }
    }
    plain::read(sheet)
}

/// A student who is in two sections may be listed twice. Two students with one id are an error.
fn remove_repeats(roster: &mut Roster) -> Result<()> {
    let mut people: Vec<Person> = Vec::new();
    let mut positions = HashMap::new();
    for person in std::mem::take(&mut roster.people) {
        let Some(&position) = positions.get(&person.id) else {
            positions.insert(person.id.clone(), people.len());
            people.push(person);
            continue;
        };
        let first = &people[position];
        let lines = format!("lines {} and {}", first.row.line, person.row.line);
        let id = text::one_line(&person.id);
        if first.name != person.name || first.other_ids != person.other_ids {
            bail!("{lines} give the id {id} to different people");
        }
        roster.warnings.push(format!("{lines} both list {id}, and the second was passed over"));
    }
    roster.people = people;
    Ok(())
}
