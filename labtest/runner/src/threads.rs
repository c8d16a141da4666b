//! Adds to a failure what the simulator knows of the solution's threads.

use std::time::Duration;

use labrt::run::{Fault, ThreadNotes};
use labrt::schedule::Held;

use crate::{Class, Failure};

/// Of many holds, a report names at most this many.
const MAX_SUSPECTS: usize = 3;
/// Of many holds, one that ended longer than this before the failure is not named.
const RECENT: Duration = Duration::from_secs(1);

const ENDED: &str = "These threads began with their server, and have ended. Should they still run?";
const ADVICE: &str =
    "Any thread can be that slow. Is what it had read before still true when it goes on?";
const ADVICE_WITHOUT_GAP: &str = "\
    It had taken no lock since it began or last waited. Is what it knew then still true when it goes \
    on? If your code checks that, the mistake is elsewhere.";

impl Failure {
    /// Adds all of `notes` that can explain this failure.
    pub(crate) fn with_threads(mut self, notes: &ThreadNotes) -> Failure {
        if self.rule.class == Class::Liveness {
            let waiting =
                format!("These threads have been waiting for over {:?}:", Fault::LONG_WAIT);
            self.list(&waiting, &notes.blocked);
            self.list(ENDED, &notes.ended);
        }
        self.with_holds(&notes.holds)
    }

    /// Adds under `heading` those of `threads` that the details do not have yet.
    fn list(&mut self, heading: &str, threads: &[String]) {
        fn without_count(line: &str) -> &str {
            line.split_once(" times: ").map_or(line, |(_, thread)| thread)
        }
        let is_new = |line: &&String| {
            self.details.iter().all(|known| without_count(known) != without_count(line))
        };
        let lines: Vec<String> =
            threads.iter().filter(is_new).map(|it| format!("  {it}")).collect();
        if !lines.is_empty() {
            self.details.push(heading.into());
            self.details.extend(lines);
        }
    }

    /// Tells of the threads that the test held. A single hold was aimed, and is part of the proof.
    /// Of many, those shortly before the failure are only suspects.
    pub(crate) fn with_holds(self, holds: &[Held]) -> Failure {
        match holds {
            [] => self,
            [held] => self.with_aimed_hold(held),
            _ => self.with_suspects(holds),
        }
    }

    fn with_aimed_hold(mut self, held: &Held) -> Failure {
        let node = &held.hold.node;
        self = self.event(held.from, node, format!("has a thread held {}", place(held)));
        for (at, what) in &held.meanwhile {
            self = self.event(*at, node, format!("meanwhile {what}"));
        }
        if let Some(until) = held.until {
            self = self.event(until, node, "has that thread go on");
        }
        let advice = if held.last_lock.is_some() { ADVICE } else { ADVICE_WITHOUT_GAP };
        self.details([format!("The test held a thread of {node}. {advice}")])
    }

    fn with_suspects(self, holds: &[Held]) -> Failure {
        let is_suspect = |held: &&Held| {
            let is_recent = held.until.is_some_and(|until| until + RECENT >= self.at);
            is_recent && !held.meanwhile.is_empty() && self.names(&held.hold.node)
        };
        let mut suspects: Vec<&Held> = holds.iter().filter(is_suspect).collect();
        // Likeliest is a thread of the server at fault that had read something under a lock, and has
        // only just gone on.
        suspects.sort_by_key(|held| {
            let is_at_fault = held.hold.node == self.subject();
            std::cmp::Reverse((is_at_fault, held.last_lock.is_some(), held.until))
        });
        suspects.truncate(MAX_SUSPECTS);
        if suspects.is_empty() {
            return self;
        }
        let mut lines =
            vec!["The test held these threads shortly before, which may be why:".into()];
        for held in suspects {
            let from = held.from.as_secs_f64();
            let until = held.until.unwrap_or(self.at).as_secs_f64();
            let node = &held.hold.node;
            lines.push(format!("  {node}'s, from {from:.3} to {until:.3} s, {}", place(held)));
            for (_, what) in &held.meanwhile {
                lines.push(format!("    meanwhile {node} {what}"));
            }
        }
        lines.push(ADVICE.into());
        self.details(lines)
    }

    /// Whether the failure speaks of `node`, or of no node in particular.
    fn names(&self, node: &str) -> bool {
        self.what.contains(node)
            || self.evidence.iter().any(|event| event.lane == node)
            || !self.evidence.iter().any(|event| event.lane.get(..1) == node.get(..1))
    }
}

/// Where a thread was held, in words that follow "held".
fn place(held: &Held) -> String {
    let place = held.hold.place;
    let mut words = format!("at {}, about to {}", place.at, place.action);
    match held.last_lock {
        Some(last_lock) => words += &format!(" (it last locked at {last_lock})"),
        None => words += &format!(" (it was spawned at {})", place.spawned_at),
    }
    words
}
