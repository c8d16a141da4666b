//! The classic tests of snapshots.

use labrt::rand;

use crate::raft::cluster::{Cluster, Lab, fresh};
use crate::raft::{Solution, poll};
use crate::rules;

/// The saved Raft state must stay below this many bytes.
const STATE_BUDGET: usize = 2000;

#[derive(Clone, Copy, PartialEq)]
enum Fault {
    None,
    Cut,
    Crash,
}

pub fn snapshot_basic(solution: &Solution) {
    thirty_rounds(solution, Fault::None, false);
}

pub fn snapshot_install(solution: &Solution) {
    thirty_rounds(solution, Fault::Cut, false);
}

pub fn snapshot_install_unreliable(solution: &Solution) {
    thirty_rounds(solution, Fault::Cut, true);
}

pub fn snapshot_install_crash(solution: &Solution) {
    thirty_rounds(solution, Fault::Crash, false);
}

pub fn snapshot_install_unreliable_crash(solution: &Solution) {
    thirty_rounds(solution, Fault::Crash, true);
}

fn thirty_rounds(solution: &Solution, fault: Fault, unreliable: bool) {
    let cluster = Cluster::start(solution, Lab::Snapshots, 3);
    cluster.set_unreliable(unreliable);
    cluster.agree(fresh(), 3);
    let mut leader = cluster.leader();
    for round in 0..30 {
        let follower = cluster.after(leader, 1);
        let (victim, sender) = if round % 3 == 1 { (leader, follower) } else { (follower, leader) };
        if fault != Fault::None {
            if fault == Fault::Cut {
                cluster.cut(victim)
            } else {
                cluster.crash(victim)
            }
            cluster.agree(fresh(), 2);
        }
        (0..rand::range(5..15)).for_each(|_| _ = cluster.submit(sender, &fresh()));
        cluster.agree(fresh(), if fault == Fault::None { 3 } else { 2 });
        expect_trimmed(&cluster);
        if fault != Fault::None {
            if fault == Fault::Cut {
                cluster.join(victim)
            } else {
                cluster.restart(victim)
            }
            cluster.agree(fresh(), 3);
            leader = cluster.leader();
        }
    }
}

/// A service gets a moment to take the snapshot that is due.
fn expect_trimmed(cluster: &Cluster) {
    if poll(10, 1000, || (cluster.rig.largest_state().1 < STATE_BUDGET).then_some(())).is_none() {
        let (id, size) = cluster.rig.largest_state();
        rules::LOG_TRIMMED
            .broken(format!(
                "{id}'s saved state has {size} bytes. It must stay below {STATE_BUDGET}."
            ))
            .fail();
    }
}

fn restart_all(cluster: &Cluster) {
    cluster.ids().for_each(|id| cluster.crash(id));
    cluster.revive_all();
}

pub fn snapshot_all_crash(solution: &Solution) {
    let cluster = Cluster::start(solution, Lab::Snapshots, 3);
    cluster.agree(fresh(), 3);
    for _ in 0..5 {
        (0..rand::range(5..15)).for_each(|_| _ = cluster.agree(fresh(), 3));
        let before = cluster.agree(fresh(), 3);
        restart_all(&cluster);
        let after = cluster.agree(fresh(), 3);
        if after <= before {
            let what = format!(
                "After a restart a command got index {after}, though {before} was committed."
            );
            rules::SNAPSHOT_SAVED.broken(what).fail();
        }
    }
}

pub fn snapshot_init(solution: &Solution) {
    let cluster = Cluster::start(solution, Lab::Snapshots, 3);
    (0..12).for_each(|_| _ = cluster.agree(fresh(), 3));
    for _ in 0..2 {
        restart_all(&cluster);
        cluster.agree(fresh(), 3);
    }
}
