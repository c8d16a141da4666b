//! Runs a saved session with no page. `cargo lab replay` hands such a file over to this.

use std::io::{self, Write};
use std::path::Path;
use std::sync::Arc;

use anyhow::{Context, Error, Result};
use labtest::saved::SavedRun;
use labtest::{Report, cli, viewer};

use crate::file;
use crate::player::{Environment, Player};
use crate::run::{self, Stop};

/// Prints the verdict, and returns whether no rule was broken.
pub fn replay(environment: &Arc<Environment>, path: &Path, json: bool) -> Result<bool> {
    let saved = file::session_in(SavedRun::read(path).map_err(Error::msg)?)
        .with_context(|| format!("cannot replay {}", path.display()))?;
    let mut player = Player::new(environment, saved.session.clone())?;
    player.advance(saved.end.at_ms, Stop::Never)?;
    let parting = saved.difference_from(&player);
    let page = if json { None } else { Some(player.page()?) };
    let run = player.finish()?;
    let test = run::as_test(&environment.subject, || ());

    let mut out = io::stdout();
    let Some(page) = page else {
        writeln!(out, "{}", cli::replay_line(&test, &run, parting.is_some()))?;
        if let Some(parting) = parting {
            eprintln!("{parting}");
        }
        return Ok(run.failure.is_none());
    };
    match Report::brief(&test, &run) {
        Some(report) => {
            writeln!(out, "{}", report.with_suspects(&environment.suspects).of_file(path))?
        }
        None => writeln!(out, "The saved session broke no rule ({})", run.summary())?,
    }
    match viewer::write(&viewer::usual_path(&test, run.setup), &page) {
        Ok(picture) => writeln!(out, "  Picture: {}", picture.display())?,
        Err(why) => writeln!(out, "  Picture: none; {why}")?,
    }
    writeln!(out, "\n{}", parting.as_deref().unwrap_or("This is the very run that was saved."))?;
    Ok(run.failure.is_none())
}
