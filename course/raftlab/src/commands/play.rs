//! `raftlab play`.

use std::process::ExitCode;

use clap::{ArgMatches, Command};
use gallery::{Lab, Switches};
use playground::{Options, Subject};

use super::mistakes;

#[derive(clap::Args)]
pub struct Args {
    /// Run a solution with this mistake, as `raftlab mistakes` names it [default: the reference]
    #[arg(long, value_name = "ID")]
    mistake: Option<String>,
    #[command(flatten)]
    shared: SharedFlags,
}

/// The flags of `cargo lab play`, which are declared without clap's macros.
struct SharedFlags(Options);

impl clap::Args for SharedFlags {
    fn augment_args(command: Command) -> Command {
        playground::command(command)
    }

    fn augment_args_for_update(command: Command) -> Command {
        playground::command(command)
    }
}

impl clap::FromArgMatches for SharedFlags {
    fn from_arg_matches(matches: &ArgMatches) -> Result<SharedFlags, clap::Error> {
        Ok(SharedFlags(matches.into()))
    }

    fn update_from_arg_matches(&mut self, matches: &ArgMatches) -> Result<(), clap::Error> {
        self.0 = matches.into();
        Ok(())
    }
}

pub fn run(args: Args) -> anyhow::Result<ExitCode> {
    let subject = match &args.mistake {
        Some(id) => with_mistake(id)?,
        None => Subject {
            title: "The reference Raft".into(),
            about: String::new(),
            raft: suites::raft::Solution::of::<raft::Raft>(),
            store: suites::kv::Solution::of::<kvraft::Server, kvraft::Clerk>(),
            lab: Lab::Membership,
            folders: Vec::new(),
        },
    };
    playground::play(&subject, &args.shared.0)
}

fn with_mistake(id: &str) -> anyhow::Result<Subject> {
    let mistake = mistakes::find(id)?;
    anyhow::ensure!(
        playground::LABS.contains(&mistake.lab()),
        "{id} is a mistake of Lab {}, and the playground runs Labs 2 and 3",
        mistake.lab().tag()
    );
    let switches = Switches::with(mistake);
    Ok(Subject {
        title: id.into(),
        about: mistake.what().into(),
        raft: switches.raft(),
        store: switches.store(),
        // The gallery's Raft holds all of Lab 2.
        lab: mistake.lab().max(Lab::Membership),
        folders: Vec::new(),
    })
}
