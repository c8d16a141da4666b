//! Checks the lab texts against the graded tests. With `UPDATE_DOCS=1`, it rewrites their tables.
//!
//! The code in the texts is compiled as doctests of this package.

use std::fs;
use std::path::{Path, PathBuf};

use gallery::{Lab, Switches};
use labtest::Test;

/// A lab's text ends with this heading and its table.
const HEADING: &str = "\n## Tests\n";

fn folder() -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("../labs")
}

fn read(path: &Path) -> String {
    fs::read_to_string(path).unwrap_or_else(|error| panic!("{}: {error}", path.display()))
}

/// The name and the text of each page that students get.
fn pages() -> Vec<(String, String)> {
    let entries = fs::read_dir(folder()).unwrap().map(Result::unwrap);
    entries
        .map(|entry| (entry.file_name().into_string().unwrap(), entry.path()))
        .filter(|(name, _)| name.ends_with(".md"))
        .map(|(name, path)| (name, read(&path)))
        .collect()
}

fn table(lab: &[Test]) -> String {
    let (tag, count) = (lab[0].lab(), lab.len());
    let total: u32 = lab.iter().map(|test| test.points).sum();
    let mut table =
        format!("\n`cargo test {tag}` runs these {count} tests, worth {total} points.\n\n");
    table += "| Test | Points | Checks |\n|---|---|---|\n";
    for Test { name, points, about, .. } in lab {
        table += &format!("| `{name}` | {points} | {about} |\n");
    }
    table
}

#[test]
fn each_text_ends_with_the_table_of_its_tests() {
    for lab in Switches::default().tests().chunk_by(|a, b| a.lab() == b.lab()) {
        let file = format!("course/labs/{}", Lab::find(lab[0].lab()).unwrap().text());
        crate::assert_file_ends_with(&file, HEADING, &table(lab));
    }
}

#[test]
fn every_test_that_the_prose_names_exists() {
    let tests = Switches::default().tests();
    let has_tag = |word: &&str| {
        word.rsplit_once('_').is_some_and(|(_, tag)| tests.iter().any(|test| test.lab() == tag))
    };
    let from_mit = ("from-mit.md".to_owned(), read(&folder().join("../../docs/from-mit.md")));
    for (name, text) in pages().into_iter().chain([from_mit]) {
        let prose = text.split_once(HEADING).map_or(&*text, |(prose, _)| prose);
        for word in prose.split(|c: char| !c.is_alphanumeric() && c != '_').filter(has_tag) {
            assert!(tests.iter().any(|test| test.name == word), "{name} names no test: {word}");
        }
    }
}

/// The handout has this folder alone, so a link may not leave it.
#[test]
fn links_stay_among_the_texts_and_the_index_reaches_them_all() {
    let (pages, index) = (pages(), read(&folder().join("README.md")));
    for (name, text) in &pages {
        let is_listed = name == "README.md" || index.contains(&format!("]({name})"));
        assert!(is_listed, "the index has no link to {name}");
        for link in text.split("](").skip(1) {
            let target = link.split([')', '#']).next().unwrap_or_default();
            assert!(pages.iter().any(|(page, _)| page == target), "{name} links to {target}");
        }
    }
}
