//! `cargo lab replay`.

use std::ffi::OsString;
use std::io::{self, Write};
use std::path::PathBuf;

use clap_builder::{Arg, ArgMatches, Command, value_parser};
use labtest_cargo_test::outcome::{Error, Outcome};
use labtest_cargo_test::settings::Settings;
use labtest_cargo_test::workspace::Workspace;
use labtest_runner::{Run, Setup, Test};
use serde::Serialize;

use super::external::External;
use super::{flags, run};
use crate::saved::SavedRun;

pub(super) fn command() -> Command {
    let file = Arg::new("file").value_name("FILE").required(true).help("A saved run");
    Command::new("replay").about("Run a saved run on today's code").args([
        file.value_parser(value_parser!(PathBuf)),
        flags::switch("json", "Print one JSON object, as `run` does, and no report"),
        flags::nocapture("Show all that the solution prints, as it comes"),
    ])
}

/// The line of `--json`.
#[derive(Serialize)]
struct Line<'a> {
    #[serde(flatten)]
    run: run::Line<'a>,
    /// Whether the run has parted from the file.
    parted: bool,
}

/// The line of `--json`, which the playground prints too.
#[doc(hidden)]
pub fn replay_line(test: &Test, run: &Run, parted: bool) -> String {
    let line = Line { run: run::Line::new(test, run), parted };
    serde_json::to_string(&line).expect("a line is plain data")
}

pub(super) fn replay(
    tests: Vec<Test>,
    workspace: &Workspace,
    externals: &[External],
    arguments: &ArgMatches,
) -> Outcome {
    let path: &PathBuf = arguments.get_one("file").expect("clap demands it");
    let json = arguments.get_flag("json");
    let saved = SavedRun::read(path).map_err(Error::Usage)?;
    let refusal = |why: String| Error::Usage(format!("cannot replay {}: {why}.", path.display()));
    if saved.session.is_some() {
        let Some(play) = externals.iter().find(|external| external.name == "play") else {
            let why = "it is a session of the playground, which this lab does not have";
            return Err(refusal(why.into()));
        };
        let mut words = vec![OsString::from("--replay=")];
        words[0].push(path);
        for flag in ["json", "nocapture"].into_iter().filter(|flag| arguments.get_flag(flag)) {
            words.push(format!("--{flag}").into());
        }
        return play.hand_over(workspace, &words);
    }
    let Some(test) = tests.iter().find(|test| test.name == saved.test) else {
        return Err(refusal(format!(
            "it is a run of {:.80}, and this lab has no such test",
            saved.test
        )));
    };
    let mut settings = Settings::from_environment()?.simulated("replay")?;
    settings.set_output(arguments.get_flag("nocapture"), json)?;
    let runner = settings.runner(&tests, workspace)?;

    let picture = labtest_viewer::usual_path(test, Setup::simulated(saved.seed));
    let picture = picture.with_extension("replay.html");
    let told = runner.session().tell(test, saved.seed, &saved.script(), &picture, true)?;
    let (run, parting) = (&told.watched.run, saved.parting(&told));
    let broken = run.failure.as_ref().map(|failure| failure.rule.id);
    let comparison = comparison(parting.as_deref(), saved.rule.as_deref(), broken);

    let mut out = io::stdout();
    if json {
        writeln!(out, "{}", replay_line(test, run, parting.is_some()))?;
        if parting.is_some() {
            writeln!(io::stderr(), "{comparison}")?;
        }
        return Ok(broken.is_none());
    }
    match runner.told_report(test, &told, Some(path)) {
        Some(report) => writeln!(out, "{report}")?,
        None => {
            writeln!(
                out,
                "{} passed the saved run of seed {} ({})",
                test.name,
                saved.seed,
                run.summary()
            )?;
            if let Ok(picture) = &told.picture {
                writeln!(out, "  Picture: {}", picture.display())?;
            }
        }
    }
    writeln!(out, "\n{}\n{comparison}", told.story)?;
    Ok(broken.is_none())
}

/// How this run compares with the saved one. Each has broken a rule, or none.
fn comparison(parting: Option<&str>, saved: Option<&str>, broken: Option<&str>) -> String {
    let Some(parting) = parting else {
        return "This is the very run that was saved.".into();
    };
    let meaning = match (saved, broken) {
        (Some(saved), Some(broken)) if saved == broken => {
            "It breaks the same rule all the same.".into()
        }
        (Some(saved), Some(_)) => format!("The saved run broke another rule, {saved}."),
        (Some(saved), None) => format!(
            "The saved run broke the rule {saved}. Your change may have mended that, or only have\n\
             moved it: run the test on many seeds to be sure."
        ),
        (None, _) => "The saved run broke no rule.".into(),
    };
    format!(
        "This run has parted from the file, so the code, the kit or the file has changed.\n\
         {parting}\n{meaning}"
    )
}
