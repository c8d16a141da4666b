//! The classic tests of elections.

use contract::Term;

use crate::raft::cluster::{Cluster, Lab};
use crate::raft::{Solution, pause};
use crate::rules;

pub fn initial_election(solution: &Solution) {
    let cluster = Cluster::start(solution, Lab::Elections, 3);
    cluster.leader();
    pause(50);
    let term = cluster.common_term();
    if term < Term(1) {
        cluster
            .stalled(&rules::LEADER_ELECTED, "There is a leader, but the term is still 0.".into())
            .fail();
    }
    pause(2000);
    if cluster.common_term() != term {
        labtest::notice("initial_election_2A: the term changed though nothing had failed.");
    }
    cluster.leader();
}

pub fn re_election(solution: &Solution) {
    let cluster = Cluster::start(solution, Lab::Elections, 3);
    let first = cluster.leader();
    cluster.cut(first);
    cluster.leader();
    cluster.join(first);

    let second = cluster.leader();
    let (follower, alone) = (cluster.after(second, 1), cluster.after(second, 2));
    cluster.cut(second);
    cluster.cut(follower);
    // It may still win an election that it had begun, but no later one.
    let term = cluster.state(alone).term;
    pause(2000);
    if cluster.current_leader().is_some_and(|(_, led)| led > term) {
        cluster
            .stalled(&rules::LEADER_NEEDS_MAJORITY, format!("{alone} became leader all alone."))
            .fail();
    }

    cluster.join(follower);
    cluster.leader();
    cluster.join(second);
    cluster.leader();
}

pub fn many_elections(solution: &Solution) {
    let cluster = Cluster::start(solution, Lab::Elections, 7);
    cluster.leader();
    for _ in 0..9 {
        let victims = [cluster.any(), cluster.any(), cluster.any()];
        victims.iter().for_each(|&id| cluster.cut(id));
        cluster.leader();
        victims.iter().for_each(|&id| cluster.join(id));
    }
    cluster.leader();
}
