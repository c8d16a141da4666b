//! Canvas: `<name>_[LATE_]<user id>_<attachment id>_<file>`.
//!
//! A text entry or a link has `text.html` or `link.html` in place of the last two. An anonymous
//! assignment has `[LATE_]anon_<anonymous id>` in place of the name and user id. Older releases
//! kept hyphens and underscores in the name, and wrote `late` in lower case.

use std::collections::{BTreeMap, BTreeSet};

use crate::intake::label::{Attachment, Label, Origin, Reading, RosterCheck};
use crate::intake::paths::archive_stem;
use crate::text::is_number;

const ANONYMOUS_ID_LENGTH: usize = 5;

/// Reads the name of one entry.
pub fn label(entry: &str) -> Option<Label> {
    let words: Vec<&str> = entry.split('_').collect();
    anonymous(&words).or_else(|| named(&words))
}

fn anonymous(words: &[&str]) -> Option<Label> {
    let (is_late, id, rest) = match words {
        ["LATE" | "late", "anon", id, rest @ ..] => (true, id, rest),
        ["anon", id, rest @ ..] if !id.eq_ignore_ascii_case("late") => (false, id, rest),
        _ => return None,
    };
    let mut label = with_upload(id, is_late, rest)?;
    // A student can be called Anon, or `anon_101`.
    label.origin.is_anonymous = !is_number(id) || id.len() == ANONYMOUS_ID_LENGTH;
    if is_number(id) {
        label.origin.readings = named(words)?.origin.readings;
    }
    Some(label)
}

/// In `team_1_105_9005_lab.zip`, the user could be 1 or 105. Canvas itself takes the first, and so
/// does the label. It keeps every reading, so that a roster can choose.
fn named(words: &[&str]) -> Option<Label> {
    let mut labels = Vec::new();
    // The first word belongs to the name even if it is a number, as a group's name can be.
    for at in (1..words.len()).filter(|&at| is_id_at(words, at)) {
        labels.extend(named_with_id_at(words, at));
        // Canvas writes names in lower case, so this word is its own mark and the name has ended.
        if words[at - 1] == "LATE" {
            break;
        }
    }
    let mut label = labels.first()?.clone();
    if labels.len() > 1 {
        label.origin.readings = labels.iter().map(reading).collect();
    }
    Some(label)
}

fn is_id_at(words: &[&str], at: usize) -> bool {
    match &words[at..] {
        [id, "text.html" | "link.html"] => is_number(id),
        [id, attachment, _, ..] => is_number(id) && is_number(attachment),
        _ => false,
    }
}

fn named_with_id_at(words: &[&str], at: usize) -> Option<Label> {
    let before = words[..at].join("_");
    let name = ["_LATE", "_late", "-late"].iter().find_map(|mark| before.strip_suffix(mark));
    let label = with_upload(words[at], name.is_some(), &words[at + 1..])?;
    Some(Label { name: name.unwrap_or(&before).into(), ..label })
}

/// Reads what follows the id.
fn with_upload(id: &str, is_late: bool, rest: &[&str]) -> Option<Label> {
    let (file, attachment) = match rest {
        [page @ ("text.html" | "link.html")] => (page.to_string(), None),
        [attachment, file @ ..] if is_number(attachment) && !file.is_empty() => {
            let file = file.join("_");
            (file.clone(), Some(Attachment { id: attachment.parse().ok()?, file }))
        }
        _ => return None,
    };
    let origin = Origin { marked_late: Some(is_late), attachment, ..Origin::default() };
    Some(Label { id: id.into(), file, origin, ..Label::default() })
}

fn reading(label: &Label) -> Reading {
    let attachment = label.origin.attachment.as_ref().map(|attachment| attachment.id);
    let marked_late = label.origin.marked_late == Some(true);
    Reading { name: label.name.clone(), id: label.id.clone(), attachment, marked_late }
}

/// Whether Canvas could have written an entry that [`label`] can read. It pads no number with
/// zeros, and a name such as `student-1_2026_10_05.zip` holds a date and not two ids.
pub fn is_plausible(entry: &str, label: &Label) -> bool {
    if label.origin.is_anonymous {
        return true;
    }
    let words: Vec<&str> = entry.split('_').collect();
    let Some(at) = (1..words.len()).find(|&at| is_id_at(&words, at)) else { return false };
    let is_padded = words[at..at + 2].iter().any(|word| word.starts_with('0'));
    !is_padded && !starts_with_date(&words[at..])
}

