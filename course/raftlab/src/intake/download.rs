//! Who handed in what.

use std::collections::BTreeMap;
use std::fs::{self, File};
use std::io::{BufReader, Read};
use std::path::{Path, PathBuf};
use std::sync::Mutex;

use anyhow::{Context, Result, bail, ensure};

use super::export::{self, METADATA_FILE};
use super::names::{self, Label};
use super::reader::Reader;
use super::tree::{Node, Place, Zip};
use super::{Limits, Problem, STUDENT_CRATES, Sources, paths};

/// How a download is laid out.
#[derive(Clone, Copy, Debug, PartialEq, Eq, clap::ValueEnum)]
pub enum Format {
    /// Canvas's "Download Submissions"
    Canvas,
    /// Moodle's "Download all submissions"
    Moodle,
    /// Gradescope's "Export Submissions"
    Gradescope,
    /// A folder or an archive for each student, named by the student's id
    Plain,
    /// The work of one student
    Single,
}

impl Format {
    /// The format in words, as in "12 submissions in a Canvas download".
    pub fn describe(self) -> &'static str {
        match self {
            Format::Canvas => "a Canvas download",
            Format::Moodle => "a Moodle download",
            Format::Gradescope => "a Gradescope export",
            Format::Plain => "a plain folder",
            Format::Single => "one student's work",
        }
    }
}

/// All that one student handed in.
#[derive(Clone, Debug)]
pub struct Submission {
    /// Identifies the student; no two submissions share one.
    pub id: String,
    /// The student's name, or nothing if the download does not say.
    pub name: String,
    /// Whether the platform marked it as late.
    pub late: bool,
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

impl Download {
    /// Lists the submissions at `path`. Anything in `not_submissions` is the instructor's own, and
    /// is passed over if it lies among them.
    pub fn open(path: &Path, format: Option<Format>, not_submissions: &[PathBuf]) -> Result<Self> {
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
        let mut entries = root.children()?;
        entries.retain(|node| !matches!(&node.place, Place::Disk(path) if own.contains(path)));
        let entries = without_wrapping(entries, zip.is_some())?;

        let format = format.unwrap_or_else(|| recognise(&entries));
        let labelled = match format {
            Format::Single => vec![plain(whole)],
            Format::Plain => entries.into_iter().map(plain).collect(),
            Format::Gradescope => gradescope(entries, zip.as_mut())?,
            Format::Canvas => labelled(canvas_labels(&entries), entries),
            Format::Moodle => labelled(moodle_labels(&entries), entries),
        };
        ensure!(!labelled.is_empty(), "{} holds no submissions", path.display());
        Ok(Download::new(format, labelled, zip))
    }

    fn new(format: Format, labelled: Vec<(Label, Option<Node>)>, zip: Option<Zip>) -> Self {
        let mut by_id = BTreeMap::new();
        for (Label { id, name, late, file }, node) in labelled {
            let submission =
                by_id.entry(id.clone()).or_insert(Submission { id, name, late, parts: Vec::new() });
            submission.late |= late;
            submission.parts.extend(node.map(|node| Node { name: file, ..node }));
        }
        Download { format, submissions: by_id.into_values().collect(), zip: zip.map(Mutex::new) }
    }

