//! Moodle's grading worksheet: `Identifier, Full name, Status, Grade, Maximum Grade, ...`.
//!
//! Its header is in the language of whoever downloaded it. The columns are found by their names in
//! a few languages, and else by their content and order, which are the same in all.

use anyhow::{Context, Result, bail};

use super::columns::{GROUPS, PersonColumns};
use super::model::{self, Content, GradeColumn, Person, Roster, System, UploadColumn};
use super::table::{self, Header, Row, Table};
use crate::text;
use crate::time::Time;

const IDENTIFIER: &[&str] = &["Identifier", "ID", "Identifiant", "Identificador", "Identificativo"];
const GRADE: &[&str] = &[
    "Grade",
    "Bewertung",
    "Note",
    "Calificación",
    "Qualificació",
    "Valutazione",
    "Nota",
    "Cijfer",
];
const MAXIMUM: &[&str] = &["Maximum Grade", "Bestwertung", "Note maximale", "Calificación máxima"];
const SCALE: &[&str] = &["Scale", "Skala", "Barème", "Escala"];
const STATUS: &[&str] = &["Status", "Statut", "Estado", "Estat", "Stato"];
const CAN_CHANGE: &[&str] = &[
    "Grade can be changed",
    "Bewertung kann geändert werden",
    "La note peut être modifiée",
    "La calificación puede ser cambiada",
];
const SUBMISSION_TIME: &[&str] = &[
    "Last modified (submission)",
    "Zuletzt geändert (Abgabe)",
    "Dernière modification (travail remis)",
    "Última modificación (entrega)",
];
const GRADE_TIME: &[&str] = &[
    "Last modified (grade)",
    "Zuletzt geändert (Bewertung)",
    "Dernière modification (note)",
    "Última modificación (calificación)",
];
const COMMENTS: &str = "Feedback comments";
/// What a status says of a late submission.
const LATE: &[&str] = &[
    "late",
    "zu spat",
    "spater",
    "verspatet",
    "en retard",
    "tard",
    "tarde",
    "de retraso",
    "atrasado",
    "in ritardo",
    "laat",
];
const EXTENSION: &str = "Extension granted until:";

/// Where a worksheet has the columns that matter.
struct Columns {
    id: usize,
    grade: usize,
    maximum: Option<usize>,
    submission_time: Option<usize>,
    grade_time: Option<usize>,
}

/// The roster in a table, if the table is Moodle's.
pub fn read(table: Table) -> Result<Option<Roster>> {
    let Some(columns) = find_columns(&table)? else { return Ok(None) };
    let header = table.header.clone();
    let (mut roster, rows) = Roster::new(System::Moodle, table);
    let people = PersonColumns::find(&header);
    let (group, status) = (header.find(GROUPS), header.find(STATUS));
    let can_change = header.find(CAN_CHANGE);
    let own_due_dates = own_due_dates(&header, &rows);

    for (row, own_due_date) in rows.into_iter().zip(own_due_dates) {
        let identifier = row.id(Some(columns.id));
        let id = participant_number(&identifier).unwrap_or_default().to_owned();
        if id.is_empty() && !identifier.is_empty() && !model::is_summary(&row) {
            let (line, shown) = (row.line, text::one_line(&identifier));
            bail!("line {line} has the identifier `{shown}`, which has no participant's number");
        }
        let mut person = Person {
            id,
            name: people.name(&row),
            other_ids: people.ids(&row),
            group: Some(row.value(group)).filter(|group| !group.is_empty()),
            time: model::time_in(&row, columns.submission_time),
            extension: own_due_date,
            is_locked: matches!(&*text::key(&row.value(can_change)), "no" | "nein" | "non"),
            ..Person::default()
        };
        if people.names().is_empty() {
            person.name = unlabelled_name(&header, &row, &columns);
        }
        read_status(&row.value(status), &mut person);
        roster.add(Person { row, ..person })?;
    }

    roster.grade_columns = vec![grade_column(&header, &roster.people, &columns)];
    roster.upload_columns = upload_columns(&header, &columns);
    if columns.grade_time.is_none() {
        let warning = "it has no column Last modified (grade), without which Moodle refuses it";
        roster.warnings.push(warning.into());
    }
    Ok(Some(roster))
}

/// Whether the worksheet's header is in English.
pub fn is_english(header: &Header) -> bool {
    header.find(&IDENTIFIER[..1]).is_some() && header.find(&GRADE[..1]).is_some()
}

pub fn is_header(header: &Header) -> bool {
    let known = header.find_all(&[MAXIMUM, CAN_CHANGE, SUBMISSION_TIME, GRADE_TIME].concat());
    !known.is_empty() || time_columns(header).is_some() || is_english(header)
}

/// The two columns whose names differ only in their brackets, as the two times' do.
fn time_columns(header: &Header) -> Option<(usize, usize)> {
    let stem = |name: &String| {
        let name = text::normalise(name);
        Some(name.strip_suffix(')')?.split_once('(')?.0.to_owned())
    };
    let stems: Vec<Option<String>> = header.names.iter().map(stem).collect();
    let is_pair = |&(a, b): &(usize, usize)| stems[a].is_some() && stems[a] == stems[b];
    (0..stems.len()).flat_map(|a| (a + 1..stems.len()).map(move |b| (a, b))).find(is_pair)
}

/// The number in `Participant 7`, whose word is translated and may lack the space.
fn participant_number(identifier: &str) -> Option<&str> {
    let word = identifier.trim_end_matches(|c: char| c.is_ascii_digit());
    (!word.is_empty() && word.len() < identifier.len()).then(|| &identifier[word.len()..])
}

