//! Tests of the graded tests: they catch what is wrong, accept what is right, and say so clearly.

mod commands;
mod designs;
mod mistakes;
mod rules;

use std::ops::ControlFlow;
use std::path::Path;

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

/// Checks that a page under docs/ ends with `tables`, after its marker. UPDATE_DOCS=1 makes it so.
fn assert_page_ends_with(page: &str, tables: &str) {
    const MARKER: &str = "<!-- The rest is generated: UPDATE_DOCS=1 cargo test -p gallery -->\n";
    let path = Path::new(env!("CARGO_MANIFEST_DIR")).join("../../docs").join(page);
    let text = std::fs::read_to_string(&path).unwrap();
    let (introduction, found) = text.split_once(MARKER).unwrap();
    if std::env::var_os("UPDATE_DOCS").is_some() {
        std::fs::write(&path, [introduction, MARKER, tables].concat()).unwrap();
    } else {
        assert!(found == tables, "docs/{page} is out of date: run this test with UPDATE_DOCS=1");
    }
}
