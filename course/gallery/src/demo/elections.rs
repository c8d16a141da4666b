//! Elections, with timers that run out by themselves (section 5.2).

use contract::{PeerId, RequestVote};
use labrpc::tap::Action;

use super::run::*;
use super::wire::Answer::{Accepted, Denied, Granted};

pub fn election(demo: &DemoRun) -> ScriptResult {
    demo.time_out_in(S2, 60);
    demo.pause(40);
    demo.caption(
        demo.all(|server| server.term == 0 && !server.leads && !server.campaigns),
        "Five servers start as followers in term 0. Each waits for a leader, for a random time.",
    )?;
    demo.wait(|| demo.view(S2).campaigns);
    demo.caption(
        demo.servers_where(|id, server| server.term == 1 && server.voted_for == Some(id)) == [S2],
        "S2's timer runs out first. It becomes a candidate in term 1, votes for itself, and asks the others for their votes.",
    )?;
    demo.caption_when(
        || demo.leads(S2, 1) && demo.wire.who_answered(Granted, S2).len() == 4,
        "The others move to term 1 and grant their votes. Three of five are a majority, so S2 leads.",
    )?;
    demo.pause(650);
    demo.caption(
        demo.all(|server| server.term == 1) && demo.wire.who_answered(Accepted, S2).len() == 4,
        "S2 keeps sending heartbeats. Each restarts a follower's timer, so nobody else campaigns.",
    )?;

    demo.crash(S2);
    demo.pause(200);
    demo.caption(
        demo.all(|server| !server.leads),
        "S2 crashes. The heartbeats stop, and the cluster has no leader.",
    )?;
    let Some((leader, term)) = next_leader(demo)? else { return Ok(()) };
    demo.restart(S2);
    demo.caption_when(
        || demo.view(S2).term == term && !demo.view(S2).leads && demo.leads(leader, term),
        format!("S2 restarts. A heartbeat from {leader} shows it term {term}, and it follows."),
    )
}

pub fn split_vote(demo: &DemoRun) -> ScriptResult {
    let is_slow = |from, to| [(S0, S2), (S3, S1)].contains(&(PeerId(from), PeerId(to)));
    demo.cluster.network().filter(move |message| match message.get::<RequestVote>() {
        Some(_) if is_slow(message.from().number(), message.to().number()) => Action::Hold,
        _ => Action::Pass,
    });
    demo.time_out_in(S0, 20);
    demo.time_out_in(S3, 20);
    let candidates = || demo.servers_where(|id, server| server.voted_for == Some(id));
    demo.wait(|| candidates().len() == 2);
    demo.caption(
        candidates() == [S0, S3],
        "Of four servers, S0 and S3 time out at the same moment. Both are candidates in term 1, and each votes for itself.",
    )?;
    demo.caption_when(
        || {
            demo.wire.who_answered(Granted, S0) == [S1]
                && demo.wire.who_answered(Granted, S3) == [S2]
        },
        "S1 hears S0 first and votes for it. S2 hears S3 first and votes for it.",
    )?;
    if demo.mistake_shows(demo.wire.leaders(1) == [S0, S3]) {
        return demo
            .caption(true, "With two votes of four each, both have acted as leader of term 1.");
    }

    demo.deliver_all();
    demo.cluster.network().release_held();
    demo.pause(ROUND_TRIP);
    demo.caption(
        demo.wire.who_answered(Denied, S0) == [S2]
            && demo.wire.who_answered(Denied, S3) == [S1]
            && demo.wire.leaders(1).is_empty(),
        "The two slow requests arrive and are refused: a server has one vote a term. Two of four are no majority, so term 1 has no leader.",
    )?;
    let Some((leader, term)) = next_leader(demo)? else { return Ok(()) };
    demo.pause(120);
    demo.caption(
        demo.servers_where(|_, server| server.leads || server.campaigns) == [leader]
            && demo.all(|server| server.term == term)
            && (1..=term).all(|term| demo.wire.leaders(term).len() <= 1),
        format!("All now follow {leader}. The tie cost time, but no term had two leaders."),
    )
}

/// Shows a caption for each election from term 2 on, until one has a winner. Returns the winner and
/// its term, or `None` if a mistake keeps anybody from winning.
fn next_leader(demo: &DemoRun) -> ScriptResult<Option<(PeerId, u64)>> {
    for term in 2..6 {
        let has_begun = demo.wait(|| !demo.all(|server| server.term < term));
        demo.expect(has_begun, &format!("A server times out, and campaigns in term {term}."))?;
        demo.pause(2 * ROUND_TRIP);
        let candidates =
            demo.servers_where(|id, server| server.term == term && server.voted_for == Some(id));
        let who = match candidates[..] {
            [only] => format!("{only} times out ahead of the others, and campaigns alone"),
            _ => format!("{} time out together, and campaign", in_words(&candidates)),
        };
        let winner = demo.servers_where(|_, server| server.leads && server.term == term).pop();
        let outcome = winner.map_or("Nobody gets a majority.".into(), |winner| {
            format!(
                "{winner} wins, with the votes of {}.",
                in_words(&demo.wire.who_answered(Granted, winner))
            )
        });
        demo.caption(!candidates.is_empty(), format!("{who} in term {term}. {outcome}"))?;
        if let Some(winner) = winner {
            return Ok(Some((winner, term)));
        }
    }
    let is_stuck = demo.mistake_shows((2..6).all(|term| demo.wire.leaders(term).is_empty()));
    demo.caption(is_stuck, "Four elections in a row have had no winner.")?;
    Ok(None)
}
