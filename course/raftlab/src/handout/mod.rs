//! A student's workspace, made from the project's own files.

mod manifests;
pub mod workspace;

use std::collections::BTreeMap;

use anyhow::Result;
use labtest::course::{COURSE_FILE, Course};
use labtest::submit::OFFICIAL_MANIFESTS;
use serde::{Deserialize, Serialize};

use crate::intake::STUDENT_CRATES;
use crate::{digest, project};

/// The folders that are handed out, apart from the student's own crates.
const FRAMEWORK: [&str; 7] =
    ["labrt", "labrpc", "labtest", "contract", "tests", "live", "playground"];
/// The folders of a framework crate that test the framework, and stay behind.
const NOT_HANDED_OUT: [&str; 3] = ["tests", "benches", "examples"];
/// Single files: where each is in the handout, and where in the project.
const SINGLE_FILES: [(&str, &str); 6] = [
    (".gitattributes", ".gitattributes"),
    (".github/workflows/test.yml", "course/skeletons/workflow.yml"),
    (".gitignore", "course/skeletons/gitignore"),
    ("LICENSE", "LICENSE"),
    ("README.md", "course/skeletons/README.md"),
    ("rustfmt.toml", "rustfmt.toml"),
];

/// A lab whose solution is given to the students.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, clap::ValueEnum)]
pub enum Solved {
    /// Raft, for a course that teaches only the labs that stand on it
    #[value(name = "2")]
    #[serde(rename = "2")]
    Raft,
}

impl Solved {
    /// The crate that is given.
    pub fn package(self) -> &'static str {
        match self {
            Solved::Raft => suites::labs::Lab::Elections.package(),
        }
    }
}

/// The files of a student's workspace, by their paths.
#[derive(Clone, Debug)]
pub struct Handout {
    /// Paths have forward slashes.
    pub files: BTreeMap<String, Vec<u8>>,
    /// The lab that is given, if one is.
    pub solved: Option<Solved>,
}

impl Handout {
    /// Assembles the handout.
    pub fn new(solved: Option<Solved>) -> Result<Handout> {
        let mut files = BTreeMap::new();
        let mut copy = |to: &str, from: &str| {
            let found = project::below(from).filter(|(path, _)| from != to || is_handed_out(path));
            files.extend(found.map(|(path, bytes)| (format!("{to}/{path}"), bytes.to_vec())));
        };
        for folder in FRAMEWORK {
            copy(folder, folder);
        }
        copy("labs", "course/labs");
        for name in STUDENT_CRATES {
            let source = format!("{name}/src");
            if solved.is_some_and(|solved| solved.package() == name) {
                copy(&source, &source);
            } else {
                copy(&source, &format!("course/skeletons/{name}"));
            }
        }

        let mut add =
            |path: &str, text: &str| files.insert(path.to_owned(), text.as_bytes().to_vec());
        for (to, from) in SINGLE_FILES {
            add(to, project::text(from)?);
        }
        for name in STUDENT_CRATES {
            add(&format!("{name}/Cargo.toml"), project::text(&format!("{name}/Cargo.toml"))?);
            add(&format!("{name}/clippy.toml"), project::text("course/skeletons/clippy.toml")?);
        }
        add(COURSE_FILE, &course_file()?);
        manifests::add_workspace(&mut files)?;
        for name in STUDENT_CRATES {
            let manifest = files[&format!("{name}/Cargo.toml")].clone();
            files.insert(format!("{OFFICIAL_MANIFESTS}/{name}.toml"), manifest);
        }
        Ok(Handout { files, solved })
    }

    /// A fingerprint of all that can change a test's verdict.
    pub fn digest(&self) -> String {
        let is_code = |path: &str| path != COURSE_FILE && !path.ends_with(".md");
        let code = self.files.iter().filter(|(path, _)| is_code(path));
        digest::hex(code.flat_map(|(path, bytes)| [path.as_bytes(), bytes]))
    }
}

/// Whether students get a file, given by its path in a folder of the framework.
fn is_handed_out(path: &str) -> bool {
    let mut outside_src = path.split('/').take_while(|&part| part != "src");
    !outside_src.any(|part| NOT_HANDED_OUT.contains(&part))
}

/// The project's course.toml with every test listed, for the instructor to edit.
fn course_file() -> Result<String> {
    let (mut text, tests) = (project::text(COURSE_FILE)?.to_owned(), project::tests());
    let course = Course::parse(text.as_bytes(), &tests)?;
    for lab in tests.chunk_by(|a, b| a.lab() == b.lab()) {
        text += &format!("\n# Lab {}\n", lab[0].lab());
        for test in lab.iter().filter(|test| !course.points.contains_key(&test.name)) {
            text += &format!("{} = {}\n", test.name, test.points);
        }
    }
    Ok(text)
}

/// The crate to whose `src` a path of the workspace belongs, if it is the student's.
pub fn student_crate(path: &str) -> Option<&'static str> {
    STUDENT_CRATES
        .into_iter()
        .find(|name| path.strip_prefix(name).is_some_and(|p| p.starts_with("/src/")))
}
