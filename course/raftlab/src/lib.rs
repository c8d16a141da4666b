//! The instructor's side of Raftlab: it hands the labs out and grades them.
//!
//! This library exists to serve the `raftlab` command and its tests. The command's flags and the
//! file formats are stable; these types are not.

pub mod commands;
pub mod digest;
pub mod files;
pub mod grade;
pub mod handout;
pub mod intake;
pub mod output;
pub mod project;
pub mod sandbox;
pub mod toolchain;
