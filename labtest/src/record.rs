//! How the grader asks for a verdict, and how it knows that the answer is the harness's.
//!
//! A solution shares its process with the tests, so it can print anything and exit with any status.
//! The grader therefore sends a [`Request`] with a random token on standard input. The harness reads
//! it to the end before any of the solution runs, and begins each [`Record`] with that token.

use serde::{Deserialize, Serialize};

/// The only argument of a test binary that is to serve a [`Request`].
pub const FLAG: &str = "--serve-grader";

/// Asks for one test to be run on some seeds, up to the first that fails.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Request {
    /// Marks the records.
    pub token: String,
    /// The test's full name.
    pub test: String,
    /// The seeds, in order.
    pub seeds: Vec<u64>,
    /// Asks for a page of the failure, unless it breaks one of these rules.
    pub draw_unless: Option<Vec<String>>,
}

/// One line of the harness's answer.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(tag = "record", rename_all = "snake_case")]
pub enum Record {
    /// The test passed on a seed.
    Passed {
        /// The seed.
        seed: u64,
    },
    /// The test failed on a seed. This comes at once, and again with what a replay adds.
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
}

impl Record {
    /// The record as a line, without its end.
    pub fn line(&self, token: &str) -> String {
        format!("{token} {}", serde_json::to_string(self).expect("a record is plain data"))
    }

    /// The record in a line of output, if that begins with the token.
    pub fn parse(token: &str, line: &[u8]) -> Option<Record> {
        serde_json::from_slice(line.strip_prefix(token.as_bytes())?).ok()
    }
}
