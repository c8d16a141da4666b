//! The files of a course: the instructor's `course.toml`, and the archive that a student hands in.

pub mod course;
// What `cargo lab` shares with the grader. They are released together, so this may change.
#[doc(hidden)]
pub mod submit;
