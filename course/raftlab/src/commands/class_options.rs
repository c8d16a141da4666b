//! The flags and the last steps that `grade` and `merge` share: from submissions to a gradebook.

use std::path::{Path, PathBuf};

use anyhow::{Result, ensure};

use crate::class::{self, Identity, Inputs, Matching, Row, Settings};
use crate::late::Policy;
use crate::output::upload::{Target, Upload};
use crate::output::{Columns, Folder};
use crate::results::{Grades, Lateness, Status};
use crate::roster;
use crate::text::{self, TextFile};
use crate::time::{Time, Zone};

#[derive(clap::Args)]
#[command(next_help_heading = "The class")]
pub struct ClassOptions {
    /// A gradebook from Canvas, Blackboard or Brightspace, Moodle's grading worksheet, or a table of ids
    #[arg(long, value_name = "FILE")]
    roster: Option<PathBuf>,
    /// A table of who is in which group, with a header such as group,id
    #[arg(long, value_name = "FILE")]
    groups: Option<PathBuf>,
    /// When the work was due, such as "2026-10-05 23:59:59 America/New_York"
    #[arg(long, value_name = "TIME")]
    due: Option<Time>,
    /// The zone of times that have none [default: that in course.toml, or else that of --due]
    #[arg(long, value_name = "ZONE", allow_hyphen_values = true)]
    time_zone: Option<Zone>,
    /// A table of who handed in when, with a header such as id,submitted_at
    #[arg(long, value_name = "FILE")]
    times: Option<PathBuf>,
    /// The roster's column that takes the grades [default: its only one]
    #[arg(long, value_name = "NAME")]
    column: Option<String>,
    /// What full marks are in that column [default: the roster's maximum]
    #[arg(long, value_name = "POINTS", value_parser = positive_number)]
    out_of: Option<f64>,
}

fn positive_number(text: &str) -> Result<f64> {
    let number = roster::number(text)?;
    ensure!(number > 0.0, "it must be more than 0");
    Ok(number)
}

impl ClassOptions {
    /// The files that these flags name.
    pub fn files(&self) -> impl Iterator<Item = &PathBuf> {
        [&self.roster, &self.groups, &self.times].into_iter().flatten()
    }

    /// Reads the files. `out` is the output folder, which must not overwrite them.
    pub fn settings(&self, course_file: Option<&Path>, out: &Path) -> Result<Settings> {
        let outputs = Folder::files_in(out);
        let outputs: Vec<_> = outputs.iter().filter_map(|path| path.canonicalize().ok()).collect();
        for path in self.files() {
            ensure!(
                !path.canonicalize().is_ok_and(|path| outputs.contains(&path)),
                "{} would be overwritten by the results; copy it out of {}",
                path.display(),
                out.display()
            );
        }
        let read = |path: Option<&Path>| path.map(TextFile::read).transpose();
        let mut course = read(course_file)?;
        if let Some(file) = &course
            && Policy::read(file)?.is_none()
        {
            course = None;
        }
        Ok(Settings {
            roster: read(self.roster.as_deref())?,
            groups: read(self.groups.as_deref())?,
            times: read(self.times.as_deref())?,
            course,
            due: self.due.clone(),
            time_zone: self.time_zone.clone(),
            column: self.column.clone(),
            out_of: self.out_of,
        })
    }
}

/// A class whose submissions are matched to its people. All that can be wrong with the settings has
/// come out by now, before any test has run.
pub struct Class {
    pub settings: Settings,
    pub matching: Matching,
    inputs: Inputs,
    target: Option<Target>,
}

