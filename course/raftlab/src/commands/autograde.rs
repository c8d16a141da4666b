//! The hidden subcommand that a Gradescope autograder runs for one submission.

use std::path::PathBuf;
use std::process::ExitCode;
use std::time::{Duration, Instant};

use anyhow::{Context, Result};

use super::options::PlanOptions;
use crate::files;
use crate::grade::Grader;
use crate::intake::{Download, Format};
use crate::output::{Folder, gradescope_results};
use crate::sandbox::Sandbox;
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
    #[command(flatten)]
    options: PlanOptions,
}

pub fn run(args: Args) -> Result<ExitCode> {
    let start = Instant::now();
    let secret = args.options.secret()?.context("the autograder has no secret")?;
    let plan =
        args.options.plan(args.options.course_file(Some(&args.submission)).as_deref(), &secret)?;
    // The container holds one submission, and the other user cannot read the secret or the results.
    let (sandbox, _) = Sandbox::new(true, Some(args.run_as))?;
    let toolchain = Toolchain::prepare(&args.cache, 1)?;
    let scratch = tempfile::tempdir_in(args.results.parent().context("--results names no file")?)?;
    let out = Folder::open(scratch.path())?;
    let deadline = Some(start + Duration::from_secs(args.deadline));
    let grader = Grader::new(&plan, &toolchain, sandbox, &out, deadline)?;

    let download = Download::open(&args.submission, Some(Format::Single), &[])?;
    let graded = grader.grade(&download, &download.submissions[0], true)?;
    let results = gradescope_results(&plan, &graded.student, &graded.findings, start.elapsed());
    files::replace_json(&args.results, &results)?;
    Ok(ExitCode::SUCCESS)
}
