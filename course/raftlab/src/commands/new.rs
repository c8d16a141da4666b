//! `raftlab new`

use std::path::PathBuf;
use std::process::ExitCode;

use anyhow::Result;

use crate::handout::{Handout, Solved, workspace};

#[derive(clap::Args)]
pub struct Args {
    /// A new or empty folder
    dir: PathBuf,
    /// Give the solution of this lab
    #[arg(long, value_name = "LAB")]
    solved: Option<Solved>,
}

pub fn run(args: Args) -> Result<ExitCode> {
    workspace::create(&args.dir, &Handout::new(args.solved)?)?;
    let first = if args.solved.is_some() { "3A" } else { "1A" };
    println!("Wrote a workspace to {}. Read its README.md, and run there:\n", args.dir.display());
    println!("    cargo test {first}");
    Ok(ExitCode::SUCCESS)
}
