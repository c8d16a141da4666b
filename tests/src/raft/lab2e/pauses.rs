//! Races in changes of members. Each test holds a thread of S0 at every place of an activity in
//! turn, changes the leader or the configuration meanwhile, and then probes S0.
//!
//! They look for a decision that is made under one configuration and carried out under another.

use crate::raft::Solution;
use crate::raft::cluster::Lab;
use crate::raft::world::{self, Activity, Event};

/// One change is under way at a time, and each phase is appended once, by a server that still leads.
pub fn paused_while_changing_members(solution: &Solution) {
    let activities = [Activity::BeginningChange, Activity::ChangingMembers];
    let events = [Event::MoreCommits, Event::LongerLog, Event::ElectedAgain, Event::NextPhase];
    world::sweep(solution, Lab::Membership, &activities, &events);
}

/// The configuration in use is that of the log as it is now.
pub fn paused_while_members_change(solution: &Solution) {
    use Activity::{Committing, Installing, Snapshotting, TakingConfiguration};
    let activities = [TakingConfiguration, Committing, Snapshotting, Installing];
    let events = [Event::ShorterLog, Event::NextPhase, Event::ChangesInSnapshot];
    world::sweep(solution, Lab::Membership, &activities, &events);
}
