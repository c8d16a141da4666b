//! The project's own files, as they were when this command was built.

use anyhow::{Context, Result};

// The list that students' tests run, here on the reference solutions.
#[allow(dead_code)]
#[path = "../../../tests/graded/src/solutions.rs"]
mod solutions;

/// Every file, with its path from the project's root.
pub const FILES: &[(&str, &[u8])] = include!(concat!(env!("OUT_DIR"), "/project.rs"));

/// The text of one file.
pub fn text(path: &str) -> Result<&'static str> {
    let file = FILES.iter().find(|(name, _)| *name == path);
    let (_, bytes) = file.with_context(|| format!("this raftlab was built without {path}"))?;
    Ok(std::str::from_utf8(bytes)?)
}

/// The files below a folder, with their paths from there.
pub fn below(folder: &str) -> impl Iterator<Item = (&'static str, &'static [u8])> {
    FILES.iter().filter_map(move |(path, bytes)| {
        Some((path.strip_prefix(folder)?.strip_prefix('/')?, *bytes))
    })
}

/// The graded tests, for their names, points and seeds.
pub fn tests() -> Vec<labtest::Test> {
    solutions::tests()
}
