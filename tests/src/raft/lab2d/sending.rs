//! How a leader sends its snapshot, whole or in pieces.

use contract::Bytes;
use labrt::rand;
use labtest::step;

use crate::raft::cluster::{Cluster, Lab, fresh};
use crate::raft::script::{Response, S0, S1, S2, Script};
use crate::raft::service::FORGET;
use crate::raft::{Solution, pause, poll};
use crate::rig::Rig;
use crate::rules;

fn expect_s2_to_catch_up(script: &Script) {
    let last = script.start().index;
    script.appends(&[S2], Response::Answer);
    if poll(10, 2000, || (script.last_index_of(S2) >= last).then_some(())).is_none() {
        let what = format!(
            "S2 has answered for 2 s, but has come only to index {} of {last}.",
            script.last_index_of(S2)
        );
        script.fail(&rules::SNAPSHOT_INSTALLED, what);
    }
}

pub fn leader_sends_snapshot(solution: &Solution) {
    let script = Script::new(solution, Lab::Snapshots, 3);
    script.elect_and_follow();
    script.appends(&[S2], Response::Ignore);
    (0..35).for_each(|_| script.expect_commit(script.start()));
    expect_s2_to_catch_up(&script);

    // S2 has said that it has it all.
    pause(200);
    let since = labrt::run::elapsed();
    pause(1000);
    let snapshots = script.heard_since(since).iter().filter(|heard| heard.is_snapshot()).count();
    if snapshots > 0 {
        script.fail(
            &rules::BYTE_BUDGET,
            format!("S0 sent {snapshots} more snapshots to followers that were up to date."),
        );
    }
}

/// A command of 8,800 bytes.
fn noise() -> Bytes {
    Vec::from_iter((0..1100).flat_map(|_| rand::u64().to_le_bytes())).into()
}

/// Enough entries for a snapshot, applied by two peers.
fn commit_100_kb(cluster: &Cluster) {
    (0..12).for_each(|_| _ = cluster.agree(noise(), 2));
}

/// A reply about a large snapshot arrives when the leader has moved on to a small one.
pub fn late_reply_to_old_snapshot(solution: &Solution) {
    let script = Script::new(solution, Lab::Snapshots, 3);
    let commit = |command: Bytes| {
        // With S1 answering, S0 has no reason to step down.
        let started = script.cluster.submit(S0, &command).unwrap_or_else(|_| script.start());
        script.expect_commit(started);
    };
    script.elect_and_follow();
    script.appends(&[S2], Response::Ignore);
    (0..12).for_each(|_| commit(noise()));
    script.appends(&[S2], Response::Hold);
    pause(200);
    script.appends(&[S2], Response::Ignore);
    commit(FORGET.into());
    (0..10).for_each(|_| commit(fresh()));
    pause(200);
    script.release(S2);
    expect_s2_to_catch_up(&script);
}

/// The follower is down while it falls behind, so it forces no election, and the leader's record
/// of the first transfer is still there for the second.
pub fn large_snapshots_in_one_term(solution: &Solution) {
    let cluster = Cluster::start(solution, Lab::Snapshots, 3);
    cluster.rig.network.set_faults(|faults| faults.long_delays = false);
    cluster.agree(fresh(), 3);
    let victim = cluster.after(cluster.leader(), 1);
    for _ in 0..2 {
        cluster.crash(victim);
        commit_100_kb(&cluster);
        commit_100_kb(&cluster);
        cluster.restart(victim);
        cluster.agree(fresh(), 3);
    }
}

/// Only S2's service takes snapshots. The leader misses S2's replies, and so goes on sending
/// entries that S2 has dropped by then.
pub fn follower_compacts_first(solution: &Solution) {
    let mut cluster = Cluster::new(solution, Lab::Snapshots, 3, 3);
    cluster.rig.network.set_faults(|faults| faults.long_delays = false);
    cluster.compacts = false;
    [S0, S1].into_iter().for_each(|id| cluster.restart(id));
    cluster.agree(fresh(), 2);
    cluster.compacts = true;
    cluster.restart(S2);
    cluster.agree(fresh(), 3);

    let (leader, Rig { network, hosts, .. }) = (cluster.leader(), &cluster.rig);
    step!("S2's replies to {leader} are lost");
    network.set_link(hosts[S2.0], hosts[leader.0], leader == S2);
    (0..10).for_each(|_| _ = cluster.submit(leader, &fresh()));
    pause(500);
    cluster.join_all();
    let last = cluster.agree(fresh(), 2);
    if !cluster.catch_up(&[S2], last) {
        let what = format!("S2 has a snapshot that {leader} lacks, and gets no further entries.");
        cluster.stalled(&rules::COMPACTED_FOLLOWER, what).fail();
    }
}

pub fn large_snapshot(solution: &Solution) {
    let cluster = Cluster::start(solution, Lab::Snapshots, 3);
    let network = &cluster.rig.network;
    network.set_faults(|faults| faults.long_delays = false);
    cluster.agree(fresh(), 3);
    for _ in 0..2 {
        let victim = cluster.after(cluster.leader(), 1);
        cluster.cut(victim);
        commit_100_kb(&cluster);
        cluster.set_unreliable(true);
        network.set_faults(|faults| faults.duplicates = 0.3);
        cluster.restart(victim);
        // The restart comes as soon as the victim has been sent a piece or two.
        let served = network.served(cluster.rig.hosts[victim.0]);
        poll(1, 1000, || {
            (network.served(cluster.rig.hosts[victim.0]) >= served + rand::range(2..5))
                .then_some(())
        });
        cluster.restart(victim);
        pause(1000);
        cluster.set_unreliable(false);
        cluster.agree(fresh(), 3);
    }
}
