//! Copying, committing and repairing logs (section 5.3).

use contract::{Conflict, Index, PeerId, Term};

use super::run::*;
use super::wire::Answer::{Accepted, Granted};

pub fn replication(demo: &DemoRun) -> ScriptResult {
    demo.elect(S0, 1)?;
    demo.caption(demo.have_log(&[S0, S1, S2], &[]), "S0 leads term 1. All three logs are empty.")?;
    demo.submit(S0)?;
    demo.caption(
        demo.have_log(&[S0], &[1]) && demo.have_log(&[S1, S2], &[]) && demo.view(S0).committed == 0,
        "A client gives S0 a command. S0 appends it to its own log, at index 1. It is not committed yet.",
    )?;
    demo.caption_when(
        || demo.have_log(&[S1, S2], &[1]) && demo.view(S0).applied == 1 && demo.view(S1).applied == 0,
        "AppendEntries copies the entry to the followers. Once a majority holds it, S0 commits and applies it.",
    )?;
    demo.caption_when(
        || demo.all(|server| server.applied == 1),
        "The next heartbeat carries the commit index, and the followers apply the entry too.",
    )?;

    demo.crash(S2);
    demo.submit_many(S0, 2)?;
    demo.caption(
        demo.have_log(&[S0, S1], &[1; 3]) && demo.view(S0).committed == 3,
        "S2 crashes. S0 and S1 are still a majority, so two more commands commit.",
    )?;
    demo.crash(S1);
    demo.submit_many(S0, 1)?;
    demo.pause(60);
    demo.caption(
        demo.have_log(&[S0], &[1; 4]) && demo.view(S0).committed == 3,
        "S1 crashes too. S0 still takes a command, but alone it cannot commit it.",
    )?;
    demo.restart(S2);
    demo.caption_when(
        || demo.have_log(&[S2], &[1; 4]) && demo.all(|server| server.applied == 4),
        "S2 restarts, and gets the three entries that it lacks. With a majority again, index 4 commits.",
    )
}

pub fn partition(demo: &DemoRun) -> ScriptResult {
    demo.elect(S0, 1)?;
    demo.submit_many(S0, 1)?;
    demo.caption_when(
        || demo.all(|server| server.applied == 1),
        "S0 leads term 1, and all five servers apply the command x=1.",
    )?;
    demo.partition(&[&[S0, S1], &[S2, S3, S4]]);
    demo.submit_many(S0, 1)?;
    demo.pause(60);
    demo.caption(
        demo.have_log(&[S0, S1], &[1, 1]) && demo.all(|server| server.committed == 1),
        "The network splits, two against three. S0 takes x=2 and copies it to S1, but two of five cannot commit it.",
    )?;
    demo.elect(S3, 2)?;
    demo.caption(
        demo.wire.who_answered(Granted, S3) == [S2, S4] && demo.leads(S0, 1),
        "On the other side S3 times out, and wins term 2 with S2 and S4. There are two leaders now, of different terms.",
    )?;
    demo.submit_many(S3, 1)?;
    demo.caption(
        demo.have_log(&[S2, S3, S4], &[1, 2]) && demo.view(S3).committed == 2,
        "S3 takes x=3 at index 2. Its side is a majority, so this entry commits.",
    )?;

    // The old leader is heard first.
    demo.replicate_only_to(&[S2, S3, S4]);
    demo.heal();
    demo.wait(|| !demo.wire.refusals(S2).is_empty() || demo.have_log(&[S2], &[1, 1]));
    demo.pause(ROUND_TRIP);
    demo.draw_as_follower(S0);
    if demo.mistake_shows(demo.all(|server| server.log == [1, 1])) {
        return demo.caption(true, "The network heals, and the others accept S0's AppendEntries of term 1. It replaces x=3, which was committed.");
    }
    if demo.mistake_shows(demo.leads(S0, 1) && !demo.wire.refusals(S2).is_empty()) {
        return demo.caption(true, "The network heals. S0's next AppendEntries is refused, yet S0 goes on as leader of term 1.");
    }
    demo.caption(
        !demo.view(S0).leads && demo.view(S0).term == 2 && !demo.wire.refusals(S2).is_empty(),
        "The network heals. S0's next AppendEntries is refused, since term 1 is over. S0 sees term 2 in the reply, and steps down.",
    )?;
    demo.deliver_all();
    demo.caption_when(
        || demo.all(|server| server.log == [1, 2] && server.applied == 2),
        "S3 replaces index 2 on S0 and S1. All apply x=3. The command x=2 is gone, but it was never committed.",
    )
}

/// ```text
/// S4, S0  1 1 3 3 3 3 3 3 3 3    S4 leads term 4
/// S3      1 1                    too short
/// S2      1 1 2 2 2 2 2 2 2 2    a term that the leader lacks
/// S1      1 1 1 1 1 1 1 1 1 1    too much of a term that the leader has
/// ```
pub fn fast_backup(demo: &DemoRun) -> ScriptResult {
    let ending_in = |term| [&[1, 1][..], &[term; 8]].concat();
    demo.elect(S1, 1)?;
    demo.submit_many(S1, 2)?;
    demo.replicate_only_to(&[]);
    demo.submit_many(S1, 8)?;
    demo.elect(S2, 2)?;
    demo.submit_many(S2, 8)?;
    demo.replicate_only_to(&[S4]);
    demo.elect(S0, 3)?;
    demo.submit_many(S0, 8)?;
    demo.replicate_only_to(&[S0]);
    demo.elect(S4, 4)?;
    let logs = [ending_in(3), ending_in(1), ending_in(2), vec![1, 1], ending_in(3)];
    demo.caption(
        demo.all(|server| server.term == 4) && (0..5).all(|n| demo.have_log(&[PeerId(n)], &logs[n])),
        "Three leaders in a row have lost most of their messages. Now S4 leads term 4, and three followers differ from it after index 2.",
    )?;

    let repair = |reached, id, term: Option<u64>, first, text: &str| {
        demo.replicate_only_to(reached);
        demo.wait(|| {
            demo.have_log(&[id], &logs[4]) && demo.wire.who_answered(Accepted, S4).contains(&id)
        });
        let (refusals, is_mended) = (demo.wire.refusals(id), demo.have_log(&[id], &logs[4]));
        if demo.mistake_shows(is_mended && refusals.len() > 1) {
            let count = refusals.len();
            return demo.caption(true, format!("S4 is refused {count} times before it mends {id}'s log. One refusal has all the hints that it needs."));
        }
        let log_length = Index(logs[id.0].len() as u64);
        let hints = Conflict { term: term.map(Term), first_index: Index(first), log_length };
        demo.caption(is_mended && refusals == [Some(hints)], text)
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
