//! From a download to each student's sources.
//!
//! [`Download`] finds out who handed in what, without opening anybody's files. [`Download::read`]
//! then takes one student's sources out of whatever wrapping they came in. Nothing is unpacked to
//! a path that a submission chose, and no link is followed.

mod download;
mod label;
mod paths;
mod reader;
mod recognise;
mod sources;
mod systems;
mod tree;

pub use download::{Download, Submission};
pub use label::{Attachment, Format, Origin, Reading, RosterCheck};
pub use paths::archive_stem;
pub use reader::Limits;
pub use sources::{Files, Sources, folders_of};
pub use suites::labs::STUDENT_CRATES;

/// The folder of a workspace in which suites have the names of the student's crates.
const SUITES_FOLDER: &str = "tests";

/// Why a submission yields no sources.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
pub enum Problem {
    /// It holds nothing to grade.
    #[error("{0}")]
    Empty(String),
    /// An archive or a file cannot be read.
    #[error("{0}")]
    Corrupt(String),
    /// It holds two different solutions.
    #[error("{0}")]
    Ambiguous(String),
    /// It has a path that escapes, is past a limit, or is of a newer format.
    #[error("{0}")]
    Refused(String),
}
