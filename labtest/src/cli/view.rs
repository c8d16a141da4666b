//! `cargo lab view`.

use std::io::{self, Write};
use std::path::PathBuf;

use clap_builder::{ArgMatches, Command};
use labrt::run::Mode;
use labtest_cargo_test::outcome::{Error, Outcome};
use labtest_cargo_test::settings::Settings;
use labtest_cargo_test::workspace::Workspace;
use labtest_runner::Test;

use super::{flags, select};

pub(super) fn command() -> Command {
    Command::new("view").about("Write one run, passing or not, as a web page").args([
        flags::test(),
        flags::seed("The seed [default: 1]"),
        flags::out("Where to write the page [default: target/lab/TEST-S.html]"),
        flags::real(),
        flags::nocapture("Show all that the solution prints, as it comes"),
    ])
}

pub(super) fn view(tests: Vec<Test>, workspace: &Workspace, arguments: &ArgMatches) -> Outcome {
    let mut settings = Settings::from_environment()?;
    if arguments.get_flag("real") {
        settings.setup.mode = Mode::Real;
    }
    settings.set_output(arguments.get_flag("nocapture"), false)?;
    let runner = settings.runner(&tests, workspace)?;
    let test = select::one(tests, arguments.get_one("test").expect("clap demands it"))?;
    let seed = arguments.get_one("seed").copied().or(settings.first_seed).unwrap_or(1);
    let mut session = runner.session();
    let watched = session.run(&test, settings.setup.with_seed(seed).recorded())?;
    let run = &watched.run;

    let mut out = io::stdout();
    match runner.brief_report(&test, &watched)? {
        Some(report) => writeln!(out, "{}", runner.with_suspects(report))?,
        None => writeln!(out, "{} passed on seed {seed} ({})", test.name, run.summary())?,
    }
    let path = arguments.get_one::<PathBuf>("out").cloned();
    let path = path.unwrap_or_else(|| labtest_viewer::usual_path(&test, run.setup));
    let path = session.draw(&test, &watched, &path)?.map_err(Error::Usage)?;
    writeln!(out, "  Picture: {}", path.display())?;
    Ok(run.failure.is_none())
}
