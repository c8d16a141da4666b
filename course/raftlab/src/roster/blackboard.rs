//! Blackboard's Grade Center: `Last Name, First Name, Username, Lab 2 [Total Pts: 100 Score] |555`.

use std::sync::LazyLock;

use anyhow::{Context, Result};
use regex_lite::Regex;

use super::columns::PersonColumns;
use super::model::{Content, GradeColumn, Person, Roster, System, UploadColumn};
use super::table::{self, Header, Table};
use crate::text;

const USERNAME: &[&str] = &[
    "Username",
    "Benutzername",
    "Nom d'utilisateur",
    "Nombre de usuario",
    "Nome de usuário",
    "Gebruikersnaam",
];

/// A title, perhaps a description in brackets, and the column's number.
static COLUMN: LazyLock<Regex> =
    LazyLock::new(|| Regex::new(r"^(.+?) ?(?:\[([^\[]*)\])? ?\|(\d+)$").expect("a valid pattern"));
/// A description such as `Total Pts: up to 100 Score`.
static DESCRIPTION: LazyLock<Regex> =
    LazyLock::new(|| Regex::new(r": ?(\D*)(\d[\d.,]*) ?(.*)$").expect("a valid pattern"));

/// The roster in a table, if the table is Blackboard's.
pub fn read(table: Table) -> Result<Option<Roster>> {
    let header = table.header.clone();
    let username = username_column(&header)
        .context("it is a Blackboard gradebook, but has no column Username")?;
    let (mut roster, rows) = Roster::new(System::Blackboard, table);
    let people = PersonColumns::find(&header);
    for row in rows {
        let (id, name, other_ids) = (row.id(Some(username)), people.name(&row), people.ids(&row));
        roster.add(Person { id, name, other_ids, row, ..Person::default() })?;
    }

    // The importer would make a new column of one that has no number and is not its own.
    let own = header.find_all(&["Student ID", "Last Access", "Availability", "Child Course ID"]);
    for (index, name) in header.names.iter().enumerate() {
        let content = if index == username {
            Content::Id(index)
        } else if is_numbered(name) {
            roster.grade_columns.extend(grade_column(index, name));
            Content::Grades(index)
        } else if own.contains(&index) || people.names().contains(&index) {
            Content::Text(index)
        } else {
            continue;
        };
        let is_english = index == username && header.find(&USERNAME[..1]).is_some();
        let name = if is_english { USERNAME[0] } else { name };
        roster.upload_columns.push(UploadColumn::new(name, content));
    }
    Ok(Some(roster))
}

pub fn is_header(header: &Header) -> bool {
    // A line that was split at the wrong separator can end like a column's name.
    let has_people = PersonColumns::find(header).count() > 0 || username_column(header).is_some();
    has_people && header.names.iter().any(|name| is_numbered(name))
}

fn is_numbered(name: &str) -> bool {
    COLUMN.is_match(&text::normalise(name))
}

/// In a language that is not known, the user name is where an export has it: after the two names.
fn username_column(header: &Header) -> Option<usize> {
    let is_unknown_language = PersonColumns::find(header).count() == 0
        && header.names.iter().position(|name| is_numbered(name)) > Some(2);
    header.find(USERNAME).or(is_unknown_language.then_some(2))
}

/// `None` for a column of text, or one that Blackboard computes.
fn grade_column(index: usize, name: &str) -> Option<GradeColumn> {
    let name = text::normalise(name);
    let parts = COLUMN.captures(&name)?;
    let mut column = GradeColumn::new(index, &parts[1]);
    column.number = Some(parts[3].into());
    let Some(description) = parts.get(2).and_then(|text| DESCRIPTION.captures(text.as_str()))
    else {
        return Some(column);
    };
    let (_, [up_to, maximum, display]) = description.extract();
    let display = display.to_lowercase();
    if !up_to.is_empty() || display == "text" {
        return None;
    }
    let is_percent_of_100 = display == "percentage" && table::number(maximum).ok() == Some(100.0);
    if ["percentage", "letter", "complete/incomplete"].contains(&&*display) && !is_percent_of_100 {
        column.obstacle = Some(format!("it is shown as {display}; show it as a score, and export"));
    }
    column.maximum = Some(maximum.into());
    Some(column)
}
