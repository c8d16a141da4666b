//! A change whose leader is lost in the middle.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use contract::{AppendEntries, Configuration, Members, Payload, PeerId};
use labrpc::tap::{Action, Message};
use labtest::step;

use super::changes;
use crate::labs::Lab;
use crate::raft::Solution;
use crate::raft::cluster::Cluster;
use crate::raft::membership::members;
use crate::raft::script::{Response, S0, S2, S3, Script, crash_at_every_moment};
use crate::time::{pause, wait_until};

#[derive(Clone, Copy, Debug)]
enum Phase {
    CatchUp,
    Joint,
    New,
}

/// Whether `message` brings a configuration that is `joint`, or one that is not.
pub fn brings_configuration(message: &Message<'_>, joint: bool) -> bool {
    let Some(request) = message.get::<AppendEntries>() else { return false };
    request.entries.iter().any(|entry| match &entry.payload {
        Payload::Configuration(Configuration::Joint { .. }) => joint,
        Payload::Configuration(Configuration::Stable(_)) => !joint,
        _ => false,
    })
}

/// Begins to move from three servers to one of the followers and two others. From `phase` on, only
/// `leaks` of the leader's requests get out, and then `fault` befalls it.
fn interrupt(solution: &Solution, phase: Phase, mut leaks: usize, fault: fn(&Cluster, PeerId)) {
    step!("a fresh cluster, whose leader is lost {leaks} requests into the phase {phase:?}");
    let cluster = changes::cluster(solution, 5, 3);
    cluster.fail_calls_quickly();
    let leader = cluster.expect_leader();
    let new: Members = [PeerId((leader.0 + 1) % 3), PeerId(3), PeerId(4)].into();

    let reached = Arc::new(AtomicBool::new(false));
    let (has_begun, hosts) = (reached.clone(), cluster.hosts().to_vec());
    cluster.network().filter(move |message| {
        if message.from() != hosts[leader.0] || message.is_reply() {
            return Action::Pass;
        }
        let shows_phase = match phase {
            Phase::CatchUp => hosts[3..].contains(&message.to()),
            Phase::Joint => brings_configuration(message, true),
            Phase::New => brings_configuration(message, false),
        };
        if shows_phase {
            has_begun.store(true, Ordering::Relaxed);
        }
        if has_begun.load(Ordering::Relaxed) {
            if leaks == 0 {
                return Action::Drop;
            }
            leaks -= 1;
        }
        Action::Pass
    });
    let _ = cluster.change_members(leader, &new);
    wait_until(1, 3000, || reached.load(Ordering::Relaxed));
    pause(15);
    fault(&cluster, leader);
    cluster.network().clear_filter();
    pause(1500);

    cluster.repair_all();
    cluster.settle_on(&new);
}

fn in_each_phase(solution: &Solution, fault: fn(&Cluster, PeerId)) {
    for phase in [Phase::CatchUp, Phase::Joint, Phase::New] {
        for leaks in [0, labrt::rand::range(1..=4)] {
            interrupt(solution, phase, leaks, fault);
        }
    }
}

/// A change survives the leader's crash in each of its phases.
///
/// Rule `change-completes`. Looks for a later leader that does not finish a joint phase.
pub fn crash_in_each_phase(solution: &Solution) {
    in_each_phase(solution, Cluster::crash);
}

/// A change survives the leader's being cut off in each of its phases.
///
/// Rules `change-completes` and `latest-configuration`. Looks for an old leader that comes back and
/// keeps a change that never committed.
pub fn partition_in_each_phase(solution: &Solution) {
    in_each_phase(solution, Cluster::isolate);
}

/// A leader keeps each configuration that it has committed, crashed just before or after any save or message.
///
/// Rule `leader-saves-first`. Looks for a configuration that is appended on a path of its own, with no save.
pub fn change_crashes_anywhere(solution: &Solution) {
    // Only S1 takes the configurations, so in both sets the leader's own copy makes the majority.
    let scene = |script: &Script, plan_crash: &dyn Fn()| {
        let cluster = &script.cluster;
        script.elect_and_follow();
        let started = script.start();
        script.expect_commit(started);
        script.appends(&[S2], Response::Ignore);
        script.appends(&[S3], Response::AnswerUpTo(started.index));
        plan_crash();
        let new = members(&[0, 1, 3]);
        let _ = cluster.change_members(S0, &new);
        let done = Configuration::Stable(new);
        wait_until(2, 1000, || !cluster.is_up(S0) || cluster.applied_configuration().1 == done);
    };
    let script = || Script::on(Cluster::new(solution, Lab::Membership, 4, 3), 1);
    crash_at_every_moment(script, scene, |script, ()| script.expect_own_copies());
}
