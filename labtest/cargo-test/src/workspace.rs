//! The workspace that a command runs in.

use std::path::PathBuf;

use labtest_workers::worker::Sources;

/// The student's part of it.
pub struct Workspace<'a> {
    /// The folders that a student hands in.
    pub own: &'a [&'a str],
    /// The folder that holds them, if there are any.
    pub root: Option<PathBuf>,
}

impl<'a> Workspace<'a> {
    /// Looks upwards from the package that cargo started, or else from the current folder.
    pub fn find(own: &'a [&'a str]) -> Workspace<'a> {
        let package = std::env::var_os("CARGO_MANIFEST_DIR").map(PathBuf::from);
        let start = package.or_else(|| std::env::current_dir().ok()).unwrap_or_default();
        // A folder on the way up can have some of the same names: `tests/kvsrv/src` is a suite.
        let (mut root, mut most) = (None, 0);
        for folder in start.ancestors() {
            let found = own.iter().filter(|path| folder.join(path).is_dir()).count();
            if found > most {
                (root, most) = (Some(folder.to_owned()), found);
            }
        }
        Workspace { own, root }
    }

    /// Where the solution is, if the lab says.
    pub fn sources(&self) -> Option<Sources> {
        let folders = self.own.iter().map(|&folder| folder.into()).collect();
        Some(Sources { root: self.root.clone()?, folders })
    }
}
