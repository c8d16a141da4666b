//! Who handed in what.

use std::collections::{BTreeMap, BTreeSet};
use std::fs::{self, File};
use std::io::BufReader;
use std::path::{Path, PathBuf};
use std::sync::{Mutex, PoisonError};

use anyhow::{Context, Result, bail, ensure};

use super::label::{Format, Label, Origin, RosterCheck};
use super::reader::Reader;
use super::systems::{blackboard, brightspace, canvas, gradescope};
use super::tree::{Node, Place, Zip};
use super::{Limits, Problem, Sources, paths, recognise};
use crate::text::{self, TextFile};

/// How much of a Blackboard receipt is read, in bytes. Its first line is all that counts.
const RECEIPT_BYTES: u64 = 4096;

/// All that one student or group handed in.
#[derive(Clone, Debug)]
pub struct Submission {
    /// Identifies the student; no two submissions share one.
    pub id: String,
    /// The student's name, or nothing if the download does not say.
    pub name: String,
    /// What else the download says about it.
    pub origin: Origin,
    /// The files and folders of the last attempt. Canvas's are in the order of their upload.
    parts: Vec<Node>,
}

/// A class's submissions.
pub struct Download {
    /// The layout that was given or recognised.
    pub format: Format,
    /// The submissions, by id.
    pub submissions: Vec<Submission>,
    zip: Option<Mutex<Zip>>,
}

/// An entry of the download, and whose it is. Gradescope can list a submission that has no folder.
struct Entry {
    label: Label,
    node: Option<Node>,
}

impl Download {
    /// Lists the submissions at `path`. Anything in `not_submissions` is the instructor's own, and
    /// is passed over if it lies among them.
    pub fn open(path: &Path, format: Option<Format>, not_submissions: &[PathBuf]) -> Result<Self> {
        Download::open_with_roster(path, format, not_submissions, &|_| false)
    }

    /// The same, for a class with a roster. It is asked only about names that could be read in
    /// several ways, and would otherwise put two students' files into one submission.
    pub fn open_with_roster(
        path: &Path,
        format: Option<Format>,
        not_submissions: &[PathBuf],
        is_on_roster: RosterCheck<'_>,
    ) -> Result<Self> {
        let path =
            fs::canonicalize(path).with_context(|| format!("cannot open {}", path.display()))?;
        let name = path.file_name().unwrap_or_default().to_string_lossy().into_owned();
        let whole = Node { name: name.clone(), place: Place::Disk(path.clone()) };
        let is_zip = name.to_lowercase().ends_with(".zip");
        if format == Some(Format::Single) || (path.is_file() && !is_zip && format.is_none()) {
            ensure!(
                path.is_dir() || paths::archive_stem(&name).is_some(),
                "{} is neither a folder nor a .zip, .tar.gz or .tgz archive",
                path.display()
            );
            return Ok(Download::new(Format::Single, vec![plain(whole)], None));
        }

        let mut zip = None;
        let root = if path.is_dir() {
            whole.clone()
        } else {
            let opened = Zip::new(BufReader::new(File::open(&path)?)).with_context(|| {
                format!("{} is not a readable zip; download it again", path.display())
            })?;
            Node::of_zip(name, zip.insert(opened))?
        };
        let own: Vec<_> = not_submissions.iter().filter_map(|p| p.canonicalize().ok()).collect();
        let mut nodes = root.children()?;
        nodes.retain(|node| !matches!(&node.place, Place::Disk(path) if own.contains(path)));
        let nodes = recognise::without_wrapping(nodes, zip.is_some())?;

        let format = match format {
            Some(format) => format,
            None => recognise::format(&nodes)
                .with_context(|| format!("the format of {} is in doubt", path.display()))?,
        };
        let entries = match format {
            Format::Single => vec![plain(whole)],
            Format::Gradescope => gradescope_entries(nodes, zip.as_mut())?,
            _ => named_entries(format, nodes, zip.as_mut(), is_on_roster),
        };
        ensure!(!entries.is_empty(), "{} holds no submissions", path.display());
        Ok(Download::new(format, entries, zip))
    }

    fn new(format: Format, entries: Vec<Entry>, zip: Option<Zip>) -> Self {
        let mut by_id = BTreeMap::<String, Vec<Entry>>::new();
        for mut entry in entries {
            entry.label.origin.format.get_or_insert(format);
            by_id.entry(entry.label.id.clone()).or_default().push(entry);
        }
        let submissions = by_id.into_values().filter_map(submission).collect();
        Download { format, submissions, zip: zip.map(Mutex::new) }
    }

    /// Takes the student's own sources out of a submission.
    pub fn read(&self, submission: &Submission, limits: Limits) -> Result<Sources, Problem> {
        let all = self.read_parts(&submission.parts, limits);
        if self.format != Format::Canvas || !matches!(all, Err(Problem::Ambiguous(_))) {
            return all;
        }
        // Canvas renames a file that is uploaded again, so the two copies may be two attempts.
        let mut newest = BTreeMap::new();
        for part in &submission.parts {
            newest.insert(canvas::name_before_renaming(&part.name), part.clone());
        }
        let newest: Vec<Node> = newest.into_values().collect();
        let Ok(mut sources) = self.read_parts(&newest, limits) else { return all };
        let names: Vec<&str> = newest.iter().map(|part| part.name.as_str()).collect();
        let doubt = format!("A file was uploaded twice, and only {} counts", text::list(&names));
        sources.doubts.push(doubt);
        Ok(sources)
    }

