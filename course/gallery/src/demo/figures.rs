//! Figures 7 and 8 of the paper, each reached from empty logs by real elections.

use contract::PeerId;

use super::run::*;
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

pub fn figure_7(demo: &DemoRun) -> ScriptResult {
    let are_as_drawn = |ids: &[PeerId]| ids.iter().all(|&id| demo.have_log(&[id], FIGURE_7[id.0]));
    let submit_reaching = |leader, count, reached| {
        demo.replicate_only_to(reached);
        demo.submit_many(leader, count)
    };
    demo.elect(S0, 1)?;
    demo.submit_many(S0, 3)?;
    demo.caption(
        demo.all(|server| server.log == [1, 1, 1]),
        "S0 leads term 1, and copies three entries to all seven servers.",
    )?;
    demo.elect(S6, 2)?;
    submit_reaching(S6, 3, &[])?;
    demo.crash(S6);
    demo.restart(S6);
    demo.elect(S6, 3)?;
    demo.submit_many(S6, 5)?;
    demo.caption(
        are_as_drawn(&[S6]) && demo.have_log(&[S0, S1, S2, S3, S4, S5], &[1, 1, 1]),
        "S6 leads term 2, crashes, and leads term 3. None of its entries reaches anybody.",
    )?;
    demo.elect(S5, 4)?;
    submit_reaching(S5, 1, &[S0, S1, S2, S3, S4])?;
    submit_reaching(S5, 1, &[S0, S1, S3, S4])?;
    submit_reaching(S5, 2, &[])?;
    demo.caption(
        are_as_drawn(&[S2, S5, S6]) && demo.have_log(&[S0, S1, S3, S4], &[1, 1, 1, 4, 4]),
        "S5 leads term 4. S2 gets only its first entry, and its last two reach nobody.",
    )?;
    demo.elect(S1, 5)?;
    submit_reaching(S1, 2, &[S0, S3, S4])?;
    demo.elect(S3, 6)?;
    submit_reaching(S3, 2, &[S0, S1, S4])?;
    submit_reaching(S3, 1, &[S0, S4])?;
    submit_reaching(S3, 1, &[])?;
    demo.elect(S4, 7)?;
    demo.submit_many(S4, 2)?;
    demo.caption(
        are_as_drawn(&[S0, S1, S2, S3, S4, S5, S6]),
        "S1, S3 and S4 lead terms 5, 6 and 7, and each reaches only some. This is Figure 7: S1 to S6 are its followers (a) to (f).",
    )?;
    demo.elect(S0, 8)?;
    demo.caption(
        demo.wire.who_answered(Denied, S0) == [S3, S4] && demo.wire.who_answered(Granted, S0) == [S1, S2, S5, S6],
        "S0 campaigns in term 8. S3 and S4 refuse, since their logs are more up to date. The other four elect it.",
    )?;
    mend_figure_7(demo)
}

fn mend_figure_7(demo: &DemoRun) -> ScriptResult {
    let leaders = FIGURE_7[0];
    let have_refused = |ids: [PeerId; 2]| ids.iter().all(|&id| !demo.wire.refusals(id).is_empty());
    demo.replicate_only_to(&[S1, S2]);
    demo.caption_when(
        || have_refused([S1, S2]) && demo.have_log(&[S1, S2], leaders),
        "S1 and S2 lack index 10, so they refuse S0's heartbeat. S0 backs up, and sends what is missing.",
    )?;
    demo.replicate_only_to(&[S1, S2, S5, S6]);
    demo.caption_when(
        || have_refused([S5, S6]) && demo.have_log(&[S5, S6], leaders),
        "S5 and S6 refuse too. S0 backs up to where their logs match its own, and they replace all that follows.",
    )?;
    demo.deliver_all();
    demo.caption_when(
        || {
            let accepted = demo.wire.who_answered(Accepted, S0);
            [S3, S4].iter().all(|id| accepted.contains(id) && demo.have_log(&[*id], FIGURE_7[id.0]))
        },
        "S3 and S4 match at index 10, and accept. They keep their extra entries, because nothing conflicts with those yet.",
    )?;
    demo.submit_many(S0, 1)?;
    demo.caption_when(
        || demo.all(|server| server.log == [leaders, &[8]].concat() && server.applied == 11),
        "S0's first entry of term 8 conflicts with them, and they go. All seven logs are the same, and committed.",
    )
}

