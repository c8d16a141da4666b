//! Commands of `cargo lab` that another package carries out, so that only their users build them.

use std::env;
use std::ffi::OsString;
use std::io;
use std::process;

use clap_builder::{Arg, ArgMatches, Command, value_parser};
use labtest_cargo_test::outcome::{Error, Outcome};
use labtest_cargo_test::workspace::Workspace;

/// Makes `cargo lab NAME ARGS` mean `cargo run --package PACKAGE -- NAME ARGS`.
#[derive(Clone, Copy, Debug)]
pub struct External {
    /// The command's name.
    pub name: &'static str,
    /// Its line in `cargo lab --help`.
    pub about: &'static str,
    /// The package of the workspace whose program takes over.
    pub package: &'static str,
}

impl External {
    pub(super) fn command(&self) -> Command {
        let arguments = Arg::new("arguments")
            .help("They are listed by this command's --help")
            .num_args(0..)
            .allow_hyphen_values(true)
            .value_parser(value_parser!(OsString));
        Command::new(self.name).about(self.about).disable_help_flag(true).arg(arguments)
    }

    /// Has the package's program carry out this command. Returns only if that cannot be started.
    pub(super) fn hand_over(&self, workspace: &Workspace, arguments: &[OsString]) -> Outcome {
        let External { name, package, .. } = *self;
        let mut cargo =
            process::Command::new(env::var_os("CARGO").unwrap_or_else(|| "cargo".into()));
        cargo.args(["run", "--quiet", "--package", package]);
        if let Some(root) = &workspace.root {
            cargo.arg("--manifest-path").arg(root.join("Cargo.toml"));
        }
        cargo.args(["--", name]).args(arguments);
        let error = replace_this_process(cargo);
        Err(Error::Usage(format!("`cargo lab {name}` cannot run cargo: {error}.")))
    }
}

pub(super) fn run(
    externals: &[External],
    name: &str,
    workspace: &Workspace,
    arguments: &ArgMatches,
) -> Outcome {
    let external = externals.iter().find(|external| external.name == name);
    let external = external.expect("clap knows no other command");
    let words = arguments.get_many::<OsString>("arguments").unwrap_or_default();
    external.hand_over(workspace, &words.cloned().collect::<Vec<_>>())
}

/// The process id stays, so a signal that is sent to `cargo lab` reaches the program.
#[cfg(unix)]
fn replace_this_process(mut program: process::Command) -> io::Error {
    std::os::unix::process::CommandExt::exec(&mut program)
}

#[cfg(not(unix))]
fn replace_this_process(mut program: process::Command) -> io::Error {
    match program.status() {
        Ok(status) => process::exit(status.code().unwrap_or(1)),
        Err(error) => error,
    }
}
