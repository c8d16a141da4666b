//! What a test process tells its supervisor, and what the grader asks of it.
//!
//! A solution shares its process with the tests, so it can print anything and exit with any status.
//! The supervisor therefore sends a random token on standard input. The harness reads it before any
//! of the solution runs, and marks each [`Record`] with it.

use std::path::PathBuf;
use std::time::Duration;

use serde::{Deserialize, Serialize};

use super::{ChoiceData, FailureData, RunData};
use crate::shrink::Story;
use crate::suspects::Suspect;

/// The only argument of a test binary that is to serve a [`Request`].
pub const FLAG: &str = "--serve-grader";

/// The grader asks for one test to be run on some seeds, up to the first that fails.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Request {
    /// Marks the records.
    pub token: String,
    /// The test's full name.
    pub test: String,
    /// The seeds, in order.
    pub seeds: Vec<u64>,
    /// Asks for a page of the failure, unless it breaks one of these rules.
    pub draw_unless: Option<Vec<String>>,
    /// What the report of a failure may point to.
    pub suspects: Vec<Suspect>,
    /// Asks for a [`Sample`] at every switch of threads from this time on, to locate a crash.
    pub follow_from: Option<Duration>,
}

/// What a run was doing at one moment.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Sample {
    /// The time on the run's clock.
    pub clock: Duration,
    /// The simulated thread that was running, as reports speak of it. `None` in real mode.
    pub thread: Option<String>,
    /// Where that thread was spawned, unless it is the test's own first thread.
    pub origin: Option<String>,
    /// Where it last called labrt.
    pub last_call: Option<String>,
    /// Whether the run was over, so that only destructors were running.
    pub is_over: bool,
    /// Whether this is one of the samples at a switch of threads, which do not tell time.
    pub is_on_a_switch: bool,
    /// Whether the simulation's OS thread was asleep, where the system tells.
    pub is_asleep: bool,
    /// The processor time of that thread so far, where the system tells.
    pub processor_time: Option<Duration>,
    /// The resident memory of the process in bytes, where the system tells.
    pub memory: Option<u64>,
}

/// One message of the harness.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Record {
    /// A run begins. What was printed before is no part of it.
    Began,
    /// The run goes on. This comes every 25 ms.
    Seen(Sample),
    /// The run has failed, but its threads have yet to be stopped, which the process may not survive.
    Failing(FailureData),
    /// A line that `RUST_LOG` asks for.
    Log(String),

    /// To the grader: the test passed on a seed.
    Passed {
        /// The seed.
        seed: u64,
    },
    /// To the grader: the test failed on a seed. This comes at once, and again with what a replay
    /// adds.
    Failed {
        /// The seed.
        seed: u64,
        /// The rule that was broken.
        rule: String,
        /// What happened, in a sentence.
        summary: String,
        /// The whole report.
        text: String,
        /// Whether the fault is the kit's own.
        blames_kit: bool,
        /// Whether the replay went differently.
        varies: bool,
        /// The run as a web page.
        page: Option<String>,
    },

    /// From a worker: a run that follows a script has made these further choices.
    Chose(Vec<ChoiceData>),
    /// From a worker: the story of its last run.
    Narrated {
        /// The story.
        story: Story,
        /// Where the run's page was written, or why it could not be.
        picture: Result<PathBuf, String>,
    },
    /// From a worker: a run has ended.
    Ran {
        /// What came of it.
        run: RunData,
        /// The resident memory that is left, in bytes.
        memory: Option<u64>,
    },
    /// From a worker: what the replay of a failed run showed.
    Explained {
        /// The failure, for which the replay may have found a better cause.
        failure: FailureData,
        /// If the seed does not repeat its run: where two runs part.
        divergence: Option<Vec<String>>,
        /// Where the page was written, or why it could not be.
        picture: Option<Result<PathBuf, String>>,
    },
    /// From a worker: where the page of its last run was written, or why it could not be.
    Drawn(Result<PathBuf, String>),
    /// From a [remote](crate::worker::Remote) worker: the answer to an order.
    Answer(String),
}
