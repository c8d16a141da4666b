//! Tests that try many situations, and leave the judging of each to the monitor.

use crate::labs::Lab;
use crate::raft::{self, Solution, world};

/// A peer keeps its promises through any two events and a restart, in each role.
///
/// Any rule so far. Looks for one path, of the many that change the state, that does not save it.
pub fn events_in_pairs(solution: &Solution) {
    world::every_pair(solution, Lab::Persistence);
}

/// Nothing committed is lost under a random mix of crashes and network faults.
///
/// Any rule so far. Looks for a save that comes just too late.
pub fn chaos(solution: &Solution) {
    raft::chaos::run(solution, Lab::Persistence);
}
