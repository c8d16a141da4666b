//! Runs one test of one submission, and believes only the harness's records.

use std::path::{Path, PathBuf};

use anyhow::Result;
use labtest::record::{self, Record, Request};

use super::PlannedTest;
use super::results::Failure;
use crate::output::one_line;
use crate::sandbox::{self, Budget, Ending, Job, Line, Overrun, Sandbox};
use crate::{digest, files};

/// The rule of a run that the grader's clock stopped.
pub const TIME_LIMIT: &str = "wall-clock";
/// The rule of a run whose process exited without a verdict.
pub const EARLY_EXIT: &str = "early-exit";
/// The rule of a run whose process died without a verdict.
pub const CRASH: &str = "process-crash";
/// How much of a student's output a report shows, in bytes.
const SHOWN_OUTPUT: usize = 2 << 10;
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
#[derive(Default)]
struct Heard {
    passed: usize,
    failure: Option<Failure>,
    /// The harness sends two at most, so no more may restart the clock.
    failure_records: usize,
    page: Option<String>,
    output: Vec<u8>,
}

impl TestRun<'_> {
    /// Runs the test's seeds in `folder`, and returns the first failure.
    pub fn run(&self, sandbox: Sandbox, folder: &Path) -> Result<Option<Failure>> {
        let request = Request {
            token: digest::random()?,
            test: self.test.name.clone(),
            seeds: self.test.seeds.clone(),
            draw_unless: self.pictures.is_some().then(|| self.pictured.to_vec()),
        };
        let job = Job {
            command: vec![self.program.into(), record::FLAG.into()],
            env: Vec::new(),
            folder,
            read: [sandbox::libraries(), vec![self.program.to_owned()]].concat(),
            may_spawn: false,
            input: &serde_json::to_vec(&request)?,
            budget: self.budget,
        };
        let mut heard = Heard::default();
        let ending = sandbox.run(job, &mut |line| heard.line(&request, line))?;

        let Some(&seed) = request.seeds.get(heard.passed) else {
            // Whether a look caught it in time must not matter, so the disk counts even now.
            let is_overfull = ending == Ending::Stopped(Overrun::Disk);
            return Ok(is_overfull.then(|| self.cut_short(request.seeds[0], ending, "")));
        };
        let output = String::from_utf8_lossy(tail(&heard.output)).into_owned();
        let mut failure = match heard.failure {
            Some(failure) if ending != Ending::Stopped(Overrun::Disk) => failure,
            _ => self.cut_short(seed, ending, &output),
        };
        failure.output = output;
        if let (Some(page), Some(folder)) = (heard.page, &self.pictures) {
            let name = format!("{}-{seed}.html", self.test.name);
            files::write(&folder.join(&name), page)?;
            failure.picture = Some(name);
        }
        Ok(Some(failure))
    }

    /// Names the cause when the process ended without a verdict on `seed`.
    fn cut_short(&self, seed: u64, ending: Ending, output: &str) -> Failure {
        let overran = |overrun: Overrun| overrun.describe(self.budget);
        let (rule, what, hint) = match ending {
            Ending::Stopped(overrun @ Overrun::Time) => (
                TIME_LIMIT,
                overran(overrun),
                "a loop with no labrt call in it, or one that spins on std::time::Instant",
            ),
            Ending::Stopped(overrun @ Overrun::Sleep) => (
                labtest::rules::USE_LABRT.id,
                overran(overrun),
                "a sleep, lock or channel from std; `cargo clippy` names the replacements",
            ),
            Ending::Stopped(overrun @ Overrun::Memory) => {
                ("memory-limit", overran(overrun), "a queue, log or table that only grows")
            }
            Ending::Signalled(_) if output.contains("memory allocation of") => {
                ("memory-limit", overran(Overrun::Memory), "an allocation whose size is wrong")
            }
            Ending::Stopped(overrun @ Overrun::Output) => (
                "output-limit",
                overran(overrun),
                "println! in a loop; log::debug! costs nothing here",
            ),
            Ending::Stopped(overrun @ Overrun::Disk) => (
                "disk-limit",
                overran(overrun),
                "code that writes files; state belongs in the Persister",
            ),
            Ending::Stopped(overrun @ Overrun::Threads) => (
                "thread-limit",
                overran(overrun),
                "std::thread::spawn instead of labrt::thread::spawn",
            ),
            Ending::Exited(status) => (
                EARLY_EXIT,
                format!("exited with status {status} before the harness gave a verdict"),
                "a call of std::process::exit",
            ),
            Ending::Signalled(signal) => (
                CRASH,
                format!("ended with signal {signal} before the harness gave a verdict"),
                "recursion without end, an abort, or a panic inside a Drop",
            ),
        };
        let (name, summary) = (&self.test.name, format!("The test's process {what}."));
        let text = format!(
            "{name} failed on seed {seed}\n\n  {summary}\n\n  Look at: {hint}.\n  \
             Replay:  LAB_SEED={seed} RUST_LOG=debug cargo test {name}\n"
        );
        Failure { seed, rule: rule.into(), summary, text, ..Failure::default() }
    }
}

impl Heard {
    fn line(&mut self, request: &Request, line: &[u8]) -> Line {
        let expected = request.seeds.get(self.passed).copied();
        match Record::parse(&request.token, line) {
            Some(Record::Passed { seed }) if Some(seed) == expected && self.failure.is_none() => {
                self.passed += 1
            }
            Some(Record::Failed { seed, rule, summary, text, blames_kit, varies, page })
                if Some(seed) == expected && self.failure_records < 2 =>
            {
                let text = text.chars().take(SHOWN_TEXT).collect();
                let (rule, summary) = (one_line(&rule), one_line(&summary));
                self.failure = Some(Failure {
                    seed,
                    rule,
                    summary,
                    text,
                    blames_kit,
                    varies,
                    ..Failure::default()
                });
                self.page = page;
                self.failure_records += 1;
            }
            _ => {
                if !line.is_empty() {
                    self.output.extend(tail(line).iter().chain(b"\n"));
                }
                if self.output.len() > 8 * SHOWN_OUTPUT {
                    self.output = tail(&self.output).to_vec();
                }
                return Line::Output;
            }
        }
        Line::Progress
    }
}

fn tail(bytes: &[u8]) -> &[u8] {
    &bytes[bytes.len().saturating_sub(SHOWN_OUTPUT)..]
}

#[cfg(test)]
mod tests {
    use super::*;

    fn passes(lines: &[&str]) -> usize {
        let request = Request {
            token: "token".into(),
            test: "t".into(),
            seeds: vec![1, 2],
            draw_unless: None,
        };
        let mut heard = Heard::default();
        for line in lines {
            heard.line(&request, line.as_bytes());
        }
        heard.passed
    }

    #[test]
    fn a_pass_needs_the_token_and_the_next_seed() {
        let [one, two] = [1, 2].map(|seed| Record::Passed { seed }.line("token"));
        assert_eq!(passes(&[&one, "noise", &two]), 2);
        assert_eq!(passes(&[&one, &one]), 1);
        assert_eq!(passes(&[&two]), 0);
        assert_eq!(passes(&[&Record::Passed { seed: 1 }.line("guess"), "test t ... ok"]), 0);
    }
}
