//! A real leader repairs a real follower's log. How they find the place is between the two of them.

use contract::Term;

use crate::labs::Lab;
use crate::raft::Solution;
use crate::raft::cluster::Cluster;
use crate::raft::script::{S0, S1, S2, Said, Script, log};
use crate::rules;
use crate::time::{pause, wait_until};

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

    let cluster = &script.cluster;
    cluster.network().disconnect(cluster.host(S0), cluster.host(S1));
    pause(10);
    script.cluster.restart(S1);
    late.expect_append_all();
    let (began, last) = (labrt::run::elapsed(), script.start().index);
    script.cluster.heal();

    let has_caught_up = || script.cluster.monitor.applied_by(S1) >= last;
    wait_until(10, 8000, has_caught_up);
    let (mut steps, mut lowest) = (0, last);
    for heard in script.heard_since(began) {
        if let Said::Append(request) = heard.said
            && heard.by == S1
            && request.prev_log_index < lowest
        {
            steps += 1;
            lowest = request.prev_log_index;
        }
    }
    if steps <= BUDGET {
        script.expect_applied(S1, last, &rules::COMMAND_COMMITS);
    }
    steps
}

/// A leader repairs each of the six follower logs of Figure 7.
///
/// Rules `command-commits` and `log-matching`. Looks for a conflict hint that is off by one. Each
/// number is the term of one entry.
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

/// A leader backs up in 20 round trips over 100 entries of a term that it does not have.
///
/// Rule `fast-backup`. Looks for a leader that backs up by one entry at a time.
///
/// ```text
/// leader    4 6 6 6    each digit is the term of 50 entries
/// follower  4 5 5
/// ```
pub fn backup_over_unknown_term(solution: &Solution) {
    expect_fast_backup(solution, &[4, 5, 5]);
}

/// A leader backs up in 20 round trips over 100 surplus entries of a term that it has too.
///
/// Rule `fast-backup`. Looks for a leader that backs up by one entry at a time.
///
/// ```text
/// leader    4 6 6 6    each digit is the term of 50 entries
/// follower  4 4 4
/// ```
pub fn backup_over_shared_term(solution: &Solution) {
    expect_fast_backup(solution, &[4, 4, 4]);
}

/// A leader backs up in 20 round trips to a follower whose log is 150 entries shorter.
///
/// Rule `fast-backup`. Looks for a leader that backs up by one entry at a time.
///
/// ```text
/// leader    4 6 6 6    each digit is the term of 50 entries
/// follower  4
/// ```
pub fn backup_over_short_log(solution: &Solution) {
    expect_fast_backup(solution, &[4]);
}
