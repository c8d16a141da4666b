//! `raftlab demo`, in a folder that holds no checkout.

mod common;

use common::{file, is_refused, read, succeeds, write};
use gallery::demo::Demo;

#[test]
fn with_no_name_it_lists_the_demos() {
    let folder = tempfile::tempdir().unwrap();
    let list = succeeds(folder.path(), &["demo"]);
    assert!(Demo::ALL.iter().all(|demo| list.contains(demo.about)), "{list}");
    assert_eq!(read(folder.path()), []);
}

#[test]
fn it_writes_the_page_and_prints_the_captions() {
    let folder = tempfile::tempdir().unwrap();
    let demo = |args: &[&str]| succeeds(folder.path(), &[&["demo", "figure-8"], args].concat());
    assert!(demo(&[]).contains("No harm is done"));
    assert!(demo(&["--mistake", "commit-old-term-by-count"]).contains("Rule commit-own-term"));
    assert!(demo(&["--mistake=no-dedup", "--out=week 3/a.html"]).contains("does not bring"));
    let names = Vec::from_iter(read(folder.path()).into_iter().map(|(name, _)| name));
    assert_eq!(names, ["figure-8-commit-old-term-by-count.html", "figure-8.html", "week 3/a.html"]);
}

#[test]
fn wrong_use_names_what_would_be_right() {
    let folder = tempfile::tempdir().unwrap();
    let here = folder.path();
    is_refused(here, &["demo", "figure-9"], "The demos are:\n  election\n  split-vote");
    is_refused(here, &["demo", "election", "--mistake=typo"], "\n  duplicate-vote-counted");
    is_refused(here, &["demo", "--mistake=no-dedup"], "<NAME>");
    write(here, &file("taken", ""));
    is_refused(here, &["demo", "election", "--out=taken/a.html"], "taken");
}
