//! The classic tests of elections.

use contract::Term;

use crate::labs::Lab;
use crate::raft::Solution;
use crate::raft::cluster::Cluster;
use crate::rules;
use crate::time::pause;

/// Three peers elect a leader, and agree on its term.
///
/// Rule `leader-elected`. Looks for elections that never start or never end.
pub fn initial_election(solution: &Solution) {
    let cluster = Cluster::start(solution, Lab::Elections, 3);
    cluster.expect_leader();
    pause(50);
    let term = cluster.expect_common_term();
    if term < Term(1) {
        cluster.fail(&rules::LEADER_ELECTED, "There is a leader, but the term is still 0.");
    }
    pause(2000);
    if cluster.expect_common_term() != term {
        labtest::notice("initial_election_2A: the term changed though nothing had failed.");
    }
    cluster.expect_leader();
}

/// A lost leader is replaced, and a lone peer cannot elect itself.
///
/// Rules `leader-elected` and `leader-needs-majority`. Looks for an election that waits for the
/// answer of a server that is cut off.
pub fn re_election(solution: &Solution) {
    let cluster = Cluster::start(solution, Lab::Elections, 3);
    let first = cluster.expect_leader();
    cluster.isolate(first);
    cluster.expect_leader();
    cluster.reconnect(first);

    let second = cluster.expect_leader();
    let (follower, alone) = (cluster.after(second, 1), cluster.after(second, 2));
    cluster.isolate(second);
    cluster.isolate(follower);
    // It may still win an election that it had begun, but no later one.
    let term = cluster.state(alone).term;
    pause(2000);
    if cluster.current_leader().is_some_and(|(_, led)| led > term) {
        cluster.fail(&rules::LEADER_NEEDS_MAJORITY, format!("{alone} became leader all alone."));
    }

    cluster.reconnect(follower);
    cluster.expect_leader();
    cluster.reconnect(second);
    cluster.expect_leader();
}

/// Seven peers keep finding a leader while three at a time are cut off.
///
/// Rules `leader-elected` and `one-leader-per-term`. Looks for split votes that repeat.
pub fn many_elections(solution: &Solution) {
    let cluster = Cluster::start(solution, Lab::Elections, 7);
    cluster.expect_leader();
    for _ in 0..9 {
        let victims = [cluster.any(), cluster.any(), cluster.any()];
        for id in victims {
            cluster.isolate(id);
        }
        cluster.expect_leader();
        cluster.heal();
    }
    cluster.expect_leader();
}
