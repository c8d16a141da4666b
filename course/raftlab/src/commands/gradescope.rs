//! `raftlab gradescope`

use std::io::{Cursor, Write};
use std::path::PathBuf;
use std::process::ExitCode;

use anyhow::{Context, Result};
use clap::ValueEnum;
use labtest::course::COURSE_FILE;
use zip::ZipWriter;
use zip::write::SimpleFileOptions;

use super::options::{GRADESCOPE_MEMORY_MIB, PlanOptions};
use crate::late::Policy;
use crate::output::gradescope::Visibility;
use crate::plan::Plan;
use crate::secret::Secret;
use crate::text::TextFile;
use crate::{files, project};

const SETUP: &str = include_str!("../../gradescope/setup.sh");
const RUN_AUTOGRADER: &str = include_str!("../../gradescope/run_autograder");

#[derive(clap::Args)]
pub struct Args {
    /// The zip to write
    #[arg(long, value_name = "FILE")]
    out: PathBuf,
    /// The timeout that the assignment has on Gradescope; grading ends in time for it
    #[arg(long, value_name = "MINUTES", default_value_t = 10, value_parser = clap::value_parser!(u32).range(5..=40))]
    timeout: u32,
    /// When students see how they did on the secret seeds, and so their score
    #[arg(long, value_name = "WHEN", value_enum, default_value_t)]
    secret_results: Visibility,
    #[command(flatten)]
    options: PlanOptions,
}

pub fn run(mut args: Args) -> Result<ExitCode> {
    args.options.memory_limit.get_or_insert(GRADESCOPE_MEMORY_MIB);
    let secret = args.options.secret()?.map_or_else(Secret::random, Ok)?;
    let course_file = args.options.course_file(None);
    let plan = args.options.plan(course_file.as_deref(), &secret)?;
    let course = match &course_file {
        Some(path) => {
            std::fs::read(path).with_context(|| format!("cannot read {}", path.display()))?
        }
        None => project::text(COURSE_FILE)?.into(),
    };

    let name = course_file.as_deref().unwrap_or(COURSE_FILE.as_ref()).display().to_string();
    let policy = Policy::read(&TextFile::decode(&name, &course)?)?.unwrap_or_default();

    let mut zip = ZipWriter::new(Cursor::new(Vec::new()));
    let mut add = |name: &str, mode: u32, bytes: &[u8]| -> Result<()> {
        zip.start_file(name, SimpleFileOptions::default().unix_permissions(mode))?;
        Ok(zip.write_all(bytes)?)
    };
    add("setup.sh", 0o755, SETUP.as_bytes())?;
    add("run_autograder", 0o755, RUN_AUTOGRADER.as_bytes())?;
    add("settings.sh", 0o644, settings(&plan, &args).as_bytes())?;
    add("secret.txt", 0o600, secret.reveal().as_bytes())?;
    add(COURSE_FILE, 0o644, &course)?;
    for (path, bytes) in project::FILES {
        add(&format!("raftlab/{path}"), 0o644, bytes)?;
    }
    files::replace(&args.out, zip.finish()?.into_inner())?;

    println!(
        "Wrote {} for {}, with {} points.",
        args.out.display(),
        plan.labs.join(", "),
        plan.max_points(None)
    );
    if policy.deducts() {
        println!("It applies the late policy of {name} to the due dates on Gradescope.");
    }
    println!(
        "Upload it as the assignment's autograder. It holds the solutions and the secret: keep it from students."
    );
    Ok(ExitCode::SUCCESS)
}

/// What the two scripts need to know. Every value is a number or a checked name.
fn settings(plan: &Plan, args: &Args) -> String {
    let visibility = args.secret_results.to_possible_value().unwrap_or_default();
    let solved = if plan.solved.is_some() { " --solved 2" } else { "" };
    format!(
        "timeout_seconds={}\nminimum_rust={}\nrust={}\noptions=(--labs {} --time-limit {} --memory-limit {} --secret-results {}{solved})\n",
        args.timeout * 60,
        env!("CARGO_PKG_RUST_VERSION"),
        env!("RAFTLAB_RUST_RELEASE"),
        plan.labs.join(","),
        plan.caps.seconds,
        plan.caps.memory_mib,
        visibility.get_name(),
    )
}
