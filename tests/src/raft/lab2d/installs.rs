//! How a follower takes a snapshot: Figure 13's receiver rules.

use std::time::Duration;

use contract::{Index, Term};

use crate::labs::Lab;
use crate::raft::Solution;
use crate::raft::cluster::Cluster;
use crate::raft::script::{S0, S1, S2, S3, Script, ScriptedLeader, crash_at_every_moment, log};
use crate::rules;
use crate::time::{ms, pause};

/// A script whose service takes no snapshots of its own.
fn script(solution: &Solution) -> Script {
    let cluster = Cluster::new(solution, Lab::Snapshots, 5, 5);
    cluster.set_takes_snapshots(false);
    Script::on(cluster, 1)
}

fn expect_install(script: &Script, leader: &ScriptedLeader<'_>, index: u64) {
    if !leader.install(index) {
        script.fail(
            &rules::SNAPSHOT_INSTALLED,
            format!("S0 refused its leader's whole snapshot at index {index}."),
        );
    }
}

/// A follower takes a snapshot past its log, and goes on from there.
///
/// Rule `snapshot-installed`. Looks for a snapshot that never reaches the service, or that does not
/// restart the election timer.
pub fn snapshot_is_installed(solution: &Solution) {
    let script = script(solution);
    let mut leader = script.lead(S1, Term(1), log(&[1; 20]));
    leader.expect_append(0, 2);
    leader.commit(15);
    // A snapshot is word from the leader. Were S0 to time out all the same, it would refuse the next.
    for _ in 0..30 {
        expect_install(&script, &leader, 15);
        pause(50);
    }
    if script.cluster.monitor.applied_by(S0) != Index(15) {
        script.fail(
            &rules::SNAPSHOT_INSTALLED,
            "S0 has not handed the snapshot at index 15 to its service.",
        );
    }
    leader.expect_append(15, 20);
    leader.bring_up_to_date();
}

/// A snapshot from an earlier term is refused, and changes nothing.
///
/// Rule `stale-term-refused`. Looks for a handler that does not begin by comparing terms.
pub fn stale_leaders_snapshot_refused(solution: &Solution) {
    let script = script(solution);
    let mut deposed = script.lead(S1, Term(1), log(&[1; 5]));
    deposed.commit(5);
    script.lead(S2, Term(2), log(&[1; 5])).heartbeat(0);
    deposed.install(5);
    pause(100);
    if script.cluster.monitor.applied_by(S0) > Index(0) {
        script.fail(
            &rules::STALE_TERM_REFUSED,
            "S0 installed a snapshot from the leader of an earlier term.",
        );
    }
}

/// A late or repeated snapshot does not take the service back.
///
/// Rule `snapshot-moves-forward`. Looks for a snapshot that is compared only with the last
/// snapshot, and not with what has been applied.
pub fn old_snapshot_ignored(solution: &Solution) {
    let script = script(solution);
    let mut leader = script.lead(S1, Term(1), log(&[1; 20]));
    leader.commit(8);
    leader.expect_append(0, 8);
    script.expect_applied(S0, Index(8), &rules::COMMAND_COMMITS);
    leader.commit(12);
    // Behind what is applied; new; behind the snapshot; the same again.
    for index in [5, 12, 10, 12] {
        let before = script.cluster.monitor.applied_by(S0);
        leader.install(index);
        pause(30);
        script.expect_applied(S0, before, &rules::SNAPSHOT_MOVES_FORWARD);
    }
    leader.bring_up_to_date();
}

/// Entries after a snapshot stay if the log agrees with it.
///
/// Rule `acked-entries-kept`. Looks for a follower that empties its log for every snapshot.
pub fn snapshot_keeps_matching_log(solution: &Solution) {
    let script = script(solution);
    let mut leader = script.lead(S1, Term(1), log(&[1; 8]));
    leader.expect_append_all();
    leader.commit(5);
    expect_install(&script, &leader, 5);
    leader.expect_append(8, 8);
    script.restart();
    leader.expect_append(8, 8);
    leader.bring_up_to_date();
}

/// The whole log goes if it conflicts with a snapshot.
///
/// Rule `snapshot-replaces-log`. Looks for a follower that keeps the later entries without
/// comparing terms.
///
/// ```text
/// S0      1 1 1 1 1 1 1 1
/// leader  1 1 2 2 2          all in its snapshot
/// ```
pub fn snapshot_replaces_conflicting_log(solution: &Solution) {
    let script = script(solution);
    script.lead(S1, Term(1), log(&[1; 8])).expect_append_all();
    let mut leader = script.lead(S2, Term(2), log(&[1, 1, 2, 2, 2]));
    leader.commit(5);
    expect_install(&script, &leader, 5);
    script.expect_log_end(leader.end(), &rules::SNAPSHOT_REPLACES_LOG);
}

