//! `raftlab merge`

use std::path::PathBuf;
use std::process::ExitCode;

use anyhow::{Result, ensure};

use crate::grade::merge::Shards;
use crate::output::Folder;

#[derive(clap::Args)]
pub struct Args {
    /// The output folder of each shard
    #[arg(required = true, value_name = "SHARD")]
    shards: Vec<PathBuf>,
    /// Where to write the grades of the whole class
    #[arg(long, value_name = "DIR")]
    out: PathBuf,
}

pub fn run(args: Args) -> Result<ExitCode> {
    let shards = Shards::read(&args.shards)?;
    if let Ok(out) = args.out.canonicalize() {
        let is_a_shard =
            args.shards.iter().any(|shard| shard.canonicalize().is_ok_and(|shard| shard == out));
        ensure!(!is_a_shard, "{} is one of the shards; choose another --out", args.out.display());
    }
    let out = Folder::open(&args.out)?;
    out.write_class(&shards.merge(&out)?)?;
    Ok(ExitCode::SUCCESS)
}
