//! What a download says about a submission, apart from its files.

use serde::{Deserialize, Serialize};

use crate::time::Time;

/// How a download is laid out.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, clap::ValueEnum)]
#[serde(rename_all = "kebab-case")]
pub enum Format {
    /// Canvas's "Download Submissions"
    Canvas,
    /// Moodle's "Download all submissions"
    Moodle,
    /// Gradescope's "Export Submissions"
    Gradescope,
    /// Blackboard's "Assignment File Download"
    Blackboard,
    /// Brightspace's "Download" of an assignment's submissions
    Brightspace,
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
            Format::Blackboard => "a Blackboard download",
            Format::Brightspace => "a Brightspace download",
            Format::Plain => "a plain folder",
            Format::Single => "one student's work",
        }
    }

    /// The flag that chooses this format.
    pub fn flag(self) -> String {
        format!("--format {self:?}").to_lowercase()
    }
}

/// What the system that made a download says about one submission, beside its id and name.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(default)]
pub struct Origin {
    /// The system that named it. `None` in results that were saved without this.
    pub format: Option<Format>,
    /// Whether the system marked it as late, if it marks submissions at all.
    pub marked_late: Option<bool>,
    /// When it was handed in.
    pub time: Option<Time>,
    /// How many earlier attempts the download holds. They are not graded.
    pub earlier_attempts: usize,
    /// The group that handed it in, if the system says so.
    pub group: Option<String>,
    /// Whether its id is one that hides the student.
    pub is_anonymous: bool,
    /// Ids by which a roster may know the student, the surest first.
    pub other_ids: Vec<String>,
    /// Canvas: the file to which a report can be attached.
    pub attachment: Option<Attachment>,
    /// Canvas: each way to read its files' names, the shortest name first, if there are several.
    pub readings: Vec<Reading>,
}

/// A file that was uploaded to Canvas.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Attachment {
    /// Canvas numbers uploads in the order of their arrival.
    pub id: u64,
    /// What the student called it.
    pub file: String,
}

/// One way to read the name of a file from Canvas.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Reading {
    /// The name of the student or group.
    pub name: String,
    /// The user id.
    pub id: String,
    /// The attachment id.
    pub attachment: Option<u64>,
    /// Whether the mark for late work follows the name.
    pub marked_late: bool,
}

/// Says whether a roster has somebody with the name and the id of a [`Reading`].
pub type RosterCheck<'a> = &'a dyn Fn(&Reading) -> bool;

/// What the name of one file or folder in a download says.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Label {
    /// The entries with the same id make up one submission.
    pub id: String,
    pub name: String,
    /// What the student called the file; empty for a folder that the system made.
    pub file: String,
    /// Orders the attempts that have the same time.
    pub attempt: u64,
    pub origin: Origin,
}
