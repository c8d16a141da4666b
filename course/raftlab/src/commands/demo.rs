//! `raftlab demo`.

use std::io::{self, Write};
use std::path::PathBuf;
use std::process::ExitCode;

use anyhow::{anyhow, bail};
use gallery::demo::Demo;
use labtest::Failure;

use super::mistakes;
use crate::files;

/// Fixed, so that a lecture shows what its rehearsal did.
const SEED: u64 = 1;

#[derive(clap::Args)]
pub struct Args {
    /// The demo [default: list them]
    name: Option<String>,
    /// Run it on a Raft with this mistake, as `raftlab mistakes` names it
    #[arg(long, value_name = "ID", requires = "name")]
    mistake: Option<String>,
    /// Where to write the page [default: NAME.html, or NAME-ID.html]
    #[arg(long, value_name = "FILE", requires = "name")]
    out: Option<PathBuf>,
}

pub fn run(args: Args) -> anyhow::Result<ExitCode> {
    let mut out = io::stdout();
    let Some(name) = args.name else {
        for demo in Demo::ALL {
            let ids: Vec<&str> = demo.mistakes.iter().map(|mistake| mistake.id()).collect();
            writeln!(out, "{:<12} {}", demo.name, demo.about)?;
            writeln!(out, "{:<12} Try --mistake {}", "", ids.join(" or "))?;
        }
        return Ok(ExitCode::SUCCESS);
    };
    let demo = Demo::find(&name).ok_or_else(|| {
        let known: Vec<&str> = Demo::ALL.iter().map(|demo| demo.name).collect();
        anyhow!("there is no demo \"{name}\". The demos are:\n  {}", known.join("\n  "))
    })?;
    let mistake = args.mistake.as_deref().map(mistakes::find).transpose()?;
    let showing = demo.run(mistake, SEED);
    if let (None, Some(failure)) = (mistake, &showing.run.failure) {
        bail!("the demo failed on a correct Raft, which is a fault of the kit: {}", failure.what);
    }

    let suffix = mistake.map_or(String::new(), |mistake| format!("-{}", mistake.id()));
    let path = args.out.unwrap_or_else(|| format!("{name}{suffix}.html").into());
    files::write(&path, showing.page())?;
    for (number, caption) in (1..).zip(showing.captions()) {
        writeln!(out, "{number:>2}. {caption}")?;
    }
    if let Some(Failure { rule, what, .. }) = &showing.run.failure {
        writeln!(out, "\n{what}\nRule {}: {} ({}).", rule.id, rule.statement, rule.source)?;
    } else if let Some(mistake) = mistake
        && showing.captions() == demo.run(None, SEED).captions()
    {
        let id = mistake.id();
        writeln!(
            out,
            "\nThis scenario does not bring {id} to light; `raftlab mistakes {id}` does."
        )?;
    }
    writeln!(out, "\nPicture: {}", path.display())?;
    Ok(ExitCode::SUCCESS)
}
