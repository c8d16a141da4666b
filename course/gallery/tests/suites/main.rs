//! Tests of the graded tests: they catch what is wrong, accept what is right, and say so clearly.

mod commands;
mod demos;
mod designs;
mod mistakes;
mod reports;
mod rules;
mod shrinking;
mod texts;

use std::ops::ControlFlow;
use std::path::{Path, PathBuf};

use labtest::jobs;

/// `work` on each of `items`, on all cores.
fn map<I: Send, O: Send>(
    items: impl Iterator<Item = I> + Send,
    work: impl Fn(I) -> O + Sync,
) -> Vec<O> {
    let mut results = Vec::new();
    jobs::in_order(jobs::cores(), items, work, |result| {
        results.push(result);
        ControlFlow::Continue(())
    });
    results
}

fn path_of(file: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("../..").join(file)
}

/// The text of a file of the project.
fn read(file: &str) -> String {
    std::fs::read_to_string(path_of(file)).unwrap_or_else(|error| panic!("{file}: {error}"))
}

/// Checks that a page under docs/ ends with `tables`, after its marker. UPDATE_DOCS=1 makes it so.
fn assert_page_ends_with(page: &str, tables: &str) {
    const MARKER: &str = "<!-- The rest is generated: UPDATE_DOCS=1 cargo test -p gallery -->\n";
    assert_file_ends_with(&format!("docs/{page}"), MARKER, tables);
}

/// The same for any `file` of the project, with a `marker` of its own.
fn assert_file_ends_with(file: &str, marker: &str, tables: &str) {
    let text = read(file);
    let (introduction, found) =
        text.split_once(marker).unwrap_or_else(|| panic!("{file} lacks {marker:?}"));
    if found != tables {
        let update = std::env::var_os("UPDATE_DOCS").is_some();
        assert!(update, "{file} is out of date: run this test with UPDATE_DOCS=1");
        std::fs::write(path_of(file), [introduction, marker, tables].concat()).unwrap();
    }
}
