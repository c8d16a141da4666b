//! How a peer campaigns and leads: Figure 2's rules for candidates, and for all servers.

use contract::{PeerState, RequestVote, Term};
use labrpc::tap::Action;

use crate::labs::Lab;
use crate::raft::Solution;
use crate::raft::script::{Response, S1, S2, S3, S4, Script};
use crate::rules;
use crate::time::{ms, pause, wait_until};

/// A voter who is asked again and again still counts once.
///
/// Rule `leader-needs-majority`. Looks for a count of replies where a set of voters is needed.
pub fn votes_counted_once(solution: &Solution) {
    let script = Script::new(solution, Lab::Elections, 5);
    script.votes(&[S1], Response::Answer);
    script.await_campaign(Term(0));
    script.expect_not_elected(3000, &rules::LEADER_NEEDS_MAJORITY);
}

/// Votes from an earlier election do not count.
///
/// Rule `leader-needs-majority`. Looks for a reply that is counted without a check that the term is
/// still that of its request.
pub fn late_votes_ignored(solution: &Solution) {
    let script = Script::new(solution, Lab::Elections, 3);
    script.votes(&[S1, S2], Response::Hold);
    let first = script.await_campaign(Term(0));
    pause(10);
    script.votes(&[S1, S2], Response::Ignore);
    script.await_campaign(first);
    script.release(S1);
    script.release(S2);
    script.expect_not_elected(200, &rules::LEADER_NEEDS_MAJORITY);
}

/// Two votes out of four elect nobody, and three do.
///
/// Rule `leader-needs-majority`. Looks for `>=` where a majority needs `>`.
pub fn half_is_no_majority(solution: &Solution) {
    let script = Script::new(solution, Lab::Elections, 4);
    script.votes(&[S1], Response::Answer);
    script.await_campaign(Term(0));
    script.expect_not_elected(3000, &rules::LEADER_NEEDS_MAJORITY);
    script.elect(&[S1, S2]);
}

/// A candidate follows a leader of its own term, and keeps its vote.
///
/// Rules `leader-is-followed` and `one-vote-per-term`. Looks for a candidate that steps down only for
/// a higher term, or that clears its vote when it does.
pub fn candidate_yields_to_leader(solution: &Solution) {
    let script = Script::new(solution, Lab::Elections, 7);
    script.votes(&[S2, S3], Response::Hold);
    let term = script.await_campaign(Term(0));
    pause(10);
    let rival = script.lead(S1, term, Vec::new());
    rival.heartbeat(0);
    script.expect_no_vote(S4, term, &[], &rules::ONE_VOTE_PER_TERM);
    script.release(S2);
    script.release(S3);
    for _ in 0..40 {
        rival.heartbeat(0);
        pause(50);
    }
    expect_follower_in(&script, term, "its leader's heartbeats");
}

/// A leader follows when a request shows it a higher term.
///
/// Rule `higher-term-adopted`. Looks for a leader that never steps down, or whose election timer
/// stays off when it has.
pub fn higher_term_in_request(solution: &Solution) {
    let script = Script::new(solution, Lab::Elections, 3);
    script.appends(&[S1, S2], Response::Hold);
    script.elect(&[S1, S2]);
    let successor = script.lead(S1, script.next_term(), Vec::new());
    successor.heartbeat(0);
    pause(20);
    expect_follower_in(&script, successor.term, "a later leader's heartbeat");
    script.await_timeout();
}

fn expect_follower_in(script: &Script, term: Term, cause: &str) {
    let state = script.state();
    if state != (PeerState { term, is_leader: false }) {
        let what = format!("After {cause}, S0 should follow in term {term}, but says {state:?}.");
        if state.term > term {
            script.fail(&rules::LEADER_IS_FOLLOWED, what);
        }
        script.fail(&rules::HIGHER_TERM_ADOPTED, what);
    }
}

/// A candidate or leader follows when a reply shows it a higher term.
///
/// Rule `higher-term-adopted`. Looks for code that checks the term of requests, but not of replies.
pub fn higher_term_in_reply(solution: &Solution) {
    let script = Script::new(solution, Lab::Elections, 3);
    script.await_campaign(Term(0));
    script.advance(S1, Term(100));
    script.votes(&[S1], Response::Answer);
    expect_adopted(&script, Term(100), "candidate");

    script.elect_and_follow();
    script.advance(S1, Term(200));
    expect_adopted(&script, Term(200), "leader");
}

fn expect_adopted(script: &Script, term: Term, role: &str) {
    let follows = |state: PeerState| state.term >= term && !state.is_leader;
    if !wait_until(5, 2500, || follows(script.state())) {
        let state = script.state();
        let what = format!("S1 has answered the {role} S0 in term {term}, but S0 says {state:?}.");
        script.fail(&rules::HIGHER_TERM_ADOPTED, what);
    }
}

/// A leader does not go on leading in the term of a refusal that comes after it has won.
///
/// Rule `leads-only-term-won`. Looks for code that takes the reply's term, but ends only a campaign.
pub fn refusal_after_winning(solution: &Solution) {
    let script = Script::new(solution, Lab::Elections, 3);
    labtest::step!("S0's requests for S1's vote are slow");
    let (network, s1) = (script.cluster.network(), script.cluster.host(S1));
    network.filter(move |message| {
        let is_slow = message.to() == s1 && message.get::<RequestVote>().is_some();
        if is_slow { Action::Hold } else { Action::Pass }
    });
    script.appends(&[S2], Response::Answer);
    script.elect(&[S2]);
    script.advance(S1, script.next_term());
    script.votes(&[S1], Response::Answer);
    network.release_held();
    // S0 may have stopped waiting for that reply. The monitor objects only if it leads S1's term.
    pause(200);
    script.state();
}

/// A peer that never answers holds up neither the election nor the heartbeats.
///
/// Rule `leader-sends-heartbeats`. Looks for calls that are made one after another, or a round that
/// waits for all its replies.
pub fn slow_peer_blocks_nothing(solution: &Solution) {
    /// Twice the longest time between heartbeats that the labs allow.
    const LONGEST_SILENCE: u64 = 300;
    let script = Script::new(solution, Lab::Elections, 5);
    script.votes(&[S1], Response::Hold);
    script.appends(&[S1], Response::Hold);
    script.appends(&[S2, S3, S4], Response::Answer);
    script.await_campaign(Term(0));
    script.elect(&[S2, S3, S4]);
    let elected = labrt::run::elapsed();
    pause(2000);

    for follower in [S2, S3, S4] {
        let mut times = vec![elected];
        for heard in script.heard_since(elected) {
            if heard.by == follower && heard.is_append() {
                times.push(heard.at);
            }
        }
        times.push(labrt::run::elapsed());
        if let Some(gap) = times.windows(2).find(|gap| gap[1] - gap[0] > ms(LONGEST_SILENCE)) {
            let millis = (gap[1] - gap[0]).as_millis();
            let what =
                format!("The leader S0 left {follower} without a heartbeat for {millis} ms.");
            let failure = rules::LEADER_SENDS_HEARTBEATS.broken(what);
            failure.event(gap[0], follower, "begins to wait").fail();
        }
    }
}