    fn read_parts(&self, parts: &[Node], limits: Limits) -> Result<Sources, Problem> {
        let mut reader = Reader::new(limits);
        for part in parts {
            match (&part.place, &self.zip) {
                (Place::Zipped(members), Some(zip)) => {
                    let mut zip = zip.lock().unwrap_or_else(PoisonError::into_inner);
                    reader.read_members(&part.name, members, &mut zip)?;
                }
                (Place::Disk(path), _) => reader.read_disk(&part.name, path)?,
                (Place::Zipped(_), None) => unreachable!("zipped parts come from the zip"),
            }
        }
        Sources::choose(reader.finish())
    }
}

/// Joins the entries that have one id. Of several attempts, only the last is kept.
fn submission(mut entries: Vec<Entry>) -> Option<Submission> {
    let attempt_of = |entry: &Entry| {
        let time = entry.label.origin.time.as_ref()?;
        Some((time.instant(None), time.clock, entry.label.attempt))
    };
    let attempts: BTreeSet<_> = entries.iter().filter_map(attempt_of).collect();
    entries.retain(|entry| attempt_of(entry).is_none_or(|own| Some(&own) == attempts.last()));
    entries.sort_by_key(|entry| entry.label.origin.attachment.as_ref().map(|file| file.id));

    // The entry that speaks for all is one that the system named, and an archive if there is one.
    let labels = || entries.iter().map(|entry| &entry.label);
    let main = labels().max_by_key(|label| {
        (label.origin.format != Some(Format::Plain), paths::archive_stem(&label.file).is_some())
    })?;
    let mut origin = main.origin.clone();
    origin.earlier_attempts = attempts.len().saturating_sub(1);
    origin.marked_late = labels().filter_map(|label| label.origin.marked_late).max();
    let (id, name) = (main.id.clone(), main.name.clone());

    let mut parts = Vec::new();
    for Entry { label, node } in entries {
        if let Some(node) = node {
            parts.push(Node { name: label.file, ..node });
        }
    }
    Some(Submission { id, name, origin, parts })
}

/// Labels an entry by its own name, without an archive's ending.
fn plain(node: Node) -> Entry {
    let stem = paths::archive_stem(&node.name).filter(|_| !node.is_folder());
    let id = stem.unwrap_or(&node.name).to_owned();
    let origin = Origin { format: Some(Format::Plain), ..Origin::default() };
    let label = Label { id, file: node.name.clone(), origin, ..Label::default() };
    Entry { label, node: Some(node) }
}

/// Labels entries by their names. One that the system did not name still gets a row.
fn named_entries(
    format: Format,
    mut nodes: Vec<Node>,
    zip: Option<&mut Zip>,
    is_on_roster: RosterCheck<'_>,
) -> Vec<Entry> {
    if format == Format::Brightspace {
        nodes.retain(|node| node.name != brightspace::INDEX_PAGE);
    }
    let mut labels: Vec<_> = nodes.iter().map(|node| recognise::label(format, node)).collect();
    match format {
        Format::Canvas => {
            canvas::separate_shared_ids(&mut labels);
            canvas::separate_by_roster(&mut labels, is_on_roster);
        }
        Format::Blackboard => identify_by_receipts(&mut labels, &nodes, zip),
        _ => {}
    }
    let entry = |(label, node)| match label {
        Some(label) => Entry { label, node: Some(node) },
        None => plain(node),
    };
    labels.into_iter().zip(nodes).map(entry).collect()
}

fn identify_by_receipts(labels: &mut [Option<Label>], nodes: &[Node], mut zip: Option<&mut Zip>) {
    let mut receipts = BTreeMap::new();
    for (label, node) in labels.iter().zip(nodes) {
        // A receipt that cannot be read is as good as none.
        if let Some(label) = label
            && blackboard::is_receipt(&node.name)
            && let Ok(bytes) = node.read(zip.as_deref_mut(), RECEIPT_BYTES)
            && let Some(first_line) = bytes.split(|&byte| byte == b'\n').next()
            && let Ok(file) = TextFile::decode(&node.name, first_line)
            && let Some(receipt) = blackboard::Receipt::parse(&file.text)
        {
            receipts.insert(label.id.clone(), receipt);
        }
    }
    let title = blackboard::title(labels);
    for label in labels.iter_mut().flatten() {
        let receipt = receipts.get(&label.id);
        blackboard::identify(label, receipt, &title);
    }
}

fn gradescope_entries(mut nodes: Vec<Node>, zip: Option<&mut Zip>) -> Result<Vec<Entry>> {
    use gradescope::METADATA_FILE;
    let Some(at) = nodes.iter().position(|node| node.name == METADATA_FILE) else {
        bail!("the export has no {METADATA_FILE}, which says whose each submission is");
    };
    let metadata = nodes.remove(at);
    let read = || gradescope::labels(&text::decode_unicode(&metadata.read(zip, u64::MAX)?)?);
    let mut submitters = read().with_context(|| format!("cannot read {METADATA_FILE}"))?;

    let mut entries = Vec::new();
    for node in nodes {
        let Some(labels) = submitters.remove(&node.name) else {
            entries.push(plain(node));
            continue;
        };
        for label in labels {
            entries.push(Entry { label, node: Some(node.clone()) });
        }
    }
    for label in submitters.into_values().flatten() {
        entries.push(Entry { label, node: None });
    }
    Ok(entries)
}
