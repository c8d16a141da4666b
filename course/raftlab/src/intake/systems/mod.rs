//! How each grading system names the entries of its download.
//!
//! Every system writes its own part of a name first, and the name of the student's file last. So
//! each reader here stops at the first place where the system's part is complete, and nothing that
//! follows can change whose file it is.

pub mod blackboard;
pub mod brightspace;
pub mod canvas;
pub mod gradescope;
pub mod moodle;
