//! The hidden subcommand that a Gradescope autograder runs for one submission.

use std::path::{Path, PathBuf};
use std::process::ExitCode;
use std::time::{Duration, Instant};

use anyhow::{Context, Result};
use labtest::course::Points;

use super::options::{GRADESCOPE_MEMORY_MIB, PlanOptions};
use crate::files;
use crate::grade::Grader;
use crate::intake::{Download, Format};
use crate::late::{self, Outcome, Policy};
use crate::output::Folder;
use crate::output::gradescope::{Results, Visibility};
use crate::plan::BUILD_MEMORY_MIB;
use crate::sandbox::Sandbox;
use crate::text::TextFile;
use crate::toolchain::Toolchain;

#[derive(clap::Args)]
pub struct Args {
    /// The student's files
    submission: PathBuf,
    /// Where to write results.json
    #[arg(long)]
    results: PathBuf,
    /// Where to build
    #[arg(long)]
    cache: PathBuf,
    /// The number of the user and group that student code runs as
    #[arg(long)]
    run_as: u32,
    /// The seconds after which no test goes on
    #[arg(long)]
    deadline: u64,
    /// Gradescope's submission_metadata.json, which has the times
    #[arg(long)]
    metadata: Option<PathBuf>,
    /// When the student sees the results of the secret seeds
    #[arg(long, value_enum, default_value_t)]
    secret_results: Visibility,
    #[command(flatten)]
    options: PlanOptions,
}

pub fn run(args: Args) -> Result<ExitCode> {
    let start = Instant::now();
    let secret = args.options.secret()?.context("the autograder has no secret")?;
    let course_file = args.options.course_file(Some(&args.submission));
    let mut plan = args.options.plan(course_file.as_deref(), &secret)?;
    // The limit for a test is what says how large the container is.
    plan.caps.build_memory_mib =
        plan.caps.memory_mib.clamp(GRADESCOPE_MEMORY_MIB, BUILD_MEMORY_MIB);
    let policy = match &course_file {
        Some(path) => Policy::read(&TextFile::read(path)?)?.unwrap_or_default(),
        None => Policy::default(),
    };
    // The container holds one submission, and the other user cannot read the secret or the results.
    let (sandbox, _) = Sandbox::new(true, Some(args.run_as))?;
    let toolchain = Toolchain::prepare(&args.cache, 1)?;
    let scratch = tempfile::tempdir_in(args.results.parent().context("--results names no file")?)?;
    let out = Folder::open(scratch.path())?;
    let deadline = Some(start + Duration::from_secs(args.deadline));
    let grader = Grader::new(&plan, &toolchain, sandbox, &out, deadline);
    grader.check_setup()?;

    let download = Download::open(&args.submission, Some(Format::Single), &[])?;
    let mut graded = grader.grade(&download, &download.submissions[0], true)?;
    let outcome = judge(args.metadata.as_deref(), policy, plan.max_points(None));
    graded.student.deduct(outcome.cost);
    let results = Results {
        plan: &plan,
        student: &graded.student,
        findings: &graded.findings,
        late_note: &outcome.note,
        secret_seeds: args.secret_results,
        duration: start.elapsed(),
    };
    files::replace_json(&args.results, &results.json())?;
    Ok(ExitCode::SUCCESS)
}

/// Applies the late policy. Metadata that cannot be read must not cost the student a result.
fn judge(metadata: Option<&Path>, policy: Policy, max: Points) -> Outcome {
    let Some(path) = metadata else { return Outcome::default() };
    let deducts = policy.deducts();
    match TextFile::read(path).and_then(|file| late::gradescope::judge(&file.text, policy, max)) {
        Ok(outcome) => outcome,
        Err(error) if deducts => {
            eprintln!("warning: {}: {error:#}", path.display());
            let note = "It is unknown whether this was late, so nothing is deducted.".into();
            Outcome { note, ..Outcome::default() }
        }
        Err(_) => Outcome::default(),
    }
}
