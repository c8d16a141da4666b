//! A change whose leader is lost in the middle.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use contract::{AppendEntries, Configuration, Members, Payload, PeerId};
use labrpc::tap::{Action, Message};
use labtest::step;

use super::changes;
use crate::raft::cluster::Cluster;
use crate::raft::{Solution, pause, poll};

#[derive(Clone, Copy, Debug)]
pub enum Phase {
    CatchUp,
    Joint,
    New,
}

impl Phase {
    /// Whether `message`, if it is the leader's, shows that this phase has begun.
    pub fn begins_with(self, message: &Message<'_>) -> bool {
        let entries = message.get::<AppendEntries>().map_or(&[][..], |request| &request.entries);
        let brings = |joint: bool| {
            let is_it = |configuration: &Configuration| {
                matches!(configuration, Configuration::Joint { .. }) == joint
            };
            entries.iter().any(
                |entry| matches!(&entry.payload, Payload::Configuration(found) if is_it(found)),
            )
        };
        match self {
            Phase::CatchUp => message.to().number() >= 3,
            Phase::Joint => brings(true),
            Phase::New => brings(false),
        }
    }
}

/// Begins to move from three servers to one of the followers and two others. From `phase` on, only
/// `leaks` of the leader's requests get out, and then `fault` befalls it.
fn interrupt(solution: &Solution, phase: Phase, mut leaks: usize, fault: fn(&Cluster, PeerId)) {
    step!("a fresh cluster, whose leader is lost {leaks} requests into the phase {phase:?}");
    let cluster = changes::cluster(solution, 5, 3);
    cluster.rig.network.set_faults(|faults| faults.long_delays = false);
    let leader = cluster.leader();
    let new: Members = [PeerId((leader.0 + 1) % 3), PeerId(3), PeerId(4)].into();

    let reached = Arc::new(AtomicBool::new(false));
    let flag = reached.clone();
    cluster.rig.network.filter(move |message| {
        if message.from().number() != leader.0 || message.is_reply() {
            return Action::Pass;
        }
        if !flag.fetch_or(phase.begins_with(message), Ordering::Relaxed)
            && !phase.begins_with(message)
        {
            return Action::Pass;
        }
        leaks.checked_sub(1).map_or(Action::Drop, |left| {
            leaks = left;
            Action::Pass
        })
    });
    let _ = cluster.change_members(leader, &new);
    poll(1, 3000, || reached.load(Ordering::Relaxed).then_some(()));
    pause(15);
    fault(&cluster, leader);
    cluster.rig.network.clear_filter();
    pause(1500);

    cluster.revive_all();
    cluster.settle_on(&new);
}

fn in_each_phase(solution: &Solution, fault: fn(&Cluster, PeerId)) {
    for phase in [Phase::CatchUp, Phase::Joint, Phase::New] {
        for leaks in [0, labrt::rand::range(1..=4)] {
            interrupt(solution, phase, leaks, fault);
        }
    }
}

pub fn crash_in_each_phase(solution: &Solution) {
    in_each_phase(solution, Cluster::crash);
}

pub fn partition_in_each_phase(solution: &Solution) {
    in_each_phase(solution, Cluster::cut);
}
