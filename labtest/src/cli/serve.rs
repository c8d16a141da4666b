//! Answers the grader, as [`crate::record`] describes.

use std::io::{self, Write};
use std::time::Duration;

use super::{Error, Outcome};
use crate::record::{Record, Request};
use crate::{Report, Setup, Test};

/// The grader keeps the time itself, on a clock that a busy machine does not move.
const WATCHDOG: Duration = Duration::from_secs(7 * 24 * 60 * 60);

pub(super) fn serve(tests: &[Test]) -> Outcome {
    let request: Request = serde_json::from_reader(io::stdin().lock())
        .map_err(|error| Error::Usage(format!("the grader's request is malformed: {error}")))?;
    let test = tests.iter().find(|test| test.name == request.test);
    let test = test.ok_or_else(|| Error::Usage(format!("there is no test {}", request.test)))?;
    // The solution may have left a line unfinished.
    let tell = |record: Record| {
        io::stdout().write_all(format!("\n{}\n", record.line(&request.token)).as_bytes())
    };

    for &seed in &request.seeds {
        let run = test.run(Setup { watchdog: WATCHDOG, ..Setup::simulated(seed) });
        let Some(brief) = Report::brief(test, &run) else {
            tell(Record::Passed { seed })?;
            continue;
        };
        // The verdict goes out before the replay, which may yet hang or crash.
        tell(failed(&brief, None))?;
        if let Some(report) = Report::new(test, run) {
            let is_new = |drawn: &Vec<String>| drawn.iter().all(|id| id != report.failure.rule.id);
            let page = request.draw_unless.as_ref().is_some_and(is_new).then(|| report.page());
            tell(failed(&report, page))?;
        }
        return Ok(false);
    }
    Ok(true)
}

fn failed(report: &Report, page: Option<String>) -> Record {
    let rule = report.failure.rule;
    Record::Failed {
        seed: report.setup.seed,
        rule: rule.id.into(),
        summary: report.failure.what.clone(),
        text: report.to_string(),
        blames_kit: rule.blames_kit(),
        varies: report.divergence.is_some(),
        page,
    }
}
