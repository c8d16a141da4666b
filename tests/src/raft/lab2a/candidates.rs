//! How a peer campaigns and leads: Figure 2's rules for candidates, and for all servers.

use contract::{PeerState, Term};

use crate::raft::cluster::Lab;
use crate::raft::stage::{Manner, S1, S2, S3, S4, Said, Stage};
use crate::raft::{Solution, ms, pause, poll};
use crate::rules;

/// Lets S0 campaign for 3 s without a majority. Asking for its state shows the monitor any claim.
fn campaign_in_vain(stage: &Stage) {
    stage.await_campaign(Term(0));
    poll(10, 3000, || stage.state().is_leader.then_some(()));
}

pub fn votes_counted_once(solution: &Solution) {
    let stage = Stage::new(solution, Lab::Elections, 5);
    stage.votes(&[S1], Manner::Answer);
    campaign_in_vain(&stage);
}

pub fn late_votes_ignored(solution: &Solution) {
    let stage = Stage::new(solution, Lab::Elections, 3);
    stage.votes(&[S1, S2], Manner::Hold);
    let first = stage.await_campaign(Term(0));
    pause(10);
    stage.votes(&[S1, S2], Manner::Ignore);
    stage.await_campaign(first);
    stage.release(S1);
    stage.release(S2);
    poll(10, 200, || stage.state().is_leader.then_some(()));
}

pub fn half_is_no_majority(solution: &Solution) {
    let stage = Stage::new(solution, Lab::Elections, 4);
    stage.votes(&[S1], Manner::Answer);
    campaign_in_vain(&stage);
    stage.elect(&[S1, S2]);
}

pub fn candidate_yields_to_leader(solution: &Solution) {
    let stage = Stage::new(solution, Lab::Elections, 7);
    stage.votes(&[S2, S3], Manner::Hold);
    let term = stage.await_campaign(Term(0));
    pause(10);
    let rival = stage.lead(S1, term, Vec::new());
    rival.heartbeat(0);
    stage.ask_vote(S4, term, &[]);
    stage.release(S2);
    stage.release(S3);
    for _ in 0..40 {
        rival.heartbeat(0);
        pause(50);
    }
    expect_follower_of(&stage, term, "its leader's heartbeats");
}

fn expect_follower_of(stage: &Stage, term: Term, cause: &str) {
    let state = stage.state();
    if state != (PeerState { term, is_leader: false }) {
        let rule = if state.term > term {
            &rules::LEADER_IS_FOLLOWED
        } else {
            &rules::HIGHER_TERM_ADOPTED
        };
        stage.fail(
            rule,
            format!("After {cause}, S0 should follow in term {term}, but says {state:?}."),
        );
    }
}

pub fn higher_term_in_request(solution: &Solution) {
    let stage = Stage::new(solution, Lab::Elections, 3);
    stage.appends(&[S1, S2], Manner::Hold);
    stage.elect(&[S1, S2]);
    let successor = stage.lead(S1, stage.next_term(), Vec::new());
    successor.heartbeat(0);
    pause(20);
    expect_follower_of(&stage, successor.term, "a later leader's heartbeat");
    // Its timer must be running again.
    stage.await_timeout();
}

pub fn higher_term_in_reply(solution: &Solution) {
    let stage = Stage::new(solution, Lab::Elections, 3);
    let expect_adopted = |term, role: &str| {
        if poll(5, 2500, || {
            Some(stage.state()).filter(|state| state.term >= term && !state.is_leader)
        })
        .is_none()
        {
            let what = format!(
                "S1 has answered the {role} S0 in term {term}, but S0 says {:?}.",
                stage.state()
            );
            stage.fail(&rules::HIGHER_TERM_ADOPTED, what);
        }
    };
    stage.await_campaign(Term(0));
    stage.advance(S1, Term(100));
    stage.votes(&[S1], Manner::Answer);
    expect_adopted(Term(100), "candidate");

    stage.elect_and_follow();
    stage.advance(S1, Term(200));
    expect_adopted(Term(200), "leader");
}

pub fn slow_peer_blocks_nothing(solution: &Solution) {
    /// Twice the longest time between heartbeats that the labs allow.
    const LONGEST_SILENCE: u64 = 300;
    let stage = Stage::new(solution, Lab::Elections, 5);
    stage.votes(&[S1], Manner::Hold);
    stage.appends(&[S1], Manner::Hold);
    stage.appends(&[S2, S3, S4], Manner::Answer);
    stage.await_campaign(Term(0));
    stage.elect(&[S2, S3, S4]);
    let elected = labrt::run::elapsed();
    pause(2000);

    for follower in [S2, S3, S4] {
        let heard = stage.heard_since(elected).into_iter();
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
