//! A real leader repairs a real follower's log. How they find the place is between the two of them.

use contract::Term;

use crate::raft::cluster::{Cluster, Lab};
use crate::raft::script::{S1, S2, Said, Script, log};
use crate::raft::{Solution, pause, poll};
use crate::rules;

/// Round trips in which a leader must find the place. Hints need 2 or 3, and doubling 9.
const BUDGET: usize = 20;

/// Makes S0 leader with the one log and S1 its follower with the other, waits for them to agree,
/// and returns how often S0 had to back up.
fn repair(solution: &Solution, leader: &[u64], follower: &[u64]) -> usize {
    let script = Script::on(Cluster::new(solution, Lab::Replication, 5, 5), 2);
    let author = |terms: &[u64]| script.lead(S2, Term(terms[terms.len() - 1]), log(terms));
    // S1's log will come from an earlier leader's request, which is very late.
    let mut late = author(follower);
    late.follower = S1;
    author(leader).expect_append_all();
    script.lead(S2, Term(20), log(leader)).heartbeat(0);
    script.elect_and_follow();

    script.cluster.rig.network.disconnect(script.cluster.rig.hosts[0], script.cluster.rig.hosts[1]);
    pause(10);
    script.cluster.boot(S1);
    late.expect_append_all();
    let (began, last) = (labrt::run::elapsed(), script.start().index);
    script.cluster.join_all();

    let has_caught_up = || script.cluster.rig.monitor.applied_by(S1) >= last;
    poll(10, 8000, || has_caught_up().then_some(()));
    let asked = script.heard_since(began).into_iter().filter_map(|heard| match heard.said {
        Said::Append(request) if heard.by == S1 => Some(request.prev_log_index),
        _ => None,
    });
    let (steps, _) = asked.fold((0, last), |(steps, lowest), prev| {
        (steps + usize::from(prev < lowest), lowest.min(prev))
    });
    if steps <= BUDGET {
        script.expect_applied(S1, last, &rules::COMMAND_COMMITS);
    }
    steps
}

pub fn figure_7(solution: &Solution) {
    let leader = [1, 1, 1, 4, 4, 5, 5, 6, 6, 6];
    let followers: [&[u64]; 6] = [
        &[1, 1, 1, 4, 4, 5, 5, 6, 6],
        &[1, 1, 1, 4],
        &[1, 1, 1, 4, 4, 5, 5, 6, 6, 6, 6],
        &[1, 1, 1, 4, 4, 5, 5, 6, 6, 6, 7, 7],
        &[1, 1, 1, 4, 4, 4, 4],
        &[1, 1, 1, 2, 2, 2, 3, 3, 3, 3, 3],
    ];
    for (case, follower) in ('a'..).zip(followers) {
        labtest::step!("a fresh cluster, for case ({case})");
        repair(solution, &leader, follower);
    }
}

/// Each of the terms given stands for 50 entries.
fn expect_fast_backup(solution: &Solution, follower: &[u64]) {
    let stretch = |terms: &[u64]| terms.iter().flat_map(|&term| [term; 50]).collect::<Vec<u64>>();
    let steps = repair(solution, &stretch(&[4, 6, 6, 6]), &stretch(follower));
    if steps > BUDGET {
        rules::FAST_BACKUP
            .broken(format!("S0 backed up {steps} times over S1's log. The budget is {BUDGET}."))
            .fail();
    }
}

pub fn backup_over_unknown_term(solution: &Solution) {
    expect_fast_backup(solution, &[4, 5, 5]);
}

pub fn backup_over_shared_term(solution: &Solution) {
    expect_fast_backup(solution, &[4, 4, 4]);
}

pub fn backup_over_short_log(solution: &Solution) {
    expect_fast_backup(solution, &[4]);
}
