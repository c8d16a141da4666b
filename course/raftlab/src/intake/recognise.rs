//! Which system made a download?
//!
//! The system that did can read the name of every student's file, whatever the student called it.
//! Another can read only those that happen to look like its own. So the one that reads most wins,
//! and no single student can tip the choice.

use std::collections::BTreeSet;

use anyhow::{Result, bail};

use super::label::{Format, Label};
use super::systems::{blackboard, brightspace, canvas, gradescope, moodle};
use super::tree::Node;
use super::{STUDENT_CRATES, SUITES_FOLDER, paths};
use crate::text::one_line;

/// The systems whose entries say in their names whose they are.
const NAMING_SYSTEMS: [Format; 4] =
    [Format::Moodle, Format::Blackboard, Format::Brightspace, Format::Canvas];
/// A folder is plain if it has this many entries for each that looks like a system's.
const PLAIN_MAJORITY: usize = 3;

/// Reads the name of an entry as `format` writes it.
pub fn label(format: Format, entry: &Node) -> Option<Label> {
    match format {
        Format::Canvas => canvas::label(&entry.name),
        Format::Moodle => moodle::label(&entry.name),
        Format::Blackboard => blackboard::label(&entry.name),
        Format::Brightspace => brightspace::label(&entry.name, entry.is_folder()),
        Format::Gradescope | Format::Plain | Format::Single => None,
    }
}

/// How well one system explains a download.
struct Fit<'a> {
    format: Format,
    labels: Vec<Label>,
    /// The name of one entry that it reads.
    example: &'a str,
    /// The folders and archives that it does not read. Other files are nobody's work.
    unexplained: Vec<&'a str>,
}

impl Fit<'_> {
    fn of(format: Format, entries: &[Node]) -> Fit<'_> {
        let mut fit = Fit { format, labels: Vec::new(), example: "", unexplained: Vec::new() };
        for entry in entries {
            match label(format, entry) {
                Some(label)
                    if format != Format::Canvas || canvas::is_plausible(&entry.name, &label) =>
                {
                    fit.labels.push(label);
                    fit.example = &entry.name;
                }
                _ if could_be_work(entry) => fit.unexplained.push(&entry.name),
                _ => {}
            }
        }
        fit
    }

    fn students(&self) -> usize {
        self.labels.iter().map(|label| &label.id).collect::<BTreeSet<_>>().len()
    }
}

fn could_be_work(entry: &Node) -> bool {
    entry.is_folder() || paths::archive_stem(&entry.name).is_some()
}

/// The format of a download with these entries. If that is in doubt, the error asks for `--format`.
pub fn format(entries: &[Node]) -> Result<Format> {
    if entries.iter().any(|entry| entry.name == gradescope::METADATA_FILE) {
        return Ok(Format::Gradescope);
    }
    let mut fits = NAMING_SYSTEMS.map(|format| Fit::of(format, entries));
    fits.sort_by_key(|fit| std::cmp::Reverse(fit.labels.len()));
    let [best, second, ..] = &fits;
    let (students, unexplained) = (best.students(), best.unexplained.len());
    if students == 0 || unexplained >= PLAIN_MAJORITY * students {
        return plain_or_single(entries);
    }

    let example = one_line(best.example);
    if second.labels.len() == best.labels.len() {
        return in_doubt(best.format, second.format, &format!("both could have named {example}"));
    }
    // Canvas's names are the only ones that a person might write by chance.
    let is_canvas = best.format == Format::Canvas;
    if unexplained > students || (is_canvas && unexplained == students) {
        let other = one_line(best.unexplained[0]);
        let reason = format!("{example} is named as in the first, but {other} is not");
        return in_doubt(best.format, Format::Plain, &reason);
    }
    if is_canvas && let Some(doubt) = canvas::doubt(&best.labels) {
        let reason = format!("names such as {example} fit, but {doubt}");
        return in_doubt(best.format, Format::Plain, &reason);
    }
    Ok(best.format)
}

fn plain_or_single(entries: &[Node]) -> Result<Format> {
    let is_crate = |node: &Node| STUDENT_CRATES.contains(&node.name.as_str()) && node.is_folder();
    let Some(student_crate) = entries.iter().find(|entry| is_crate(entry)) else {
        return Ok(Format::Plain);
    };
    if entries.iter().any(|entry| entry.name == "Cargo.toml") {
        return Ok(Format::Single);
    }
    // One student of a class may have called a folder `raft`.
    let mut archives = 0;
    for entry in entries.iter().filter(|entry| !is_crate(entry) && entry.name != SUITES_FOLDER) {
        archives += usize::from(!entry.is_folder() && could_be_work(entry));
        if archives > 1 || entry.children().unwrap_or_default().iter().any(is_crate) {
            let (name, other) = (&student_crate.name, one_line(&entry.name));
            let reason = format!("it holds {name}/, but {other} looks like somebody else's work");
            return in_doubt(Format::Single, Format::Plain, &reason);
        }
    }
    Ok(Format::Single)
}

fn in_doubt(first: Format, second: Format, reason: &str) -> Result<Format> {
    bail!(
        "this could be {} or {}: {reason}; pass {} or {}",
        first.describe(),
        second.describe(),
        first.flag(),
        second.flag()
    )
}

/// Steps into the folders that wrap a whole download. A folder on disk that holds one folder is a
/// class of one, unless a system's layout lies inside.
pub fn without_wrapping(entries: Vec<Node>, is_zipped: bool) -> Result<Vec<Node>> {
    let [only] = entries.as_slice() else { return Ok(entries) };
    let outside = format(&entries).ok();
    // A wrapping folder's name can look like Canvas's by chance.
    if !only.is_folder() || !matches!(outside, Some(Format::Plain | Format::Canvas)) {
        return Ok(entries);
    }
    let inside = without_wrapping(only.children()?, is_zipped)?;
    let is_wrapping = match format(&inside) {
        Ok(Format::Single | Format::Plain) => {
            is_zipped && !inside.is_empty() && outside == Some(Format::Plain)
        }
        _ => true,
    };
    Ok(if is_wrapping { inside } else { entries })
}