fn starts_with_date(words: &[&str]) -> bool {
    let mut numbers = Vec::new();
    for word in words.iter().take(3) {
        let digits = word.split(|c: char| !c.is_ascii_digit()).next().unwrap_or_default();
        numbers.push(digits.parse::<u64>().unwrap_or(0));
    }
    match numbers[..] {
        [2000..=2099, 1..=12, 1..=31] | [1..=31, 1..=31, 2000..=2099] => true,
        // A date and a time of day, as in `20261005_2159`.
        [date, 0..240_000, ..] => is_compact_date(date),
        _ => false,
    }
}

/// Whether a number could be a date such as 20261005.
fn is_compact_date(number: u64) -> bool {
    matches!((number / 10_000, number / 100 % 100, number % 100), (2000..=2099, 1..=12, 1..=31))
}

/// The ids that stand beside more than one name.
fn shared_ids<'a>(labels: impl Iterator<Item = &'a Label>) -> BTreeSet<String> {
    let mut names = BTreeMap::<&str, BTreeSet<&str>>::new();
    for label in labels {
        names.entry(&label.id).or_default().insert(&label.name);
    }
    names.into_iter().filter(|(_, names)| names.len() > 1).map(|(id, _)| id.into()).collect()
}

/// Why names that Canvas could each have written may, taken together, be an instructor's own. The
/// reason completes "names such as ... fit, but".
pub fn doubt(labels: &[Label]) -> Option<&'static str> {
    let mut names = BTreeMap::<Vec<&str>, BTreeSet<&str>>::new();
    for label in labels {
        let mut ids = vec![label.id.as_str()];
        ids.extend(label.origin.readings.iter().map(|reading| reading.id.as_str()));
        names.entry(ids).or_default().insert(&label.name);
    }
    if names.values().any(|names| names.len() > 1) {
        return Some("give different people the same id");
    }

    // As in `lab_2_101_one.zip` and `lab_2_102_two.zip`.
    let students: BTreeSet<_> = labels.iter().map(|label| (&label.name, &label.id)).collect();
    let archives = labels.iter().filter(|label| archive_stem(&label.file).is_some());
    let archives: BTreeSet<_> = archives.map(|label| name_before_renaming(&label.file)).collect();
    if students.len() == 1 && archives.len() > 1 {
        return Some("would all be one student's");
    }

    // As in `one_101_20261005_lab.zip` and `two_102_2026_10_05.zip`.
    let has_date = |label: &Label| {
        let Some(Attachment { id, file }) = &label.origin.attachment else { return false };
        let words = format!("{id}_{file}");
        is_compact_date(*id) || starts_with_date(&Vec::from_iter(words.split('_')))
    };
    if students.len() > 1 && labels.iter().all(has_date) {
        return Some("have a date where Canvas has the number of an upload");
    }
    None
}

/// Keeps apart the files of people whose names end in the same number, or in somebody's id. They
/// get their whole name as id, and a roster can then say who they are.
pub fn separate_shared_ids(labels: &mut [Option<Label>]) {
    let shared = shared_ids(labels.iter().flatten());
    let mut certain = BTreeSet::new();
    for label in labels.iter().flatten().filter(|label| label.origin.readings.is_empty()) {
        certain.insert((label.name.clone(), label.id.clone()));
    }
    for label in labels.iter_mut().flatten() {
        if shared.contains(&label.id) && !certain.contains(&(label.name.clone(), label.id.clone()))
        {
            let name = label.origin.readings.first().map_or(&label.name, |first| &first.name);
            label.id = format!("{name}_{}", label.id);
        }
    }
}

/// Keeps apart the files of somebody whose name begins with another's name and id, such as
/// `one_101`. Only a roster can tell those from further files of student 101.
pub fn separate_by_roster(labels: &mut [Option<Label>], is_on_roster: RosterCheck<'_>) {
    let owner_of = |label: &Label| {
        let known = label.origin.readings.iter().skip(1).rfind(|reading| is_on_roster(reading));
        known.map(|reading| format!("{}_{}", reading.name, reading.id))
    };
    let mut owners = BTreeMap::<String, BTreeSet<Option<String>>>::new();
    for label in labels.iter().flatten() {
        owners.entry(label.id.clone()).or_default().insert(owner_of(label));
    }
    for label in labels.iter_mut().flatten() {
        if owners[&label.id].len() > 1
            && let Some(owner) = owner_of(label)
        {
            label.id = owner;
        }
    }
}

/// A file's name without the `-1` that Canvas adds when a name is uploaded again.
pub fn name_before_renaming(file: &str) -> String {
    let Some((stem, ending)) = file.rsplit_once('.') else { return file.into() };
    let (stem, tar) = stem.strip_suffix(".tar").map_or((stem, ""), |stem| (stem, ".tar"));
    match stem.rsplit_once('-') {
        Some((original, number)) if is_number(number) => format!("{original}{tar}.{ending}"),
        _ => file.into(),
    }
}
