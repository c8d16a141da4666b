//! The flags that `grade`, `gradescope` and `autograde` share.

use std::path::{Path, PathBuf};

use anyhow::Result;
use labtest::course::COURSE_FILE;

use crate::handout::{Handout, Solved};
use crate::plan::{BUILD_MEMORY_MIB, Caps, Plan, read_course};
use crate::secret::Secret;

/// The environment variable that can hold the secret.
pub const SECRET_VARIABLE: &str = "RAFTLAB_SECRET";
/// What a test or the compiler may use in Gradescope's default container, which has 768 MB.
pub const GRADESCOPE_MEMORY_MIB: u32 = 640;
/// A correct Raft with a thread for each RPC has been seen to need 1.6 GB on a rare seed.
const MEMORY_MIB: u32 = 2048;

#[derive(clap::Args)]
#[command(next_help_heading = "What to grade")]
pub struct PlanOptions {
    /// The labs to grade, such as 2A,2B; a digit alone means all its parts
    #[arg(long, required = true, value_delimiter = ',', value_name = "LABS")]
    labs: Vec<String>,
    /// Points, the number of secret seeds and the late policy [default: ./course.toml, or else the built-in one]
    #[arg(long, value_name = "FILE")]
    course: Option<PathBuf>,
    /// A text file from which the secret seeds are drawn [default: $RAFTLAB_SECRET, or else a new secret]
    #[arg(long, value_name = "FILE")]
    pub secret_file: Option<PathBuf>,
    /// Use the reference solution of this lab, as `raftlab new --solved` does
    #[arg(long, value_name = "LAB")]
    solved: Option<Solved>,
    /// How long one seed of one test may compute or sleep
    #[arg(long, value_name = "SECONDS", default_value_t = 20, value_parser = clap::value_parser!(u32).range(1..=3600))]
    time_limit: u32,
    /// How much memory one test may use [default: 2048, or 640 on Gradescope]
    #[arg(long, value_name = "MIB", value_parser = clap::value_parser!(u32).range(32..))]
    pub memory_limit: Option<u32>,
}

impl PlanOptions {
    /// The secret that the instructor gave, if any.
    pub fn secret(&self) -> Result<Option<Secret>> {
        match (&self.secret_file, std::env::var_os(SECRET_VARIABLE)) {
            (Some(path), _) => Secret::read(path).map(Some),
            (None, Some(text)) => Secret::new(&text.to_string_lossy())
                .map(Some)
                .map_err(|error| error.context(SECRET_VARIABLE)),
            (None, None) => Ok(None),
        }
    }

    /// The instructor's course.toml. One in the current folder counts, unless that folder is part of
    /// a student's work.
    pub fn course_file(&self, students_work: Option<&Path>) -> Option<PathBuf> {
        self.course.clone().or_else(|| {
            let here = Path::new(".").canonicalize().ok()?;
            let is_theirs = students_work
                .and_then(|path| path.canonicalize().ok())
                .is_some_and(|p| here.starts_with(p));
            (!is_theirs && Path::new(COURSE_FILE).is_file()).then(|| COURSE_FILE.into())
        })
    }

    pub fn plan(&self, course_file: Option<&Path>, secret: &Secret) -> Result<Plan> {
        let handout = Handout::new(self.solved)?;
        let caps = Caps {
            seconds: self.time_limit,
            memory_mib: self.memory_limit.unwrap_or(MEMORY_MIB),
            build_memory_mib: BUILD_MEMORY_MIB,
        };
        Plan::new(&read_course(course_file)?, &self.labs, &handout, secret, caps)
    }
}
