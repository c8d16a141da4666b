//! Answers the grader, as [`labtest_workers::supervision`] describes.

use std::io::{self, Write};

use labtest_runner::{Setup, Test};
use labtest_workers::supervision::{Record, Reporter, Request};
use labtest_workers::{Report, suspects};

use crate::outcome::{Error, Outcome};

pub(crate) fn serve(tests: &[Test]) -> Outcome {
    let request: Request = serde_json::from_reader(io::stdin().lock())
        .map_err(|error| Error::Usage(format!("the grader's request is malformed: {error}")))?;
    let test = tests.iter().find(|test| test.name == request.test);
    let test = test.ok_or_else(|| Error::Usage(format!("there is no test {}", request.test)))?;
    let reporter = Reporter::install(request.token.clone())?;
    reporter.set_follow_from(request.follow_from);

    for &seed in &request.seeds {
        reporter.tell(&Record::Began);
        let run = test.run(Setup::simulated(seed));
        // std holds back a line that has no end yet.
        io::stdout().flush()?;
        let Some(brief) = Report::brief(test, &run) else {
            reporter.tell(&Record::Passed { seed });
            continue;
        };
        // The verdict goes out before the replay, which may yet hang or crash.
        reporter.tell(&failed(&brief.with_suspects(&request.suspects), None));
        let may_be_strays = suspects::start_real_threads(&request.suspects);
        if let Some(report) = Report::by_replay(test, run, may_be_strays) {
            let is_new = |drawn: &Vec<String>| drawn.iter().all(|id| id != report.failure.rule.id);
            let page = request.draw_unless.as_ref().is_some_and(is_new).then(|| report.page());
            reporter.tell(&failed(&report.with_suspects(&request.suspects), page));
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
