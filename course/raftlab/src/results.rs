//! What grading finds. [`Grades`] is the format of `grades.json`.

use std::collections::BTreeMap;
use std::fmt;
use std::str::FromStr;

use labtest::course::Points;
use serde::{Deserialize, Serialize};
use suites::labs::Lab;

use crate::digest;
use crate::intake::Origin;
use crate::plan::{Plan, PlannedTest};
use crate::time::Time;

/// The version of `grades.json` that is written, and the newest that is read.
pub const VERSION: u64 = 1;
/// The name of the file that holds [`Grades`], in an output folder.
pub const JSON_FILE: &str = "grades.json";
/// The name of the file in which a shard keeps the roster and the deadline for `raftlab merge`.
pub const SETTINGS_FILE: &str = "shard-settings.json";
/// The name of the folder of reports, in an output folder.
pub const REPORTS: &str = "reports";
/// The name of a report's page, in its folder.
pub const REPORT_PAGE: &str = "index.html";

/// The grades of a class, or of one shard of it.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Grades {
    /// See [`VERSION`].
    pub version: u64,
    /// What was graded, and how.
    pub plan: Plan,
    /// A fingerprint of the ids of the whole class.
    pub class: String,
    /// The part of the class that is here, if not all of it.
    pub shard: Option<Shard>,
    /// The students, by id.
    pub students: Vec<Student>,
}

/// One of several equal parts of a class.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Shard {
    /// From 1 to `count`.
    pub index: usize,
    /// How many parts there are.
    pub count: usize,
}

impl Shard {
    /// Whether the student at `position`, in the order of ids, belongs to this shard.
    pub fn holds(self, position: usize) -> bool {
        position % self.count + 1 == self.index
    }
}

impl FromStr for Shard {
    type Err = &'static str;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        let parse = || {
            let (index, count) = text.split_once('/')?;
            Some(Shard { index: index.trim().parse().ok()?, count: count.trim().parse().ok()? })
        };
        let shard = parse().filter(|shard| (1..=shard.count).contains(&shard.index));
        shard.ok_or("write I/N, with I from 1 to N, as in 2/8")
    }
}

impl fmt::Display for Shard {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}/{}", self.index, self.count)
    }
}

/// What became of a submission.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Status {
    /// Its tests ran, and the score stands.
    Graded,
    /// It has a score, but the instructor should look at it.
    Review,
    /// All or part of it does not compile.
    BuildFailed,
    /// It holds nothing to grade.
    Empty,
    /// It cannot be read.
    Corrupt,
    /// It holds two different solutions.
    Ambiguous,
    /// It escapes its folder, is past a limit, or is of a newer format.
    Refused,
    /// The student is on the roster, and handed in nothing.
    Missing,
    /// It fits nobody on the roster.
    Unmatched,
}

impl Status {
    /// Whether the points are a grade for the student's work.
    pub fn has_score(self) -> bool {
        matches!(self, Status::Graded | Status::Review | Status::BuildFailed)
    }

    /// The word in `grades.csv` and `grades.json`.
    pub fn word(self) -> &'static str {
        match self {
            Status::Graded => "graded",
            Status::Review => "review",
            Status::BuildFailed => "build-failed",
            Status::Empty => "empty",
            Status::Corrupt => "corrupt",
            Status::Ambiguous => "ambiguous",
            Status::Refused => "refused",
            Status::Missing => "missing",
            Status::Unmatched => "unmatched",
        }
    }
}

/// Whether a submission came in time.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Lateness {
    /// It did, counting the grace period and any extension.
    OnTime,
    /// It did not.
    Late,
    /// Its time or the due date is not known.
    #[default]
    Unknown,
}

impl Lateness {
    /// What a system's own mark says, if it makes one.
    pub fn from_mark(marked_late: Option<bool>) -> Lateness {
        match marked_late {
            Some(true) => Lateness::Late,
            Some(false) => Lateness::OnTime,
            None => Lateness::Unknown,
        }
    }
}

