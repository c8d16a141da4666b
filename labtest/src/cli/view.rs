//! `cargo lab view`.

use std::io::{self, Write};
use std::path::PathBuf;

use labrt::run::Mode;

use super::settings::Settings;
use super::{Error, Outcome, Workspace, select};
use crate::{Test, viewer};

#[derive(clap::Args)]
pub(super) struct Arguments {
    /// A test's name, or a part of it that fits no other
    test: String,
    /// The seed [default: 1]
    #[arg(long, value_name = "S")]
    seed: Option<u64>,
    /// Where to write the page [default: target/lab/TEST-S.html]
    #[arg(long, value_name = "FILE")]
    out: Option<PathBuf>,
    /// Use real threads and real time
    #[arg(long)]
    real: bool,
    /// Show all that the solution prints, as it comes
    #[arg(long, alias = "no-capture")]
    nocapture: bool,
}

pub(super) fn view(tests: Vec<Test>, workspace: &Workspace, arguments: Arguments) -> Outcome {
    let mut settings = Settings::from_environment()?;
    if arguments.real {
        settings.setup.mode = Mode::Real;
    }
    settings.set_output(arguments.nocapture, false)?;
    let runner = settings.runner(&tests, workspace)?;
    let test = only(select(tests, Some(&arguments.test))?, &arguments.test)?;
    let seed = arguments.seed.or(settings.first_seed).unwrap_or(1);
    let mut session = runner.session();
    let watched = session.run(&test, settings.setup.with_seed(seed).recorded())?;
    let run = &watched.run;

    let mut out = io::stdout();
    match runner.brief_report(&test, &watched)? {
        Some(report) => writeln!(out, "{}", runner.with_suspects(report))?,
        None => writeln!(out, "{} passed on seed {seed} ({})", test.name, run.summary())?,
    }
    let path = arguments.out.unwrap_or_else(|| viewer::usual_path(&test, run.setup));
    let path = session.draw(&test, &watched, &path)?.map_err(Error::Usage)?;
    writeln!(out, "  Picture: {}", path.display())?;
    Ok(run.failure.is_none())
}

/// The one test among `matches` that `name` stands for.
fn only(mut matches: Vec<Test>, name: &str) -> Result<Test, Error> {
    let exact = matches.iter().position(|test| test.name.eq_ignore_ascii_case(name));
    if let Some(found) = exact.or((matches.len() == 1).then_some(0)) {
        return Ok(matches.swap_remove(found));
    }
    let names: Vec<&str> = matches.iter().map(|test| &*test.name).collect();
    Err(Error::Usage(format!(
        "a page shows one test, but \"{name}\" fits {}:\n  {}",
        names.len(),
        names.join("\n  ")
    )))
}
