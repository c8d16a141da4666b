//! `upload/grades.csv`: the roster, with this assignment's grades filled in.

use anyhow::Result;

use super::{Target, Upload};
use crate::roster::{self, Content, POINTS_POSSIBLE, Person, Row, System, UploadColumn};
use crate::text::{self, BYTE_ORDER_MARK};

/// What a cell says of a student who needs no grade.
const EXCUSED: [&str; 5] = ["ex", "n/a", "excused", "exempt", "exempted"];

/// A roster, and the grades that go into it.
pub struct Gradebook<'a> {
    upload: &'a Upload<'a>,
    target: &'a Target,
    decimal_mark: char,
    /// For each person on the roster, their new grade.
    grades: Vec<Option<f64>>,
    /// The ids of those who have no score.
    pub not_graded: Vec<String>,
    /// The ids of those who have a score, but whose cell must stay as it is.
    pub protected: Vec<String>,
    /// The ids of those whose cell holds another grade.
    pub replaced: Vec<String>,
}

impl<'a> Gradebook<'a> {
    pub fn new(upload: &'a Upload<'a>, target: &'a Target) -> Gradebook<'a> {
        let roster = upload.roster;
        // Moodle reads a point in every language, but a comma only in those that write one.
        let is_point_only =
            roster.system == System::Moodle && roster::is_english(&roster.table.header);
        let mut gradebook = Gradebook {
            upload,
            target,
            decimal_mark: if is_point_only { '.' } else { roster.decimal_mark() },
            grades: vec![None; roster.people.len()],
            not_graded: Vec::new(),
            protected: Vec::new(),
            replaced: Vec::new(),
        };
        for row in upload.rows {
            let Some(position) = row.person else { continue };
            let (person, id) = (&roster.people[position], row.student.id.clone());
            let old = person.row.value(target.index);
            if !row.student.status.has_score() {
                gradebook.not_graded.push(id);
            } else if person.is_locked || EXCUSED.contains(&text::key(&old).as_str()) {
                gradebook.protected.push(id);
            } else {
                let grade = gradebook.scale(row.student.total.hundredths());
                if roster::number(&old).is_ok_and(|old| old != grade) {
                    gradebook.replaced.push(id);
                }
                gradebook.grades[position] = Some(grade);
            }
        }
        gradebook
    }

    /// Turns hundredths of the course's points into the column's, to two decimals.
    fn scale(&self, hundredths: u64) -> f64 {
        let max = self.upload.plan.max_points(None).hundredths();
        match self.target.maximum {
            Some(maximum) if max > 0 => {
                let scaled = (hundredths as f64 * maximum * 100.0 / max as f64).round() / 100.0;
                scaled.min(maximum)
            }
            _ => hundredths as f64 / 100.0,
        }
    }

    /// How many grades go in.
    pub fn filled(&self) -> usize {
        self.grades.iter().flatten().count()
    }

    /// Whether the roster has other assignments, whose grades an import would set as well.
    pub fn has_other_grades(&self) -> bool {
        let roster = self.upload.roster;
        let is_other = |column: &UploadColumn| self.is_other_grades(column);
        let has_others = match roster.system {
            System::Canvas => roster.grade_columns.len() > 1,
            _ => roster.upload_columns.iter().any(is_other),
        };
        has_others && roster.system != System::Plain
    }

    fn is_other_grades(&self, column: &UploadColumn) -> bool {
        matches!(column.content, Content::Grades(index) if Some(index) != self.target.index)
    }

    /// The file, with or without the roster's other grades.
    pub fn csv(&self, with_other_grades: bool) -> Result<Vec<u8>> {
        let roster = self.upload.roster;
        let mut columns: Vec<&UploadColumn> = roster.upload_columns.iter().collect();
        columns.retain(|column| with_other_grades || !self.is_other_grades(column));
        let new_column = self.target.index.is_none();

        let mut writer = self.writer();
        let header = columns.iter().map(|column| column.name.as_str());
        writer.write_record(header.chain(new_column.then_some(self.target.title.as_str())))?;
        for row in &roster.table.rows {
            writer.write_record(columns.iter().map(|column| describing_cell(row, column)))?;
        }
        for (person, grade) in roster.people.iter().zip(&self.grades) {
            // A system takes an empty cell for an order to erase, so such a row is left out.
            if grade.is_none() && roster.system != System::Plain {
                continue;
            }
            let grade = grade.map(|n| n.to_string().replace('.', &self.decimal_mark.to_string()));
            let mut cells = Vec::new();
            for column in &columns {
                cells.push(match (&grade, column.content) {
                    (Some(grade), Content::Grades(index) | Content::Text(index))
                        if Some(index) == self.target.index =>
                    {
                        grade.clone()
                    }
                    _ => self.cell(person, column),
                });
            }
            if new_column {
                cells.push(grade.unwrap_or_default());
            }
            writer.write_record(cells)?;
        }
        Ok(writer.into_inner()?)
    }

    /// The file is UTF-8 whatever the roster was, with a separator that the importer takes.
    fn writer(&self) -> csv::Writer<Vec<u8>> {
        let roster = self.upload.roster;
        let separator = match (roster.system, roster.table.separator) {
            (System::Plain, separator) | (System::Canvas, separator @ b';') => separator,
            _ => b',',
        };
        let quoting = match roster.system {
            System::Blackboard => csv::QuoteStyle::Always,
            _ => csv::QuoteStyle::Necessary,
        };
        let is_bare = self.upload.settings.roster.as_ref().is_some_and(|file| file.is_bare_utf8);
        let start = if is_bare { "" } else { BYTE_ORDER_MARK };
        csv::WriterBuilder::new()
            .delimiter(separator)
            .quote_style(quoting)
            .from_writer(start.into())
    }

    fn cell(&self, person: &Person, column: &UploadColumn) -> String {
        let (row, system) = (&person.row, self.upload.roster.system);
        match column.content {
            Content::Fixed(text) => text.into(),
            Content::Unchanged(index) | Content::Grades(index) => row.cell(index).into(),
            Content::Id(index) if row.cell(index).starts_with('#') => row.cell(index).into(),
            Content::Id(index) => row.id(Some(index)),
            // Canvas would take this student's row for the row of maxima.
            Content::Text(index)
                if system == System::Canvas && row.cell(index).contains(POINTS_POSSIBLE) =>
            {
                String::new()
            }
            Content::Text(index) => {
                let cell = row.cell(index);
                if cell == "-" || roster::number(cell).is_ok() {
                    cell.into()
                } else if cell.starts_with("=\"") {
                    text::escape_formula(&row.value(Some(index)))
                } else {
                    text::escape_formula(cell)
                }
            }
        }
    }
}

/// A cell of one of Canvas's rows that describe the columns.
fn describing_cell(row: &Row, column: &UploadColumn) -> String {
    match column.content {
        Content::Text(index) if text::key(row.cell(index)) == text::key(POINTS_POSSIBLE) => {
            format!("    {POINTS_POSSIBLE}")
        }
        Content::Grades(index) => row.cell(index).into(),
        _ => String::new(),
    }
}
