//! Whole changes, on a real cluster.

use contract::{ChangeRefused, Members, PeerId};
use labrpc::tap::{Action, Message};

use super::phases::brings_configuration;
use crate::labs::Lab;
use crate::raft::Solution;
use crate::raft::cluster::{Cluster, fresh};
use crate::raft::membership::members;
use crate::rules;
use crate::time::{pause, poll, wait_until};

/// `size` running servers, of which the first `first` are members and have agreed on something.
pub fn cluster(solution: &Solution, size: usize, first: usize) -> Cluster {
    let cluster = Cluster::new(solution, Lab::Membership, size, first);
    cluster.repair_all();
    cluster.agree_among(&cluster.members);
    cluster
}

fn change_and_agree(cluster: &Cluster, new: &Members) {
    cluster.change(new);
    cluster.agree_among(new);
}

/// Crashes everybody else, and has these agree.
fn go_on_with(cluster: &Cluster, survivors: &Members) {
    for id in cluster.ids() {
        if !survivors.contains(&id) {
            cluster.crash(id);
        }
    }
    cluster.agree_among(survivors);
}

/// Three servers become five, and then outlast the loss of two of the first.
///
/// Rule `change-completes`. Looks for new servers that are sent nothing, or never counted.
pub fn grow(solution: &Solution) {
    let cluster = cluster(solution, 5, 3);
    change_and_agree(&cluster, &members(&[0, 1, 2, 3, 4]));
    go_on_with(&cluster, &members(&[2, 3, 4]));
}

/// Five servers become three, and then two are a majority.
///
/// Rule `latest-configuration`. Looks for a majority that is still counted over `setup.peers`.
pub fn shrink(solution: &Solution) {
    let cluster = cluster(solution, 5, 5);
    let leader = cluster.expect_leader();
    let [second, third] = [1, 2].map(|places| cluster.after(leader, places));
    change_and_agree(&cluster, &[leader, second, third].into());
    go_on_with(&cluster, &[second, third].into());
}

/// Three servers become one, which commits by itself and elects itself after a restart.
///
/// Rules `command-commits` and `leader-elected`. Looks for votes and copies that are counted only
/// when a reply arrives.
pub fn single_member(solution: &Solution) {
    let cluster = cluster(solution, 3, 3);
    let alone = cluster.expect_leader();
    let one = Members::from([alone]);
    change_and_agree(&cluster, &one);
    go_on_with(&cluster, &one);
    cluster.restart(alone);
    cluster.agree_among(&one);
}

/// Three servers hand over to three others in one change.
///
/// Rule `change-completes`. Looks for a leader that stops when it is no member, before the change
/// has committed.
pub fn replace_all(solution: &Solution) {
    let cluster = cluster(solution, 6, 3);
    change_and_agree(&cluster, &members(&[3, 4, 5]));
    go_on_with(&cluster, &members(&[4, 5]));
}

/// A leader removes itself, steps down, and is succeeded.
///
/// Rule `removed-leader-steps-down`. Looks for a leader that goes on leading.
pub fn remove_leader(solution: &Solution) {
    let cluster = cluster(solution, 4, 4);
    let leader = cluster.expect_leader();
    let rest: Members = cluster.ids().into_iter().filter(|&id| id != leader).collect();
    cluster.change(&rest);
    if !wait_until(20, 2000, || !cluster.state(leader).is_leader) {
        let what = format!("{leader} still leads, 2 s after its removal was applied.");
        cluster.fail(&rules::REMOVED_LEADER_STEPS_DOWN, what);
    }
    cluster.agree_among(&rest);
}

/// After all servers restart, the new members are still the members.
///
/// Rule `latest-configuration`. Looks for a `new` that goes by `setup.members`, and not by the
/// saved log.
pub fn members_survive_restart(solution: &Solution) {
    let cluster = cluster(solution, 5, 3);
    change_and_agree(&cluster, &members(&[2, 3, 4]));
    cluster.crash_all();
    cluster.restart_crashed();
    go_on_with(&cluster, &members(&[3, 4]));
}

/// New servers get the log and the members from a snapshot, and keep them.
///
/// Rules `snapshot-configuration` and `latest-configuration`. Looks for a configuration that is not
/// sent, installed or saved with the snapshot.
pub fn join_by_snapshot(solution: &Solution) {
    let cluster = cluster(solution, 6, 3);
    cluster.agree_on_many(25, 3);
    change_and_agree(&cluster, &members(&[0, 1, 2, 3]));

    // S4 is added but misses the news, which it later finds only in a snapshot.
    let new = members(&[2, 3, 4]);
    change_and_agree(&cluster, &new);
    cluster.crash(PeerId(4));
    let last = members(&[3, 4, 5]);
    cluster.change(&last);
    cluster.agree_on_many(25, 2);
    cluster.restart(PeerId(4));
    cluster.agree_among(&last);

    cluster.crash_all();
    cluster.restart_crashed();
    go_on_with(&cluster, &members(&[4, 5]));
}

