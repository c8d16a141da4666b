//! The `main` functions of a lab: one behind `cargo test`, one behind `cargo lab`.
//!
//! Both exit with 0 for a pass, 1 for a failed test and 2 for wrong use.
//!
//! They run the tests in worker processes, for which they start the program again with the same
//! arguments and one more. So `main` must make the same list of tests each time.

mod external;
mod flags;
mod list;
mod replay;
mod run;
mod score;
mod select;
mod shrink;
mod submit;
mod view;

use std::process::ExitCode;

use clap_builder::Command;
use labtest_cargo_test::outcome::{Outcome, exit};
use labtest_cargo_test::workspace::Workspace;
pub use labtest_cargo_test::{graded_test, test};
use labtest_runner::Test;
use labtest_workers::worker;

pub use self::external::External;
#[doc(hidden)]
pub use self::replay::replay_line;

/// The whole of `cargo lab`, for a binary's `main`.
pub fn lab(tests: Vec<Test>) -> ExitCode {
    graded_lab(tests, &[])
}

/// Like [`lab`], for a course in which students hand in the folders `own`, such as `raft/src`.
/// Points then follow the [`course.toml`](crate::course) beside those.
pub fn graded_lab(tests: Vec<Test>, own: &[&str]) -> ExitCode {
    graded_lab_with(tests, own, &[])
}

/// Like [`graded_lab`], with further commands that other packages carry out.
pub fn graded_lab_with(tests: Vec<Test>, own: &[&str], externals: &[External]) -> ExitCode {
    exit(carry_out(tests, own, externals))
}

fn carry_out(tests: Vec<Test>, own: &[&str], externals: &[External]) -> Outcome {
    if worker::is_worker() {
        worker::serve(&tests)?;
        return Ok(true);
    }
    let commands = [
        list::command(),
        run::command(),
        view::command(),
        shrink::command(),
        replay::command(),
        score::command(),
        submit::command(),
    ];
    let matches = Command::new("cargo lab")
        .bin_name("cargo lab")
        .about("Lists and runs the graded tests")
        .version(env!("CARGO_PKG_VERSION"))
        .subcommands(commands)
        .subcommands(externals.iter().map(External::command))
        .subcommand_required(true)
        .arg_required_else_help(true)
        .get_matches();
    let workspace = Workspace::find(own);
    match matches.subcommand() {
        Some(("list", arguments)) => list::list(tests, &workspace, arguments),
        Some(("run", arguments)) => run::run(tests, &workspace, arguments),
        Some(("view", arguments)) => view::view(tests, &workspace, arguments),
        Some(("shrink", arguments)) => shrink::shrink(tests, &workspace, arguments),
        Some(("replay", arguments)) => replay::replay(tests, &workspace, externals, arguments),
        Some(("score", arguments)) => score::score(tests, &workspace, arguments),
        Some(("submit", arguments)) => submit::submit(&workspace, arguments),
        Some((name, arguments)) => external::run(externals, name, &workspace, arguments),
        None => unreachable!("clap demands one of the commands"),
    }
}
