//! Servers whose idea of the members is out of date, or does not include themselves.

use contract::{Configuration, Members, Payload, PeerId, Term};

use crate::labs::Lab;
use crate::raft::Solution;
use crate::raft::cluster::{Cluster, fresh};
use crate::raft::membership::members;
use crate::raft::script::{Response, S0, S1, S2, S3, S4, Script, log};
use crate::rules;
use crate::time::{pause, wait_until};

/// How S0 has come to be a member.
#[derive(Clone, Copy, Debug, PartialEq)]
enum Joined {
    AtFirst,
    ByEntries,
    BySnapshot,
}

/// How far S0 has got with a change of its own, when its members fall silent.
#[derive(Clone, Copy, Debug, PartialEq)]
enum Change {
    None,
    CatchingUp,
    Joint,
}

/// A leader that has lost its majority votes for a member that it has not heard of.
///
/// Rule `lost-leader-yields`. S0 leads {S0, S1, S2} and is cut off. The others change the members
/// to {S0, S3, S4}, and then all but S4 die. Looks for an S0 that ignores S4 for ever, because it
/// still thinks that it leads, or takes the servers that it is adding for a majority.
pub fn lost_leader_votes_for_stranger(solution: &Solution) {
    for change in [Change::None, Change::CatchingUp, Change::Joint] {
        labtest::step!("a fresh cluster, with the change {change:?}");
        lose_majority(solution, change);
    }
}

fn lose_majority(solution: &Solution, change: Change) {
    let script = Script::on(Cluster::new(solution, Lab::Membership, 8, 3), 1);
    script.elect_and_follow();
    let last = script.start();
    script.expect_commit(last);
    if change == Change::CatchingUp {
        // S5 and S6 go on answering. S7 never does, so the change gets no further than catching up.
        script.appends(&[PeerId(7)], Response::Ignore);
        let _ = script.cluster.change_members(S0, &members(&[0, 1, 2, 5, 6, 7]));
        pause(100);
    }
    script.appends(&[S1, S2], Response::Ignore);
    if change == Change::Joint {
        // S0 hears all of the new members, but a majority of the old ones is needed too.
        let _ = script.cluster.change_members(S0, &members(&[0, 5]));
    }

    let term = script.next_term();
    let mut terms = vec![last.term.0; last.index.0 as usize];
    terms.extend([term.0; 3]);
    script.advance(S4, term);
    // Two of the longest election timeouts.
    pause(2000);
    if !script.gets_past_pre_vote(S4, &terms, || {}) {
        fail_to_yield(&script, "refuses a pre-vote to");
    }
    for _ in 0..3 {
        if script.ask_vote(S4, script.next_term(), &terms) {
            return;
        }
        pause(1000);
    }
    fail_to_yield(&script, "refuses");
}

fn fail_to_yield(script: &Script, refuses: &str) -> ! {
    let what = format!(
        "S0 has heard from neither S1 nor S2 for 5 s, but still {refuses} S4, whose log is newer."
    );
    let rule =
        if script.state().is_leader { &rules::LOST_LEADER_YIELDS } else { &rules::VOTE_GRANTED };
    script.fail(rule, what)
}

/// A server whose removal is not committed campaigns, and does not count its own vote.
///
/// Rule `leaving-server-campaigns`. S1 leads a change that removes S0, and is lost when only S0 has
/// the last entry. The others may need S0's vote, which their logs are too old to get. Looks for an
/// S0 that stays silent, or looks for itself in `setup.members`.
pub fn leaving_server_campaigns(solution: &Solution) {
    for joined in [Joined::AtFirst, Joined::ByEntries, Joined::BySnapshot] {
        for restarts in [false, true] {
            labtest::step!("a fresh cluster, which S0 joins {joined:?}");
            leave(solution, joined, restarts);
        }
    }
}

