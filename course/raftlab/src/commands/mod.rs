//! The command line. Each subcommand is a module with an `Args` type and a `run` function.

mod completions;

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
    /// Print a completion script for a shell
    Completions(completions::Args),
}

/// Runs the subcommand that the process's arguments name, and returns its exit status.
pub fn main() -> ExitCode {
    let result = match Cli::parse().command {
        Command::Completions(args) => completions::run(args),
    };
    result.unwrap_or_else(|error| {
        eprintln!("error: {error:#}");
        ExitCode::from(WRONG_USE)
    })
}
