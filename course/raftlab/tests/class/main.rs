//! Grades whole classes with the real command, compiler and sandbox. `.ci/grader` runs this.

#![cfg(target_os = "linux")]

#[path = "../common/mod.rs"]
mod common;
mod conduct;
mod gradescope;
mod resume;
mod roster;
mod scores;

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};
use std::process::Command;

use common::{Tree, file, under, write};
use raftlab::project;
use raftlab::results::{Grades, Student};
use tempfile::TempDir;

const SECRET: &str = "a secret for the tests";

/// Shared by all tests, so that the dependencies are built once.
fn cache() -> PathBuf {
    Path::new(env!("CARGO_TARGET_TMPDIR")).join("cache")
}

/// The files of a folder of the project, as the sources of the crate `name`.
fn sources(name: &str, folder: &str) -> Tree {
    project::below(folder)
        .flat_map(|(path, bytes)| file(&format!("{name}/src/{path}"), bytes))
        .collect()
}

fn reference() -> Tree {
    sources("raft", "raft/src")
}

fn skeleton() -> Tree {
    sources("raft", "course/skeletons/raft")
}

/// The same files, with `new` in place of the one occurrence of `old`.
#[track_caller]
fn replaced(mut tree: Tree, old: &str, new: &str) -> Tree {
    let mut found = 0;
    for (_, bytes) in &mut tree {
        let text = String::from_utf8_lossy(bytes).into_owned();
        found += text.matches(old).count();
        *bytes = text.replace(old, new).into_bytes();
    }
    assert_eq!(found, 1, "occurrences of {old}");
    tree
}

/// A Raft that runs `code` when a peer starts.
#[track_caller]
fn starting_with(raft: Tree, code: &str) -> Tree {
    let start = "fn new(setup: PeerSetup) -> Raft {";
    replaced(raft, start, &format!("{start}\n{code};"))
}

/// A folder with a class in `class/`, and the secret beside it.
struct Class(TempDir);

impl Class {
    fn new(students: &[(&str, Tree)]) -> Class {
        let class = Class(tempfile::tempdir().unwrap());
        write(class.path(), &file("secret.txt", SECRET));
        students.iter().for_each(|(id, tree)| class.hand_in(id, tree));
        class
    }

    fn path(&self) -> &Path {
        self.0.path()
    }

    fn hand_in(&self, id: &str, tree: &Tree) {
        write(&self.path().join("class").join(id), tree);
    }

    fn command(&self, out: &str, more: &[&str]) -> Command {
        let mut command = common::raftlab(
            self.path(),
            &["grade", "class", "--secret-file=secret.txt", "--out", out],
        );
        command.arg("--cache").arg(cache()).args(more);
        command
    }

    /// Grades the class, and returns what the command printed.
    #[track_caller]
    fn grade(&self, out: &str, more: &[&str]) -> String {
        common::printed(&self.command(out, more).output().unwrap(), 0)
    }

    fn text(&self, path: &str) -> String {
        std::fs::read_to_string(self.path().join(path)).unwrap()
    }

    fn students(&self, out: &str) -> BTreeMap<String, Student> {
        let grades: Grades =
            serde_json::from_str(&self.text(&format!("{out}/grades.json"))).unwrap();
        grades.students.into_iter().map(|student| (student.id.clone(), student)).collect()
    }
}

/// The first test of Lab 2A.
fn first_test() -> labtest::Test {
    project::tests().into_iter().find(|test| test.lab() == "2A").unwrap()
}

/// What the tests of some labs are worth, added up from their definitions.
fn worth(labs: &[&str]) -> labtest::course::Points {
    project::tests()
        .iter()
        .filter(|test| labs.contains(&test.lab()))
        .map(|test| test.points)
        .sum::<u32>()
        .into()
}

fn zipped(tree: &Tree) -> Tree {
    file("submission.zip", common::zip(&under("lab/", tree)))
}
