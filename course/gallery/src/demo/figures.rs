//! Figures 7 and 8 of the paper, each reached from empty logs by real elections.

use contract::PeerId;

use super::show::*;
use super::wire::Answer::{Accepted, Denied, Granted};

/// The leader's log, and those of the followers (a) to (f).
const FIGURE_7: [&[u64]; 7] = [
    &[1, 1, 1, 4, 4, 5, 5, 6, 6, 6],
    &[1, 1, 1, 4, 4, 5, 5, 6, 6],
    &[1, 1, 1, 4],
    &[1, 1, 1, 4, 4, 5, 5, 6, 6, 6, 6],
    &[1, 1, 1, 4, 4, 5, 5, 6, 6, 6, 7, 7],
    &[1, 1, 1, 4, 4, 4, 4],
    &[1, 1, 1, 2, 2, 2, 3, 3, 3, 3, 3],
];

pub fn figure_7(show: &Show) -> Scene {
    let are_as_drawn = |ids: &[PeerId]| ids.iter().all(|&id| show.hold(&[id], FIGURE_7[id.0]));
    let give = |leader, count, reached| {
        show.reach(reached);
        show.give(leader, count)
    };
    show.elect(S0, 1)?;
    show.give(S0, 3)?;
    show.tell(
        show.all(|server| server.log == [1, 1, 1]),
        "S0 leads term 1, and copies three entries to all seven servers.",
    )?;
    show.elect(S6, 2)?;
    give(S6, 3, &[])?;
    show.crash(S6);
    show.restart(S6);
    show.elect(S6, 3)?;
    show.give(S6, 5)?;
    show.tell(
        are_as_drawn(&[S6]) && show.hold(&[S0, S1, S2, S3, S4, S5], &[1, 1, 1]),
        "S6 leads term 2, crashes, and leads term 3. None of its entries reaches anybody.",
    )?;
    show.elect(S5, 4)?;
    give(S5, 1, &[S0, S1, S2, S3, S4])?;
    give(S5, 1, &[S0, S1, S3, S4])?;
    give(S5, 2, &[])?;
    show.tell(
        are_as_drawn(&[S2, S5, S6]) && show.hold(&[S0, S1, S3, S4], &[1, 1, 1, 4, 4]),
        "S5 leads term 4. S2 gets only its first entry, and its last two reach nobody.",
    )?;
    show.elect(S1, 5)?;
    give(S1, 2, &[S0, S3, S4])?;
    show.elect(S3, 6)?;
    give(S3, 2, &[S0, S1, S4])?;
    give(S3, 1, &[S0, S4])?;
    give(S3, 1, &[])?;
    show.elect(S4, 7)?;
    show.give(S4, 2)?;
    show.tell(
        are_as_drawn(&[S0, S1, S2, S3, S4, S5, S6]),
        "S1, S3 and S4 lead terms 5, 6 and 7, and each reaches only some. This is Figure 7: S1 to S6 are its followers (a) to (f).",
    )?;
    show.elect(S0, 8)?;
    show.tell(
        show.wire.who(Denied, S0) == [S3, S4] && show.wire.who(Granted, S0) == [S1, S2, S5, S6],
        "S0 campaigns in term 8. S3 and S4 refuse, since their logs are more up to date. The other four elect it.",
    )?;
    mend_figure_7(show)
}

fn mend_figure_7(show: &Show) -> Scene {
    let leaders = FIGURE_7[0];
    let have_refused = |ids: [PeerId; 2]| ids.iter().all(|&id| !show.wire.refusals(id).is_empty());
    show.reach(&[S1, S2]);
    show.when(
        || have_refused([S1, S2]) && show.hold(&[S1, S2], leaders),
        "S1 and S2 lack index 10, so they refuse S0's heartbeat. S0 backs up, and sends what is missing.",
    )?;
    show.reach(&[S1, S2, S5, S6]);
    show.when(
        || have_refused([S5, S6]) && show.hold(&[S5, S6], leaders),
        "S5 and S6 refuse too. S0 backs up to where their logs match its own, and they replace all that follows.",
    )?;
    show.reach_all();
    show.when(
        || {
            let accepted = show.wire.who(Accepted, S0);
            [S3, S4].iter().all(|id| accepted.contains(id) && show.hold(&[*id], FIGURE_7[id.0]))
        },
        "S3 and S4 match at index 10, and accept. They keep their extra entries, because nothing conflicts with those yet.",
    )?;
    show.give(S0, 1)?;
    show.when(
        || show.all(|server| server.log == [leaders, &[8]].concat() && server.applied == 11),
        "S0's first entry of term 8 conflicts with them, and they go. All seven logs are the same, and committed.",
    )
}

