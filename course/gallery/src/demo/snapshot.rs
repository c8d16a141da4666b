//! Log compaction (section 7).

use super::run::*;
use super::wire::Answer::Installed;

pub fn snapshot(demo: &DemoRun) -> ScriptResult {
    demo.elect(S0, 1)?;
    demo.submit_many(S0, 2)?;
    demo.caption_when(
        || demo.all(|server| server.applied == 2),
        "S0 leads term 1, and all three servers apply two commands.",
    )?;
    demo.partition(&[&[S0, S1], &[S2]]);
    demo.submit_many(S0, 6)?;
    demo.caption(
        demo.have_log(&[S0, S1], &[1; 8]) && demo.have_log(&[S2], &[1; 2]),
        "S2 is cut off. The logs of S0 and S1 grow to index 8.",
    )?;
    demo.submit_many(S0, 3)?;
    demo.caption(
        demo.servers_where(|_, server| server.snapshot == 9 && server.log == [1, 1]) == [S0, S1],
        "Having applied index 9, the services on S0 and S1 each take a snapshot. Raft drops the nine entries that it covers.",
    )?;
    demo.heal();
    demo.wait(|| demo.wire.who_answered(Installed, S0) == [S2]);
    demo.caption(
        demo.wire.who_answered(Installed, S0) == [S2] && demo.view(S2).snapshot == 9,
        "S2 is back and needs index 3, which S0 no longer has. S0 sends InstallSnapshot instead, and S2 jumps to index 9.",
    )?;
    demo.caption_when(
        || demo.all(|server| server.log == [1, 1] && server.applied == 11),
        "The two entries after the snapshot follow by AppendEntries, and S2 has caught up.",
    )?;
    demo.crash(S2);
    demo.pause(20);
    demo.cluster.boot(S2);
    let start = demo.view(S2);
    if demo.mistake_shows(start.snapshot == 9 && !start.has_snapshot_data) {
        demo.pause(60);
        return demo.caption(true, "S2 crashes and restarts. Its log begins after index 9, but it has saved no snapshot: nine commands are lost to its service.");
    }
    demo.caption_when(
        || start.has_snapshot_data && start.applied == 9 && demo.view(S2).applied == 11,
        "S2 crashes and restarts. It begins from the snapshot that it saved, and applies only indexes 10 and 11 again.",
    )
}
