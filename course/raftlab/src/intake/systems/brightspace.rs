//! Brightspace: `<user number>-<assignment number> - <name> - <time>`, as a folder for each attempt
//! or followed by ` - <file>`. A group's has `<group> - <name>` in place of the name, and some
//! sites write `<student number> - <name>`.

use std::sync::LazyLock;

use regex_lite::Regex;

use crate::intake::label::{Label, Origin};
use crate::time::Time;

/// The page of students' comments that Brightspace adds to a download.
pub const INDEX_PAGE: &str = "index.html";

static NAME: LazyLock<Regex> =
    LazyLock::new(|| Regex::new(r"(?s)^(\d+)-\d+ - (.+)$").expect("a valid pattern"));
/// What follows the time if two attempts fall in the same minute.
static COPY_NUMBER: LazyLock<Regex> =
    LazyLock::new(|| Regex::new(r"^(.*?) ?\((\d+)\)$").expect("a valid pattern"));

/// Reads the name of one entry.
pub fn label(entry: &str, is_folder: bool) -> Option<Label> {
    let (_, [id, rest]) = NAME.captures(entry)?.extract();
    // Some sites leave out the space before the time's dash.
    let mut dashes: Vec<usize> = rest.match_indices("- ").map(|(at, _)| at).collect();
    // A student may be able to type a time into a name or a file's name. A folder's own time is its
    // last part, and a file's comes before what the student called it.
    if is_folder {
        dashes.reverse();
    }
    for &at in &dashes {
        let after = &rest[at + 2..];
        let (time, file) = after.split_once(" - ").unwrap_or((after, ""));
        if let Some((time, attempt)) = time_and_copy(time) {
            return Some(Label { attempt, ..named(id, &rest[..at], Some(time), file) });
        }
        // This is the time, though it cannot be read. The student may have typed any other.
        if looks_like_time(time) {
            return Some(named(id, &rest[..at], None, file));
        }
    }
    // The time is in another calendar. Whose the entry is remains certain.
    let mut parts = rest.splitn(3, " - ");
    let (who, time) = (parts.next()?, parts.next()?);
    let has_digits = time.contains(|c: char| c.is_ascii_digit());
    has_digits.then(|| named(id, who, None, parts.next().unwrap_or_default()))
}

/// Whether a text has a year, and at least a day and a time of day beside it.
fn looks_like_time(text: &str) -> bool {
    let numbers: Vec<&str> = text.split(|c: char| !c.is_ascii_digit()).collect();
    numbers.iter().filter(|number| !number.is_empty()).count() >= 3
        && numbers.iter().any(|number| number.len() == 4 && number.starts_with("20"))
}

fn time_and_copy(text: &str) -> Option<(Time, u64)> {
    match COPY_NUMBER.captures(text) {
        Some(found) => Some((found[1].parse().ok()?, found[2].parse().ok()?)),
        None => Some((text.parse().ok()?, 0)),
    }
}

fn named(id: &str, who: &str, time: Option<Time>, file: &str) -> Label {
    let (group, name) = match who.trim().rsplit_once(" - ") {
        Some((group, name)) => (Some(group.to_owned()), name),
        None => (None, who.trim()),
    };
    let origin = Origin { time, group, ..Origin::default() };
    Label { id: id.into(), name: name.into(), file: file.into(), attempt: 0, origin }
}
