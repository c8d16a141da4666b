//! The inside of a worker process.

use std::io::{self, BufRead, Write};
use std::path::PathBuf;
use std::sync::{Arc, mpsc};
use std::time::Duration;

use serde::{Deserialize, Serialize};

use super::steer::{Steer, narrate};
use crate::Report;
use crate::supervision::{MARKER, Record, Reporter, RunData, SetupData};
use labtest_runner::{Run, Setup, Test};
use labtest_viewer as viewer;

/// The last argument of a program that is to be a worker. The others are its supervisor's own, so
/// that its `main` makes the same list of tests.
pub const FLAG: &str = "--serve-runs";

/// A line of a worker's standard input, after the token. A test is named by its place in the list.
#[derive(Serialize, Deserialize)]
pub(super) enum Order {
    /// Answered by [`Record::Ran`].
    Run { test: usize, setup: SetupData, follow_from: Option<Duration>, steer: Option<Steer> },
    /// Replays a failed run and writes its page. Answered by [`Record::Explained`].
    Explain { test: usize, run: RunData, may_be_strays: bool },
    /// Writes the page of the last run. Answered by [`Record::Drawn`].
    Draw { test: usize, path: PathBuf },
    /// Tells the story of the last run, and writes its page. Answered by [`Record::Narrated`].
    Narrate { test: usize, path: PathBuf },
    /// Writes a [`MARKER`] to standard error, which shows the supervisor that it has read all of that.
    MarkErrors,
}

/// Whether this process was started as a worker.
pub fn is_worker() -> bool {
    std::env::args_os().skip(1).last().is_some_and(|word| word == FLAG)
}

/// Makes this process a worker. Returns what tells its supervisor, and the lines that come from there.
pub fn take_orders() -> io::Result<(Arc<Reporter>, mpsc::Receiver<String>)> {
    let mut token = String::new();
    io::stdin().read_line(&mut token)?;
    let reporter = Reporter::install(token.trim_end().into())?;

    let (sender, orders) = mpsc::channel();
    std::thread::Builder::new().name("orders".into()).spawn(move || {
        for line in io::stdin().lock().lines().map_while(Result::ok) {
            // The receiver lives as long as the process.
            let _ = sender.send(line);
        }
        // The input ends with the supervisor, however that ends. A run may be stuck just now.
        std::process::exit(2);
    })?;
    Ok((reporter, orders))
}

/// Carries out orders until the supervisor has gone.
pub fn serve(tests: &[Test]) -> io::Result<()> {
    let (reporter, orders) = take_orders()?;
    let mut last_run: Option<Run> = None;
    let mut last_choices = Vec::new();
    for line in orders {
        let order = serde_json::from_str(&line)?;
        if matches!(order, Order::MarkErrors) {
            io::stderr().write_all(&[MARKER])?;
            continue;
        }
        // Also clears out what `main` printed.
        io::stdout().flush()?;
        reporter.tell(&Record::Began);
        let answer = match order {
            Order::Run { test, setup, follow_from, steer } => {
                reporter.set_follow_from(follow_from);
                let (test, setup) = (&tests[test], Setup::from(setup));
                let run;
                (run, last_choices) = match steer {
                    Some(steer) => steer.run_and_report(test, setup, &reporter),
                    None => (test.run(setup), Vec::new()),
                };
                let run = last_run.insert(run);
                Record::Ran { run: RunData::from(&*run), memory: Reporter::memory() }
            }
            Order::Explain { test, run, may_be_strays } => {
                // A real run cannot be replayed, so its trace is the one that it left here.
                let mut run = Run::from(run);
                run.trace = last_run.take().and_then(|run| run.trace);
                let report = Report::by_replay(&tests[test], run, may_be_strays);
                let report = report.expect("only a failed run is explained").with_picture();
                let Report { failure, divergence, picture, .. } = report;
                Record::Explained { failure: (&failure).into(), divergence, picture }
            }
            Order::Draw { test, path } => {
                let run = last_run.as_ref().expect("a run comes before its page");
                Record::Drawn(viewer::write(&path, &viewer::page(&tests[test], run)))
            }
            Order::Narrate { test, path } => {
                let run = last_run.as_mut().expect("a run comes before its story");
                let (story, picture) = narrate(&tests[test], run, &last_choices, &path);
                Record::Narrated { story, picture }
            }
            Order::MarkErrors => unreachable!("it has been carried out above"),
        };
        // std holds back a line that has no end yet.
        io::stdout().flush()?;
        reporter.tell(&answer);
    }
    Ok(())
}
