//! Log compaction (section 7).

use super::show::*;
use super::wire::Answer::Installed;

pub fn snapshot(show: &Show) -> Scene {
    show.elect(S0, 1)?;
    show.give(S0, 2)?;
    show.when(
        || show.all(|server| server.applied == 2),
        "S0 leads term 1, and all three servers apply two commands.",
    )?;
    show.partition(&[&[S0, S1], &[S2]]);
    show.give(S0, 6)?;
    show.tell(
        show.hold(&[S0, S1], &[1; 8]) && show.hold(&[S2], &[1; 2]),
        "S2 is cut off. The logs of S0 and S1 grow to index 8.",
    )?;
    show.give(S0, 3)?;
    show.tell(
        show.those(|_, server| server.snapshot == 9 && server.log == [1, 1]) == [S0, S1],
        "Having applied index 9, the services on S0 and S1 each take a snapshot. Raft drops the nine entries that it covers.",
    )?;
    show.heal();
    show.wait(|| show.wire.who(Installed, S0) == [S2]);
    show.tell(
        show.wire.who(Installed, S0) == [S2] && show.look(S2).snapshot == 9,
        "S2 is back and needs index 3, which S0 no longer has. S0 sends InstallSnapshot instead, and S2 jumps to index 9.",
    )?;
    show.when(
        || show.all(|server| server.log == [1, 1] && server.applied == 11),
        "The two entries after the snapshot follow by AppendEntries, and S2 has caught up.",
    )?;
    show.crash(S2);
    show.pause(20);
    show.cluster.boot(S2);
    let start = show.look(S2);
    if show.errs(start.snapshot == 9 && !start.has_snapshot_data) {
        show.pause(60);
        return show.tell(true, "S2 crashes and restarts. Its log begins after index 9, but it has saved no snapshot: nine commands are lost to its service.");
    }
    show.when(
        || start.has_snapshot_data && start.applied == 9 && show.look(S2).applied == 11,
        "S2 crashes and restarts. It begins from the snapshot that it saved, and applies only indexes 10 and 11 again.",
    )
}
