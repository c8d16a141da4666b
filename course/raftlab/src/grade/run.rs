//! Runs one test of one submission, and believes only the harness's records.

use std::path::{Path, PathBuf};
use std::time::Duration;

use anyhow::Result;
use labtest::supervision::{self, Listener, Piece, Record, Request};
use labtest::{Report, Setup, Test};

use super::PlannedTest;
use super::results::Failure;
use crate::output::one_line;
use crate::sandbox::{self, Budget, Ending, Job, Line, Overrun, Sandbox};
use crate::{digest, files, toolchain};

/// The rule of a run that the grader's clock stopped.
pub const TIME_LIMIT: &str = "wall-clock";
/// The rule of a run whose process exited without a verdict.
pub const EARLY_EXIT: &str = "early-exit";
/// The rule of a run whose process died without a verdict.
pub const CRASH: &str = "process-crash";
/// How much of a failure's text a report shows, in characters.
const SHOWN_TEXT: usize = 16 << 10;

pub struct TestRun<'a> {
    pub program: &'a Path,
    pub test: &'a PlannedTest,
    pub budget: Budget,
    /// Where to put a picture of a failure, if one is wanted.
    pub pictures: Option<PathBuf>,
    /// The rules of which there is a picture already.
    pub pictured: &'a [String],
}

/// What has come out of the process so far.
struct Heard {
    listener: Listener,
    passed: usize,
    failure: Option<Failure>,
    /// The harness sends two at most, so no more may restart the clock.
    failure_records: usize,
    page: Option<String>,
}

impl TestRun<'_> {
    /// Runs the test's seeds in `folder`, and returns the first failure.
    pub fn run(&self, sandbox: Sandbox, folder: &Path) -> Result<Option<Failure>> {
        let request = Request {
            token: digest::random()?,
            test: self.test.name.clone(),
            seeds: self.test.seeds.clone(),
            draw_unless: self.pictures.is_some().then(|| self.pictured.to_vec()),
            suspects: toolchain::suspects_of(self.program)?,
            follow_from: None,
        };
        let (heard, ending) = self.ask(&request, sandbox, folder)?;

        // Whether a look caught it in time must not matter, so the disk counts even after a verdict.
        let is_overfull = matches!(ending, supervision::Ending::Stopped(Overrun::Disk, _));
        let Some(&seed) = request.seeds.get(heard.passed) else {
            let cause = || heard.listener.failure(&ending);
            return Ok(is_overfull.then(|| self.describe(&request, request.seeds[0], cause())));
        };
        let mut failure = match heard.failure {
            Some(failure) if !is_overfull => failure,
            _ => {
                let mut cause = heard.listener.failure(&ending);
                if let Some(time) = heard.listener.time_to_follow_from(&ending) {
                    let again = self.follow(&request, seed, time, sandbox, folder)?;
                    cause = again.filter(|again| again.rule == cause.rule).unwrap_or(cause);
                }
                Failure { output: heard.listener.output(), ..self.describe(&request, seed, cause) }
            }
        };
        if let (Some(page), Some(folder)) = (heard.page, &self.pictures) {
            let name = format!("{}-{seed}.html", self.test.name);
            files::write(&folder.join(&name), page)?;
            failure.picture = Some(name);
        }
        Ok(Some(failure))
    }

    /// Has a process in the sandbox serve `request`.
    fn ask(
        &self,
        request: &Request,
        sandbox: Sandbox,
        folder: &Path,
    ) -> Result<(Heard, supervision::Ending)> {
        let job = Job {
            command: vec![self.program.into(), supervision::FLAG.into()],
            env: Vec::new(),
            folder,
            read: [sandbox::libraries(), vec![self.program.to_owned()]].concat(),
            may_spawn: false,
            input: &serde_json::to_vec(request)?,
            budget: self.budget,
        };
        let mut heard = Heard::new(request);
        let ending = match sandbox.run(job, &mut |line| heard.line(request, line))? {
            Ending::Exited(status) => supervision::Ending::Exited(status),
            Ending::Signalled(signal) => supervision::Ending::Signalled(signal),
            Ending::Stopped(overrun) => {
                supervision::Ending::Stopped(overrun, self.budget.describe(overrun))
            }
        };
        Ok((heard, ending))
    }

    /// Runs a seed that has killed its process again, to see in which thread that happens.
    fn follow(
        &self,
        first: &Request,
        seed: u64,
        from: Duration,
        sandbox: Sandbox,
        folder: &Path,
    ) -> Result<Option<labtest::Failure>> {
        let request = Request { seeds: vec![seed], follow_from: Some(from), ..first.clone() };
        let (heard, ending) = self.ask(&request, sandbox, folder)?;
        let died_again = heard.passed == 0 && heard.failure.is_none();
        Ok(died_again.then(|| heard.listener.located_failure(&ending)))
    }

    /// The report that `cargo test` would give, for a process that ended without one.
    fn describe(&self, request: &Request, seed: u64, cause: labtest::Failure) -> Failure {
        let (rule, summary) = (cause.rule, one_line(&cause.what));
        let test = Test::new(&self.test.name, &self.test.description, || {});
        let report = Report::of_failure(&test, Setup::simulated(seed), cause);
        let text = report.with_suspects(&request.suspects).to_string();
        Failure {
            seed,
            rule: one_line(rule.id),
            summary,
            text: text.chars().take(SHOWN_TEXT).collect(),
            blames_kit: rule.blames_kit(),
            ..Failure::default()
        }
    }
}

