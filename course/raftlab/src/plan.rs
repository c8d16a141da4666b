//! What is graded, and how.

use std::path::Path;
use std::time::Duration;

use anyhow::{Result, bail, ensure};
use labtest::Test;
use labtest::course::{COURSE_FILE, Course, Points};
use serde::{Deserialize, Serialize};
use suites::labs::{Lab, STUDENT_CRATES};

use crate::handout::{Handout, Solved};
use crate::sandbox::Budget;
use crate::secret::Secret;
use crate::{digest, project};

const MIB: u64 = 1 << 20;

/// Everything but the submission that a grade depends on.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Plan {
    /// The version of raftlab.
    pub raftlab: String,
    /// A fingerprint of the framework and the tests.
    pub kit: String,
    /// The course's name.
    pub course: String,
    /// The labs, in the course's order.
    pub labs: Vec<String>,
    /// The lab whose reference solution stands in for the students'.
    pub solved: Option<Solved>,
    /// A fingerprint of the secret.
    pub secret: String,
    /// The limits that the instructor can set.
    pub caps: Caps,
    /// The tests of those labs.
    pub tests: Vec<PlannedTest>,
}

/// A test as it is graded.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct PlannedTest {
    /// Its name.
    pub name: String,
    /// Its lab.
    pub lab: String,
    /// What it checks.
    pub description: String,
    /// What it is worth.
    pub points: Points,
    /// Whether course.toml makes it optional. It is then worth nothing, and its failure is no remark.
    #[serde(default, rename = "optional")]
    pub is_optional: bool,
    /// How many of its seeds are secret.
    pub secret_seeds: u32,
    /// The public seeds, then the secret ones. They are never saved.
    #[serde(skip)]
    pub seeds: Vec<u64>,
}

/// The limits that the instructor can set.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Caps {
    /// How long one seed may compute or sleep.
    pub seconds: u32,
    /// How much memory one test may use.
    pub memory_mib: u32,
    /// How much memory the compiler may use.
    #[serde(default = "default_build_memory")]
    pub build_memory_mib: u32,
}

/// How much memory the compiler may use, unless the machine is known to be small.
pub const BUILD_MEMORY_MIB: u32 = 2048;

fn default_build_memory() -> u32 {
    BUILD_MEMORY_MIB
}

impl Caps {
    /// What one test's process may use.
    pub fn for_test(self) -> Budget {
        Budget {
            time: Duration::from_secs(self.seconds.into()),
            // A simulation never sleeps, unless a solution blocks it. `cargo test` is as strict.
            sleep: Duration::from_millis(1500),
            memory: u64::from(self.memory_mib) * MIB,
            output: 64 * MIB,
            disk: 32 * MIB,
        }
    }

    /// What one call of the compiler may use.
    pub fn for_build(self) -> Budget {
        let time = Duration::from_secs((6 * u64::from(self.seconds)).max(60));
        let memory = u64::from(self.build_memory_mib) * MIB;
        Budget { time, sleep: time, memory, output: 16 * MIB, disk: 512 * MIB }
    }
}

impl PlannedTest {
    /// Whether it runs any code of the student's crate `package`.
    pub fn needs(&self, package: &str) -> bool {
        Lab::find(&self.lab).is_some_and(|lab| lab.needs_package(package))
    }

    /// What release 0.1.0 had in place of [`PlannedTest::needs`].
    #[doc(hidden)]
    pub fn needs_kvraft(&self) -> bool {
        self.needs(Lab::Store.package())
    }

    /// The seeds that students know.
    pub fn public_seeds(&self) -> &[u64] {
        &self.seeds[..self.seeds.len().saturating_sub(self.secret_seeds as usize)]
    }

    /// A fingerprint of all its seeds.
    pub fn seeds_digest(&self) -> String {
        digest::hex(self.seeds.iter().map(|seed| seed.to_le_bytes()))
    }
}

