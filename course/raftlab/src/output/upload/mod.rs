//! The files that go back to the grading system, and the words that say what to do with them.

mod column;
mod feedback;
mod gradebook;

use std::path::Path;

use anyhow::Result;

pub use self::column::Target;
use crate::class::{Row, Settings};
use crate::files;
use crate::plan::Plan;
use crate::results::{Status, Student};
use crate::roster::{Roster, System};
use crate::text;

/// The folder of these files, in the output folder.
pub const FOLDER: &str = "upload";
const GRADES_FILE: &str = "grades.csv";
const ONE_COLUMN_FILE: &str = "one-column.csv";
const FEEDBACK_FILE: &str = "feedback.zip";
/// Every file that is written in [`FOLDER`].
pub const FILES: [&str; 3] = [GRADES_FILE, ONE_COLUMN_FILE, FEEDBACK_FILE];

/// All that the uploads are made from.
pub struct Upload<'a> {
    /// What was graded.
    pub plan: &'a Plan,
    /// The instructor's files and flags.
    pub settings: &'a Settings,
    /// The roster among them.
    pub roster: &'a Roster,
    /// The column that takes the grades, if the roster has one.
    pub target: Option<&'a Target>,
    /// The grades.
    pub rows: &'a [Row],
    /// The submissions to which the rows refer.
    pub submissions: &'a [Student],
}

impl Upload<'_> {
    /// Writes the files into the output folder `root`, whose reports must be complete. Returns the
    /// next steps for the instructor.
    pub fn write(&self, root: &Path) -> Result<String> {
        let folder = root.join(FOLDER);
        let mut steps = vec!["Next:".to_owned()];
        match self.target {
            Some(target) => steps.extend(self.write_grades(&folder, target)?),
            None => steps.push(
                "  The roster has no column for grades. Create the assignment, export the roster \
                 again, and repeat this command."
                    .into(),
            ),
        }

        let path = folder.join(FEEDBACK_FILE);
        let feedback = feedback::write(self, root, &path)?;
        let reports = text::count(feedback.reports, "report");
        let how = match feedback.system {
            System::Canvas => "On the assignment's page in Canvas, choose Re-Upload Submissions",
            System::Moodle => "In Moodle, choose Upload multiple feedback files in a zip",
            _ => "Return the reports yourself, a folder to each student",
        };
        steps.push(format!("  {how}: {} ({reports})", path.display()));
        if !feedback.left_out.is_empty() {
            let ids = text::list(&feedback.left_out);
            steps.push(format!("    Canvas has no archive of these to attach a report to: {ids}."));
        }
        Ok(steps.join("\n") + "\n")
    }

    fn write_grades(&self, folder: &Path, target: &Target) -> Result<Vec<String>> {
        let gradebook = gradebook::Gradebook::new(self, target);
        let path = folder.join(GRADES_FILE);
        files::replace(&path, gradebook.csv(true)?)?;

        let how = match self.roster.system {
            System::Canvas => "In Canvas's gradebook, choose Import",
            System::Moodle => "In Moodle's assignment, choose Upload grading worksheet",
            System::Blackboard => "In Blackboard's Grade Center, choose Work Offline and Upload",
            System::Brightspace => "In Brightspace's Grades, choose Import",
            System::Plain => "Your table, with the grades filled in",
        };
        let max = self.plan.max_points(None);
        let scale = target.maximum.map_or(max.to_string(), |maximum| maximum.to_string());
        let (grades, title) = (text::count(gradebook.filled(), "grade"), &target.title);
        let mut steps =
            vec![format!("  {how}: {} ({grades} out of {scale}, in {title})", path.display())];
        if target.maximum.is_none() && self.roster.system != System::Plain {
            steps.push(format!(
                "    The roster gives no maximum. If it is not {max}, repeat this with --out-of."
            ));
        }

        let in_review = self.rows.iter().filter(|row| row.student.status == Status::Review);
        let in_review: Vec<_> = in_review.map(|row| row.student.id.clone()).collect();
        let remarks = [
            ("Look at these first, whose status is review", &in_review),
            ("These were not graded, and keep what they have", &gradebook.not_graded),
            ("These are excused, locked or not assigned, and keep that", &gradebook.protected),
            ("These have another grade already, which it replaces", &gradebook.replaced),
        ];
        for (remark, ids) in remarks {
            if !ids.is_empty() {
                steps.push(format!("    {remark}: {}.", text::list(ids)));
            }
        }

        if gradebook.has_other_grades() {
            let path = folder.join(ONE_COLUMN_FILE);
            files::replace(&path, gradebook.csv(false)?)?;
            steps.push(format!(
                "    It repeats the roster's other grades. If those have changed since the \
                 export, import {} instead.",
                path.display()
            ));
        }
        Ok(steps)
    }
}
