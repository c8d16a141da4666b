//! Tests that try many situations, and leave the judging of each to the monitor.

use crate::labs::Lab;
use crate::raft::world::{self, Event};
use crate::raft::{self, Solution};

/// A leader that is elected again counts afresh, however it had lost the lead.
///
/// Rule `commit-needs-majority`. Looks for match indexes that are cleared on only some of the ways
/// out of a term.
pub fn leads_twice(solution: &Solution) {
    world::lead_twice(solution, Lab::Replication, &[Event::EntriesOnOne, Event::MoreEntries]);
}

/// A peer keeps its log and counts rightly through any two events, in each role.
///
/// Any rule so far. Looks for a duty that is done on the usual path and forgotten on another.
pub fn events_in_pairs(solution: &Solution) {
    world::every_pair(solution, Lab::Replication);
}

/// Logs stay consistent under a random mix of network faults, and recover.
///
/// Any rule so far. Looks for what only late, repeated and lost messages bring out.
pub fn chaos(solution: &Solution) {
    raft::chaos::run(solution, Lab::Replication);
}
