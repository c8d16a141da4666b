//! Gradescope: a folder for each submission, and `submission_metadata.yml`, which says whose it is.

use std::collections::{BTreeMap, BTreeSet};

use anyhow::{Context, Result};
use yaml_rust2::{Yaml, YamlLoader};

use crate::intake::label::{Label, Origin};
use crate::text;
use crate::time::Time;

pub const METADATA_FILE: &str = "submission_metadata.yml";
/// What people type where they have no student id, besides zeros.
const PLACEHOLDERS: [&str; 6] = ["na", "none", "null", "nil", "unknown", "tbd"];

struct Submitter {
    folder: String,
    name: String,
    sid: Option<String>,
    email: Option<String>,
    time: Option<Time>,
    is_in_group: bool,
    /// An id for one who has no other.
    place: String,
}

impl Submitter {
    /// Tells people apart. A student can type a `sid`, but an email belongs to one account.
    fn identity(&self) -> String {
        match (&self.email, &self.sid) {
            (Some(email), _) => text::key(email),
            (None, Some(sid)) => format!("{sid} {}", self.name),
            (None, None) => self.place.clone(),
        }
    }
}

/// The submitters of each folder. A group has several.
pub fn labels(metadata: &str) -> Result<BTreeMap<String, Vec<Label>>> {
    let submitters = submitters(metadata)?;
    let mut holders = BTreeMap::<&str, BTreeSet<String>>::new();
    for submitter in &submitters {
        if let Some(sid) = &submitter.sid {
            holders.entry(sid).or_default().insert(submitter.identity());
        }
    }
    let mut labels = BTreeMap::<String, Vec<Label>>::new();
    for submitter in &submitters {
        let own_sid = submitter.sid.as_ref().filter(|sid| holders[sid.as_str()].len() == 1);
        let id = own_sid.or(submitter.email.as_ref()).unwrap_or(&submitter.place);
        let origin = Origin {
            time: submitter.time.clone(),
            group: submitter.is_in_group.then(|| submitter.folder.clone()),
            other_ids: submitter.email.iter().chain(&submitter.sid).cloned().collect(),
            ..Origin::default()
        };
        let (id, name) = (id.clone(), submitter.name.clone());
        let label = Label { id, name, origin, ..Label::default() };
        labels.entry(submitter.folder.clone()).or_default().push(label);
    }
    Ok(labels)
}

fn submitters(metadata: &str) -> Result<Vec<Submitter>> {
    let documents = YamlLoader::load_from_str(metadata)?;
    let folders = documents.first().and_then(Yaml::as_hash).context("it lists no submissions")?;
    let mut submitters = Vec::new();
    for (folder, about) in folders {
        let (Some(folder), Some(people)) = (scalar(folder), about[":submitters"].as_vec()) else {
            continue;
        };
        let is_in_group = people.len() > 1;
        for (number, person) in (1..).zip(people) {
            submitters.push(Submitter {
                folder: folder.clone(),
                name: scalar(&person[":name"]).unwrap_or_default(),
                sid: scalar(&person[":sid"]).filter(|sid| is_student_id(sid)),
                email: scalar(&person[":email"]),
                time: scalar(&about[":created_at"]).and_then(|time| time.parse().ok()),
                is_in_group,
                place: if is_in_group { format!("{folder}-{number}") } else { folder.clone() },
            });
        }
    }
    Ok(submitters)
}

/// Whether a `sid` can serve as an id. It may not look like the ids that stand in for one.
fn is_student_id(sid: &str) -> bool {
    let letters = text::ascii_letters(sid);
    let is_placeholder = letters.bytes().all(|b| b == b'0') || PLACEHOLDERS.contains(&&*letters);
    !is_placeholder && !sid.contains('@') && !sid.starts_with("submission_")
}

fn scalar(value: &Yaml) -> Option<String> {
    let text = match value {
        Yaml::String(text) | Yaml::Real(text) => text.trim().to_owned(),
        Yaml::Integer(number) => number.to_string(),
        _ => return None,
    };
    (!text.is_empty()).then_some(text)
}
