//! Races in changes of members. Each test holds a thread of S0 at every place of an activity in
//! turn, changes the leader or the configuration meanwhile, and then probes S0.
//!
//! They look for a decision that is made under one configuration and carried out under another.

use crate::labs::Lab;
use crate::raft::Solution;
use crate::raft::world::{self, Activity, Event};

/// A leader makes one change, phase by phase, though a thread is held at any place in it.
///
/// Rule `joint-phase`. One change must be under way at a time, and each phase be appended once, by
/// a server that still leads.
pub fn paused_while_changing_members(solution: &Solution) {
    let activities = [Activity::BeginningChange, Activity::ChangingMembers];
    let events = [Event::MoreCommits, Event::LongerLog, Event::ElectedAgain, Event::NextPhase];
    world::sweep(solution, Lab::Membership, &activities, &events);
}

/// A peer goes by its present log, though a thread is held while the configuration changes.
///
/// Rule `latest-configuration`. The log and the configuration in use must change in one step.
pub fn paused_while_members_change(solution: &Solution) {
    use Activity::{Committing, Installing, Snapshotting, TakingConfiguration};
    let activities = [TakingConfiguration, Committing, Snapshotting, Installing];
    let events = [Event::ShorterLog, Event::NextPhase, Event::ChangesInSnapshot];
    world::sweep(solution, Lab::Membership, &activities, &events);
}
