//! From a download to the upload, with made-up scores in place of the compiler and the tests.
//!
//! A [`Class`] reads a real download, saves its submissions as the only shard of a class, and has
//! the real `raftlab merge` apply the roster, the groups and the deadline.

#[path = "../common/mod.rs"]
mod common;
mod deadlines;
mod gradescope;
mod groups;
mod importers;
mod names;
mod release;
mod rosters;
mod systems;

use std::collections::BTreeMap;
use std::path::Path;

use common::{Tree, file, write};
use raftlab::class::roster_check;
use raftlab::handout::Handout;
use raftlab::intake::{Download, Limits, Problem};
use raftlab::plan::{Caps, Plan, read_course};
use raftlab::results::{Grades, Shard, Status, Student, report_link};
use raftlab::roster::Person;
use raftlab::secret::Secret;
use tempfile::TempDir;

/// Two tests of Lab 2A that are worth 20 points each, so that the most is 40.
fn plan() -> Plan {
    let caps = Caps { seconds: 1, memory_mib: 64, build_memory_mib: 64 };
    let (course, handout) = (read_course(None).unwrap(), Handout::new(None).unwrap());
    let secret = Secret::new("secret").unwrap();
    let mut plan = Plan::new(&course, &["2A".into()], &handout, &secret, caps).unwrap();
    plan.tests.truncate(2);
    for test in &mut plan.tests {
        test.points = 20.into();
    }
    plan
}

static PLAN: std::sync::LazyLock<Plan> = std::sync::LazyLock::new(plan);

/// Sources that earn so many of the 40 points.
fn sources(points: u32) -> Tree {
    file("raft/src/lib.rs", points.to_string())
}

/// An archive of [`sources`] with this name.
fn work(name: &str, points: u32) -> Tree {
    let archive = if name.ends_with("gz") { common::tgz } else { common::zip };
    file(name, archive(&sources(points)))
}

/// The rows of a table, each by the names of its columns.
type Rows = Vec<BTreeMap<String, String>>;

fn parse_csv(text: &str, separator: u8) -> Rows {
    let mut reader = csv::ReaderBuilder::new().delimiter(separator).from_reader(text.as_bytes());
    reader.deserialize().map(Result::unwrap).collect()
}

struct Class(TempDir);

impl Class {
    fn new(download: &[Tree]) -> Class {
        Class::of_people(download, &[])
    }

    /// A class whose download is read with a roster of these people at hand.
    fn of_people(download: &[Tree], people: &[Person]) -> Class {
        let class = Class(tempfile::tempdir().unwrap());
        class.put("download.zip", common::zip(&download.concat()));
        let path = class.path().join("download.zip");
        let download = Download::open_with_roster(&path, None, &[], &roster_check(people)).unwrap();
        let mut students = Vec::new();
        for submission in &download.submissions {
            let mut student = Student::without_tests(&PLAN, Status::Graded, String::new());
            match download.read(submission, Limits::default()) {
                Ok(sources) => {
                    let text = String::from_utf8_lossy(&sources.crates["raft"]["lib.rs"]);
                    student.labs.insert("2A".into(), text.parse::<u32>().unwrap().into());
                }
                Err(Problem::Empty(_)) => student.status = Status::Empty,
                Err(Problem::Ambiguous(_)) => student.status = Status::Ambiguous,
                Err(_) => student.status = Status::Refused,
            }
            let page = format!("<h2>Worth {}</h2></body></html>", student.labs["2A"]);
            class.put(&format!("shard/{}", report_link(&submission.id)), page);
            let (id, name) = (submission.id.clone(), submission.name.clone());
            let late = submission.origin.marked_late == Some(true);
            let origin = Some(submission.origin.clone());
            students.push(Student { id, name, late, origin, ..student });
        }
        let shard = Some(Shard { index: 1, count: 1 });
        let grades = Grades { version: 1, plan: PLAN.clone(), class: "".into(), shard, students };
        class.put("shard/grades.json", serde_json::to_vec(&grades).unwrap());
        class
    }

    fn path(&self) -> &Path {
        self.0.path()
    }

    fn put(&self, name: &str, bytes: impl AsRef<[u8]>) -> &Class {
        write(self.path(), &file(name, bytes));
        self
    }

    /// Writes the results to `out`, and returns what the command printed.
    #[track_caller]
    fn run(&self, flags: &[&str]) -> String {
        common::succeeds(self.path(), &[&["merge", "shard", "--out=out"], flags].concat())
    }

    /// The same, with this as the roster.
    #[track_caller]
    fn run_with(&self, roster: impl AsRef<[u8]>, flags: &[&str]) -> String {
        self.put("roster.csv", roster).run(&[&["--roster=roster.csv"], flags].concat())
    }

    #[track_caller]
    fn refuses(&self, flags: &[&str], cause: &str) {
        let command = [&["merge", "shard", "--out=refused"], flags].concat();
        common::is_refused(self.path(), &command, cause);
        assert!(!self.path().join("refused").exists());
    }

    /// A file of the results, without a byte-order mark.
    #[track_caller]
    fn text(&self, name: &str) -> String {
        let text = std::fs::read_to_string(self.path().join("out").join(name)).unwrap();
        text.trim_start_matches('\u{feff}').into()
    }

    /// Some columns of `grades.csv`, as a line of words for each row.
    #[track_caller]
    fn columns(&self, names: &str) -> Vec<String> {
        let line = |row: &BTreeMap<String, String>| {
            let cells: Vec<&str> = names.split(' ').map(|name| row[name].as_str()).collect();
            cells.join(" ").trim_end().to_owned()
        };
        parse_csv(&self.text("grades.csv"), b',').iter().map(line).collect()
    }

    /// The entries of `upload/feedback.zip`.
    fn feedback(&self) -> Tree {
        unzip(&std::fs::read(self.path().join("out/upload/feedback.zip")).unwrap())
    }
}

fn unzip(bytes: &[u8]) -> Tree {
    let mut zip = zip::ZipArchive::new(std::io::Cursor::new(bytes)).unwrap();
    let mut tree = Tree::new();
    for index in 0..zip.len() {
        let mut entry = zip.by_index(index).unwrap();
        let mut bytes = Vec::new();
        std::io::copy(&mut entry, &mut bytes).unwrap();
        tree.push((entry.name().unwrap().into_owned(), bytes));
    }
    tree
}

#[track_caller]
fn assert_says(text: &str, words: &str) {
    assert!(text.contains(words), "expected {words:?} in: {text}");
}
