//! Whole changes, on a real cluster.

use contract::{ChangeRefused, Members, PeerId};
use labrpc::tap::{Action, Message};

use super::phases::Phase;
use crate::raft::cluster::{Cluster, Lab, fresh};
use crate::raft::membership::members;
use crate::raft::{Solution, pause, poll};
use crate::rules;

/// `size` running servers, of which the first `first` are members and have agreed on something.
pub fn cluster(solution: &Solution, size: usize, first: usize) -> Cluster {
    let cluster = Cluster::new(solution, Lab::Membership, size, first);
    cluster.revive_all();
    cluster.agree_among(&cluster.rig.members);
    cluster
}

fn change_and_agree(cluster: &Cluster, new: &Members) {
    cluster.change(new);
    cluster.agree_among(new);
}

/// Crashes everybody else, and has these agree.
fn go_on_with(cluster: &Cluster, survivors: &Members) {
    cluster.ids().filter(|id| !survivors.contains(id)).for_each(|id| cluster.crash(id));
    cluster.agree_among(survivors);
}

pub fn grow(solution: &Solution) {
    let cluster = cluster(solution, 5, 3);
    change_and_agree(&cluster, &members(&[0, 1, 2, 3, 4]));
    go_on_with(&cluster, &members(&[2, 3, 4]));
}

pub fn shrink(solution: &Solution) {
    let cluster = cluster(solution, 5, 5);
    let leader = cluster.leader();
    let [second, third] = [1, 2].map(|places| cluster.after(leader, places));
    change_and_agree(&cluster, &[leader, second, third].into());
    go_on_with(&cluster, &[second, third].into());
}

pub fn single_member(solution: &Solution) {
    let cluster = cluster(solution, 3, 3);
    let alone = cluster.leader();
    let one = Members::from([alone]);
    change_and_agree(&cluster, &one);
    go_on_with(&cluster, &one);
    cluster.restart(alone);
    cluster.agree_among(&one);
}

pub fn replace_all(solution: &Solution) {
    let cluster = cluster(solution, 6, 3);
    change_and_agree(&cluster, &members(&[3, 4, 5]));
    go_on_with(&cluster, &members(&[4, 5]));
}

pub fn remove_leader(solution: &Solution) {
    let cluster = cluster(solution, 4, 4);
    let leader = cluster.leader();
    let rest: Members = cluster.ids().filter(|&id| id != leader).collect();
    cluster.change(&rest);
    if poll(20, 2000, || (!cluster.state(leader).is_leader).then_some(())).is_none() {
        let what = format!("{leader} still leads, 2 s after its removal was applied.");
        cluster.stalled(&rules::REMOVED_LEADER_STEPS_DOWN, what).fail();
    }
    cluster.agree_among(&rest);
}

pub fn members_survive_restart(solution: &Solution) {
    let cluster = cluster(solution, 5, 3);
    change_and_agree(&cluster, &members(&[2, 3, 4]));
    cluster.ids().for_each(|id| cluster.restart(id));
    go_on_with(&cluster, &members(&[3, 4]));
}

pub fn join_by_snapshot(solution: &Solution) {
    let cluster = cluster(solution, 6, 3);
    let outrun_the_log = |count| (0..25).for_each(|_| _ = cluster.agree(fresh(), count));
    outrun_the_log(3);
    change_and_agree(&cluster, &members(&[0, 1, 2, 3]));

    // S4 is added but misses the news, which it later finds only in a snapshot.
    let new = members(&[2, 3, 4]);
    change_and_agree(&cluster, &new);
    cluster.crash(PeerId(4));
    let last = members(&[3, 4, 5]);
    cluster.change(&last);
    outrun_the_log(2);
    cluster.restart(PeerId(4));
    cluster.agree_among(&last);

    cluster.ids().for_each(|id| cluster.restart(id));
    go_on_with(&cluster, &members(&[4, 5]));
}

pub fn bad_changes_refused(solution: &Solution) {
    let cluster = cluster(solution, 5, 3);
    let (leader, old) = (cluster.leader(), members(&[0, 1, 2]));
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
    let filter = |message: &Message<'_>| match Phase::New.begins_with(message) {
        true => Action::Drop,
        false => Action::Pass,
    };
    cluster.rig.network.filter(filter);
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
    cluster.rig.network.clear_filter();
    change_and_agree(&cluster, &new);
}

pub fn newcomers_catch_up_first(solution: &Solution) {
    let cluster = cluster(solution, 5, 3);
    let (leader, newcomers) = (cluster.leader(), [PeerId(3), PeerId(4)]);
    newcomers.iter().for_each(|&id| cluster.crash(id));
    let new: Members = newcomers.into_iter().chain([leader]).collect();
    let _ = cluster.change_members(leader, &new);
    pause(500);
    let command = fresh();
    let index = cluster.submit(leader, &command).map(|started| started.index);
    if poll(20, 2000, || cluster.has_applied(index.ok()?, &command, 3).then_some(())).is_none() {
        let what = "The three members commit nothing while two servers that are to join are down.";
        cluster.stalled(&rules::NEWCOMERS_CATCH_UP, what.into()).fail();
    }
    cluster.revive_all();
    change_and_agree(&cluster, &new);
}

pub fn outsiders_do_not_disrupt(solution: &Solution) {
    let cluster = cluster(solution, 5, 4);
    cluster.rig.network.set_faults(|faults| faults.long_delays = false);
    let removed = PeerId((cluster.leader().0 + 1) % 4);
    let rest: Members = cluster.rig.members.iter().copied().filter(|&id| id != removed).collect();
    cluster.cut(removed);
    change_and_agree(&cluster, &rest);

    // A leader may go on telling it the news, and be deposed by its reply; but not for ever.
    cluster.join(removed);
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
        cluster.stalled(&rules::OUTSIDERS_DO_NOT_DISRUPT, what).fail();
    }
    cluster.agree_among(&rest);
}
