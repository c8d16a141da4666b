//! Counts the refusals that a test gets, for the report of a run that makes no progress.

use std::collections::BTreeMap;

use contract::PeerId;
use parking_lot::Mutex;

/// Fewer refusals than this are the usual search for a leader, and are not worth a line.
const MIN_COUNT: u32 = 3;

/// For each kind of request, who has refused it and how, since anybody last accepted one.
#[derive(Default)]
pub struct Refusals(Mutex<BTreeMap<(&'static str, PeerId, String), u32>>);

impl Refusals {
    /// `id` has answered `request` with `refusal`, or has accepted it.
    pub fn note(&self, id: PeerId, request: &'static str, refusal: Option<&str>) {
        let mut counts = self.0.lock();
        match refusal {
            Some(refusal) => *counts.entry((request, id, refusal.to_owned())).or_default() += 1,
            None => counts.retain(|(kind, ..), _| *kind != request),
        }
    }

    /// A line for each refusal that came often, the commonest first.
    pub fn lines(&self) -> Vec<String> {
        let counts = self.0.lock();
        let mut frequent: Vec<_> =
            counts.iter().filter(|(_, count)| **count >= MIN_COUNT).collect();
        frequent.sort_by_key(|(_, count)| std::cmp::Reverse(**count));
        let mut lines = Vec::new();
        for ((request, id, refusal), count) in frequent {
            lines.push(format!("{id} answered {request} with {refusal} {count} times."));
        }
        lines
    }
}
