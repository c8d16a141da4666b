//! The files that grading writes.

mod gradescope;
mod junit;
mod pages;
mod table;

use std::fs::File;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, ensure};

pub use self::gradescope::results as gradescope_results;
use crate::files;
use crate::grade::Plan;
use crate::grade::results::{Findings, Grades, Student, folder_name};

/// The name of the file that holds [`Grades`].
pub const JSON_FILE: &str = "grades.json";
const CSV_FILE: &str = "grades.csv";
const JUNIT_FILE: &str = "junit.xml";
const SUMMARY_FILE: &str = "summary.html";
const REPORTS: &str = "reports";
/// Holds what a later run needs to resume, and marks the folder as the grader's.
const STATE: &str = ".state";

/// An output folder, which no other run can write to meanwhile.
pub struct Folder {
    root: PathBuf,
    _lock: File,
}

impl Folder {
    /// Opens or creates the folder. It is refused if that would overwrite somebody else's files.
    pub fn open(root: &Path) -> Result<Folder> {
        if !root.join(STATE).is_dir() {
            for name in [CSV_FILE, JSON_FILE, JUNIT_FILE, SUMMARY_FILE, REPORTS] {
                ensure!(
                    !root.join(name).exists(),
                    "{} exists and is not from an earlier run here; choose another --out",
                    root.join(name).display()
                );
            }
        }
        let lock = files::try_lock(&root.join(STATE).join("lock"))?.with_context(|| {
            format!("another raftlab is writing to {}; give each run its own --out", root.display())
        })?;
        Ok(Folder { root: root.to_owned(), _lock: lock })
    }

    /// The folder itself.
    pub fn path(&self) -> &Path {
        &self.root
    }

    /// Where a student's report and pictures go.
    pub fn reports_of(&self, id: &str) -> PathBuf {
        reports_of(&self.root, id)
    }

    /// Where a student's [`Findings`] are kept.
    pub fn findings_of(&self, id: &str) -> PathBuf {
        self.root.join(STATE).join(folder_name(id) + ".json")
    }

    /// Writes a student's page, and removes the pictures that it no longer shows.
    pub fn write_report(&self, plan: &Plan, student: &Student, findings: &Findings) -> Result<()> {
        files::write(&self.root.join(&student.report), pages::report(plan, student, findings))?;
        let failures = findings.tests.values().filter_map(|finding| finding.failure.as_ref());
        let shown: Vec<&str> = failures.filter_map(|failure| failure.picture.as_deref()).collect();
        for entry in std::fs::read_dir(self.reports_of(&student.id))? {
            let entry = entry?;
            let name = entry.file_name().to_string_lossy().into_owned();
            if name.ends_with(".html") && name != "index.html" && !shown.contains(&name.as_str()) {
                std::fs::remove_file(entry.path())?;
            }
        }
        Ok(())
    }

    /// Writes the files that cover the whole class, and prints a summary.
    pub fn write_class(&self, grades: &Grades) -> Result<()> {
        files::replace(&self.root.join(JUNIT_FILE), junit::xml(grades)?)?;
        files::replace(&self.root.join(SUMMARY_FILE), pages::summary(grades))?;
        files::replace_json(&self.root.join(JSON_FILE), grades)?;
        files::replace(&self.root.join(CSV_FILE), table::csv(grades)?)?;
        print!("{}", table::digest(grades));
        println!("Grades:  {}", self.root.join(CSV_FILE).display());
        println!("Summary: {}", self.root.join(SUMMARY_FILE).display());
        Ok(())
    }
}

/// Where a student's report and pictures are, in the output folder `root`.
pub fn reports_of(root: &Path, id: &str) -> PathBuf {
    root.join(REPORTS).join(folder_name(id))
}

/// A student's page, relative to the output folder.
pub fn report_link(id: &str) -> String {
    format!("{REPORTS}/{}/index.html", folder_name(id))
}

/// Makes a student's text safe for one line of a terminal or a table.
pub fn one_line(text: &str) -> String {
    const LONGEST: usize = 300;
    let mut line: String =
        text.chars().take(LONGEST).map(|c| if c.is_control() { ' ' } else { c }).collect();
    if text.chars().nth(LONGEST).is_some() {
        line.push('…');
    }
    line
}
