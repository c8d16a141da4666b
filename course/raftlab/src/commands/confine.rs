//! The hidden subcommand through which the grader starts every confined process.

use std::ffi::OsString;
use std::process::ExitCode;

use anyhow::{Context, Result};

use crate::sandbox;

#[derive(clap::Args)]
pub struct Args {
    policy: String,
    #[arg(last = true)]
    command: Vec<OsString>,
}

pub fn run(args: Args) -> Result<ExitCode> {
    let policy = serde_json::from_str(&args.policy).context("the policy is malformed")?;
    sandbox::enter(&policy, &args.command)?;
    Ok(ExitCode::SUCCESS)
}
