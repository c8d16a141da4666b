//! Whose votes and copies count, with the test playing the other servers.

use contract::{Configuration, Entry, Index, Members, Payload, PeerId, Term};

use crate::labs::Lab;
use crate::raft::Solution;
use crate::raft::cluster::Cluster;
use crate::raft::membership::members;
use crate::raft::script::{Response, S0, S1, S2, S3, S4, Script, log};
use crate::rules;
use crate::time::{pause, wait_until};

/// S0 among `size` servers, of which the first `first` are members.
fn script(solution: &Solution, size: usize, first: usize) -> Script {
    Script::on(Cluster::new(solution, Lab::Membership, size, first), 1)
}

/// `commands` entries of term 1, and then the joint configuration of the first members and `new`.
fn log_with_joint(script: &Script, commands: usize, new: Members) -> Vec<Entry> {
    let joint = Configuration::Joint { old: script.cluster.members.clone(), new };
    let mut entries = log(&vec![1; commands]);
    entries.push(Entry { term: Term(1), payload: Payload::Configuration(joint) });
    entries
}

/// Makes S0 the leader of an idle cluster, and returns its last index.
fn lead(script: &Script) -> Index {
    script.elect_and_follow();
    let started = script.start();
    script.expect_commit(started);
    started.index
}

/// Asks S0 for a change, and waits until it sends the entry at `index` that this calls for.
fn begin_change(script: &Script, new: &Members, index: Index) {
    if let Err(cause) = script.cluster.change_members(S0, new) {
        script.fail(
            &rules::CHANGE_COMPLETES,
            format!("The idle leader S0 refused a good change: {cause}."),
        );
    }
    if !script.listen(2000, |heard| heard.brings(index)) {
        let what = format!(
            "S0 took the change to {new:?}, but has not sent its entry at index {index} in 2 s."
        );
        script.fail(&rules::CHANGE_COMPLETES, what);
    }
}

/// The joint configuration commits with neither majority alone.
///
/// Rule `joint-majorities`. Looks for a leader that counts only one of the sets, or both as one.
pub fn joint_commit_needs_both(solution: &Solution) {
    for deaf in [[S3, S4], [S1, S2]] {
        labtest::step!("a fresh cluster");
        let script = script(solution, 5, 3);
        let last = lead(&script);
        script.appends(&deaf, Response::AnswerUpTo(last));
        begin_change(&script, &members(&[0, 3, 4]), last + 1);
        script.expect_unapplied(last + 1, 1500, &rules::JOINT_MAJORITIES);
    }
}

/// Under a joint configuration neither majority alone elects, and the winner finishes the change.
///
/// Rules `joint-majorities` and `change-completes`. Looks for a candidate that counts only one set,
/// and for a change that only its first leader can finish.
pub fn joint_election_needs_both(solution: &Solution) {
    let script = script(solution, 5, 3);
    let new = members(&[0, 3, 4]);
    script.lead(S1, Term(1), log_with_joint(&script, 1, new.clone())).expect_append_all();
    for one_majority in [[S1, S2], [S3, S4]] {
        script.votes(&one_majority, Response::Answer);
        script.expect_not_elected(5000, &rules::JOINT_MAJORITIES);
        script.votes(&one_majority, Response::Ignore);
        script.restart();
    }

    script.appends(&[S2, S3], Response::Answer);
    script.elect(&[S2, S3]);
    script.start();
    if !wait_until(10, 2000, || script.cluster.has_members(&new)) {
        script.fail(
            &rules::CHANGE_COMPLETES,
            "S0 was elected in the joint phase, and has not finished the change.",
        );
    }
}

/// A server that hears no leader votes for a new member that it has not heard of.
///
/// Rule `vote-granted`. S0 has missed the joint configuration that adds S3. With S1 and S4 down, S3
/// may be the only one that can win. Looks for a server that refuses every outsider, or remembers
/// its leader until it campaigns.
pub fn unknown_member_gets_vote(solution: &Solution) {
    let script = script(solution, 5, 3);
    script.lead(S1, Term(1), log_with_joint(&script, 1, members(&[0, 3, 4]))).expect_append(0, 1);
    script.await_timeout();
    script.expect_vote(S3, script.next_term(), &[1, 1]);
    drop(script);

    labtest::step!("a fresh cluster, in which S0 is being added too, and so never times out");
    let script = Script::on(Cluster::with_members(solution, Lab::Membership, 5, [S1].into()), 1);
    let mut leader = script.lead(S1, Term(1), log(&[1]));
    leader.commit_with(&[S3, S4]);
    leader.expect_append_all();
    let joint = Configuration::Joint { old: [S1].into(), new: members(&[0, 3, 4]) };
    leader.propose(Payload::Configuration(joint));
    leader.commit_with(&[S3, S4]);
    // Two of the longest election timeouts.
    pause(2000);
    script.expect_vote(S3, script.next_term(), &[1, 1]);
}

/// A leader that is not among the new members does not count its own copy.
///
/// Rule `latest-configuration`. Looks for a count of copies that always begins at 1.
pub fn leaving_leader_does_not_count(solution: &Solution) {
    // Four servers, all of them members.
    let script = script(solution, 4, 4);
    let last = lead(&script);
    // All get the joint configuration at `last + 1`, but only S1 gets the new one at `last + 2`.
    script.appends(&[S2, S3], Response::AnswerUpTo(last + 1));
    begin_change(&script, &members(&[1, 2, 3]), last + 2);
    script.expect_unapplied(last + 2, 1000, &rules::LATEST_CONFIGURATION);
}

/// A configuration whose entry is replaced is no longer used.
///
/// Rule `latest-configuration`. Looks for a configuration that is set on appending, and not worked
/// out again on truncating.
pub fn configuration_rolls_back(solution: &Solution) {
    for restarts in [false, true] {
        labtest::step!("a fresh cluster");
        let script = script(solution, 7, 5);
        let joint = log_with_joint(&script, 1, [S0, PeerId(5), PeerId(6)].into());
        script.lead(S1, Term(1), joint).expect_append_all();
        script.lead(S2, Term(2), log(&[1, 2])).expect_append(1, 2);
        if restarts {
            script.restart();
        }
        if script.try_to_elect(&[S3, S4]).is_none() {
            let what = "S0's joint configuration was replaced, but three votes of the five members do not elect it.";
            script.fail(&rules::LATEST_CONFIGURATION, what);
        }
    }
}

/// A snapshot has the configuration of its own index, not the latest.
///
/// Rule `snapshot-configuration`. S0's service takes a snapshot at index 9, while the joint
/// configuration stands at 12. Then S0 leads, and sends that snapshot to the newcomers. The monitor
/// reads the configuration in it.
pub fn snapshot_holds_its_configuration(solution: &Solution) {
    let script = script(solution, 5, 3);
    let mut leader = script.lead(S1, Term(1), log_with_joint(&script, 11, members(&[0, 3, 4])));
    leader.commit(10);
    leader.expect_append_all();
    script.expect_applied(S0, Index(10), &rules::COMMAND_COMMITS);
    pause(50);
    script.elect_and_follow();
    if !wait_until(10, 2000, || script.last_index_of(S3) >= leader.end().index) {
        script.fail(
            &rules::SNAPSHOT_INSTALLED,
            "S0 has not brought the new member S3 up to date in 2 s.",
        );
    }
}