/// A change that cannot be made is refused with its cause, and changes nothing.
///
/// Rule `change-refused`. Looks for a missing check in `change_members`, such as one for a change
/// that is still catching up.
pub fn bad_changes_refused(solution: &Solution) {
    let cluster = cluster(solution, 5, 3);
    let (leader, old) = (cluster.expect_leader(), members(&[0, 1, 2]));
    let expect = |id, asked: &[usize], wanted: &str, fits: &dyn Fn(ChangeRefused) -> bool| {
        let answer = cluster.change_members(id, &members(asked));
        if !answer.is_err_and(fits) {
            let what = format!(
                "{id} was asked for the members {asked:?}, and answered {answer:?} instead of {wanted}."
            );
            rules::CHANGE_REFUSED.broken(what).fail();
        }
    };
    let follower = PeerId((leader.0 + 1) % 3);
    expect(follower, &[0, 1, 3], "NotLeader", &|cause| {
        matches!(cause, ChangeRefused::NotLeader(_))
    });
    expect(leader, &[], "Empty", &|cause| cause == ChangeRefused::Empty);
    expect(leader, &[0, 1, 5], "UnknownPeer(S5)", &|cause| {
        cause == ChangeRefused::UnknownPeer(PeerId(5))
    });
    cluster.agree_among(&old);
    if !cluster.has_members(&old) {
        rules::CHANGE_REFUSED.broken("A change was refused, and then made all the same.").fail();
    }

    // A second change is refused in every phase. The last one is kept from ending.
    let filter = |message: &Message<'_>| {
        if brings_configuration(message, false) { Action::Drop } else { Action::Pass }
    };
    cluster.network().filter(filter);
    let new = members(&[0, 1, 2, 3]);
    if let Err(cause) = cluster.change_members(leader, &new) {
        rules::CHANGE_COMPLETES
            .broken(format!("The idle leader {leader} refused a good change: {cause}."))
            .fail();
    }
    for _ in 0..100 {
        expect(leader, &[0, 1, 2, 4], "InProgress", &|cause| cause == ChangeRefused::InProgress);
        pause(1);
    }
    cluster.network().clear_filter();
    change_and_agree(&cluster, &new);
}

/// Commands keep committing while the servers to be added are still down.
///
/// Rule `newcomers-catch-up`. Looks for a joint configuration that is appended at once, or as soon
/// as one new server is ready.
pub fn newcomers_catch_up_first(solution: &Solution) {
    for size in [5, 7] {
        labtest::step!("a fresh cluster of {size}");
        add_servers_that_are_down(&cluster(solution, size, 3));
    }
}

/// All but the first three servers are to join. S5, if there is one, is the only one that is up.
fn add_servers_that_are_down(cluster: &Cluster) {
    let (leader, newcomers) = (cluster.expect_leader(), cluster.ids().split_off(3));
    for &id in newcomers.iter().filter(|id| id.0 != 5) {
        cluster.crash(id);
    }
    let new: Members = newcomers.into_iter().chain([leader]).collect();
    let _ = cluster.change_members(leader, &new);
    pause(500);
    let command = fresh();
    let index = cluster.submit(leader, &command).map(|started| started.index);
    if poll(20, 2000, || cluster.has_applied(index.ok()?, &command, 3).then_some(())).is_none() {
        let what = "The three members commit nothing while servers that are to join are down.";
        cluster.fail(&rules::NEWCOMERS_CATCH_UP, what);
    }
    cluster.repair_all();
    change_and_agree(cluster, &new);
}

/// A removed server that never heard of it does not depose the leader.
///
/// Rule `outsiders-do-not-disrupt`. Looks for members that take the term of an outsider's
/// RequestVote.
pub fn outsiders_do_not_disrupt(solution: &Solution) {
    let cluster = cluster(solution, 5, 4);
    cluster.fail_calls_quickly();
    let removed = PeerId((cluster.expect_leader().0 + 1) % 4);
    let rest: Members = cluster.members.iter().copied().filter(|&id| id != removed).collect();
    cluster.isolate(removed);
    change_and_agree(&cluster, &rest);

    // A leader may go on telling it the news, and be deposed by its reply; but not for ever.
    cluster.reconnect(removed);
    let highest_term = || rest.iter().map(|&id| cluster.state(id).term).max();
    let is_calm = |_| {
        let before = highest_term();
        pause(4000);
        highest_term() == before
    };
    if !(0..3).any(is_calm) {
        let what = format!(
            "Since the removed {removed} came back, the members have not kept one term for 4 s."
        );
        cluster.fail(&rules::OUTSIDERS_DO_NOT_DISRUPT, what);
    }
    cluster.agree_among(&rest);
}
