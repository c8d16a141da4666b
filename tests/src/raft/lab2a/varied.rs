//! Tests that try many situations, and leave the judging of each to the monitor.

use crate::labs::Lab;
use crate::raft::{self, Solution, world};

/// A peer keeps its term, vote and role through any two events of an election.
///
/// Any rule of this lab. Looks for a duty that is done on the usual path and forgotten on another,
/// such as a candidate that takes a higher term but stays a candidate.
pub fn events_in_pairs(solution: &Solution) {
    world::every_pair(solution, Lab::Elections);
}

/// Elections stay safe under a random mix of network faults, and recover.
///
/// Any rule of this lab. Looks for what only late, repeated and lost messages bring out.
pub fn chaos(solution: &Solution) {
    raft::chaos::run(solution, Lab::Elections);
}
