//! Joins the shards of a class.

use std::collections::BTreeMap;
use std::fs;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, bail, ensure};

use super::results::{Grades, VERSION};
use crate::files;
use crate::output::{self, Folder, JSON_FILE};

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

    /// Copies every report to `out`, and returns the grades of the whole class.
    pub fn merge(self, out: &Folder) -> Result<Grades> {
        let mut whole = Grades { shard: None, students: Vec::new(), ..self.0[0].1.clone() };
        for (folder, grades) in self.0 {
            for student in &grades.students {
                let (from, to) =
                    (output::reports_of(&folder, &student.id), out.reports_of(&student.id));
                copy_files(&from, &to)
                    .with_context(|| format!("cannot copy {}", from.display()))?;
            }
            whole.students.extend(grades.students);
        }
        whole.students.sort_by(|a, b| a.id.cmp(&b.id));
        Ok(whole)
    }
}

fn read_one(folder: &Path) -> Result<Grades> {
    let file = folder.join(JSON_FILE);
    ensure!(file.is_file(), "{} has no {JSON_FILE}; that shard has not finished", folder.display());
    files::read_versioned(&file, VERSION)
}

fn copy_files(from: &Path, to: &Path) -> Result<()> {
    for entry in fs::read_dir(from)? {
        let entry = entry?;
        files::write(&to.join(entry.file_name()), fs::read(entry.path())?)?;
    }
    Ok(())
}
