//! Writes a handout to a folder, and brings one up to date.

use std::collections::{BTreeMap, BTreeSet};
use std::fs;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, ensure};
use labtest::course::COURSE_FILE;
use labtest::submit::{WORKSPACE_RECORD, fingerprint};
use serde::{Deserialize, Serialize};
use suites::labs::{Lab, STUDENT_CRATES};
use walkdir::{DirEntry, WalkDir};

use super::{Handout, Solved, student_crate};
use crate::files;

/// The version of a workspace's layout that is written, and the newest that is updated.
const VERSION: u64 = 1;
const BACKUPS: &str = ".raftlab/backup";

/// What was handed out, so that an update can tell which files have been edited since.
#[derive(Serialize, Deserialize)]
struct Record {
    version: u64,
    raftlab: String,
    solved: Option<Solved>,
    /// The labs that updates have added. `cargo lab score` counts one only once course.toml lists it.
    #[serde(default, skip_serializing_if = "BTreeSet::is_empty")]
    added_labs: BTreeSet<String>,
    files: BTreeMap<String, String>,
}

impl Record {
    fn of(handout: &Handout) -> Record {
        let files = handout.files.iter().filter(|(path, _)| is_ours(path));
        Record {
            version: VERSION,
            raftlab: env!("CARGO_PKG_VERSION").into(),
            solved: handout.solved,
            added_labs: BTreeSet::new(),
            files: files.map(|(path, bytes)| (path.clone(), fingerprint(bytes))).collect(),
        }
    }
}

/// Whether an update may touch a path. The record can be edited, so its paths are checked too.
fn is_ours(path: &str) -> bool {
    let is_plain =
        path.split('/').all(|part| !matches!(part, "" | "." | "..") && !part.contains(['\\', ':']));
    is_plain && path != COURSE_FILE && student_crate(path).is_none()
}

/// Writes a handout to a folder that is new or empty.
pub fn create(folder: &Path, handout: &Handout) -> Result<()> {
    if folder.exists() {
        ensure!(folder.is_dir(), "{} is a file, not a folder", folder.display());
        let mut entries =
            fs::read_dir(folder).with_context(|| format!("cannot list {}", folder.display()))?;
        ensure!(
            entries.next().is_none(),
            "{} is not empty; name a new folder, or use `raftlab update` if it is a workspace",
            folder.display()
        );
    }
    for (path, bytes) in &handout.files {
        files::write(&folder.join(path), bytes)?;
    }
    files::replace_json(&folder.join(WORKSPACE_RECORD), &Record::of(handout))
}

/// What an update does to a workspace.
pub struct Update {
    folder: PathBuf,
    handout: Handout,
    record: Record,
    /// The labs that the workspace did not have.
    pub new_labs: Vec<Lab>,
    /// The files that are added or replaced.
    pub written: Vec<String>,
    /// The files that are no longer part of the handout.
    pub removed: Vec<String>,
    /// Those of either kind that were edited, and are copied to `backup` first.
    pub edited: Vec<String>,
    /// A folder that does not exist yet.
    pub backup: PathBuf,
}

impl Update {
    /// Compares a workspace with the handout of this raftlab. Nothing is written.
    pub fn plan(folder: &Path) -> Result<Update> {
        let path = folder.join(WORKSPACE_RECORD);
        ensure!(
            path.is_file(),
            "{} is not a workspace from `raftlab new`: it has no {WORKSPACE_RECORD}",
            folder.display()
        );
        let old: Record = files::read_versioned(&path, VERSION)?;
        let handout = Handout::new(old.solved)?;
        let mut new = Record::of(&handout);
        ensure!(
            release(&old.raftlab) <= release(&new.raftlab),
            "the workspace is from raftlab {}, which is newer than this one ({}); install a newer raftlab",
            old.raftlab,
            new.raftlab
        );

        let numbered = (1..).map(|number: u32| folder.join(BACKUPS).join(number.to_string()));
        let backup =
            numbered.into_iter().find(|path| !path.exists()).context("too many backups")?;
        let (mut written, mut removed, mut edited) = (Vec::new(), Vec::new(), Vec::new());
        for path in BTreeSet::from_iter(
            old.files.keys().chain(new.files.keys()).filter(|path| is_ours(path)),
        ) {
            let current =
                files::read_if_present(&folder.join(path))?.map(|bytes| fingerprint(&bytes));
            if current.as_ref() == new.files.get(path) {
                continue;
            }
            if current.is_some() && current.as_ref() != old.files.get(path) {
                edited.push(path.clone());
            }
            if new.files.contains_key(path) { &mut written } else { &mut removed }
                .push(path.clone());
        }

        let is_new = |name: &str| !old.files.contains_key(&format!("{name}/Cargo.toml"));
        for name in STUDENT_CRATES.into_iter().filter(|name| is_new(name)) {
            written.extend(missing_skeleton(folder, &handout, name)?);
        }
        let new_labs: Vec<Lab> = Lab::all().filter(|lab| is_new(lab.package())).collect();
        new.added_labs = old.added_labs.clone();
        new.added_labs.extend(new_labs.iter().map(|lab| lab.tag().to_owned()));
        let folder = folder.to_owned();
        Ok(Update { folder, handout, record: new, new_labs, written, removed, edited, backup })
    }

    /// Carries the update out. Every copy is on disk before any file changes, each file changes in
    /// one step, and the record changes last. So an interruption loses nothing, and another update
    /// finishes the work.
    pub fn apply(&self) -> Result<()> {
        for path in &self.edited {
            files::replace(&self.backup.join(path), fs::read(self.folder.join(path))?)?;
        }
        for path in &self.written {
            files::replace(&self.folder.join(path), &self.handout.files[path])?;
        }
        for path in self.removed.iter().map(|path| self.folder.join(path)) {
            fs::remove_file(&path).with_context(|| format!("cannot remove {}", path.display()))?;
        }
        files::replace_json(&self.folder.join(WORKSPACE_RECORD), &self.record)
    }
}

/// The files of a new crate's skeleton that the workspace lacks. None if somebody has begun to work
/// there: all that its `src` may hold is what an interrupted update has written.
fn missing_skeleton(folder: &Path, handout: &Handout, name: &str) -> Result<Vec<String>> {
    let source = folder.join(name).join("src");
    let is_hidden = |entry: &DirEntry| entry.file_name().to_string_lossy().starts_with('.');
    if source.exists() {
        for entry in WalkDir::new(&source).into_iter().filter_entry(|entry| !is_hidden(entry)) {
            let entry = entry.with_context(|| format!("cannot list {}", source.display()))?;
            if entry.path().is_dir() {
                continue;
            }
            let path = entry.path().strip_prefix(folder)?.to_string_lossy().replace('\\', "/");
            if files::read_if_present(entry.path())?.as_ref() != handout.files.get(&path) {
                return Ok(Vec::new());
            }
        }
    }
    let skeleton = handout.files.keys().filter(|path| student_crate(path) == Some(name));
    Ok(skeleton.filter(|path| !folder.join(path).exists()).cloned().collect())
}

/// The numbers of a version such as `1.2.3`, which compare as releases do.
fn release(version: &str) -> Vec<u64> {
    version.split(['.', '-', '+']).map_while(|number| number.parse().ok()).collect()
}
