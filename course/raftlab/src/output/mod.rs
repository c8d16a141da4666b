//! The files that grading writes.

pub mod gradescope;
mod junit;
mod pages;
mod table;
pub mod upload;

use std::collections::BTreeSet;
use std::fs::{self, File};
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, ensure};

pub use self::table::Columns;
use crate::files;
use crate::plan::Plan;
use crate::results::{
    self, Findings, Grades, REPORT_PAGE, REPORTS, Student, folder_name, report_folder,
};

// The paths that these had in release 0.1.0.
pub use crate::results::{JSON_FILE, report_link};
pub use crate::text::one_line;

const CSV_FILE: &str = "grades.csv";
const JUNIT_FILE: &str = "junit.xml";
const SUMMARY_FILE: &str = "summary.html";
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
            for path in Folder::files_in(root).into_iter().chain([root.join(REPORTS)]) {
                ensure!(
                    !path.exists(),
                    "{} exists and is not from an earlier run here; choose another --out",
                    path.display()
                );
            }
        }
        let lock = files::try_lock(&root.join(STATE).join("lock"))?.with_context(|| {
            format!("another raftlab is writing to {}; give each run its own --out", root.display())
        })?;
        Ok(Folder { root: root.to_owned(), _lock: lock })
    }

    /// The files about the whole class that a run may write or remove in the folder `root`.
    pub fn files_in(root: &Path) -> Vec<PathBuf> {
        let own = [CSV_FILE, JSON_FILE, JUNIT_FILE, SUMMARY_FILE, results::SETTINGS_FILE];
        let uploads = upload::FILES.map(|name| root.join(upload::FOLDER).join(name));
        own.iter().map(|name| root.join(name)).chain(uploads).collect()
    }

    /// The folder itself.
    pub fn path(&self) -> &Path {
        &self.root
    }

    /// Where the page and the pictures of a submission are kept. Those of a student are made from
    /// them, once it is known whose the submission is.
    pub fn pages_of(&self, submission: &str) -> PathBuf {
        self.root.join(STATE).join(report_folder(submission))
    }

    /// Where the [`Findings`] of a submission are kept.
    pub fn findings_of(&self, submission: &str) -> PathBuf {
        self.root.join(STATE).join(folder_name(submission) + ".json")
    }

    /// Writes the page of a submission, and removes the pictures that it no longer shows.
    pub fn write_submission(&self, plan: &Plan, graded: &Student, found: &Findings) -> Result<()> {
        let folder = self.pages_of(&graded.id);
        let details = pages::details(plan, graded, found);
        files::write(&folder.join(REPORT_PAGE), pages::report(plan, graded, &details))?;
        let failures = found.tests.values().filter_map(|finding| finding.failure.as_ref());
        let shown: Vec<&str> = failures.filter_map(|failure| failure.picture.as_deref()).collect();
        for name in files::pages_in(&folder)? {
            if name != REPORT_PAGE && !shown.contains(&name.as_str()) {
                fs::remove_file(folder.join(name))?;
            }
        }
        Ok(())
    }

    /// Writes a student's report. `source` has the page and pictures of the submission that counts.
    pub fn write_report(
        &self,
        plan: &Plan,
        student: &Student,
        source: Option<&Path>,
    ) -> Result<()> {
        let folder = self.root.join(report_folder(&student.id));
        remove_pages(&folder)?;
        files::create_folder(&folder)?;
        let mut details = String::new();
        if let Some(source) = source {
            let page = source.join(REPORT_PAGE);
            let page = fs::read_to_string(&page)
                .with_context(|| format!("cannot read {}", page.display()))?;
            details = pages::details_in(&page).to_owned();
            for name in files::pages_in(source)? {
                if details.contains(&format!("href=\"{name}\"")) {
                    files::write(&folder.join(&name), fs::read(source.join(&name))?)?;
                }
            }
        }
        files::write(&folder.join(REPORT_PAGE), pages::report(plan, student, &details))
    }

    /// Removes what an earlier run wrote and `grades` would not replace: the reports of ids that
    /// are gone, and the uploads, which must never be older than the grades.
    pub fn remove_outdated(&self, grades: &Grades) -> Result<()> {
        for name in upload::FILES {
            files::remove_if_present(&self.root.join(upload::FOLDER).join(name))?;
        }
        files::remove_if_present(&self.root.join(results::SETTINGS_FILE))?;
        let earlier = files::read_versioned::<Grades>(&self.root.join(JSON_FILE), results::VERSION);
        let ids: BTreeSet<&str> = grades.students.iter().map(|student| &*student.id).collect();
        for student in earlier.iter().flat_map(|earlier| &earlier.students) {
            if !ids.contains(student.id.as_str()) {
                let folder = self.root.join(report_folder(&student.id));
                remove_pages(&folder)?;
                // It stays if the instructor has put something into it.
                let _ = fs::remove_dir(folder);
            }
        }
        Ok(())
    }

    /// Writes the files that cover the whole class, and returns a summary for the terminal.
    pub fn write_class(&self, grades: &Grades, columns: Columns) -> Result<String> {
        files::replace(&self.root.join(JUNIT_FILE), junit::xml(grades)?)?;
        files::replace(&self.root.join(SUMMARY_FILE), pages::summary(grades))?;
        files::replace_json(&self.root.join(JSON_FILE), grades)?;
        files::replace(&self.root.join(CSV_FILE), table::csv(grades, columns)?)?;
        Ok(format!(
            "{}Grades:  {}\nSummary: {}\n",
            table::terminal_summary(grades),
            self.root.join(CSV_FILE).display(),
            self.root.join(SUMMARY_FILE).display()
        ))
    }
}

fn remove_pages(folder: &Path) -> Result<()> {
    if folder.is_dir() {
        for name in files::pages_in(folder)? {
            files::remove_if_present(&folder.join(name))?;
        }
    }
    Ok(())
}