impl Plan {
    /// Plans the grading of `labs`, as the instructor typed them.
    pub fn new(
        course: &Course,
        labs: &[String],
        handout: &Handout,
        secret: &Secret,
        caps: Caps,
    ) -> Result<Plan> {
        let all = project::tests();
        let labs = choose_labs(&all, labs)?;
        let planned = |test: &Test| PlannedTest {
            name: test.name.clone(),
            lab: test.lab().into(),
            description: if course.is_optional(test) {
                format!("{} (Optional.)", test.about)
            } else {
                test.about.clone()
            },
            is_optional: course.is_optional(test),
            points: course.points_of(test),
            secret_seeds: course.secret_seeds,
            seeds: test
                .public_seeds()
                .chain(secret.seeds(&test.name, course.secret_seeds))
                .collect(),
        };
        let tests: Vec<_> = all
            .iter()
            .filter(|test| labs.iter().any(|lab| lab == test.lab()))
            .map(planned)
            .collect();
        if let Some(given) = handout.solved.map(Solved::package) {
            let is_given = |tag: &String| Lab::find(tag).is_some_and(|lab| lab.package() == given);
            ensure!(
                !labs.iter().any(is_given),
                "--solved 2 gives everybody Lab 2, so only Lab 3 and the other labs can be graded with it"
            );
        }
        Ok(Plan {
            raftlab: env!("CARGO_PKG_VERSION").into(),
            kit: handout.digest(),
            course: course.name.clone(),
            labs,
            solved: handout.solved,
            secret: secret.fingerprint(),
            caps,
            tests,
        })
    }

    /// The points to be had in one lab, or in all.
    pub fn max_points(&self, lab: Option<&str>) -> Points {
        self.tests
            .iter()
            .filter(|test| lab.is_none_or(|lab| lab == test.lab))
            .map(|test| test.points)
            .sum()
    }

    /// The name of [`Plan::max_points`] in release 0.1.0.
    #[doc(hidden)]
    pub fn most(&self, lab: Option<&str>) -> Points {
        self.max_points(lab)
    }

    /// The crates that are taken from the student.
    pub fn student_crates(&self) -> Vec<&'static str> {
        let mut packages = STUDENT_CRATES.to_vec();
        packages.retain(|package| self.tests.iter().any(|test| test.needs(package)));
        packages.retain(|package| self.solved.is_none_or(|solved| solved.package() != *package));
        packages
    }

    /// The first way in which two plans differ, as in "different secrets".
    pub fn difference(&self, other: &Plan) -> Option<&'static str> {
        let checks = [
            (self.solved == other.solved, "--solved"),
            (self.raftlab == other.raftlab && self.kit == other.kit, "versions of raftlab"),
            (self.labs == other.labs, "--labs"),
            (self.secret == other.secret, "secrets"),
            (self.caps == other.caps, "limits"),
            (self == other, "course.toml files"),
        ];
        checks.into_iter().find(|(is_same, _)| !is_same).map(|(_, what)| what)
    }
}

fn choose_labs(all: &[Test], typed: &[String]) -> Result<Vec<String>> {
    let mut labs: Vec<&str> = all.iter().map(Test::lab).collect();
    labs.dedup();
    let words: Vec<String> =
        typed.iter().flat_map(|text| text.split_whitespace()).map(str::to_uppercase).collect();
    let names =
        |word: &str, lab: &str| word == lab || word == lab.trim_end_matches(char::is_alphabetic);
    if let Some(word) = words.iter().find(|word| !labs.iter().any(|lab| names(word, lab))) {
        bail!("there is no lab {word}; the labs are {}", labs.join(", "));
    }
    ensure!(!words.is_empty(), "--labs names no lab; the labs are {}", labs.join(", "));
    Ok(labs
        .into_iter()
        .filter(|lab| words.iter().any(|word| names(word, lab)))
        .map(String::from)
        .collect())
}

/// Reads a course file, or the built-in one.
pub fn read_course(path: Option<&Path>) -> Result<Course> {
    let tests = project::tests();
    Ok(match path {
        Some(path) => Course::read(path, &tests)?,
        None => Course::parse(project::text(COURSE_FILE)?.as_bytes(), &tests)?,
    })
}
