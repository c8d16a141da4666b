//! The classic tests of replication.

use contract::{Bytes, Payload, PeerId, Started};
use labrt::thread;

use crate::raft::cluster::{Cluster, Lab, command, fresh};
use crate::raft::{Solution, pause};
use crate::rules;

pub fn basic_agree(solution: &Solution) {
    let cluster = Cluster::start(solution, Lab::Replication, 3);
    let indexes = [100, 200, 300].map(|value| cluster.once(command(value), 3));
    if !indexes.is_sorted() {
        rules::LEADER_APPEND_ONLY
            .broken(format!("Three commands in a row got the indexes {indexes:?}."))
            .fail();
    }
}

/// Cuts off the peers at these `places` after the leader, and has the leader take `command`.
fn strand_leader(cluster: &Cluster, places: &[usize], command: &Bytes) -> PeerId {
    cluster.undisturbed(|| {
        let (leader, before) = (cluster.leader(), cluster.reachable());
        places.iter().for_each(|&place| cluster.cut(cluster.after(leader, place)));
        let taken = cluster.submit(leader, command).is_ok();
        if !taken {
            before.into_iter().for_each(|id| cluster.join(id));
        }
        taken.then_some(leader)
    })
}

pub fn follower_failure(solution: &Solution) {
    let cluster = Cluster::start(solution, Lab::Replication, 3);
    cluster.once(command(101), 3);
    cluster.cut(cluster.after(cluster.leader(), 1));
    cluster.once(command(102), 2);
    pause(1000);
    cluster.once(command(103), 2);

    strand_leader(&cluster, &[1, 2], &command(104));
    pause(2000);
    cluster.expect_uncommitted(&command(104));
}

pub fn leader_failure(solution: &Solution) {
    let cluster = Cluster::start(solution, Lab::Replication, 3);
    cluster.once(command(101), 3);
    cluster.cut(cluster.leader());
    cluster.once(command(102), 2);
    pause(1000);
    cluster.once(command(103), 2);

    cluster.cut(cluster.leader());
    cluster.ids().for_each(|id| _ = cluster.submit(id, &command(104)));
    pause(2000);
    cluster.expect_uncommitted(&command(104));
}

pub fn fail_agree(solution: &Solution) {
    let cluster = Cluster::start(solution, Lab::Replication, 3);
    cluster.once(command(101), 3);
    let follower = cluster.after(cluster.leader(), 1);
    cluster.cut(follower);
    cluster.once(command(102), 2);
    cluster.once(command(103), 2);
    pause(1000);
    cluster.once(command(104), 2);
    cluster.once(command(105), 2);

    cluster.join(follower);
    cluster.agree(command(106), 3);
    pause(1000);
    cluster.agree(command(107), 3);
}

pub fn fail_no_agree(solution: &Solution) {
    let cluster = Cluster::start(solution, Lab::Replication, 5);
    let committed = cluster.once(command(10), 5);
    strand_leader(&cluster, &[1, 2, 3], &command(20));
    pause(2000);
    cluster.expect_uncommitted(&command(20));

    cluster.join_all();
    let Started { index, .. } =
        cluster.undisturbed(|| cluster.submit(cluster.leader(), &command(30)).ok());
    if index <= committed {
        rules::LEADER_COMPLETENESS
            .broken(format!("A leader put a command at index {index}, which is committed."))
            .fail();
    }
    cluster.agree(command(1000), 5);
}

pub fn concurrent_starts(solution: &Solution) {
    let cluster = &Cluster::start(solution, Lab::Replication, 3);
    cluster.undisturbed(|| {
        let leader = cluster.leader();
        let term = cluster.submit(leader, &command(1)).ok()?.term;
        let results = thread::scope(|scope| {
            let tasks = [100, 101, 102, 103, 104]
                .map(|value| scope.spawn(move || (value, cluster.submit(leader, &command(value)))));
            tasks.map(|task| task.join().ok())
        });
        for result in results {
            let (value, started) = result?;
            let index = started.ok().filter(|started| started.term == term)?.index;
            expect_command(cluster.wait(index, 3, Some(term))?, &command(value), || {
                cluster.has_left(term)
            })?;
        }
        Some(())
    });
}

/// Checks that a command came out where its leader had put it. `None` if `was_deposed` excuses that.
pub fn expect_command(
    applied: Payload,
    submitted: &Bytes,
    was_deposed: impl Fn() -> bool,
) -> Option<()> {
    if applied == Payload::Command(submitted.clone()) {
        return Some(());
    }
    if !was_deposed() {
        let what =
            format!("{applied:?} was applied at the index that `start` gave for {submitted:?}.");
        rules::LEADER_APPEND_ONLY.broken(what).fail();
    }
    None
}

pub fn rejoin(solution: &Solution) {
    let cluster = Cluster::start(solution, Lab::Replication, 3);
    cluster.agree(command(101), 3);
    let first = cluster.leader();
    cluster.cut(first);
    (102..=104).for_each(|value| _ = cluster.submit(first, &command(value)));
    cluster.agree(command(103), 2);

    let second = cluster.leader();
    cluster.cut(second);
    cluster.join(first);
    cluster.agree(command(104), 2);
    cluster.join(second);
    cluster.agree(command(105), 3);
}

pub fn backup(solution: &Solution) {
    let cluster = Cluster::start(solution, Lab::Replication, 5);
    let submit_fifty = |to| (0..50).for_each(|_| _ = cluster.submit(to, &fresh()));
    let agree_fifty = || (0..50).for_each(|_| _ = cluster.agree(fresh(), 3));
    cluster.agree(fresh(), 5);

    // A leader and one follower get entries that will never commit.
    let first = cluster.leader();
    let (pair, rest) =
        ([0, 1].map(|k| cluster.after(first, k)), [2, 3, 4].map(|k| cluster.after(first, k)));
    rest.iter().for_each(|&id| cluster.cut(id));
    submit_fifty(first);
    pause(500);
    pair.iter().for_each(|&id| cluster.cut(id));
    rest.iter().for_each(|&id| cluster.join(id));
    agree_fifty();

    // So do the next leader and one of its followers.
    let second = cluster.leader();
    let witness = if second == rest[0] { rest[1] } else { rest[0] };
    cluster.cut(witness);
    submit_fifty(second);
    pause(500);
    cluster.ids().for_each(|id| cluster.cut(id));
    pair.into_iter().chain([witness]).for_each(|id| cluster.join(id));
    agree_fifty();

    cluster.join_all();
    cluster.agree(fresh(), 5);
}
