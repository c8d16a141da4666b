//! The classic tests of snapshots.

use labrt::rand;

use crate::labs::Lab;
use crate::raft::Solution;
use crate::raft::cluster::{Cluster, fresh};
use crate::rules;
use crate::time::wait_until;

/// The saved Raft state must stay below this many bytes.
const STATE_BUDGET: usize = 2000;

/// What befalls one peer in each round.
#[derive(Clone, Copy, PartialEq)]
enum Fault {
    None,
    Isolation,
    Crash,
}

/// Snapshots keep the saved state below 2,000 bytes.
///
/// Rule `log-trimmed`. Looks for a `snapshot` that drops no entries, or does not save the shorter log.
pub fn snapshot_basic(solution: &Solution) {
    thirty_rounds(solution, Fault::None, false);
}

/// A peer that was cut off catches up from a snapshot.
///
/// Rule `command-commits`. Looks for an InstallSnapshot that is never sent, or never passed on.
pub fn snapshot_install(solution: &Solution) {
    thirty_rounds(solution, Fault::Isolation, false);
}

/// A peer that was cut off catches up on an unreliable network.
///
/// Rule `command-commits`. Looks for a snapshot that is not sent again when it is lost.
pub fn snapshot_install_unreliable(solution: &Solution) {
    thirty_rounds(solution, Fault::Isolation, true);
}

/// A peer that was down catches up from a snapshot.
///
/// Rule `snapshot-saved`. Looks for a restart that does not begin at the snapshot's index.
pub fn snapshot_install_crash(solution: &Solution) {
    thirty_rounds(solution, Fault::Crash, false);
}

/// A peer that was down catches up on an unreliable network.
///
/// Rules `snapshot-saved` and `snapshot-moves-forward`. Looks for a snapshot that arrives twice.
pub fn snapshot_install_unreliable_crash(solution: &Solution) {
    thirty_rounds(solution, Fault::Crash, true);
}

fn thirty_rounds(solution: &Solution, fault: Fault, unreliable: bool) {
    let cluster = Cluster::start(solution, Lab::Snapshots, 3);
    cluster.set_unreliable(unreliable);
    cluster.agree(fresh(), 3);
    let mut leader = cluster.expect_leader();
    for round in 0..30 {
        let follower = cluster.after(leader, 1);
        let (victim, sender) = if round % 3 == 1 { (leader, follower) } else { (follower, leader) };
        match fault {
            Fault::None => {}
            Fault::Isolation => cluster.isolate(victim),
            Fault::Crash => cluster.crash(victim),
        }
        if fault != Fault::None {
            cluster.agree(fresh(), 2);
        }
        cluster.submit_many(sender, rand::range(5..15));
        cluster.agree(fresh(), cluster.reachable().len());
        expect_trimmed(&cluster);
        if fault != Fault::None {
            cluster.repair_all();
            cluster.agree(fresh(), 3);
            leader = cluster.expect_leader();
        }
    }
}

/// A service gets a moment to take the snapshot that is due.
fn expect_trimmed(cluster: &Cluster) {
    if !wait_until(10, 1000, || cluster.largest_state().1 < STATE_BUDGET) {
        let (id, size) = cluster.largest_state();
        let what =
            format!("{id}'s saved state has {size} bytes. It must stay below {STATE_BUDGET}.");
        rules::LOG_TRIMMED.broken(what).fail();
    }
}

/// All peers restart from their snapshots, and go on where they were.
///
/// Rule `snapshot-saved`. Looks for a snapshot's index and term that are not saved with the log.
pub fn snapshot_all_crash(solution: &Solution) {
    let cluster = Cluster::start(solution, Lab::Snapshots, 3);
    cluster.agree(fresh(), 3);
    for _ in 0..5 {
        cluster.agree_on_many(rand::range(5..15), 3);
        let before = cluster.agree(fresh(), 3);
        cluster.crash_all();
        cluster.restart_crashed();
        let after = cluster.agree(fresh(), 3);
        if after <= before {
            let what = format!(
                "After a restart a command got index {after}, though {before} was committed."
            );
            rules::SNAPSHOT_SAVED.broken(what).fail();
        }
    }
}

/// A restarted peer's next save keeps the stored snapshot.
///
/// Rule `snapshot-saved`. Looks for a peer that keeps the snapshot's bytes in a field, which `new`
/// leaves empty and the next save writes.
pub fn snapshot_init(solution: &Solution) {
    let cluster = Cluster::start(solution, Lab::Snapshots, 3);
    cluster.agree_on_many(12, 3);
    for _ in 0..2 {
        cluster.crash_all();
        cluster.restart_crashed();
        cluster.agree(fresh(), 3);
    }
}
