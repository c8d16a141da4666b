//! The times in Gradescope's `submission_metadata.json`.

use anyhow::{Context, Result};
use labtest::course::Points;
use serde_json::Value;

use super::{Arrival, Deadline, Extension, Outcome, Policy};
use crate::text;
use crate::time::Time;

/// Judges the submission that `metadata` describes, for which `max` points can be had.
pub fn judge(metadata: &str, policy: Policy, max: Points) -> Result<Outcome> {
    let metadata: Value = serde_json::from_str(metadata)?;
    let users = metadata["users"].as_array().map_or(&[][..], Vec::as_slice);
    // An autograder can be run again at any time, so the clock says nothing.
    let handed_in = time(&metadata["created_at"])?.context("it has no created_at")?;

    // A user's own due date includes the extensions that were given on Gradescope.
    let class_due = time(&metadata["assignment"]["due_date"])?;
    let mut own_dues = Vec::new();
    for user in users {
        own_dues.extend(time(&user["assignment"]["due_date"])?.or(class_due.clone()));
    }
    let due = own_dues.into_iter().max_by_key(|due| due.instant(None));
    let due = due.or(class_due).context("it has no due_date")?;

    let ids: Vec<String> = users.iter().flat_map(ids_of).collect();
    let own = policy.extensions.iter().filter(|(who, _)| ids.contains(&text::key(who)));
    let extensions: Vec<Extension> = own.map(|(_, extension)| extension.clone()).collect();
    let arrival = Arrival { time: Some(handed_in), marked_late: None, extensions };
    Ok(Deadline::new(Some(&due), None, policy)?.judge(&arrival, max))
}

fn time(value: &Value) -> Result<Option<Time>> {
    value.as_str().map(str::parse).transpose()
}

fn ids_of(user: &Value) -> Vec<String> {
    let id = |field: &str| match &user[field] {
        Value::String(id) => Some(text::key(id)),
        Value::Number(id) => Some(id.to_string()),
        _ => None,
    };
    ["email", "sid"].into_iter().filter_map(id).collect()
}