fn leave(solution: &Solution, joined: Joined, restarts: bool) {
    let (old, new) = (members(&[0, 1, 2]), members(&[2, 3, 4]));
    let first = if joined == Joined::AtFirst { old.clone() } else { members(&[1, 2]) };
    let cluster = Cluster::with_members(solution, Lab::Membership, 5, first.clone());
    let script = Script::on(cluster, 1);
    let mut committed = Vec::new();
    if joined != Joined::AtFirst {
        committed.push(Configuration::Joint { old: first, new: old.clone() });
        committed.push(Configuration::Stable(old.clone()));
    }
    committed.push(Configuration::Joint { old, new: new.clone() });

    let mut leader = script.lead(S1, Term(1), log(&[1]));
    for configuration in committed {
        leader.propose(Payload::Configuration(configuration));
        leader.commit_with(&[S3, S4, S2]);
    }
    leader.propose(Payload::Configuration(Configuration::Stable(new)));
    if joined == Joined::BySnapshot {
        let joint = leader.commit_index().0;
        leader.install(joint);
        leader.expect_append(joint, joint + 1);
    } else {
        leader.expect_append_all();
    }
    if restarts {
        script.restart();
    }

    // Its own vote does not count, so one other is not enough.
    script.votes(&[S3], Response::Answer);
    let since = labrt::run::elapsed();
    script.expect_not_elected(3000, &rules::LATEST_CONFIGURATION);
    if !script.has_heard(since, |_| true) {
        let what = "S0 alone holds the entry that removes it, and has started no election in 3 s.";
        script.fail(&rules::LEAVING_SERVER_CAMPAIGNS, what);
    }
    script.appends(&[S3, S4], Response::Answer);
    script.votes(&[S3, S4], Response::Answer);
    if !script.listen(5000, |heard| heard.is_append()) {
        let what =
            "S0 has not become leader in 5 s, though two of the three new members vote for it.";
        script.fail(&rules::LATEST_CONFIGURATION, what);
    }
}

/// A leader takes the higher term of a server that it is adding.
///
/// Rule `higher-term-adopted`. A server that was removed may have campaigned for long. It can rejoin only
/// once the others have caught up with its term. Looks for a leader that heeds only its members' replies.
pub fn newcomer_in_later_term(solution: &Solution) {
    let script = Script::on(Cluster::new(solution, Lab::Membership, 4, 3), 1);
    script.elect_and_follow();
    script.expect_commit(script.start());
    let later = script.next_term();
    script.advance(S3, later);
    let is_taken = script.cluster.change_members(S0, &members(&[0, 1, 2, 3])).is_ok();
    if is_taken && !wait_until(20, 5000, || script.state().term >= later) {
        let what = format!(
            "S0 has been adding S3 for 5 s. S3 is in term {later}, but S0 says {:?}.",
            script.state()
        );
        script.fail(&rules::HIGHER_TERM_ADOPTED, what);
    }
}

/// A cluster begins with one member, grows to three, and shrinks to another one.
///
/// Rules `leader-elected` and `commit-needs-majority`. Looks for a lone member that waits for
/// replies, and for one that still acts alone when it no longer is.
pub fn starts_alone(solution: &Solution) {
    let cluster = Cluster::new(solution, Lab::Membership, 3, 1);
    cluster.repair_all();
    let alone = Members::from([S0]);
    cluster.agree_on_many(12, 1);
    cluster.restart(S0);
    cluster.agree_among(&alone);

    let all: Members = cluster.ids().into_iter().collect();
    cluster.change(&all);
    cluster.agree_among(&all);
    // It is alone no more, so without the others it must commit nothing.
    let leader = cluster.expect_leader();
    cluster.isolate(leader);
    let command = fresh();
    let _ = cluster.submit(leader, &command);
    pause(1000);
    cluster.expect_uncommitted(&command);
    cluster.reconnect(leader);

    let other = Members::from([S2]);
    cluster.settle_on(&other);
}

/// A leader finishes a change to itself alone, with no command to prompt it.
///
/// Rule `change-completes`. Nobody acknowledges the last entry of that change. Looks for a commit index
/// that moves only in `start` and on a reply.
pub fn ends_alone(solution: &Solution) {
    let script = Script::on(Cluster::new(solution, Lab::Membership, 2, 2), 1);
    script.elect_and_follow();
    script.expect_commit(script.start());
    pause(30);
    let alone = members(&[0]);
    if script.cluster.change_members(S0, &alone).is_err() {
        // Other tests see to it that a change is taken.
        return;
    }
    let done = Configuration::Stable(alone);
    if !wait_until(20, 20_000, || script.cluster.applied_configuration().1 == done) {
        let what = "S0 took a change to {S0} alone, and has not applied that in 20 s.";
        script.fail(&rules::CHANGE_COMPLETES, what);
    }
}
