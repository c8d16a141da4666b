//! Elections, with timers that run out by themselves (section 5.2).

use contract::{PeerId, RequestVote};
use labrpc::tap::{Action, Held};

use super::show::*;
use super::wire::Answer::{Accepted, Denied, Granted};

pub fn election(show: &Show) -> Scene {
    show.time_out_in(S2, 60);
    show.pause(40);
    show.tell(
        show.all(|server| server.term == 0 && !server.leads && !server.campaigns),
        "Five servers start as followers in term 0. Each waits for a leader, for a random time.",
    )?;
    show.wait(|| show.look(S2).campaigns);
    show.tell(
        show.those(|id, server| server.term == 1 && server.voted_for == Some(id)) == [S2],
        "S2's timer runs out first. It becomes a candidate in term 1, votes for itself, and asks the others for their votes.",
    )?;
    show.when(
        || show.leads(S2, 1) && show.wire.who(Granted, S2).len() == 4,
        "The others move to term 1 and grant their votes. Three of five are a majority, so S2 leads.",
    )?;
    show.pause(650);
    show.tell(
        show.all(|server| server.term == 1) && show.wire.who(Accepted, S2).len() == 4,
        "S2 keeps sending heartbeats. Each restarts a follower's timer, so nobody else campaigns.",
    )?;

    show.crash(S2);
    show.pause(200);
    show.tell(
        show.all(|server| !server.leads),
        "S2 crashes. The heartbeats stop, and the cluster has no leader.",
    )?;
    let Some((leader, term)) = next_leader(show)? else { return Ok(()) };
    show.restart(S2);
    show.when(
        || show.look(S2).term == term && !show.look(S2).leads && show.leads(leader, term),
        format!("S2 restarts. A heartbeat from {leader} shows it term {term}, and it follows."),
    )
}

pub fn split_vote(show: &Show) -> Scene {
    let is_slow = |from, to| [(S0, S2), (S3, S1)].contains(&(PeerId(from), PeerId(to)));
    show.cluster.network().filter(move |message| match message.get::<RequestVote>() {
        Some(_) if is_slow(message.from().number(), message.to().number()) => Action::Hold,
        _ => Action::Pass,
    });
    [S0, S3].into_iter().for_each(|id| show.time_out_in(id, 20));
    let candidates = || show.those(|id, server| server.voted_for == Some(id));
    show.wait(|| candidates().len() == 2);
    show.tell(
        candidates() == [S0, S3],
        "Of four servers, S0 and S3 time out at the same moment. Both are candidates in term 1, and each votes for itself.",
    )?;
    show.when(
        || show.wire.who(Granted, S0) == [S1] && show.wire.who(Granted, S3) == [S2],
        "S1 hears S0 first and votes for it. S2 hears S3 first and votes for it.",
    )?;
    if show.errs(show.wire.leaders(1) == [S0, S3]) {
        return show
            .tell(true, "With two votes of four each, both have acted as leader of term 1.");
    }

    show.reach_all();
    show.cluster.network().take_held().into_iter().for_each(Held::release);
    show.pause(ROUND_TRIP);
    show.tell(
        show.wire.who(Denied, S0) == [S2]
            && show.wire.who(Denied, S3) == [S1]
            && show.wire.leaders(1).is_empty(),
        "The two slow requests arrive and are refused: a server has one vote a term. Two of four are no majority, so term 1 has no leader.",
    )?;
    let Some((leader, term)) = next_leader(show)? else { return Ok(()) };
    show.pause(120);
    show.tell(
        show.those(|_, server| server.leads || server.campaigns) == [leader]
            && show.all(|server| server.term == term)
            && (1..=term).all(|term| show.wire.leaders(term).len() <= 1),
        format!("All now follow {leader}. The tie cost time, but no term had two leaders."),
    )
}

/// Tells of each election from term 2 on, until one has a winner. With a mistake, none may.
fn next_leader(show: &Show) -> Scene<Option<(PeerId, u64)>> {
    for term in 2..6 {
        let has_begun = show.wait(|| !show.all(|server| server.term < term));
        show.expect(has_begun, &format!("A server times out, and campaigns in term {term}."))?;
        show.pause(2 * ROUND_TRIP);
        let candidates =
            show.those(|id, server| server.term == term && server.voted_for == Some(id));
        let who = match candidates[..] {
            [only] => format!("{only} times out ahead of the others, and campaigns alone"),
            _ => format!("{} time out together, and campaign", in_words(&candidates)),
        };
        let winner = show.those(|_, server| server.leads && server.term == term).pop();
        let outcome = winner.map_or("Nobody gets a majority.".into(), |winner| {
            format!(
                "{winner} wins, with the votes of {}.",
                in_words(&show.wire.who(Granted, winner))
            )
        });
        show.tell(!candidates.is_empty(), format!("{who} in term {term}. {outcome}"))?;
        if let Some(winner) = winner {
            return Ok(Some((winner, term)));
        }
    }
    let is_stuck = show.errs((2..6).all(|term| show.wire.leaders(term).is_empty()));
    show.tell(is_stuck, "Four elections in a row have had no winner.").map(|()| None)
}