    /// Takes the student's own sources out of a submission.
    pub fn read(&self, submission: &Submission, limits: Limits) -> Result<Sources, Problem> {
        let mut reader = Reader::new(limits);
        for part in &submission.parts {
            match (&part.place, &self.zip) {
                (Place::Zipped(members), Some(zip)) => {
                    let mut zip = zip.lock().unwrap_or_else(std::sync::PoisonError::into_inner);
                    reader.read_members(&part.name, members, &mut zip)?;
                }
                (Place::Disk(path), _) => reader.read_disk(&part.name, path)?,
                (Place::Zipped(_), None) => unreachable!("zipped parts come from the zip"),
            }
        }
        Sources::choose(reader.finish())
    }
}

/// Steps into the folders that wrap a whole download. A folder on disk that holds one folder is a
/// class of one, unless a platform's layout lies inside.
fn without_wrapping(entries: Vec<Node>, is_zipped: bool) -> Result<Vec<Node>> {
    let [only] = entries.as_slice() else { return Ok(entries) };
    if !only.is_folder() || recognise(&entries) != Format::Plain {
        return Ok(entries);
    }
    let inside = without_wrapping(only.children()?, is_zipped)?;
    let is_wrapping = match recognise(&inside) {
        Format::Single => is_zipped,
        Format::Plain => is_zipped && !inside.is_empty(),
        _ => true,
    };
    Ok(if is_wrapping { inside } else { entries })
}

fn recognise(entries: &[Node]) -> Format {
    let most = |labels: Vec<Option<Label>>| {
        let known = labels.iter().flatten().count();
        known > 0 && 2 * known >= labels.len()
    };
    let is_crate = |node: &Node| STUDENT_CRATES.contains(&node.name.as_str()) && node.is_folder();
    if entries.iter().any(|node| node.name == METADATA_FILE) {
        Format::Gradescope
    } else if most(moodle_labels(entries)) {
        Format::Moodle
    } else if most(canvas_labels(entries)) {
        Format::Canvas
    } else if entries.iter().any(is_crate) {
        Format::Single
    } else {
        Format::Plain
    }
}

fn moodle_labels(entries: &[Node]) -> Vec<Option<Label>> {
    entries.iter().map(|node| names::moodle(&node.name)).collect()
}

fn canvas_labels(entries: &[Node]) -> Vec<Option<Label>> {
    names::canvas(&entries.iter().map(|node| node.name.as_str()).collect::<Vec<_>>())
}

/// Pairs entries with their labels. One that the platform did not name still gets a row.
fn labelled(labels: Vec<Option<Label>>, entries: Vec<Node>) -> Vec<(Label, Option<Node>)> {
    let pair = |(label, node)| match label {
        Some(label) => (label, Some(node)),
        None => plain(node),
    };
    labels.into_iter().zip(entries).map(pair).collect()
}

/// Labels an entry by its own name, without an archive's ending.
fn plain(node: Node) -> (Label, Option<Node>) {
    let stem = paths::archive_stem(&node.name).filter(|_| !node.is_folder());
    let id = stem.unwrap_or(&node.name).to_owned();
    (Label { id, file: node.name.clone(), ..Label::default() }, Some(node))
}

fn gradescope(mut entries: Vec<Node>, zip: Option<&mut Zip>) -> Result<Vec<(Label, Option<Node>)>> {
    let Some(at) = entries.iter().position(|node| node.name == METADATA_FILE) else {
        bail!("the export has no {METADATA_FILE}, which says whose each submission is");
    };
    let read = || -> Result<_> {
        let mut bytes = Vec::new();
        match (entries.remove(at).place, zip) {
            (Place::Zipped(members), Some(zip)) => {
                zip.by_index(members[0].index)?.read_to_end(&mut bytes)?
            }
            (Place::Disk(path), _) => File::open(path)?.read_to_end(&mut bytes)?,
            (Place::Zipped(_), None) => unreachable!("zipped entries come from the zip"),
        };
        export::submitters(&labtest::course::decode(&bytes)?)
    };
    let mut submitters = read().with_context(|| format!("cannot read {METADATA_FILE}"))?;

    let mut labelled = Vec::new();
    for node in entries {
        match submitters.remove(&node.name).filter(|labels| !labels.is_empty()) {
            Some(labels) => labelled.extend(labels.into_iter().map(|l| (l, Some(node.clone())))),
            None => labelled.push(plain(node)),
        }
    }
    labelled.extend(submitters.into_values().flatten().map(|label| (label, None)));
    Ok(labelled)
}
