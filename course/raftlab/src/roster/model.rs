//! What a roster holds, whichever system exported it.

use anyhow::{Result, bail};

use super::columns::{DOWNLOAD_ID, PersonColumns};
use super::table::{self, Row, Table};
use crate::text;
use crate::time::Time;

/// What the first cell of a row says if a spreadsheet's user added up the rows above.
const SUMMARY_WORDS: [&str; 6] = ["total", "totals", "sum", "average", "mean", "median"];

/// The system that exported a roster.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum System {
    /// Canvas's gradebook.
    Canvas,
    /// Moodle's grading worksheet.
    Moodle,
    /// Blackboard's Grade Center.
    Blackboard,
    /// Brightspace's grades.
    Brightspace,
    /// None: it is a table of ids.
    Plain,
}

impl System {
    /// The kind of roster in words.
    pub fn describe(self) -> &'static str {
        match self {
            System::Canvas => "a Canvas gradebook",
            System::Moodle => "a Moodle grading worksheet",
            System::Blackboard => "a Blackboard gradebook",
            System::Brightspace => "a Brightspace gradebook",
            System::Plain => "a plain table",
        }
    }
}

/// Somebody on a roster.
#[derive(Clone, Debug, Default)]
pub struct Person {
    /// The id by which the roster's system knows them. No two people share one.
    pub id: String,
    /// Their name, or nothing.
    pub name: String,
    /// Their other ids, such as a login or an email.
    pub other_ids: Vec<String>,
    /// The id of their submission, if the instructor gave it.
    pub download_id: Option<String>,
    /// The group with which they hand in this assignment.
    pub group: Option<String>,
    /// When they handed in, or why that cannot be read.
    pub time: Option<Result<Time, String>>,
    /// Whether the system marks their submission as late, if it says.
    pub marked_late: Option<bool>,
    /// Their own due date, if the system gave them one.
    pub extension: Option<Time>,
    /// Whether they uploaded files but never submitted them.
    pub is_draft: bool,
    /// Whether the system would refuse a new grade for them.
    pub is_locked: bool,
    /// Whether this is the account with which the instructor tries the course.
    pub is_test_student: bool,
    /// Their row of the table.
    pub row: Row,
}

impl Person {
    /// Whether this is one of their ids, of any kind.
    pub fn has_id(&self, id: &str) -> bool {
        let id = text::key(id);
        self.other_ids.iter().chain([&self.id]).any(|own| text::key(own) == id)
    }
}

/// A column that could take this assignment's grades.
#[derive(Clone, Debug)]
pub struct GradeColumn {
    /// Its place in the table.
    pub index: usize,
    /// The assignment's name.
    pub title: String,
    /// The number by which the system knows the assignment.
    pub number: Option<String>,
    /// The most points, as they were written.
    pub maximum: Option<String>,
    /// Why points cannot go into it, if they cannot.
    pub obstacle: Option<String>,
}

impl GradeColumn {
    pub(super) fn new(index: usize, title: &str) -> GradeColumn {
        let title = text::normalise(title);
        GradeColumn { index, title, number: None, maximum: None, obstacle: None }
    }
}

/// A column of the file that goes back to the system.
#[derive(Clone, Debug)]
pub struct UploadColumn {
    /// Its name, spelled as the importer needs it.
    pub name: String,
    /// Where its cells come from.
    pub content: Content,
}

/// What an [`UploadColumn`] holds.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Content {
    /// The ids in this column of the roster, without what a spreadsheet did to them.
    Id(usize),
    /// This column of the roster, which the importer reads, and so must get back unchanged.
    Unchanged(usize),
    /// This column of the roster, which is only for people to read.
    Text(usize),
    /// The grades in this column of the roster.
    Grades(usize),
    /// The same in every row.
    Fixed(&'static str),
}

impl UploadColumn {
    pub(super) fn new(name: &str, content: Content) -> UploadColumn {
        UploadColumn { name: name.into(), content }
    }
}

/// An instructor's list of the class.
#[derive(Clone, Debug)]
pub struct Roster {
    /// Where it came from.
    pub system: System,
    /// The table, with only those rows left in it that describe the columns.
    pub table: Table,
    /// Everybody on it, in its order.
    pub people: Vec<Person>,
    /// The columns that could take this assignment's grades.
    pub grade_columns: Vec<GradeColumn>,
    /// The columns of the file that goes back to the system.
    pub upload_columns: Vec<UploadColumn>,
    /// What the instructor should know about how it was read.
    pub warnings: Vec<String>,
}

impl Roster {
    /// Starts a roster of `table`, and gives back its rows for the caller to make people of.
    pub(super) fn new(system: System, mut table: Table) -> (Roster, Vec<Row>) {
        let rows = std::mem::take(&mut table.rows);
        let roster = Roster {
            system,
            table,
            people: Vec::new(),
            grade_columns: Vec::new(),
            upload_columns: Vec::new(),
            warnings: Vec::new(),
        };
        (roster, rows)
    }

    /// Adds the person in a row. One without an id is left out, with a warning.
    pub(super) fn add(&mut self, mut person: Person) -> Result<()> {
        let (line, id) = (person.row.line, &person.id);
        if id.is_empty() || is_summary(&person.row) {
            self.warnings.push(format!("line {line} is about no student, and was passed over"));
            return Ok(());
        }
        if id.to_lowercase().contains("e+") && table::number(id).is_ok() {
            bail!(
                "line {line} has the id {id}, which a spreadsheet has rounded; export the roster \
                 again, and open its ids as text"
            );
        }
        let download_id = person.row.id(self.table.header.find(DOWNLOAD_ID));
        person.download_id = (!download_id.is_empty()).then_some(download_id);
        self.people.push(person);
        Ok(())
    }

    /// Whether a column holds ids or names.
    pub fn identifies_people(&self, column: usize) -> bool {
        let people = PersonColumns::find(&self.table.header);
        people.ids.contains(&column) || people.names().contains(&column)
    }

    /// The mark between a number's whole part and its decimals.
    pub fn decimal_mark(&self) -> char {
        let mut maxima = self.grade_columns.iter().filter_map(|column| column.maximum.as_deref());
        let mut grades = self.people.iter().flat_map(|person| {
            self.grade_columns.iter().map(|column| person.row.cell(column.index))
        });
        let mark = maxima.find_map(table::decimal_mark);
        mark.or_else(|| grades.find_map(table::decimal_mark)).unwrap_or('.')
    }
}

/// Whether a row adds up the others. It has a word such as "Total" first, and no other text.
pub(super) fn is_summary(row: &Row) -> bool {
    let mut cells = row.cells.iter().filter(|cell| !cell.is_empty());
    let is_label = |cell: &String| SUMMARY_WORDS.contains(&text::ascii_letters(cell).as_str());
    let is_amount = |cell: &String| table::number(cell).is_ok();
    cells.next().is_some_and(is_label) && cells.all(is_amount)
}

/// Reads a cell that holds a time, or nothing.
pub(super) fn time_in(row: &Row, column: Option<usize>) -> Option<Result<Time, String>> {
    match row.value(column).as_str() {
        "" | "-" => None,
        time => Some(time.parse().map_err(|error| format!("line {}: {error}", row.line))),
    }
}
