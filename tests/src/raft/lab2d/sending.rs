//! How a leader sends its snapshot, whole or in pieces.

use contract::{Bytes, InstallSnapshot};
use labrpc::tap::Action;
use labrt::rand;
use labtest::step;

use crate::labs::Lab;
use crate::raft::Solution;
use crate::raft::cluster::{Cluster, fresh};
use crate::raft::script::{Response, S0, S1, S2, Script};
use crate::raft::service::FORGET;
use crate::rules;
use crate::time::{pause, wait_until};

fn expect_s2_to_catch_up(script: &Script) {
    let last = script.start().index;
    script.appends(&[S2], Response::Answer);
    if !wait_until(10, 2000, || script.last_index_of(S2) >= last) {
        let what = format!(
            "S2 has answered for 2 s, but has come only to index {} of {last}.",
            script.last_index_of(S2)
        );
        script.fail(&rules::SNAPSHOT_INSTALLED, what);
    }
}

/// A leader sends its snapshot to a follower that is behind it, and then the rest.
///
/// Rules `snapshot-installed` and `byte-budget`. Looks for a `next_index` that does not move past
/// the snapshot.
pub fn leader_sends_snapshot(solution: &Solution) {
    let script = Script::new(solution, Lab::Snapshots, 3);
    script.elect_and_follow();
    script.appends(&[S2], Response::Ignore);
    for _ in 0..35 {
        script.expect_commit(script.start());
    }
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
    for _ in 0..12 {
        cluster.agree(noise(), 2);
    }
}

/// A late reply about a large snapshot does not upset the sending of a later, small one.
///
/// Rule `snapshot-installed`. Looks for an offset or an index from one snapshot that is used with
/// another.
pub fn late_reply_to_old_snapshot(solution: &Solution) {
    let script = Script::new(solution, Lab::Snapshots, 3);
    let commit = |command: Bytes| {
        // With S1 answering, S0 has no reason to step down.
        let started = script.cluster.submit(S0, &command).unwrap_or_else(|_| script.start());
        script.expect_commit(started);
    };
    script.elect_and_follow();
    // The service takes a snapshot after every tenth entry, so this makes a large one.
    script.appends(&[S2], Response::Ignore);
    for _ in 0..12 {
        commit(noise());
    }
    // S2 gets that snapshot, but its reply is slow.
    script.appends(&[S2], Response::Hold);
    pause(200);
    script.appends(&[S2], Response::Ignore);
    // This command empties the service's state, so the next snapshot is small.
    commit(FORGET.into());
    for _ in 0..10 {
        commit(fresh());
    }
    pause(200);
    script.release(S2);
    expect_s2_to_catch_up(&script);
}

/// A snapshot that arrives in its leader's next term, and is refused, is sent again.
///
/// Rule `snapshot-installed`. The refusal carries the term that S0 leads by then. Looks for a leader
/// that takes any reply of its own term for a success.
pub fn late_snapshot_refused(solution: &Solution) {
    let script = Script::new(solution, Lab::Snapshots, 3);
    let (network, s2) = (script.cluster.network(), script.cluster.host(S2));
    script.elect_and_follow();
    script.appends(&[S2], Response::Ignore);
    for _ in 0..12 {
        script.expect_commit(script.start());
    }
    step!("snapshots for S2 are slow");
    network.filter(move |message| {
        let is_slow = message.to() == s2 && message.get::<InstallSnapshot>().is_some();
        if is_slow { Action::Hold } else { Action::Pass }
    });
    script.appends(&[S2], Response::Answer);
    pause(400);
    let of_first_term = network.take_held();

    script.advance(S1, script.next_term());
    wait_until(5, 1000, || !script.state().is_leader);
    script.elect(&[S1, S2]);
    pause(20);
    step!("the snapshots of S0's first term arrive");
    for request in of_first_term {
        request.release();
    }
    pause(20);
    network.clear_filter();
    drop(network.take_held());
    expect_s2_to_catch_up(&script);
}

/// One leader sends the same follower two large snapshots in turn.
///
/// Rule `command-commits`. The follower is down while it falls behind, so it forces no election.
/// Looks for a record of the first transfer that is still there for the second.
pub fn large_snapshots_in_one_term(solution: &Solution) {
    let cluster = Cluster::start(solution, Lab::Snapshots, 3);
    cluster.fail_calls_quickly();
    cluster.agree(fresh(), 3);
    let victim = cluster.after(cluster.expect_leader(), 1);
    for _ in 0..2 {
        cluster.crash(victim);
        commit_100_kb(&cluster);
        commit_100_kb(&cluster);
        cluster.restart(victim);
        cluster.agree(fresh(), 3);
    }
}

/// A follower whose snapshot is ahead of what its leader sends still catches up.
///
/// Rule `compacted-follower`. Only S2's service takes snapshots. The leader misses S2's replies,
/// and so goes on sending entries that S2 has dropped. Looks for a follower that refuses those for
/// ever.
pub fn follower_compacts_first(solution: &Solution) {
    let cluster = Cluster::new(solution, Lab::Snapshots, 3, 3);
    cluster.fail_calls_quickly();
    cluster.set_takes_snapshots(false);
    cluster.heal();
    cluster.restart(S0);
    cluster.restart(S1);
    cluster.agree(fresh(), 2);
    cluster.set_takes_snapshots(true);
    cluster.restart(S2);
    cluster.agree(fresh(), 3);

    let leader = cluster.expect_leader();
    step!("S2's replies to {leader} are lost");
    cluster.network().set_link(cluster.host(S2), cluster.host(leader), leader == S2);
    cluster.submit_many(leader, 10);
    pause(500);
    cluster.heal();
    let last = cluster.agree(fresh(), 2);
    if !cluster.catch_up(&[S2], last) {
        let what = format!("S2 has a snapshot that {leader} lacks, and gets no further entries.");
        cluster.fail(&rules::COMPACTED_FOLLOWER, what);
    }
}

/// A snapshot of 200 KB arrives whole, through loss, duplicates and a restart.
///
/// Rule `snapshot-intact`. Looks for pieces that are joined wrongly.
pub fn large_snapshot(solution: &Solution) {
    let cluster = Cluster::start(solution, Lab::Snapshots, 3);
    let network = cluster.network();
    cluster.fail_calls_quickly();
    cluster.agree(fresh(), 3);
    for _ in 0..2 {
        let victim = cluster.after(cluster.expect_leader(), 1);
        cluster.isolate(victim);
        commit_100_kb(&cluster);
        cluster.set_unreliable(true);
        network.set_faults(|faults| faults.duplicates = 0.3);
        cluster.restart(victim);
        cluster.reconnect(victim);
        // The restart comes as soon as the victim has been sent a piece or two.
        let served = network.served(cluster.host(victim));
        wait_until(1, 1000, || network.served(cluster.host(victim)) >= served + rand::range(2..5));
        cluster.restart(victim);
        pause(1000);
        cluster.set_unreliable(false);
        cluster.agree(fresh(), 3);
    }
}
