//! The workspace that `cargo lab` runs in.

use std::path::{Path, PathBuf};

use super::Error;
use crate::Test;
use crate::course::{COURSE_FILE, Course};
use crate::worker::Sources;

pub(super) struct Workspace<'a> {
    /// The folders that a student hands in.
    pub own: &'a [&'a str],
    /// The folder that holds them, if there are any.
    pub root: Option<PathBuf>,
}

impl<'a> Workspace<'a> {
    /// Looks upwards from the package that cargo started, or else from the current folder.
    pub(super) fn find(own: &'a [&'a str]) -> Workspace<'a> {
        let package = std::env::var_os("CARGO_MANIFEST_DIR").map(PathBuf::from);
        let start = package.or_else(|| std::env::current_dir().ok()).unwrap_or_default();
        let is_root = |folder: &&Path| own.iter().any(|path| folder.join(path).is_dir());
        Workspace { own, root: start.ancestors().find(is_root).map(Path::to_owned) }
    }

    /// Where the solution is, if the lab says.
    pub(super) fn sources(&self) -> Option<Sources> {
        let folders = self.own.iter().map(|&folder| folder.into()).collect();
        Some(Sources { root: self.root.clone()?, folders })
    }

    /// The instructor's settings, or the defaults where there is no file.
    pub(super) fn course(&self, tests: &[Test]) -> Result<Course, Error> {
        match self.root.as_ref().map(|root| root.join(COURSE_FILE)).filter(|path| path.exists()) {
            Some(path) => {
                Course::read(&path, tests).map_err(|error| Error::Usage(error.to_string()))
            }
            None => Ok(Course::default()),
        }
    }
}