/// `None` if the table is not a worksheet after all.
fn find_columns(table: &Table) -> Result<Option<Columns>> {
    let header = &table.header;
    let rows: Vec<&Row> = table.rows.iter().filter(|row| !model::is_summary(row)).collect();
    let id = header.find(IDENTIFIER).unwrap_or(0);
    let is_participant = |row: &&Row| participant_number(&row.id(Some(id))).is_some();
    let pair = time_columns(header);
    let submission_time = header.find(SUBMISSION_TIME);
    let grade_time = header.find(GRADE_TIME);
    let is_named = grade_time.is_some() || submission_time.is_some();
    // Without a name that only Moodle uses, the content must be a worksheet's.
    let is_time = |row: &&Row| pair.is_some_and(|(_, time)| looks_like_time(row.cell(time)));
    let says_participant = |row: &&Row| text::key(row.cell(id)).starts_with("participant");
    let fits = rows.iter().any(says_participant) || rows.iter().all(is_time);
    let is_worksheet = is_named || (fits && rows.iter().any(is_participant));
    if !is_worksheet {
        return Ok(None);
    }

    // The maximum is the same number in every row, and follows the grade.
    let is_constant = |column: usize| {
        let first = rows.first().map_or("", |row| row.cell(column));
        table::decimal_mark(first).is_some() && rows.iter().all(|row| row.cell(column) == first)
    };
    let by_content = || (2..header.names.len()).rfind(|&column| is_constant(column));
    let (grade, maximum) = match (header.find(GRADE), header.find(MAXIMUM)) {
        (Some(grade), None) => (Some(grade), Some(grade + 1).filter(|&next| is_constant(next))),
        (Some(grade), maximum) => (Some(grade), maximum),
        (None, None) if !is_named => (by_content().map(|maximum| maximum - 1), by_content()),
        (None, _) => (None, None),
    };
    Ok(Some(Columns {
        id,
        grade: grade.context("it is a Moodle grading worksheet, but has no column Grade")?,
        maximum,
        submission_time: submission_time.or(pair.map(|(first, _)| first)),
        grade_time: grade_time.or(pair.map(|(_, second)| second)),
    }))
}

fn looks_like_time(cell: &str) -> bool {
    cell.trim_start_matches(['\'', ' ']) == "-"
        || cell.contains(':')
        || cell.parse::<Time>().is_ok()
}

/// In a language that is not known, the name is in the second column, unless marking is blind.
fn unlabelled_name(header: &Header, row: &Row, columns: &Columns) -> String {
    let is_known = header.find(GRADE).is_some() && header.find(MAXIMUM).is_some();
    if is_known || is_english(header) || columns.grade < 4 {
        String::new()
    } else {
        row.value(Some(1))
    }
}

/// Reads a status such as `Submitted for grading - 2 hours 5 mins late - Graded`.
fn read_status(status: &str, person: &mut Person) {
    for part in status.split(" - ") {
        let words = format!(" {} ", text::ascii_words(part).join(" "));
        if LATE.iter().any(|late| words.contains(&format!(" {late} "))) {
            person.marked_late = Some(true);
        } else if words == " submitted for grading " {
            person.marked_late = Some(false);
        } else if words.starts_with(" draft ") {
            person.is_draft = true;
        } else if let Some(until) = part.trim().strip_prefix(EXTENSION)
            && let Ok(until) = until.trim_end_matches([' ', '-']).parse()
        {
            person.extension = Some(until);
        }
    }
}

/// If the assignment has overrides, the worksheet has each student's due date. For each row, that
/// date if it is later than the earliest, which is taken for the class's.
fn own_due_dates(header: &Header, rows: &[Row]) -> Vec<Option<Time>> {
    let column = header.find(&["Due date"]);
    let dates: Vec<_> = rows.iter().map(|row| model::time_in(row, column)?.ok()).collect();
    let earliest = dates.iter().flatten().map(|date| date.clock).min();
    dates.into_iter().map(|date| date.filter(|date| Some(date.clock) > earliest)).collect()
}

fn grade_column(header: &Header, people: &[Person], columns: &Columns) -> GradeColumn {
    let mut column = GradeColumn::new(columns.grade, &header.names[columns.grade]);
    if header.find(SCALE).is_some() {
        column.obstacle = Some("the assignment is graded on a scale, and not in points".into());
    }
    if let Some(maximum) = columns.maximum {
        let mut rows = people.iter().map(|p| &p.row).filter(|row| !row.cell(maximum).is_empty());
        column.maximum = rows.next().map(|row| row.cell(maximum).into());
        let first = column.maximum.as_deref().and_then(|cell| table::number(cell).ok());
        if let Some(row) = rows.find(|row| table::number(row.cell(maximum)).ok() != first) {
            column.obstacle = Some(format!("line {} has another maximum than the first", row.line));
        }
    }
    column
}

fn upload_columns(header: &Header, columns: &Columns) -> Vec<UploadColumn> {
    // The importer knows a column by its exact name.
    let exact_names = [IDENTIFIER[0], GRADE[0], GRADE_TIME[0], COMMENTS];
    let mut upload = Vec::new();
    for (index, name) in header.names.iter().enumerate() {
        let exact = exact_names.into_iter().find(|exact| header.find(&[exact]) == Some(index));
        // Whatever follows the time of the grade is feedback, which the importer may store.
        let is_feedback = columns.grade_time.is_some_and(|time| columns.id < time && time < index);
        let content = if index == columns.id {
            Content::Id(index)
        } else if index == columns.grade {
            Content::Grades(index)
        } else if exact.is_some() || columns.grade_time == Some(index) || is_feedback {
            Content::Unchanged(index)
        } else {
            Content::Text(index)
        };
        upload.push(UploadColumn::new(exact.unwrap_or(name), content));
    }
    upload
}
