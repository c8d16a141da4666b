//! What the instructor says about a class: who is in it, in which groups, and when the work was due.

use anyhow::{Context, Result};
use serde::{Deserialize, Serialize};

use crate::late::{Deadline, Policy};
use crate::roster::{self, Mention, Person, Roster};
use crate::text::TextFile;
use crate::time::{Time, Zone};

/// The instructor's files and flags. None of them changes what a test finds. A shard saves them,
/// for `raftlab merge`.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Settings {
    /// `--roster`
    pub roster: Option<TextFile>,
    /// `--groups`
    pub groups: Option<TextFile>,
    /// `--times`
    pub times: Option<TextFile>,
    /// The course file, if it has a late policy.
    pub course: Option<TextFile>,
    /// `--due`
    pub due: Option<Time>,
    /// `--time-zone`
    pub time_zone: Option<Zone>,
    /// `--column`
    pub column: Option<String>,
    /// `--out-of`
    pub out_of: Option<f64>,
}

/// [`Settings`], with every file parsed.
pub struct Inputs {
    /// The class, if it is known.
    pub roster: Option<Roster>,
    /// Whether the roster's encoding was guessed, so that its accents may be wrong.
    pub are_names_uncertain: bool,
    /// Each member of a group, with the group's name.
    pub groups: Vec<(Mention, String)>,
    /// When students handed in.
    pub times: Vec<(Mention, Time)>,
    /// When the work was due.
    pub deadline: Deadline,
}

impl Inputs {
    /// Everybody on the roster, if there is one.
    pub fn people(&self) -> &[Person] {
        self.roster.as_ref().map_or(&[], |roster| &roster.people)
    }
}

impl Settings {
    /// Parses the files.
    pub fn parse(&self) -> Result<Inputs> {
        let policy = match &self.course {
            Some(course) => Policy::read(course)?.unwrap_or_default(),
            None => Policy::default(),
        };
        Ok(Inputs {
            roster: parse(&self.roster, "roster", roster::read)?,
            are_names_uncertain: self.roster.iter().any(|file| file.guessed_encoding.is_some()),
            groups: parse(&self.groups, "groups", roster::read_groups)?.unwrap_or_default(),
            times: parse(&self.times, "times", roster::read_times)?.unwrap_or_default(),
            deadline: Deadline::new(self.due.as_ref(), self.time_zone.as_ref(), policy)?,
        })
    }

    /// Whether there is anything to add to the scores.
    pub fn adds_to_scores(&self) -> bool {
        let files = [&self.roster, &self.groups, &self.times, &self.course];
        self.due.is_some() || files.iter().any(|file| file.is_some())
    }
}

fn parse<T>(
    file: &Option<TextFile>,
    what: &str,
    read: fn(&TextFile) -> Result<T>,
) -> Result<Option<T>> {
    let Some(file) = file else { return Ok(None) };
    read(file).map(Some).with_context(|| format!("cannot use the {what} in {}", file.name))
}
