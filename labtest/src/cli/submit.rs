//! `cargo lab submit`.

use std::path::PathBuf;

use super::{Error, Outcome, Workspace};
use crate::submit;

#[derive(clap::Args)]
pub(super) struct Arguments {
    /// Where to write the archive [default: target/submission.zip]
    #[arg(long, value_name = "FILE")]
    out: Option<PathBuf>,
    /// Write the archive even if your sources do not build alone
    #[arg(long)]
    no_check: bool,
}

pub(super) fn submit(workspace: &Workspace, arguments: Arguments) -> Outcome {
    let Some(root) = &workspace.root else {
        return Err(Error::Usage("this lab has no folders to hand in.".into()));
    };
    // The grader skips target/, so an old archive there never competes with the sources beside it.
    let out = arguments.out.unwrap_or_else(|| root.join("target").join("submission.zip"));
    if !out.extension().is_some_and(|ending| ending.eq_ignore_ascii_case("zip")) {
        return Err(Error::Usage(format!(
            "the archive's name must end in .zip, and {} does not.",
            out.display()
        )));
    }
    match submit::submit(root, workspace.own, &out, !arguments.no_check) {
        Ok(()) => Ok(true),
        Err(error @ submit::Error::DoesNotBuild) => {
            eprintln!("error: {error}.");
            Ok(false)
        }
        Err(error) => Err(Error::Usage(error.to_string())),
    }
}
