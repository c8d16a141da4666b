//! The file that `cargo lab shrink` writes and `cargo lab replay` reads.
//!
//! It is JSON, with a line for each fault. It holds a test's name, a seed, and the choices of that
//! seed that are to be made. It holds no code, and nothing of the solution but line numbers.
//!
//! ```
//! use labtest::saved::SavedRun;
//!
//! let text = SavedRun::new("chaos_2A", 7).to_text();
//! assert_eq!(SavedRun::parse(text.as_bytes()).unwrap().seed, 7);
//! assert!(SavedRun::parse(&text.as_bytes()[..40]).unwrap_err().contains("cut off"));
//! ```

mod choices;
mod read;

use std::fs;
use std::path::Path;

use serde::{Deserialize, Serialize};

use self::choices::{SavedChoice, SavedTiming};

/// What the member `format` says.
const FORMAT: &str = "labtest-run";
/// The version that this release writes, and the latest that it reads.
const VERSION: u64 = 1;
/// The largest file that is read or written.
pub const MAX_BYTES: u64 = 4 << 20;

/// A run that can be made again.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct SavedRun {
    /// The test's full name.
    pub test: String,
    /// The seed.
    pub seed: u64,
    /// The rule that the run broke, if it broke one.
    pub rule: Option<String>,
    /// For whoever reads the file. A replay tells its own.
    #[serde(default)]
    pub story: Vec<String>,
    /// The actions of a playground session, which has no choices.
    pub session: Option<serde_json::Value>,
    faults: Option<Vec<SavedChoice>>,
    operations: Option<Vec<SavedChoice>>,
    rounds: Option<Vec<u32>>,
    #[serde(default)]
    timing: Vec<SavedTiming>,
    /// The run's digest, in hexadecimal.
    digest: Option<String>,
}

impl SavedRun {
    /// A run of `test` in which nothing happens that could be removed.
    pub fn new(test: &str, seed: u64) -> SavedRun {
        SavedRun {
            test: test.into(),
            seed,
            rule: None,
            story: Vec::new(),
            session: None,
            faults: Some(Vec::new()),
            operations: Some(Vec::new()),
            rounds: Some(Vec::new()),
            timing: Vec::new(),
            digest: None,
        }
    }

    /// The file's text.
    pub fn to_text(&self) -> String {
        let mut members = vec![
            ("format", json(&FORMAT)),
            ("version", json(&VERSION)),
            ("test", json(&self.test)),
            ("seed", json(&self.seed)),
            ("rule", json(&self.rule)),
            ("story", a_line_each(&self.story)),
        ];
        match &self.session {
            Some(session) => members.push(("session", a_line_a_member(session))),
            None => members.extend([
                ("faults", a_line_each(self.faults.as_deref().unwrap_or_default())),
                ("operations", a_line_each(self.operations.as_deref().unwrap_or_default())),
                ("rounds", json(&self.rounds)),
                ("timing", json(&self.timing)),
                ("digest", json(&self.digest)),
            ]),
        }
        let lines: Vec<String> =
            members.iter().map(|(name, value)| format!("  \"{name}\": {value}")).collect();
        format!("{{\n{}\n}}\n", lines.join(",\n"))
    }

    /// Writes the file, and any folder that it needs. The error is a sentence for the user.
    pub fn write(&self, path: &Path) -> Result<(), String> {
        let text = self.to_text();
        if text.len() as u64 > MAX_BYTES {
            let limit = MAX_BYTES >> 20;
            return Err(format!("the run still has too many faults for a file of {limit} MiB"));
        }
        path.parent()
            .map_or(Ok(()), fs::create_dir_all)
            .and_then(|()| fs::write(path, text))
            .map_err(|error| format!("cannot write {}: {error}", path.display()))
    }
}

fn json(value: &impl Serialize) -> String {
    serde_json::to_string(value).expect("a saved run is plain data")
}

/// An object with a line for each member, and for each item of a member that is a list.
fn a_line_a_member(value: &serde_json::Value) -> String {
    let Some(members) = value.as_object() else { return json(value) };
    let line = |(name, member): (&String, &serde_json::Value)| {
        let text = member.as_array().map_or_else(|| json(member), |items| a_line_each(items));
        format!("    {}: {}", json(name), text.replace('\n', "\n  "))
    };
    format!("{{\n{}\n  }}", members.iter().map(line).collect::<Vec<_>>().join(",\n"))
}

fn a_line_each(items: &[impl Serialize]) -> String {
    if items.is_empty() {
        return "[]".into();
    }
    let lines: Vec<String> = items.iter().map(|item| format!("    {}", json(item))).collect();
    format!("[\n{}\n  ]", lines.join(",\n"))
}
