//! `cargo lab submit`.

use std::path::PathBuf;

use clap_builder::{ArgMatches, Command};
use labtest_cargo_test::outcome::{Error, Outcome};
use labtest_cargo_test::workspace::Workspace;

use super::flags;
use crate::submit;

pub(super) fn command() -> Command {
    Command::new("submit")
        .about("Check that your work builds, and write the archive to hand in")
        .args([
            flags::out("Where to write the archive [default: target/submission.zip]"),
            flags::switch("no-check", "Write the archive even if your sources do not build alone"),
        ])
}

pub(super) fn submit(workspace: &Workspace, arguments: &ArgMatches) -> Outcome {
    let Some(root) = &workspace.root else {
        return Err(Error::Usage("this lab has no folders to hand in.".into()));
    };
    // The grader skips target/, so an old archive there never competes with the sources beside it.
    let out = arguments.get_one::<PathBuf>("out").cloned();
    let out = out.unwrap_or_else(|| root.join("target").join("submission.zip"));
    if !out.extension().is_some_and(|ending| ending.eq_ignore_ascii_case("zip")) {
        return Err(Error::Usage(format!(
            "the archive's name must end in .zip, and {} does not.",
            out.display()
        )));
    }
    match submit::submit(root, workspace.own, &out, !arguments.get_flag("no-check")) {
        Ok(()) => Ok(true),
        Err(error @ submit::Error::DoesNotBuild) => {
            eprintln!("error: {error}.");
            Ok(false)
        }
        Err(error) => Err(Error::Usage(error.to_string())),
    }
}