impl Class {
    /// `inputs` are the `settings`, parsed.
    pub fn new(settings: Settings, inputs: Inputs, submissions: &[Identity<'_>]) -> Result<Class> {
        let mut target = None;
        match &inputs.roster {
            Some(roster) => {
                target = Target::choose(roster, settings.column.as_deref(), settings.out_of)?;
            }
            None => ensure!(
                settings.column.is_none() && settings.out_of.is_none(),
                "--column and --out-of are about a roster; pass --roster too"
            ),
        }
        let matching = Matching::new(&inputs, submissions)?;
        Ok(Class { settings, matching, inputs, target })
    }

    /// Says how the settings were understood.
    pub fn describe(&self) {
        if let (Some(roster), Some(file)) = (&self.inputs.roster, &self.settings.roster) {
            let real = roster.people.iter().filter(|person| !person.is_test_student);
            let students = text::count(real.count(), "student");
            eprintln!("The roster is {} with {students}.", roster.system.describe());
            for warning in &roster.warnings {
                eprintln!("warning: {}: {warning}", file.name);
            }
        }
        let deadline = &self.inputs.deadline;
        if let (Some(due), Some(zone)) = (deadline.due(), deadline.zone()) {
            let policy = match &self.settings.course {
                Some(file) if deadline.policy().deducts() => {
                    format!("The late policy is that of {}", file.name)
                }
                _ => "No late policy deducts points".into(),
            };
            eprintln!("It was due at {due}. Times without a zone are read as {zone}. {policy}.");
        }
    }

    /// Writes all results, and prints what to do next. `graded` has the class's submissions, in the
    /// order in which they were matched, and `pages` has the folder of each one's page.
    pub fn publish(&self, out: &Folder, graded: Grades, pages: &[PathBuf]) -> Result<()> {
        let Grades { plan, students: submissions, .. } = &graded;
        let rows = class::rows(plan, &self.inputs.deadline, &self.matching, submissions);
        let students = rows.iter().map(|row| row.student.clone()).collect();
        let (version, class) = (graded.version, graded.class.clone());
        let grades = Grades { version, plan: plan.clone(), class, shard: None, students };

        out.remove_outdated(&grades)?;
        for row in &rows {
            let source = row.submission.map(|submission| pages[submission].as_path());
            out.write_report(plan, &row.student, source)?;
        }
        let columns = if self.settings.adds_to_scores() { Columns::All } else { Columns::Scores };
        let mut summary = out.write_class(&grades, columns)?;
        if let Some(roster) = &self.inputs.roster {
            let (settings, target) = (&self.settings, self.target.as_ref());
            let upload = Upload { plan, settings, roster, target, rows: &rows, submissions };
            summary += &upload.write(out.path())?;
        }
        for warning in self.matching.warnings.iter().chain(&self.warnings_about(&rows)) {
            eprintln!("warning: {warning}");
        }
        print!("{summary}");
        Ok(())
    }

    fn warnings_about(&self, rows: &[Row]) -> Vec<String> {
        let ids = |applies: &dyn Fn(&Row) -> bool| {
            let ids = rows.iter().filter(|row| applies(row)).map(|row| &row.student.id);
            Some(ids.collect::<Vec<_>>()).filter(|ids| !ids.is_empty()).map(|ids| text::list(&ids))
        };
        let mut warnings = Vec::new();
        if let Some(ids) = ids(&|row| row.student.status == Status::Unmatched) {
            warnings.push(format!(
                "these submissions fit nobody on the roster, and are in no upload of grades: {ids}. \
                 To say whose one is, put its id into a column `Download ID` of the roster"
            ));
        }
        let deadline = &self.inputs.deadline;
        if deadline.due().is_none() {
            if deadline.policy().deducts() {
                warnings.push("there is a late policy but no --due, so nothing is deducted".into());
            }
            return warnings;
        }
        let lacks_time = |row: &Row| {
            let student = &row.student;
            let matters = match student.lateness {
                Lateness::Unknown => true,
                Lateness::Late => deadline.policy().deducts(),
                Lateness::OnTime => false,
            };
            row.submission.is_some() && student.days_late.is_none() && matters
        };
        if let Some(ids) = ids(&lacks_time) {
            warnings.push(format!(
                "it is unknown when these were handed in, so nothing is deducted: {ids}. You can \
                 give the times with --times"
            ));
        }
        let people = self.inputs.people().iter();
        let unreadable = people.filter_map(|person| person.time.as_ref()?.as_ref().err());
        warnings.extend(unreadable.take(3).map(|reason| format!("the roster, {reason}")));
        warnings
    }
}
