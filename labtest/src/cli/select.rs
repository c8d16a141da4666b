//! Which tests a command is about, and what they are worth.

use labtest_cargo_test::outcome::{Error, no_match};
use labtest_cargo_test::workspace::Workspace;
use labtest_runner::Test;

use crate::course::{COURSE_FILE, Course};

/// The tests that match `filter`, or all if there is none. A filter that matches none is an error.
pub(super) fn select(mut tests: Vec<Test>, filter: Option<&String>) -> Result<Vec<Test>, Error> {
    let Some(filter) = filter else { return Ok(tests) };
    if !tests.iter().any(|test| test.matches(filter)) {
        return Err(no_match(&tests, filter));
    }
    tests.retain(|test| test.matches(filter));
    Ok(tests)
}

/// The instructor's settings, or the defaults where there is no file.
pub(super) fn course(workspace: &Workspace, tests: &[Test]) -> Result<Course, Error> {
    match workspace.root.as_ref().map(|root| root.join(COURSE_FILE)).filter(|path| path.exists()) {
        Some(path) => Course::read(&path, tests).map_err(|error| Error::Usage(error.to_string())),
        None => Ok(Course::default()),
    }
}