/// The paper's S1 to S5 are S0 to S4 here.
pub fn figure_8(demo: &DemoRun) -> ScriptResult {
    demo.elect(S1, 1)?;
    demo.submit_many(S1, 1)?;
    demo.caption_when(
        || demo.all(|server| server.log == [1] && server.applied == 1),
        "All five servers have applied index 1. They are the S1 to S5 of the paper's Figure 8, numbered from 0.",
    )?;
    demo.elect(S0, 2)?;
    demo.replicate_only_to(&[S1]);
    demo.submit_many(S0, 1)?;
    demo.caption(
        demo.have_log(&[S0, S1], &[1, 2]) && demo.have_log(&[S2, S3, S4], &[1]),
        "(a) S0 leads term 2, and takes x=2 at index 2. Only S1 gets a copy.",
    )?;
    demo.crash(S0);
    demo.replicate_only_to(&[]);
    demo.elect(S4, 3)?;
    demo.submit_many(S4, 1)?;
    demo.caption(
        demo.wire.who_answered(Granted, S4) == [S2, S3] && demo.servers_where(|_, it| it.log == [1, 3]) == [S4],
        "(b) S0 crashes. S4 wins term 3 with S2 and S3, and takes x=3 at index 2. Nobody gets a copy.",
    )?;

    demo.crash(S4);
    demo.replicate_only_to(&[S1, S2]);
    return_to_lead(demo, S0, 4)?;
    demo.caption_when(
        || demo.have_log(&[S0, S1, S2], &[1, 2]),
        "(c) S4 crashes. S0 restarts, wins term 4, and copies x=2 to S2. That entry of term 2 is now on a majority.",
    )?;
    demo.replicate_only_to(&[]);
    demo.submit_many(S0, 1)?;
    let is_committed = demo.mistake_shows(demo.view(S0).applied == 2);
    demo.caption(
        demo.have_log(&[S0], &[1, 2, 4]) && demo.have_log(&[S1, S2], &[1, 2]) && (is_committed || demo.view(S0).committed < 2),
        if is_committed { "S0 has counted three copies, and has committed and applied x=2. Its entry of term 4 reaches nobody." } else { "Yet S0 does not commit x=2: copies count only for an entry of its own term, and its entry of term 4 reaches nobody." },
    )?;

    demo.crash(S0);
    return_to_lead(demo, S4, 5)?;
    demo.caption(
        demo.wire.who_answered(Granted, S4) == [S1, S2, S3],
        "(d) S0 crashes. S4 restarts and wins term 5. Even S1 and S2 vote for it, as its last term, 3, is later than their 2.",
    )?;
    demo.deliver_all();
    demo.caption_when(
        || demo.all(|server| server.log == [1, 3]),
        if is_committed { "S4 overwrites x=2, which S0 had committed and applied. A committed entry is lost." } else { "S4 overwrites x=2, though a majority held it. No harm is done, because it was never committed." },
    )?;
    demo.submit_many(S4, 1)?;
    demo.caption_when(
        || demo.all(|server| server.log == [1, 3, 5] && server.applied == 3),
        if is_committed { "S4 commits an entry of term 5, and four servers apply x=3 at index 2. There S0 applied x=2: the state machines differ." } else { "S4 gets an entry of its own term onto a majority, as in the paper's (e). That commits it, and x=3 before it." },
    )?;

    demo.replicate_only_to(&[S1, S2, S3]);
    demo.restart(S0);
    demo.campaign(S0);
    demo.campaign(S0);
    demo.caption(
        demo.view(S0).term == 6 && demo.wire.who_answered(Granted, S0).is_empty() && demo.wire.who_answered(Denied, S0).len() == 4,
        "S0 restarts and campaigns, but every server refuses: its log ends in term 4, and theirs in term 5. So x=3 stays.",
    )
}

/// Restarts `id`, which has missed a term, and so wins only its second election.
fn return_to_lead(demo: &DemoRun, id: PeerId, term: u64) -> ScriptResult {
    demo.restart(id);
    demo.campaign(id);
    demo.wire.clear();
    demo.elect(id, term)
}