impl Heard {
    fn new(request: &Request) -> Heard {
        let listener = Listener::new(&request.token);
        Heard { listener, passed: 0, failure: None, failure_records: 0, page: None }
    }

    fn line(&mut self, request: &Request, line: &[u8]) -> Line {
        let clock = self.listener.sample().clock;
        let mut is_progress = false;
        for piece in self.listener.hear(&[line, b"\n"].concat()) {
            if let Piece::Record(record) = piece {
                is_progress |= self.record(request, *record);
            }
        }
        if is_progress {
            Line::Progress
        } else if self.listener.sample().clock != clock {
            Line::Headway
        } else {
            Line::Output
        }
    }

    /// Takes in `record`, and says whether it is a verdict that was due.
    fn record(&mut self, request: &Request, record: Record) -> bool {
        let expected = request.seeds.get(self.passed).copied();
        match record {
            Record::Passed { seed } if Some(seed) == expected && self.failure.is_none() => {
                self.passed += 1;
            }
            Record::Failed { seed, rule, summary, text, blames_kit, varies, page }
                if Some(seed) == expected && self.failure_records < 2 =>
            {
                // The replay between the two records prints everything again.
                let first = self.failure.take();
                let output = first.map_or_else(|| self.listener.output(), |first| first.output);
                self.failure = Some(Failure {
                    seed,
                    rule: one_line(&rule),
                    summary: one_line(&summary),
                    text: text.chars().take(SHOWN_TEXT).collect(),
                    blames_kit,
                    varies,
                    output,
                    ..Failure::default()
                });
                self.page = page;
                self.failure_records += 1;
            }
            _ => return false,
        }
        true
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn passes(lines: &[&str]) -> usize {
        let request = Request { token: "token".into(), seeds: vec![1, 2], ..Request::default() };
        let mut heard = Heard::new(&request);
        for line in lines {
            heard.line(&request, line.as_bytes());
        }
        heard.passed
    }

    fn pass(token: &str, seed: u64) -> String {
        let frame = supervision::frames(token, &Record::Passed { seed }).concat();
        String::from_utf8(frame).unwrap().trim_end().into()
    }

    #[test]
    fn a_pass_needs_the_token_and_the_next_seed() {
        let [one, two] = [1, 2].map(|seed| pass("token", seed));
        assert_eq!(passes(&[&one, "noise", &two]), 2);
        assert_eq!(passes(&[&one, &one]), 1);
        assert_eq!(passes(&[&two]), 0);
        assert_eq!(passes(&[&pass("guess", 1), "test t ... ok"]), 0);
    }
}
