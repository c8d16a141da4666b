//! Copying, committing and repairing logs (section 5.3).

use contract::{Conflict, Index, PeerId, Term};

use super::show::*;
use super::wire::Answer::{Accepted, Granted};

pub fn replication(show: &Show) -> Scene {
    show.elect(S0, 1)?;
    show.tell(show.hold(&[S0, S1, S2], &[]), "S0 leads term 1. All three logs are empty.")?;
    show.submit(S0)?;
    show.tell(
        show.hold(&[S0], &[1]) && show.hold(&[S1, S2], &[]) && show.look(S0).committed == 0,
        "A client gives S0 a command. S0 appends it to its own log, at index 1. It is not committed yet.",
    )?;
    show.when(
        || show.hold(&[S1, S2], &[1]) && show.look(S0).applied == 1 && show.look(S1).applied == 0,
        "AppendEntries copies the entry to the followers. Once a majority holds it, S0 commits and applies it.",
    )?;
    show.when(
        || show.all(|server| server.applied == 1),
        "The next heartbeat carries the commit index, and the followers apply the entry too.",
    )?;

    show.crash(S2);
    show.give(S0, 2)?;
    show.tell(
        show.hold(&[S0, S1], &[1; 3]) && show.look(S0).committed == 3,
        "S2 crashes. S0 and S1 are still a majority, so two more commands commit.",
    )?;
    show.crash(S1);
    show.give(S0, 1)?;
    show.pause(60);
    show.tell(
        show.hold(&[S0], &[1; 4]) && show.look(S0).committed == 3,
        "S1 crashes too. S0 still takes a command, but alone it cannot commit it.",
    )?;
    show.restart(S2);
    show.when(
        || show.hold(&[S2], &[1; 4]) && show.all(|server| server.applied == 4),
        "S2 restarts, and gets the three entries that it lacks. With a majority again, index 4 commits.",
    )
}

pub fn partition(show: &Show) -> Scene {
    show.elect(S0, 1)?;
    show.give(S0, 1)?;
    show.when(
        || show.all(|server| server.applied == 1),
        "S0 leads term 1, and all five servers apply the command x=1.",
    )?;
    show.partition(&[&[S0, S1], &[S2, S3, S4]]);
    show.give(S0, 1)?;
    show.pause(60);
    show.tell(
        show.hold(&[S0, S1], &[1, 1]) && show.all(|server| server.committed == 1),
        "The network splits, two against three. S0 takes x=2 and copies it to S1, but two of five cannot commit it.",
    )?;
    show.elect(S3, 2)?;
    show.tell(
        show.wire.who(Granted, S3) == [S2, S4] && show.leads(S0, 1),
        "On the other side S3 times out, and wins term 2 with S2 and S4. There are two leaders now, of different terms.",
    )?;
    show.give(S3, 1)?;
    show.tell(
        show.hold(&[S2, S3, S4], &[1, 2]) && show.look(S3).committed == 2,
        "S3 takes x=3 at index 2. Its side is a majority, so this entry commits.",
    )?;

    // The old leader is heard first.
    show.reach(&[S2, S3, S4]);
    show.heal();
    show.wait(|| !show.wire.refusals(S2).is_empty() || show.hold(&[S2], &[1, 1]));
    show.pause(ROUND_TRIP);
    show.draw_as_follower(S0);
    if show.errs(show.all(|server| server.log == [1, 1])) {
        return show.tell(true, "The network heals, and the others accept S0's AppendEntries of term 1. It replaces x=3, which was committed.");
    }
    if show.errs(show.leads(S0, 1) && !show.wire.refusals(S2).is_empty()) {
        return show.tell(true, "The network heals. S0's next AppendEntries is refused, yet S0 goes on as leader of term 1.");
    }
    show.tell(
        !show.look(S0).leads && show.look(S0).term == 2 && !show.wire.refusals(S2).is_empty(),
        "The network heals. S0's next AppendEntries is refused, since term 1 is over. S0 sees term 2 in the reply, and steps down.",
    )?;
    show.reach_all();
    show.when(
        || show.all(|server| server.log == [1, 2] && server.applied == 2),
        "S3 replaces index 2 on S0 and S1. All apply x=3. The command x=2 is gone, but it was never committed.",
    )
}

/// ```text
/// S4, S0  1 1 3 3 3 3 3 3 3 3    S4 leads term 4
/// S3      1 1                    too short
/// S2      1 1 2 2 2 2 2 2 2 2    a term that the leader lacks
/// S1      1 1 1 1 1 1 1 1 1 1    too much of a term that the leader has
/// ```
pub fn fast_backup(show: &Show) -> Scene {
    let ending_in = |term| [&[1, 1][..], &[term; 8]].concat();
    show.elect(S1, 1)?;
    show.give(S1, 2)?;
    show.reach(&[]);
    show.give(S1, 8)?;
    show.elect(S2, 2)?;
    show.give(S2, 8)?;
    show.reach(&[S4]);
    show.elect(S0, 3)?;
    show.give(S0, 8)?;
    show.reach(&[S0]);
    show.elect(S4, 4)?;
    let logs = [ending_in(3), ending_in(1), ending_in(2), vec![1, 1], ending_in(3)];
    show.tell(
        show.all(|server| server.term == 4) && (0..5).all(|n| show.hold(&[PeerId(n)], &logs[n])),
        "Three leaders in a row have lost most of their messages. Now S4 leads term 4, and three followers differ from it after index 2.",
    )?;

    let repair = |reached, id, term: Option<u64>, first, text: &str| {
        show.reach(reached);
        show.wait(|| show.hold(&[id], &logs[4]) && show.wire.who(Accepted, S4).contains(&id));
        let (refusals, is_mended) = (show.wire.refusals(id), show.hold(&[id], &logs[4]));
        if show.errs(is_mended && refusals.len() > 1) {
            let count = refusals.len();
            return show.tell(true, format!("S4 is refused {count} times before it mends {id}'s log. One refusal has all the hints that it needs."));
        }
        let log_length = Index(logs[id.0].len() as u64);
        let hints = Conflict { term: term.map(Term), first_index: Index(first), log_length };
        show.tell(is_mended && refusals == [Some(hints)], text)
    };
    repair(
        &[S0, S3],
        S3,
        None,
        3,
        "S3 has no index 10, and refuses with the length of its log: 2. S4 goes straight to index 3, and S3 accepts.",
    )?;
    repair(
        &[S0, S2, S3],
        S2,
        Some(2),
        3,
        "S2 has term 2 at index 10, and says that this term begins at index 3. S4 has no entry of term 2, and skips all eight at once.",
    )?;
    repair(
        &[S0, S1, S2, S3],
        S1,
        Some(1),
        1,
        "S1 has term 1 at index 10. S4 has that term too, so it resumes after its own last entry of term 1. Again one refusal is enough.",
    )
}
