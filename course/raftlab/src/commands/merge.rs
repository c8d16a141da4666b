//! `raftlab merge`

use std::path::{Path, PathBuf};
use std::process::ExitCode;

use anyhow::{Result, ensure};
use labtest::course::COURSE_FILE;

use super::class_options::{Class, ClassOptions};
use crate::class::Identity;
use crate::output::Folder;
use crate::plan::read_course;
use crate::shards::Shards;

#[derive(clap::Args)]
pub struct Args {
    /// The output folder of each shard
    #[arg(required = true, value_name = "SHARD")]
    shards: Vec<PathBuf>,
    /// Where to write the grades of the whole class
    #[arg(long, value_name = "DIR")]
    out: PathBuf,
    /// The late policy; the points stay the shards' [default: ./course.toml, or else the shards' policy]
    #[arg(long, value_name = "FILE")]
    course: Option<PathBuf>,
    #[command(flatten)]
    class: ClassOptions,
}

pub fn run(args: Args) -> Result<ExitCode> {
    let shards = Shards::read(&args.shards)?;
    if let Ok(out) = args.out.canonicalize() {
        let is_a_shard =
            args.shards.iter().any(|shard| shard.canonicalize().is_ok_and(|shard| shard == out));
        ensure!(!is_a_shard, "{} is one of the shards; choose another --out", args.out.display());
    }
    if let Some(path) = &args.course {
        // A misspelt `[late]` must not pass for a course without a policy.
        read_course(Some(path))?;
    }
    let here = Some(Path::new(COURSE_FILE)).filter(|path| path.is_file());
    let given = args.class.settings(args.course.as_deref().or(here), &args.out)?;
    let settings = shards.complete(given, args.course.is_some())?;

    let (grades, pages) = shards.join();
    let unknown = Default::default();
    let mut submissions = Vec::new();
    for student in &grades.students {
        let origin = student.origin.as_ref().unwrap_or(&unknown);
        submissions.push(Identity { id: &student.id, name: &student.name, origin });
    }
    let inputs = settings.parse()?;
    let class = Class::new(settings, inputs, &submissions)?;
    class.describe();
    class.publish(&Folder::open(&args.out)?, grades, &pages)?;
    Ok(ExitCode::SUCCESS)
}