/// A late request for entries that a snapshot covers does no harm.
///
/// Rules `no-panic` and `acked-entries-kept`. Looks for an index below the start of the log.
pub fn late_append_into_snapshot(solution: &Solution) {
    let script = script(solution);
    let mut leader = script.lead(S1, Term(2), log(&[1, 1, 1, 1, 2, 2, 2, 2, 2, 2]));
    leader.commit(6);
    expect_install(&script, &leader, 6);
    leader.expect_append(6, 8);
    // It may accept these or refuse them: wholly inside, ending at the edge, and reaching over it.
    for (prev, last) in [(0, 0), (1, 3), (2, 6), (3, 7), (5, 9)] {
        let accepted = leader.append(prev, last);
        leader.expect_append(if accepted { last.max(8) } else { 8 }, last.max(8));
    }
    leader.bring_up_to_date();
}

/// A request that begins inside the snapshot commits nothing that it has not checked.
///
/// Rule `apply-only-committed`. Looks for a shortcut for such requests that leaves out step 5 of Figure 2.
///
/// ```text
/// S0      1 1 1 1 1 1 1 1 1 1    the first 6 in its snapshot
/// leader  1 1 1 1 1 1 1 1 2 2    all committed
/// ```
pub fn commit_from_inside_snapshot(solution: &Solution) {
    let script = script(solution);
    let mut first = script.lead(S1, Term(1), log(&[1; 10]));
    first.commit(6);
    expect_install(&script, &first, 6);
    first.expect_append(6, 10);

    let mut second = script.lead(S2, Term(2), log(&[1, 1, 1, 1, 1, 1, 1, 1, 2, 2]));
    second.commit(10);
    for (prev, last) in [(0, 0), (2, 4), (3, 6), (4, 8)] {
        second.append(prev, last);
        script.expect_unapplied(Index(9), 20, &rules::APPLY_ONLY_COMMITTED);
    }
    second.bring_up_to_date();
}

/// A snapshot that was received is there after a restart, and still guards votes.
///
/// Rules `snapshot-saved` and `election-restriction`. Looks for a snapshot that is not saved, and
/// for an empty log whose last term is taken to be 0.
pub fn snapshot_survives_restart(solution: &Solution) {
    let script = script(solution);
    let mut leader = script.lead(S1, Term(2), log(&[1, 1, 2, 2, 2, 2]));
    leader.commit(6);
    expect_install(&script, &leader, 6);
    leader.expect_append(6, 6);
    script.expect_applied(S0, Index(6), &rules::SNAPSHOT_INSTALLED);
    script.restart();
    if script.cluster.disk(S0).snapshot().is_empty() {
        script.fail(&rules::SNAPSHOT_SAVED, "S0 accepted a snapshot, but has none stored.");
    }
    // Its log is empty, and ends where the snapshot does.
    script.expect_log_end(leader.end(), &rules::SNAPSHOT_SAVED);
    script.expect_no_vote(S3, script.next_term(), &[1, 1, 2], &rules::ELECTION_RESTRICTION);
    let term = script.next_term();
    script.lead(S1, term, log(&[1, 1, 2, 2, 2, 2, term.0])).bring_up_to_date();
}

/// Snapshot and log stay in step, crashed just before or after any save or reply.
///
/// Rule `snapshot-saved`. Looks for a log and a snapshot that are saved in two writes.
pub fn snapshots_crash_anywhere(solution: &Solution) {
    // Its service takes a snapshot at index 9, and then it is sent one.
    let scene = |script: &Script, plan_crash: &dyn Fn()| {
        let mut leader = script.lead(S1, Term(1), log(&[1; 16]));
        leader.commit(8);
        leader.expect_append(0, 10);
        pause(30);
        plan_crash();
        leader.commit(9);
        leader.heartbeat(10);
        pause(30);
        leader.commit(14);
        leader.install(14);
        leader.append(14, 16);
        pause(30);
    };
    let check = |script: &Script, ()| script.lead(S1, Term(1), log(&[1; 16])).bring_up_to_date();
    crash_at_every_moment(|| Script::new(solution, Lab::Snapshots, 3), scene, check);
}

/// Snapshots and entries are applied in order while threads stall.
///
/// Rule `apply-in-order`. Looks for snapshots that the handler sends to the service while another
/// thread sends entries. The monitor checks each index as it is applied.
pub fn snapshots_stay_in_order(solution: &Solution) {
    let script = Script::new(solution, Lab::Snapshots, 3);
    let mut terms = Vec::new();
    labtest::step!("threads stall for up to 4 ms now and then");
    labrt::run::set_stalls(12, ms(4));
    for _ in 0..12 {
        // Entries to apply, then at once a snapshot, and at once more entries.
        let (term, start) = (script.next_term(), terms.len() as u64);
        terms.extend([term.0; 40]);
        let mut leader = script.lead(S1, term, log(&terms));
        leader.commit(start + 40);
        leader.append(start, start + 20);
        leader.install(start + 30);
        leader.append(start + 30, start + 40);
    }
    labrt::run::set_stalls(0, Duration::ZERO);
    let term = script.next_term();
    terms.push(term.0);
    let mut leader = script.lead(S1, term, log(&terms));
    leader.commit(terms.len() as u64);
    expect_install(&script, &leader, terms.len() as u64);
    script.expect_applied(S0, leader.end().index, &rules::SNAPSHOT_INSTALLED);
}
