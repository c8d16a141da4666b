//! The tables that add to a roster: who is in which group, and who handed in when.

use anyhow::{Context, Result, ensure};

use super::columns::{GROUPS, PersonColumns, TIMES};
use super::model;
use super::table::{Header, Row, Sheet};
use crate::text::TextFile;
use crate::time::Time;

/// A person, as a row of such a table names them.
#[derive(Clone, Debug)]
pub struct Mention {
    /// The row's line.
    pub line: u64,
    /// Their ids, the most telling first. There may be none, but then there is a name.
    pub ids: Vec<String>,
    /// Their email, which is among the ids too, or nothing.
    pub email: String,
    /// Their name, or nothing.
    pub name: String,
}

impl Mention {
    fn of_row(people: &PersonColumns, row: &Row) -> Option<Mention> {
        let (mut ids, mut name) = (people.ids(row), people.name(row));
        // A column called "Student" may hold ids or names.
        if people.ids.is_empty() && !name.is_empty() && !name.contains(' ') {
            ids.push(std::mem::take(&mut name));
        }
        let mention = Mention { line: row.line, ids, email: row.id(people.email), name };
        (!mention.shown().is_empty() && !model::is_summary(row)).then_some(mention)
    }

    /// An id, or else the name.
    pub fn shown(&self) -> &str {
        self.ids.first().unwrap_or(&self.name)
    }
}

/// Reads a groups file, and returns each member with the name of the group. The file has a row for
/// each member, or a row for each group with its members in one cell or several.
pub fn read_groups(file: &TextFile) -> Result<Vec<(Mention, String)>> {
    let score = |header: &Header| match group_column(header) {
        Some(_) => PersonColumns::find(header).count() + member_columns(header).len(),
        None => 0,
    };
    let table = Sheet::new(file)?.table(score)?.context(
        "it needs a header with a column for the group and one for the student, such as `group,id`",
    )?;
    let header = &table.header;
    let (people, members) = (PersonColumns::find(header), member_columns(header));
    let mut memberships = Vec::new();
    for row in &table.rows {
        let group = row.value(group_column(header));
        if group.is_empty() {
            continue;
        }
        if members.is_empty() {
            memberships.extend(Mention::of_row(&people, row).map(|who| (who, group.clone())));
        }
        for &column in &members {
            for member in split_members(&row.id(Some(column))) {
                let (ids, name) = (vec![member.into()], member.into());
                let who = Mention { line: row.line, ids, email: String::new(), name };
                memberships.push((who, group.clone()));
            }
        }
    }
    ensure!(!memberships.is_empty(), "it puts nobody in a group");
    Ok(memberships)
}

fn group_column(header: &Header) -> Option<usize> {
    header.find(GROUPS).or_else(|| header.find(&["group id", "team id", "group number"]))
}

/// The columns with names such as `members`, `Member 2` or `partner`.
fn member_columns(header: &Header) -> Vec<usize> {
    let is_member = |key: &str| {
        let word = key.trim_end_matches(|c: char| c.is_ascii_digit());
        let is_numbered = word.len() < key.len();
        matches!(word, "member" | "members" | "memberid" | "memberids" | "students" | "ids")
            || (is_numbered && matches!(word, "student" | "id" | "partner" | "email"))
    };
    (0..header.keys.len()).filter(|&column| is_member(&header.keys[column])).collect()
}

/// Splits a cell that lists several ids. Spaces separate them unless they could be a name's.
fn split_members(cell: &str) -> Vec<&str> {
    let mut members = Vec::new();
    for part in cell.split([',', ';', '|']).map(str::trim).filter(|part| !part.is_empty()) {
        let is_id = |word: &str| word.contains(|c: char| c.is_ascii_digit() || c == '@');
        if part.split(' ').all(is_id) || !part.contains(char::is_uppercase) {
            members.extend(part.split(' '));
        } else {
            members.push(part);
        }
    }
    members
}

/// Reads a table of the times at which students handed in.
pub fn read_times(file: &TextFile) -> Result<Vec<(Mention, Time)>> {
    let time_column = |header: &Header| header.find(TIMES).or_else(|| header.find(&["time"]));
    let score =
        |header: &Header| time_column(header).map_or(0, |_| PersonColumns::find(header).count());
    let table = Sheet::new(file)?.table(score)?.context(
        "it needs a header with a column for the student and one for the time, such as \
         `id,submitted_at`",
    )?;
    let people = PersonColumns::find(&table.header);
    let column = time_column(&table.header);
    let mut times = Vec::new();
    for row in &table.rows {
        if let Some(who) = Mention::of_row(&people, row)
            && let Some(time) = model::time_in(row, column)
        {
            times.push((who, time.map_err(anyhow::Error::msg)?));
        }
    }
    Ok(times)
}
