//! The command line, which `cargo lab play` and `raftlab play` share.

use std::io::{self, Write};
use std::path::PathBuf;
use std::process::ExitCode;
use std::sync::Arc;

use anyhow::Result;
use clap_builder::{Arg, ArgAction, ArgMatches, Command, value_parser};
use labtest_cargo_test::settings::Settings;
use labtest_cargo_test::workspace::Workspace;
use labtest_workers::{suspects, worker};
use suites::labs::Lab;

use crate::player::{Environment, Player};
use crate::server::Server;
use crate::session::{LABS, Session, Setup};
use crate::{Subject, replay, run};

/// What the command line asks for.
pub struct Options {
    port: u16,
    opens_browser: bool,
    lab: Option<Lab>,
    replay: Option<PathBuf>,
    json: bool,
    nocapture: bool,
}

/// Adds the playground's flags to `command`.
pub fn command(command: Command) -> Command {
    let option =
        |name: &'static str, value, help| Arg::new(name).long(name).value_name(value).help(help);
    let switch = |name, help| Arg::new(name).long(name).action(ArgAction::SetTrue).help(help);
    command.args([
        option("port", "P", "The port on 127.0.0.1 [default: a free one]")
            .value_parser(value_parser!(u16)),
        switch("no-open", "Only print the page's address, and start no browser"),
        option("lab", "TAG", "The lab whose rules are checked at first; Lab 3 has put and get")
            .value_parser(LABS.map(Lab::tag))
            .ignore_case(true),
        option("replay", "FILE", "Run a saved session with no page, and give its verdict")
            .value_parser(value_parser!(PathBuf))
            .conflicts_with_all(["port", "no-open", "lab"]),
        switch("json", "With --replay: print one JSON object, and no report").requires("replay"),
        switch("nocapture", "Show all that the solution prints in the terminal too"),
        switch(worker::FLAG.trim_start_matches('-'), "").hide(true),
    ])
}

impl From<&ArgMatches> for Options {
    fn from(arguments: &ArgMatches) -> Options {
        Options {
            port: arguments.get_one("port").copied().unwrap_or(0),
            opens_browser: !arguments.get_flag("no-open"),
            lab: arguments.get_one::<String>("lab").and_then(|tag| Lab::find(&tag.to_uppercase())),
            replay: arguments.get_one("replay").cloned(),
            json: arguments.get_flag("json"),
            nocapture: arguments.get_flag("nocapture"),
        }
    }
}

/// The whole of `cargo lab play`, for a binary's `main`.
pub fn main(subject: &Subject) -> ExitCode {
    let about = "Run your Raft live on a web page, and crash, cut and delay it by hand";
    let matches = Command::new("cargo lab")
        .bin_name("cargo lab")
        .subcommand(command(Command::new("play").about(about)))
        .subcommand_required(true)
        .get_matches();
    let (_, arguments) = matches.subcommand().expect("clap demands the command");
    play(subject, &Options::from(arguments)).unwrap_or_else(|error| {
        eprintln!("error: {error:#}");
        ExitCode::from(2)
    })
}

/// Serves the playground until the process is stopped, or replays a session.
///
/// The solution runs in a worker, which is this program started again with the same arguments and
/// one more. So the program must come here again, with the same `subject`.
pub fn play(subject: &Subject, options: &Options) -> Result<ExitCode> {
    if worker::is_worker() {
        run::serve(subject)?;
        return Ok(ExitCode::SUCCESS);
    }
    let mut settings = Settings::from_environment()?.simulated("play")?;
    anyhow::ensure!(
        !settings.is_in_process(),
        "the playground cannot go with LAB_IN_PROCESS=1, since going back takes a new process."
    );
    // Standard output begins with the address, or holds JSON.
    settings.set_output(options.nocapture, options.json || options.replay.is_none())?;
    let folders: Vec<&str> = subject.folders.iter().map(String::as_str).collect();
    let root = Workspace::find(&folders).root;
    let suspects = root.map_or(Vec::new(), |root| suspects::find(&root, &folders));
    let seed = settings.first_seed.unwrap_or(1);
    let environment = Arc::new(Environment { subject: subject.clone(), settings, suspects });
    if let Some(path) = &options.replay {
        let passed = replay::replay(&environment, path, options.json)?;
        return Ok(ExitCode::from(u8::from(!passed)));
    }
    let setup = Setup::new(options.lab.unwrap_or(subject.lab));
    let player = Player::new(&environment, Session { seed, setup, actions: Vec::new() })?;
    let server = Server::bind(options.port, player)?;
    let address = server.address();
    writeln!(io::stdout(), "{address}")?;
    eprintln!("The playground is at that address until you press Ctrl-C.");
    if options.opens_browser {
        // Some openers return only when the browser is closed.
        std::thread::spawn(move || {
            if open::that(address).is_err() {
                eprintln!("No browser could be started, so open the address yourself.");
            }
        });
    }
    server.run();
    Ok(ExitCode::SUCCESS)
}