/// One student's grade. In a shard, and until a roster is applied, it is one submission's.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Student {
    /// The id on the roster, or else in the download.
    pub id: String,
    /// The name on the roster or in the download, or nothing.
    pub name: String,
    /// Whether the submission is known to be late.
    pub late: bool,
    /// Whether it was late, on time, or neither is known.
    #[serde(default)]
    pub lateness: Lateness,
    /// What became of the submission.
    pub status: Status,
    /// The causes of lost points, and anything else worth knowing, in one line.
    pub note: String,
    /// The points earned in each lab.
    pub labs: BTreeMap<String, Points>,
    /// Their sum.
    #[serde(default)]
    pub raw: Points,
    /// What being late took from that.
    #[serde(default)]
    pub deduction: Points,
    /// The grade: the sum, less the deduction.
    pub total: Points,
    /// When the submission was handed in, if that is known.
    pub handed_in: Option<Time>,
    /// The days by which it was late, begun or whole, if they are known.
    pub days_late: Option<u32>,
    /// The student's group.
    pub group: Option<String>,
    /// The id that the submission has in the download.
    pub submission: Option<String>,
    /// What else the download says about it. Only a shard saves this.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub origin: Option<Origin>,
    /// The student's page, relative to the output folder.
    pub report: String,
    /// One for each test of the plan, in its order.
    pub tests: Vec<TestResult>,
}

impl Student {
    /// A grade without an id, for which no test has run.
    pub fn without_tests(plan: &Plan, status: Status, note: String) -> Student {
        let not_run = |test: &PlannedTest| TestResult {
            test: test.name.clone(),
            verdict: Verdict::NotRun,
            points: Points::default(),
            rule: None,
            seed: None,
            summary: None,
        };
        Student {
            id: String::new(),
            name: String::new(),
            late: false,
            lateness: Lateness::Unknown,
            status,
            note,
            labs: plan.labs.iter().map(|lab| (lab.clone(), Points::default())).collect(),
            raw: Points::default(),
            deduction: Points::default(),
            total: Points::default(),
            handed_in: None,
            days_late: None,
            group: None,
            submission: None,
            origin: None,
            report: String::new(),
            tests: plan.tests.iter().map(not_run).collect(),
        }
    }

    /// Sets the total to the labs' sum less `cost`, but not below zero.
    pub fn deduct(&mut self, cost: Points) {
        self.raw = self.labs.values().copied().sum();
        self.deduction = cost.min(self.raw);
        self.total = Points::from_hundredths(self.raw.hundredths() - self.deduction.hundredths());
    }

    /// Adds a sentence to the note.
    pub fn add_note(&mut self, sentence: &str) {
        if !self.note.is_empty() && !sentence.is_empty() {
            self.note += if self.note.ends_with('.') { " " } else { ". " };
        }
        self.note += sentence;
    }
}

/// How a student did in one test.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct TestResult {
    /// The test's name.
    pub test: String,
    /// How it went.
    pub verdict: Verdict,
    /// The points earned.
    pub points: Points,
    /// The rule that was broken.
    pub rule: Option<String>,
    /// The first seed that failed.
    pub seed: Option<u64>,
    /// What happened, in a sentence.
    pub summary: Option<String>,
}

/// How a test went.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Verdict {
    /// Every seed passed.
    Pass,
    /// A seed failed.
    Fail,
    /// There was nothing to run, or no time left.
    NotRun,
}

/// Why a test failed, in full.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Failure {
    /// The seed that failed.
    pub seed: u64,
    /// The rule that was broken.
    pub rule: String,
    /// What happened, in a sentence.
    pub summary: String,
    /// The report as `cargo test` prints it, with the replay command.
    pub text: String,
    /// Whether the harness took the fault for the kit's own.
    pub blames_kit: bool,
    /// Whether a second run of the seed went differently.
    pub varies: bool,
    /// The end of what the student's code printed.
    pub output: String,
    /// The name of the run's page, beside the student's report.
    pub picture: Option<String>,
}

/// All that is known about a submission's sources. A regrade starts from it.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Findings {
    /// A fingerprint of the sources, the kit, the compiler and the limits.
    pub key: String,
    /// What went wrong in the build, if anything did.
    pub build_error: Option<BuildError>,
    /// The tests that have been run.
    pub tests: BTreeMap<String, Finding>,
}

