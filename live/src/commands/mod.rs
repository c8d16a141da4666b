//! The commands. They exit with 1 if a server fails, and with 2 for wrong use.

mod children;
mod cluster;
mod prepare;
mod serve;
mod watch;

use std::path::PathBuf;
use std::process::ExitCode;

use clap_builder::{Arg, Command, value_parser};

use crate::{Solution, console};

/// Why a command ends early.
enum Failure {
    /// It could not start, because of its arguments, its files or its ports.
    Usage(anyhow::Error),
    /// A server has failed.
    Server(String),
}

impl From<anyhow::Error> for Failure {
    fn from(error: anyhow::Error) -> Failure {
        Failure::Usage(error)
    }
}

/// The whole of `cargo lab cluster` and `cargo lab serve`, for a binary's `main`.
pub fn main(solution: Solution) -> ExitCode {
    let matches = Command::new("cargo lab")
        .bin_name("cargo lab")
        .subcommands([cluster::command(), serve::command()])
        .subcommand_required(true)
        .get_matches();
    let result = match matches.subcommand() {
        Some(("cluster", arguments)) => cluster::cluster(arguments),
        Some(("serve", arguments)) => serve::serve(solution, arguments),
        _ => unreachable!("clap demands one of the commands"),
    };
    match result {
        Ok(()) => ExitCode::SUCCESS,
        Err(Failure::Server(message)) => {
            console::note(format_args!("error: {message}"));
            ExitCode::from(1)
        }
        Err(Failure::Usage(error)) => {
            console::note(format_args!("error: {error:#}"));
            ExitCode::from(2)
        }
    }
}

fn data_option(help: &'static str) -> Arg {
    let data = Arg::new("data").long("data").value_name("DIR").help(help);
    data.required(true).value_parser(value_parser!(PathBuf))
}
