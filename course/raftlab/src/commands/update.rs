//! `raftlab update`

use std::path::PathBuf;
use std::process::ExitCode;

use anyhow::Result;
use labtest::course::COURSE_FILE;

use crate::handout::workspace::Update;
use crate::plan::read_course;

#[derive(clap::Args)]
pub struct Args {
    /// A workspace from `raftlab new`
    dir: PathBuf,
    /// Say what would change, and change nothing
    #[arg(long)]
    dry_run: bool,
}

pub fn run(args: Args) -> Result<ExitCode> {
    let update = Update::plan(&args.dir)?;
    if !args.dry_run {
        update.apply()?;
    }
    let (write, remove, keep) = if args.dry_run {
        ("Would write", "Would remove", "Would keep")
    } else {
        ("Wrote", "Removed", "Kept")
    };
    update.written.iter().for_each(|path| println!("{write} {path}"));
    update.removed.iter().for_each(|path| println!("{remove} {path}"));
    for path in &update.edited {
        println!("{keep} your edited {path} as {}", update.backup.join(path).display());
    }
    if !update.new_labs.is_empty() {
        let tags: Vec<&str> = update.new_labs.iter().map(|lab| lab.tag()).collect();
        println!(
            "New labs: {}. A bare `cargo lab score` leaves each out until {COURSE_FILE} gives points to \
             one of its tests, so totals stay as they are.",
            tags.join(", ")
        );
    }
    if update.written.is_empty() && update.removed.is_empty() {
        println!("{} is up to date.", args.dir.display());
    }
    if let Err(error) = read_course(Some(&args.dir.join(COURSE_FILE))) {
        eprintln!("warning: {error:#}");
    }
    Ok(ExitCode::SUCCESS)
}
