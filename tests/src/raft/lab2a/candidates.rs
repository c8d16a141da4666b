//! How a peer campaigns and leads: Figure 2's rules for candidates, and for all servers.

use contract::{PeerState, Term};

use crate::raft::cluster::Lab;
use crate::raft::script::{Response, S1, S2, S3, S4, Said, Script};
use crate::raft::{Solution, ms, pause, poll};
use crate::rules;

/// Lets S0 campaign for 3 s without a majority. Asking for its state shows the monitor any claim.
fn campaign_in_vain(script: &Script) {
    script.await_campaign(Term(0));
    poll(10, 3000, || script.state().is_leader.then_some(()));
}

pub fn votes_counted_once(solution: &Solution) {
    let script = Script::new(solution, Lab::Elections, 5);
    script.votes(&[S1], Response::Answer);
    campaign_in_vain(&script);
}

pub fn late_votes_ignored(solution: &Solution) {
    let script = Script::new(solution, Lab::Elections, 3);
    script.votes(&[S1, S2], Response::Hold);
    let first = script.await_campaign(Term(0));
    pause(10);
    script.votes(&[S1, S2], Response::Ignore);
    script.await_campaign(first);
    script.release(S1);
    script.release(S2);
    poll(10, 200, || script.state().is_leader.then_some(()));
}

pub fn half_is_no_majority(solution: &Solution) {
    let script = Script::new(solution, Lab::Elections, 4);
    script.votes(&[S1], Response::Answer);
    campaign_in_vain(&script);
    script.elect(&[S1, S2]);
}

pub fn candidate_yields_to_leader(solution: &Solution) {
    let script = Script::new(solution, Lab::Elections, 7);
    script.votes(&[S2, S3], Response::Hold);
    let term = script.await_campaign(Term(0));
    pause(10);
    let rival = script.lead(S1, term, Vec::new());
    rival.heartbeat(0);
    script.ask_vote(S4, term, &[]);
    script.release(S2);
    script.release(S3);
    for _ in 0..40 {
        rival.heartbeat(0);
        pause(50);
    }
    expect_follower_of(&script, term, "its leader's heartbeats");
}

fn expect_follower_of(script: &Script, term: Term, cause: &str) {
    let state = script.state();
    if state != (PeerState { term, is_leader: false }) {
        let rule = if state.term > term {
            &rules::LEADER_IS_FOLLOWED
        } else {
            &rules::HIGHER_TERM_ADOPTED
        };
        script.fail(
            rule,
            format!("After {cause}, S0 should follow in term {term}, but says {state:?}."),
        );
    }
}

pub fn higher_term_in_request(solution: &Solution) {
    let script = Script::new(solution, Lab::Elections, 3);
    script.appends(&[S1, S2], Response::Hold);
    script.elect(&[S1, S2]);
    let successor = script.lead(S1, script.next_term(), Vec::new());
    successor.heartbeat(0);
    pause(20);
    expect_follower_of(&script, successor.term, "a later leader's heartbeat");
    // Its timer must be running again.
    script.await_timeout();
}

pub fn higher_term_in_reply(solution: &Solution) {
    let script = Script::new(solution, Lab::Elections, 3);
    let expect_adopted = |term, role: &str| {
        if poll(5, 2500, || {
            Some(script.state()).filter(|state| state.term >= term && !state.is_leader)
        })
        .is_none()
        {
            let what = format!(
                "S1 has answered the {role} S0 in term {term}, but S0 says {:?}.",
                script.state()
            );
            script.fail(&rules::HIGHER_TERM_ADOPTED, what);
        }
    };
    script.await_campaign(Term(0));
    script.advance(S1, Term(100));
    script.votes(&[S1], Response::Answer);
    expect_adopted(Term(100), "candidate");

    script.elect_and_follow();
    script.advance(S1, Term(200));
    expect_adopted(Term(200), "leader");
}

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
        let heard = script.heard_since(elected).into_iter();
        let beats =
            heard.filter(|heard| heard.by == follower && matches!(heard.said, Said::Append(_)));
        let times: Vec<_> = [elected]
            .into_iter()
            .chain(beats.map(|beat| beat.at))
            .chain([labrt::run::elapsed()])
            .collect();
        if let Some(gap) = times.windows(2).find(|gap| gap[1] - gap[0] > ms(LONGEST_SILENCE)) {
            let what = format!(
                "The leader S0 left {follower} without a heartbeat for {} ms.",
                (gap[1] - gap[0]).as_millis()
            );
            rules::LEADER_SENDS_HEARTBEATS
                .broken(what)
                .event(gap[0], follower, "begins to wait")
                .fail();
        }
    }
}