impl Findings {
    /// Why a test failed, if it was run and did.
    pub fn failure(&self, test: &str) -> Option<&Failure> {
        self.tests.get(test)?.failure.as_ref()
    }

    /// Whether a test has yet to be run, and can be.
    pub fn lacks(&self, test: &PlannedTest) -> bool {
        let is_broken = |error: &BuildError| error.is_total || error.breaks(&test.lab);
        !self.tests.contains_key(&test.name) && !self.build_error.as_ref().is_some_and(is_broken)
    }
}

/// The outcome of one test.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Finding {
    /// A fingerprint of the seeds that it was given.
    pub seeds: String,
    /// `None` for a pass.
    pub failure: Option<Failure>,
}

/// Why a student's crate could not be built.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct BuildError {
    /// Whether nothing could be built. Otherwise the labs of the other crates are still graded.
    pub is_total: bool,
    /// The crates that do not compile, by a fault of their own or of a crate that they use.
    #[serde(default = "only_kvraft")]
    pub crates: Vec<String>,
    /// Whether the compiler ran out of time.
    pub timed_out: bool,
    /// The first error.
    pub summary: String,
    /// The compiler's messages.
    pub text: String,
}

/// In release 0.1.0, which did not say, no other crate could fail alone.
fn only_kvraft() -> Vec<String> {
    vec![Lab::Store.package().to_owned()]
}

impl BuildError {
    /// Whether the lab with this tag is written in a crate that does not compile.
    fn breaks(&self, tag: &str) -> bool {
        Lab::find(tag).is_some_and(|lab| self.crates.iter().any(|name| name == lab.package()))
    }

    /// Says which labs do not build, and why.
    pub fn sentence(&self) -> String {
        let broken = Lab::all().filter(|lab| self.breaks(lab.tag()));
        let mut numbers: Vec<&str> =
            broken.map(|lab| lab.tag().trim_end_matches(char::is_alphabetic)).collect();
        numbers.dedup();
        let subject = match numbers.split_last() {
            Some((only, [])) if !self.is_total => format!("Lab {only} does"),
            Some((last, others)) if !self.is_total => {
                format!("Labs {} and {last} do", others.join(", "))
            }
            _ => "It does".to_owned(),
        };
        format!("{subject} not build: {}.", self.summary)
    }
}

/// A name for a student's folder that is safe in any file system and in a link.
pub fn folder_name(id: &str) -> String {
    let is_safe = |c: char| c.is_ascii_lowercase() || c.is_ascii_digit() || c == '-' || c == '_';
    if (1..=64).contains(&id.len()) && id.chars().all(is_safe) && !id.starts_with('-') {
        return id.to_owned();
    }
    let kept: String = id.chars().filter(char::is_ascii_alphanumeric).take(40).collect();
    format!("{kept}~{}", &digest::hex([id])[..12])
}

/// The folder of a student's report, relative to the output folder.
pub fn report_folder(id: &str) -> String {
    format!("{REPORTS}/{}", folder_name(id))
}

/// A student's page, relative to the output folder.
pub fn report_link(id: &str) -> String {
    format!("{}/{REPORT_PAGE}", report_folder(id))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_student_is_in_exactly_one_shard() {
        for position in 0..20 {
            assert_eq!(
                (1..=3).filter(|&index| Shard { index, count: 3 }.holds(position)).count(),
                1
            );
        }
    }

    #[test]
    fn shards_count_from_one() {
        assert_eq!("2/8".parse(), Ok(Shard { index: 2, count: 8 }));
        for text in ["0/8", "9/8", "1/0", "2", "a/b"] {
            assert!(text.parse::<Shard>().is_err(), "{text}");
        }
    }

    #[test]
    fn folder_names_are_safe_and_distinct() {
        assert_eq!(folder_name("s_123"), "s_123");
        let names = ["../x", "x", "X", "<x>", "é", ""].map(|id| folder_name(id).to_lowercase());
        assert_eq!(std::collections::BTreeSet::from(names.clone()).len(), names.len());
        assert!(names.iter().all(|name| !name.is_empty() && !name.contains(['/', '.', '<'])));
    }
}
