//! The instructor's side of Raftlab: it hands the labs out and grades them.
//!
//! This library exists to serve the `raftlab` command and its tests. The command's flags and the
//! file formats are stable; these types are not.
//!
//! Grading takes four steps. [`intake`] finds the submissions in a download. [`grade`] builds and
//! tests each, as the [`plan`] says. [`class`] gives the [`results`] to the people on the
//! [`roster`], less what being [`late`] costs. [`output`] writes the reports and the uploads.

pub mod class;
pub mod commands;
pub mod digest;
pub mod files;
pub mod grade;
pub mod handout;
pub mod intake;
pub mod late;
pub mod output;
pub mod plan;
pub mod project;
pub mod results;
pub mod roster;
pub mod sandbox;
pub mod secret;
pub mod shards;
pub mod text;
pub mod time;
pub mod toolchain;
