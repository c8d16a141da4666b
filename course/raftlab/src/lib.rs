//! The instructor's side of Raftlab: it hands the labs out and grades them.
//!
//! This library exists to serve the `raftlab` command and its tests. The command's flags and the
//! file formats are stable; these types are not.

pub mod commands;
