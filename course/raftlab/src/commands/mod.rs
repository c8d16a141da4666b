//! The command line. Each subcommand is a module with an `Args` type and a `run` function.

mod autograde;
mod class_options;
mod completions;
mod confine;
mod demo;
mod grade;
mod gradescope;
mod merge;
mod mistakes;
mod new;
mod options;
mod play;
mod update;

use std::process::ExitCode;

use clap::{Parser, Subcommand};

/// The exit status for wrong use, and for any error that stops a command.
const WRONG_USE: u8 = 2;

/// Hands out the Raftlab labs, and grades them.
#[derive(Parser)]
#[command(name = "raftlab", version)]
struct Cli {
    #[command(subcommand)]
    command: Command,
}

#[derive(Subcommand)]
enum Command {
    /// Write a student's workspace
    New(new::Args),
    /// Bring a workspace's framework and tests up to date
    Update(update::Args),
    /// Grade a class
    Grade(grade::Args),
    /// Join the shards of `grade --shard`
    Merge(merge::Args),
    /// Write an autograder to upload to Gradescope
    Gradescope(gradescope::Args),
    /// Run the tests on the gallery of mistakes, and show what catches each
    Mistakes(mistakes::Args),
    /// Write a lecture scenario as a web page, or list the scenarios
    Demo(demo::Args),
    /// Run the reference or a mistake live on a web page, for a lecture
    Play(play::Args),
    /// Print a completion script for a shell
    Completions(completions::Args),
    #[command(hide = true)]
    Autograde(autograde::Args),
    #[command(hide = true, name = crate::sandbox::SUBCOMMAND)]
    Confine(confine::Args),
}

/// Runs the subcommand that the process's arguments name, and returns its exit status.
pub fn main() -> ExitCode {
    let result =
        crate::toolchain::stand_in_for_compiler().unwrap_or_else(|| run(Cli::parse().command));
    result.unwrap_or_else(|error| {
        eprintln!("error: {error:#}");
        ExitCode::from(WRONG_USE)
    })
}

fn run(command: Command) -> anyhow::Result<ExitCode> {
    match command {
        Command::New(args) => new::run(args),
        Command::Update(args) => update::run(args),
        Command::Grade(args) => grade::run(args),
        Command::Merge(args) => merge::run(args),
        Command::Gradescope(args) => gradescope::run(args),
        Command::Mistakes(args) => mistakes::run(args),
        Command::Demo(args) => demo::run(args),
        Command::Play(args) => play::run(args),
        Command::Completions(args) => completions::run(args),
        Command::Autograde(args) => autograde::run(args),
        Command::Confine(args) => confine::run(args),
    }
}
