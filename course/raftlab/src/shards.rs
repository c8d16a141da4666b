//! Joins the shards of a class.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, bail, ensure};
use labtest::course::Points;
use serde::{Deserialize, Serialize};

use crate::class::Settings;
use crate::files;
use crate::intake::Origin;
use crate::results::{Grades, JSON_FILE, SETTINGS_FILE, VERSION, report_folder};
use crate::text::TextFile;

/// The version of a shard's saved settings that is written, and the newest that is read.
const SETTINGS_VERSION: u64 = 1;

#[derive(Serialize, Deserialize)]
struct SavedSettings {
    version: u64,
    #[serde(flatten)]
    settings: Settings,
}

/// Saves the settings in a shard's output folder. A group can span shards, so only
/// `raftlab merge` can apply them.
pub fn save_settings(folder: &Path, settings: &Settings) -> Result<()> {
    if *settings == Settings::default() {
        return Ok(());
    }
    let saved = SavedSettings { version: SETTINGS_VERSION, settings: settings.clone() };
    files::replace_json(&folder.join(SETTINGS_FILE), &saved)
}

/// The complete, matching results of every shard of one class.
pub struct Shards(Vec<(PathBuf, Grades)>);

impl Shards {
    /// Reads the output folders of `raftlab grade --shard`, and checks that they fit together.
    pub fn read(folders: &[PathBuf]) -> Result<Shards> {
        let read = |folder: &PathBuf| Ok((folder.clone(), read_one(folder)?));
        let shards: Vec<(PathBuf, Grades)> = folders.iter().map(read).collect::<Result<_>>()?;
        let (first_folder, first) = shards.first().context("there are no shards to merge")?;
        let count = first.shard.map_or(1, |shard| shard.count);

        let mut holders = BTreeMap::<usize, Vec<String>>::new();
        for (folder, grades) in &shards {
            let (a, b) = (first_folder.display(), folder.display());
            let shard = grades.shard.with_context(|| format!("{b} was not graded with --shard"))?;
            ensure!(
                shard.count == count,
                "{a} is one of {count} shards, but {b} is one of {}",
                shard.count
            );
            ensure!(
                grades.class == first.class,
                "{a} and {b} were graded from different downloads"
            );
            if let Some(what) = first.plan.difference(&grades.plan) {
                bail!("{a} and {b} were graded with different {what}");
            }
            holders.entry(shard.index).or_default().push(b.to_string());
        }
        let fault = |index: usize| match holders.get(&index).map(Vec::as_slice) {
            None => Some(format!("shard {index}/{count} is missing")),
            Some([_]) => None,
            Some(folders) => {
                Some(format!("shard {index}/{count} is repeated, in {}", folders.join(" and ")))
            }
        };
        let faults: Vec<_> = (1..=count).filter_map(fault).take(100).collect();
        ensure!(faults.is_empty(), "{}", faults.join("; "));
        Ok(Shards(shards))
    }

    /// Takes each setting that `given` lacks from the shards. If `is_course_given`, its lack of a
    /// late policy is meant.
    pub fn complete(&self, given: Settings, is_course_given: bool) -> Result<Settings> {
        let mut saved = Vec::new();
        for (folder, _) in &self.0 {
            let path = folder.join(SETTINGS_FILE);
            if path.exists() {
                saved.push(
                    files::read_versioned::<SavedSettings>(&path, SETTINGS_VERSION)?.settings,
                );
            }
        }
        let file = |given, flag, field: fn(&Settings) -> &Option<TextFile>| {
            agreed(given, flag, &saved, field, |a, b| a.text == b.text)
        };
        let course = if is_course_given {
            given.course
        } else {
            file(given.course, "--course", |saved| &saved.course)?
        };
        Ok(Settings {
            roster: file(given.roster, "--roster", |saved| &saved.roster)?,
            groups: file(given.groups, "--groups", |saved| &saved.groups)?,
            times: file(given.times, "--times", |saved| &saved.times)?,
            course,
            due: agreed(given.due, "--due", &saved, |saved| &saved.due, PartialEq::eq)?,
            time_zone: agreed(
                given.time_zone,
                "--time-zone",
                &saved,
                |s| &s.time_zone,
                PartialEq::eq,
            )?,
            column: agreed(given.column, "--column", &saved, |s| &s.column, PartialEq::eq)?,
            out_of: agreed(given.out_of, "--out-of", &saved, |s| &s.out_of, PartialEq::eq)?,
        })
    }

    /// The submissions of the whole class, by id, and the folder of each one's page.
    pub fn join(self) -> (Grades, Vec<PathBuf>) {
        let mut whole = Grades { shard: None, students: Vec::new(), ..self.0[0].1.clone() };
        let mut submissions = Vec::new();
        for (folder, grades) in self.0 {
            for student in grades.students {
                submissions.push((folder.join(report_folder(&student.id)), student));
            }
        }
        submissions.sort_by(|(_, a), (_, b)| a.id.cmp(&b.id));

        // Release 0.1.0 saved no origin. It called only Canvas's submissions late, and all others
        // not, so its "not late" means on time only in a class that has a late one.
        let has_marks = submissions.iter().any(|(_, student)| student.late);
        let mut pages = Vec::new();
        for (folder, mut student) in submissions {
            if student.origin.is_none() {
                let marked_late = has_marks.then_some(student.late);
                student.origin = Some(Origin { marked_late, ..Origin::default() });
                student.deduct(Points::default());
            }
            pages.push(folder);
            whole.students.push(student);
        }
        (whole, pages)
    }
}

/// The value that was given for a flag, or else the one that the shards were given.
fn agreed<T: Clone>(
    given: Option<T>,
    flag: &str,
    saved: &[Settings],
    field: fn(&Settings) -> &Option<T>,
    is_same: fn(&T, &T) -> bool,
) -> Result<Option<T>> {
    if given.is_some() {
        return Ok(given);
    }
    let mut values = saved.iter().flat_map(field);
    let Some(first) = values.next() else { return Ok(None) };
    ensure!(
        values.all(|value| is_same(first, value)),
        "the shards were graded with different {flag}; pass the right one to merge"
    );
    Ok(Some(first.clone()))
}

fn read_one(folder: &Path) -> Result<Grades> {
    let file = folder.join(JSON_FILE);
    ensure!(file.is_file(), "{} has no {JSON_FILE}; that shard has not finished", folder.display());
    files::read_versioned(&file, VERSION)
}
