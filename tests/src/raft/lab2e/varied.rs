//! Tests that try many situations, and leave the judging of each to the monitor.

use crate::labs::Lab;
use crate::raft::world::{self, Event};
use crate::raft::{self, Solution};

/// A change that is not in the log ends with its leader's term.
///
/// Rules `change-ends-with-term` and `change-completes`. Looks for a change, or a new server's
/// progress, that a leader still holds on to when it is elected again.
pub fn leads_twice_with_changes(solution: &Solution) {
    let unfinished = [Event::ChangeWaits, Event::NextPhase, Event::NewcomerCatchesUp];
    world::lead_twice(solution, Lab::Membership, &unfinished);
}

/// A peer uses the right members when a change comes before or after any other event.
///
/// Rule `latest-configuration`. Looks for one way of changing the log, of the many, after which the
/// configuration is not worked out again.
pub fn events_in_pairs(solution: &Solution) {
    world::every_pair(solution, Lab::Membership);
}

/// A peer uses the right members, crashed just after any save in a change.
///
/// Rule `latest-configuration`. Looks for a configuration that is saved apart from its entry or its
/// snapshot.
pub fn crash_after_each_save(solution: &Solution) {
    let firsts = [Event::NextPhase, Event::ChangesInSnapshot, Event::Elected];
    let events = [Event::of(Lab::Membership), &[Event::ShorterLog, Event::SnapshotMade]].concat();
    world::crash_after_each_save(solution, Lab::Membership, &firsts, &events);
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
