//! The classic tests of replication.

use contract::{Bytes, Payload, Started};
use labrt::thread;

use crate::labs::Lab;
use crate::raft::Solution;
use crate::raft::cluster::{Cluster, command, fresh};
use crate::rules;
use crate::time::pause;

/// Three commands are applied by all three peers, in order.
///
/// Rule `command-commits`. Looks for any missing step on the way from `start` to the apply channel.
pub fn basic_agree(solution: &Solution) {
    let cluster = Cluster::start(solution, Lab::Replication, 3);
    let indexes = [100, 200, 300].map(|value| cluster.agree_at_once(command(value), 3));
    if !indexes.is_sorted() {
        let what = format!("Three commands in a row got the indexes {indexes:?}.");
        rules::LEADER_APPEND_ONLY.broken(what).fail();
    }
}

/// Cuts off the peers at these `places` after the leader, and has the leader take `command`.
fn strand_leader(cluster: &Cluster, places: &[usize], command: &Bytes) {
    cluster.undisturbed(|| {
        let (leader, before) = (cluster.expect_leader(), cluster.reachable());
        for &place in places {
            cluster.isolate(cluster.after(leader, place));
        }
        let started = cluster.submit(leader, command).ok();
        if started.is_none() {
            for id in before {
                cluster.reconnect(id);
            }
        }
        started
    });
}

/// Commands commit with one follower gone, but not with both.
///
/// Rules `command-commits` and `commit-needs-majority`. Looks for a leader that waits for all
/// followers, or for none.
pub fn follower_failure(solution: &Solution) {
    let cluster = Cluster::start(solution, Lab::Replication, 3);
    cluster.agree_at_once(command(101), 3);
    cluster.isolate(cluster.after(cluster.expect_leader(), 1));
    cluster.agree_at_once(command(102), 2);
    pause(1000);
    cluster.agree_at_once(command(103), 2);

    strand_leader(&cluster, &[1, 2], &command(104));
    pause(2000);
    cluster.expect_uncommitted(&command(104));
}

/// Commands commit after one leader is lost, but not after two.
///
/// Rules `command-commits` and `commit-needs-majority`. Looks for a new leader whose `next_index`
/// does not begin at the end of its log.
pub fn leader_failure(solution: &Solution) {
    let cluster = Cluster::start(solution, Lab::Replication, 3);
    cluster.agree_at_once(command(101), 3);
    cluster.isolate(cluster.expect_leader());
    cluster.agree_at_once(command(102), 2);
    pause(1000);
    cluster.agree_at_once(command(103), 2);

    cluster.isolate(cluster.expect_leader());
    for id in cluster.ids() {
        let _ = cluster.submit(id, &command(104));
    }
    pause(2000);
    cluster.expect_uncommitted(&command(104));
}

/// A follower that was cut off catches up.
///
/// Rule `command-commits`. Looks for a leader that does not send again what a follower has missed.
pub fn fail_agree(solution: &Solution) {
    let cluster = Cluster::start(solution, Lab::Replication, 3);
    cluster.agree_at_once(command(101), 3);
    let follower = cluster.after(cluster.expect_leader(), 1);
    cluster.isolate(follower);
    cluster.agree_at_once(command(102), 2);
    cluster.agree_at_once(command(103), 2);
    pause(1000);
    cluster.agree_at_once(command(104), 2);
    cluster.agree_at_once(command(105), 2);

    cluster.reconnect(follower);
    cluster.agree(command(106), 3);
    pause(1000);
    cluster.agree(command(107), 3);
}

/// Nothing commits while three of five are cut off, and all recover afterwards.
///
/// Rule `commit-needs-majority`. Looks for a leader that commits with too few copies.
pub fn fail_no_agree(solution: &Solution) {
    let cluster = Cluster::start(solution, Lab::Replication, 5);
    let committed = cluster.agree_at_once(command(10), 5);
    strand_leader(&cluster, &[1, 2, 3], &command(20));
    pause(2000);
    cluster.expect_uncommitted(&command(20));

    cluster.heal();
    let Started { index, .. } =
        cluster.undisturbed(|| cluster.submit(cluster.expect_leader(), &command(30)).ok());
    if index <= committed {
        let what = format!("A leader put a command at index {index}, which is committed.");
        rules::LEADER_COMPLETENESS.broken(what).fail();
    }
    cluster.agree(command(1000), 5);
}

/// Commands that are submitted at the same time all commit.
///
/// Rule `leader-append-only`. Looks for a `start` that appends and reads the index in two steps.
pub fn concurrent_starts(solution: &Solution) {
    let cluster = &Cluster::start(solution, Lab::Replication, 3);
    cluster.undisturbed(|| {
        let leader = cluster.expect_leader();
        let term = cluster.submit(leader, &command(1)).ok()?.term;
        let results = thread::scope(|scope| {
            let tasks = [100, 101, 102, 103, 104]
                .map(|value| scope.spawn(move || (value, cluster.submit(leader, &command(value)))));
            tasks.map(|task| task.join().ok())
        });
        for result in results {
            let (value, started) = result?;
            let started = started.ok().filter(|started| started.term == term)?;
            expect_applied_as_started(cluster, started, &command(value))?;
        }
        Some(())
    });
}

/// Waits for three peers to apply `command` where `start` put it. `None` if an election intervenes.
pub fn expect_applied_as_started(cluster: &Cluster, at: Started, command: &Bytes) -> Option<()> {
    let applied = cluster.wait(at.index, 3, at.term)?;
    if applied == Payload::Command(command.clone()) {
        return Some(());
    }
    if !cluster.has_left(at.term) {
        let what =
            format!("{applied:?} was applied at the index that `start` gave for {command:?}.");
        rules::LEADER_APPEND_ONLY.broken(what).fail();
    }
    None
}

/// A deposed leader comes back, and its uncommitted entries are replaced.
///
/// Rules `election-restriction` and `state-machine-safety`. Looks for a vote that goes to the longer
/// log, and for conflicting entries that are kept.
pub fn rejoin(solution: &Solution) {
    let cluster = Cluster::start(solution, Lab::Replication, 3);
    cluster.agree(command(101), 3);
    let first = cluster.expect_leader();
    cluster.isolate(first);
    for value in 102..=104 {
        let _ = cluster.submit(first, &command(value));
    }
    cluster.agree(command(103), 2);

    let second = cluster.expect_leader();
    cluster.isolate(second);
    cluster.reconnect(first);
    cluster.agree(command(104), 2);
    cluster.reconnect(second);
    cluster.agree(command(105), 3);
}

/// Long runs of uncommitted entries are replaced on several followers.
///
/// Rule `command-commits`. Looks for a leader that backs up wrongly, or by one entry a heartbeat.
pub fn backup(solution: &Solution) {
    let cluster = Cluster::start(solution, Lab::Replication, 5);
    cluster.agree(fresh(), 5);

    // A leader and one follower get entries that will never commit.
    let first = cluster.expect_leader();
    let [partner, rest @ ..] = [1, 2, 3, 4].map(|places| cluster.after(first, places));
    cluster.connect_only(&[first, partner]);
    cluster.submit_many(first, 50);
    pause(500);
    cluster.connect_only(&rest);
    cluster.agree_on_many(50, 3);

    // So do the next leader and one of its followers.
    let second = cluster.expect_leader();
    let witness = if second == rest[0] { rest[1] } else { rest[0] };
    cluster.isolate(witness);
    cluster.submit_many(second, 50);
    pause(500);
    cluster.connect_only(&[first, partner, witness]);
    cluster.agree_on_many(50, 3);

    cluster.heal();
    cluster.agree(fresh(), 5);
}
