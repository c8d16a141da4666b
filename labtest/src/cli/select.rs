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

/// The one test that `name` stands for.
pub(super) fn one(tests: Vec<Test>, name: &String) -> Result<Test, Error> {
    let mut matches = select(tests, Some(name))?;
    let exact = matches.iter().position(|test| test.name.eq_ignore_ascii_case(name));
    if let Some(found) = exact.or((matches.len() == 1).then_some(0)) {
        return Ok(matches.swap_remove(found));
    }
    let names: Vec<&str> = matches.iter().map(|test| &*test.name).collect();
    Err(Error::Usage(format!(
        "this command takes one test, but \"{name}\" fits {}:\n  {}",
        names.len(),
        names.join("\n  ")
    )))
}

/// The instructor's settings, or the defaults where there is no file.
pub(super) fn course(workspace: &Workspace, tests: &[Test]) -> Result<Course, Error> {
    match workspace.root.as_ref().map(|root| root.join(COURSE_FILE)).filter(|path| path.exists()) {
        Some(path) => Course::read(&path, tests).map_err(|error| Error::Usage(error.to_string())),
        None => Ok(Course::default()),
    }
}
