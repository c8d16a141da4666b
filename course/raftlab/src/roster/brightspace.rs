//! Brightspace's grades: `OrgDefinedId, Username, Lab 2 Points Grade <Numeric MaxPoints:100>, ...,
//! End-of-Line Indicator`.

use std::sync::LazyLock;

use anyhow::{Result, ensure};
use regex_lite::Regex;

use super::columns::PersonColumns;
use super::model::{Content, GradeColumn, Person, Roster, System, UploadColumn};
use super::table::{Header, Table};
use crate::text;

const IDS: [&str; 2] = ["OrgDefinedId", "Username"];
const END_OF_LINE: &str = "End-of-Line Indicator";

/// An item's name, the kind of its values, and perhaps a description in angle brackets.
static ITEM: LazyLock<Regex> = LazyLock::new(|| {
    let pattern = r"(?i)^(.+) (Points Grade|Grade Symbol|Text Grade) ?(<.*>)?$";
    Regex::new(pattern).expect("a valid pattern")
});
static MAXIMUM: LazyLock<Regex> =
    LazyLock::new(|| Regex::new(r"(?i)Max[ _-]?Points: ?([\d.,]+)").expect("a valid pattern"));

/// The roster in a table, if the table is Brightspace's.
pub fn read(table: Table) -> Result<Option<Roster>> {
    let header = table.header.clone();
    let [number, username] = IDS.map(|name| header.find(&[name]));
    ensure!(
        number.or(username).is_some(),
        "it is a Brightspace gradebook, but has neither OrgDefinedId nor Username"
    );
    let (mut roster, rows) = Roster::new(System::Brightspace, table);
    let people = PersonColumns::find(&header);
    for row in rows {
        let id = Some(row.id(username)).filter(|id| !id.is_empty()).unwrap_or(row.id(number));
        let (name, other_ids) = (people.name(&row), people.ids(&row));
        roster.add(Person { id, name, other_ids, row, ..Person::default() })?;
    }

    // The importer takes no names, emails or totals.
    for (name, index) in IDS.into_iter().zip([number, username]) {
        if let Some(index) = index {
            roster.upload_columns.push(UploadColumn::new(name, Content::Id(index)));
        }
    }
    for (index, name) in header.names.iter().enumerate() {
        let name = text::normalise(name);
        let Some(parts) = ITEM.captures(&name) else { continue };
        roster.upload_columns.push(UploadColumn::new(&name, Content::Grades(index)));
        if parts[2].eq_ignore_ascii_case("Points Grade") {
            let maximum = MAXIMUM.captures(&name).map(|found| found[1].to_owned());
            roster
                .grade_columns
                .push(GradeColumn { maximum, ..GradeColumn::new(index, &parts[1]) });
        }
    }
    roster.upload_columns.push(UploadColumn::new(END_OF_LINE, Content::Fixed("#")));
    Ok(Some(roster))
}

pub fn is_header(header: &Header) -> bool {
    let has_item = header.names.iter().any(|name| ITEM.is_match(&text::normalise(name)));
    let has_id = header.find(&IDS).is_some();
    header.find(&[END_OF_LINE]).is_some() || (has_item && has_id)
}
