//! Tests that try many situations, and leave the judging of each to the monitor.

use crate::labs::Lab;
use crate::raft::world::{self, Event};
use crate::raft::{self, Solution};

/// A change that is not in the log ends with its leader's term.
///
/// Rules `change-ends-with-term` and `change-completes`. Looks for a change that its leader still
/// holds on to when it is elected again.
pub fn leads_twice_with_changes(solution: &Solution) {
    world::lead_twice(solution, Lab::Membership, &[Event::ChangeWaits, Event::NextPhase]);
}

/// A peer uses the right members when a change comes before or after any other event.
///
/// Rule `latest-configuration`. Looks for one way of changing the log, of the many, after which the
/// configuration is not worked out again.
pub fn events_in_pairs(solution: &Solution) {
    world::every_pair(solution, Lab::Membership);
}

/// Changes of members stay safe under a random mix of crashes and network faults.
///
/// Any rule of Lab 2. Looks for what only a change that is interrupted brings out.
pub fn chaos(solution: &Solution) {
    raft::chaos::run(solution, Lab::Membership);
}

/// One majority of the last members makes progress, whatever changes some of them have missed.
///
/// Rules `lost-leader-yields` and `leader-elected`. Looks for a server with an old configuration
/// that blocks the others for ever.
pub fn missed_changes(solution: &Solution) {
    raft::chaos::missed_changes(solution);
}
