//! A change of members by joint consensus (section 6).

use contract::{Configuration, Members};

use super::show::*;
use super::wire::Answer::Granted;

pub fn membership(show: &Show) -> Scene {
    let (old, new) = (Members::from([S0, S1, S2]), Members::from([S2, S3, S4]));
    let joint = Configuration::Joint { old, new: new.clone() };
    let last = Configuration::Stable(new.clone());
    let going_by = |wanted: &Configuration| show.those(|_, it| it.configuration == *wanted);

    show.elect(S0, 1)?;
    show.give(S0, 2)?;
    show.when(
        || show.those(|_, server| server.applied == 2) == [S0, S1, S2] && show.hold(&[S3, S4], &[]),
        "S0, S1 and S2 are the cluster, and have applied two commands. S3 and S4 are new machines with empty logs.",
    )?;
    show.lose(|to, last| last > 2 && to >= S3);
    show.expect(show.cluster.change_members(S0, &new).is_ok(), "S0 begins a change of members.")?;
    show.wait(|| show.hold(&[S3, S4], &[1, 1]));
    show.tell(
        show.hold(&[S3, S4], &[1, 1]),
        "S0 is asked to make the members S2, S3 and S4. First it lets the newcomers catch up, while they have no vote.",
    )?;
    show.wait(|| show.look(S1).log.len() > 2);
    show.pause(ROUND_TRIP);
    if show.errs(show.hold(&[S0], &[1; 3]) && going_by(&last) == [S0, S1, S2]) {
        return show.tell(true, "S0 appends the new configuration with no joint one before it. S3 and S4 still go by the old set, and majorities of the two need not overlap.");
    }
    if show.errs(show.look(S0).committed >= 3 && show.hold(&[S3, S4], &[1, 1])) {
        return show.tell(true, "S0 appends an entry for the change and commits it, though of the new set only S2 holds it.");
    }
    show.tell(
        going_by(&joint) == [S0, S1, S2],
        "S0 appends a joint configuration, which names both sets. S1 and S2 get it, and go by it at once.",
    )?;
    show.pause(60);
    show.tell(
        show.hold(&[S3, S4], &[1, 1]) && show.look(S0).committed == 2,
        "All the old members hold that entry, yet it is not committed. It also needs a majority of the new set, and of those only S2 has it.",
    )?;
    show.lose(|_, last| last > 3);
    show.when(
        || show.look(S0).committed == 3 && going_by(&joint) == [S1, S2, S3, S4] && going_by(&last) == [S0],
        "S3 and S4 get it, and it commits. Now neither set can decide alone, so S0 appends the new configuration.",
    )?;
    show.reach_all();
    show.wait(|| !show.look(S0).leads);
    show.draw_as_follower(S0);
    show.when(
        || show.look(S0).committed == 4 && !show.look(S0).leads,
        "A majority of the new set holds that entry, so it commits. S0 is no longer a member, and steps down.",
    )?;
    show.crash(S0);
    show.crash(S1);
    show.elect(S3, 2)?;
    show.give(S3, 1)?;
    show.when(
        || show.wire.who(Granted, S3) == [S2, S4] && show.all(|it| it.applied == it.log.len() as u64 && it.log.ends_with(&[2])),
        "S0 and S1 are switched off. S3 wins term 2 with S2 and S4, and the new cluster commits a command.",
    )
}