/// The paper's S1 to S5 are S0 to S4 here.
pub fn figure_8(show: &Show) -> Scene {
    show.elect(S1, 1)?;
    show.give(S1, 1)?;
    show.when(
        || show.all(|server| server.log == [1] && server.applied == 1),
        "All five servers have applied index 1. They are the S1 to S5 of the paper's Figure 8, numbered from 0.",
    )?;
    show.elect(S0, 2)?;
    show.reach(&[S1]);
    show.give(S0, 1)?;
    show.tell(
        show.hold(&[S0, S1], &[1, 2]) && show.hold(&[S2, S3, S4], &[1]),
        "(a) S0 leads term 2, and takes x=2 at index 2. Only S1 gets a copy.",
    )?;
    show.crash(S0);
    show.reach(&[]);
    show.elect(S4, 3)?;
    show.give(S4, 1)?;
    show.tell(
        show.wire.who(Granted, S4) == [S2, S3] && show.those(|_, it| it.log == [1, 3]) == [S4],
        "(b) S0 crashes. S4 wins term 3 with S2 and S3, and takes x=3 at index 2. Nobody gets a copy.",
    )?;

    show.crash(S4);
    show.reach(&[S1, S2]);
    return_to_lead(show, S0, 4)?;
    show.when(
        || show.hold(&[S0, S1, S2], &[1, 2]),
        "(c) S4 crashes. S0 restarts, wins term 4, and copies x=2 to S2. That entry of term 2 is now on a majority.",
    )?;
    show.reach(&[]);
    show.give(S0, 1)?;
    let is_committed = show.errs(show.look(S0).applied == 2);
    show.tell(
        show.hold(&[S0], &[1, 2, 4]) && show.hold(&[S1, S2], &[1, 2]) && (is_committed || show.look(S0).committed < 2),
        match is_committed {
            false => "Yet S0 does not commit x=2: copies count only for an entry of its own term, and its entry of term 4 reaches nobody.",
            true => "S0 has counted three copies, and has committed and applied x=2. Its entry of term 4 reaches nobody.",
        },
    )?;

    show.crash(S0);
    return_to_lead(show, S4, 5)?;
    show.tell(
        show.wire.who(Granted, S4) == [S1, S2, S3],
        "(d) S0 crashes. S4 restarts and wins term 5. Even S1 and S2 vote for it, as its last term, 3, is later than their 2.",
    )?;
    show.reach_all();
    show.when(
        || show.all(|server| server.log == [1, 3]),
        match is_committed {
            false => "S4 overwrites x=2, though a majority held it. No harm is done, because it was never committed.",
            true => "S4 overwrites x=2, which S0 had committed and applied. A committed entry is lost.",
        },
    )?;
    show.give(S4, 1)?;
    show.when(
        || show.all(|server| server.log == [1, 3, 5] && server.applied == 3),
        match is_committed {
            false => "S4 gets an entry of its own term onto a majority, as in the paper's (e). That commits it, and x=3 before it.",
            true => "S4 commits an entry of term 5, and four servers apply x=3 at index 2. There S0 applied x=2: the state machines differ.",
        },
    )?;

    show.reach(&[S1, S2, S3]);
    show.restart(S0);
    show.campaign(S0);
    show.campaign(S0);
    show.tell(
        show.look(S0).term == 6 && show.wire.who(Granted, S0).is_empty() && show.wire.who(Denied, S0).len() == 4,
        "S0 restarts and campaigns, but every server refuses: its log ends in term 4, and theirs in term 5. So x=3 stays.",
    )
}

/// Restarts `id`, which has missed a term, and so wins only its second election.
fn return_to_lead(show: &Show, id: PeerId, term: u64) -> Scene {
    show.restart(id);
    show.campaign(id);
    show.wire.clear();
    show.elect(id, term)
}
