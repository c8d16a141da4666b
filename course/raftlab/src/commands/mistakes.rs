//! `raftlab mistakes`.

use std::io::{self, Write};
use std::ops::ControlFlow;
use std::process::ExitCode;

use gallery::{Catch, Mistake};
use labtest::{Report, Setup, jobs};

#[derive(clap::Args)]
pub struct Args {
    /// One mistake, which is then shown with its whole report [default: all]
    id: Option<String>,
    /// Print one JSON object a mistake
    #[arg(long)]
    json: bool,
}

pub fn run(args: Args) -> anyhow::Result<ExitCode> {
    let chosen = match &args.id {
        Some(id) => vec![find(id)?],
        None => Mistake::ALL.to_vec(),
    };
    let (mut out, mut written, mut caught) = (io::stdout(), Ok(()), 0);
    let survey = |&mistake: &Mistake| (mistake, mistake.catch());
    jobs::in_order(jobs::cores(), chosen.iter(), survey, |(mistake, catch)| {
        caught += usize::from(catch.is_some());
        written = match (args.json, &args.id) {
            (true, _) => writeln!(out, "{}", json(mistake, catch.as_ref())),
            (false, Some(_)) => writeln!(out, "{}", in_full(mistake, catch)),
            (false, None) => writeln!(out, "{}", in_brief(mistake, catch.as_ref())),
        };
        if written.is_ok() { ControlFlow::Continue(()) } else { ControlFlow::Break(()) }
    });
    written?;
    if !args.json && args.id.is_none() {
        writeln!(out, "\n{caught} of {} mistakes caught", chosen.len())?;
    }
    Ok(ExitCode::from(u8::from(caught < chosen.len())))
}

/// The mistake with this id, or an error that lists the known ones.
pub fn find(id: &str) -> anyhow::Result<Mistake> {
    Mistake::find(id).ok_or_else(|| {
        let known: Vec<&str> = Mistake::ALL.iter().map(|mistake| mistake.id()).collect();
        anyhow::anyhow!("there is no mistake \"{id}\". The gallery has:\n  {}", known.join("\n  "))
    })
}

fn json(mistake: Mistake, catch: Option<&Catch>) -> serde_json::Value {
    serde_json::json!({
        "id": mistake.id(),
        "lab": mistake.lab().tag(),
        "caught": catch.is_some(),
        "test": catch.map(|catch| &catch.test.name),
        "seed": catch.map(|catch| catch.seed),
        "rule": catch.map(|catch| catch.failure.rule.id),
    })
}

fn in_brief(mistake: Mistake, catch: Option<&Catch>) -> String {
    let verdict = catch.map_or("NOT CAUGHT".into(), |catch| {
        format!("{:<26} {}", catch.failure.rule.id, catch.test.name)
    });
    format!("{}  {:<33} {verdict}", mistake.lab().tag(), mistake.id())
}

fn in_full(mistake: Mistake, catch: Option<Catch>) -> String {
    let report = catch
        .and_then(|catch| Report::new(&catch.test, catch.test.run(Setup::simulated(catch.seed))));
    let report = report.map_or("No test of its lab catches it.".into(), |report| {
        // The report's own command would run the reference, which passes.
        let replay = format!(
            "GALLERY={} RUST_LOG=debug cargo run -p gallery -- run {} --seed {}",
            mistake.id(),
            report.test.name,
            report.setup.seed
        );
        report.to_string().replace(&report.replay_command(), &replay)
    });
    format!(
        "{} (Lab {}, {}): {}\n\n{report}",
        mistake.id(),
        mistake.lab().tag(),
        mistake.class(),
        mistake.what()
    )
}
