//! Tests that try many situations, and leave the judging of each to the monitor.

use crate::labs::Lab;
use crate::raft::world::{self, Event};
use crate::raft::{self, Solution};

/// A peer keeps its promises through any two events and a restart, in each role.
///
/// Any rule so far. Looks for one path, of the many that change the state, that does not save it.
pub fn events_in_pairs(solution: &Solution) {
    world::every_pair(solution, Lab::Persistence);
}

/// A peer keeps its promises, crashed just after any save that any event makes it do.
///
/// Any rule so far. Looks for one change that is saved in two writes, such as a new term and the
/// clearing of the vote.
pub fn crash_after_each_save(solution: &Solution) {
    let firsts = [Event::LaterCandidate, Event::Timeout, Event::MoreEntries, Event::Elected];
    let events = [Event::of(Lab::Elections), Event::of(Lab::Replication)].concat();
    world::crash_after_each_save(solution, Lab::Persistence, &firsts, &events);
}

/// Nothing committed is lost under a random mix of crashes and network faults.
///
/// Any rule so far. Looks for a save that comes just too late.
pub fn chaos(solution: &Solution) {
    raft::chaos::run(solution, Lab::Persistence);
}
