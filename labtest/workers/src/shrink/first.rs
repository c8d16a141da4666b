//! Adds a short story to the first report of a command, if a small budget is enough.

use labtest_runner::rules;
use labtest_viewer as viewer;

use super::trials::Budget;
use crate::Report;
use crate::worker::{Error, Runner};

/// About a second's work for the usual solution.
const SMALL: Budget = Budget { runs: 80, rpcs: 150_000 };
/// A story with more faults than this is left to `cargo lab shrink`.
const MAX_FAULTS: usize = 6;

/// Tries to cut the run of `report` down, and adds its story if that is short. Says whether it has
/// spent the budget, which a command does for one report only.
pub fn add_short_story(runner: &Runner, report: &mut Report) -> Result<bool, Error> {
    // Each run of these takes long, whatever its number of calls.
    let is_slow = [&rules::NO_BUSY_LOOP, &rules::BOUNDED_THREADS, &rules::USE_LABRT];
    if !report.can_shrink() || !report.repeats || is_slow.contains(&report.failure.rule) {
        return Ok(false);
    }
    let (test, seed) = (&report.test, report.setup.seed);
    let mut session = runner.session();
    let (watched, first) = session.list_choices(test, seed)?;
    let rule = report.failure.rule;
    let is_same = watched.run.failure.is_some_and(|failure| failure.rule == rule);
    if !is_same || !first.removable().any(|choice| choice.kind.is_fault()) {
        return Ok(false);
    }
    let shrunk = session.shrink(test, seed, rule, first, SMALL, &mut |_| {})?;
    let size = shrunk.best.size();
    if size.faults > MAX_FAULTS || size == shrunk.before {
        return Ok(true);
    }
    let path = viewer::usual_path(test, report.setup).with_extension("short.html");
    let told = session.tell(test, seed, &shrunk.best.script(), &path, false)?;
    if told.watched.run.failure.is_some_and(|failure| failure.rule == rule) {
        let (before, after) = (shrunk.before.faults, size.faults);
        let mut text =
            format!("The same rule breaks with {after} of this run's {before} faults:\n");
        text += &told.story.to_string();
        if let Ok(path) = told.picture {
            text += &format!("The picture of that run is {}", path.display());
        }
        report.hints.push(text);
    }
    Ok(true)
}
