//! A change of members by joint consensus (section 6).

use contract::{Configuration, Members};

use super::run::*;
use super::wire::Answer::Granted;

pub fn membership(demo: &DemoRun) -> ScriptResult {
    let (old, new) = (Members::from([S0, S1, S2]), Members::from([S2, S3, S4]));
    let joint = Configuration::Joint { old, new: new.clone() };
    let last = Configuration::Stable(new.clone());
    let going_by = |wanted: &Configuration| demo.servers_where(|_, it| it.configuration == *wanted);

    demo.elect(S0, 1)?;
    demo.submit_many(S0, 2)?;
    demo.caption_when(
        || demo.servers_where(|_, server| server.applied == 2) == [S0, S1, S2] && demo.have_log(&[S3, S4], &[]),
        "S0, S1 and S2 are the cluster, and have applied two commands. S3 and S4 are new machines with empty logs.",
    )?;
    demo.drop_appends(|to, last| last > 2 && to >= S3);
    demo.expect(demo.cluster.change_members(S0, &new).is_ok(), "S0 begins a change of members.")?;
    demo.wait(|| demo.have_log(&[S3, S4], &[1, 1]));
    demo.caption(
        demo.have_log(&[S3, S4], &[1, 1]),
        "S0 is asked to make the members S2, S3 and S4. First it lets the newcomers catch up, while they have no vote.",
    )?;
    demo.wait(|| demo.view(S1).log.len() > 2);
    demo.pause(ROUND_TRIP);
    if demo.mistake_shows(demo.have_log(&[S0], &[1; 3]) && going_by(&last) == [S0, S1, S2]) {
        return demo.caption(true, "S0 appends the new configuration with no joint one before it. S3 and S4 still go by the old set, and majorities of the two need not overlap.");
    }
    if demo.mistake_shows(demo.view(S0).committed >= 3 && demo.have_log(&[S3, S4], &[1, 1])) {
        return demo.caption(true, "S0 appends an entry for the change and commits it, though of the new set only S2 holds it.");
    }
    demo.caption(
        going_by(&joint) == [S0, S1, S2],
        "S0 appends a joint configuration, which names both sets. S1 and S2 get it, and go by it at once.",
    )?;
    demo.pause(60);
    demo.caption(
        demo.have_log(&[S3, S4], &[1, 1]) && demo.view(S0).committed == 2,
        "All the old members hold that entry, yet it is not committed. It also needs a majority of the new set, and of those only S2 has it.",
    )?;
    demo.drop_appends(|_, last| last > 3);
    demo.caption_when(
        || demo.view(S0).committed == 3 && going_by(&joint) == [S1, S2, S3, S4] && going_by(&last) == [S0],
        "S3 and S4 get it, and it commits. Now neither set can decide alone, so S0 appends the new configuration.",
    )?;
    demo.deliver_all();
    demo.wait(|| !demo.view(S0).leads);
    demo.draw_as_follower(S0);
    demo.caption_when(
        || demo.view(S0).committed == 4 && !demo.view(S0).leads,
        "A majority of the new set holds that entry, so it commits. S0 is no longer a member, and steps down.",
    )?;
    demo.crash(S0);
    demo.crash(S1);
    demo.elect(S3, 2)?;
    demo.submit_many(S3, 1)?;
    demo.caption_when(
        || demo.wire.who_answered(Granted, S3) == [S2, S4] && demo.all(|it| it.applied == it.log.len() as u64 && it.log.ends_with(&[2])),
        "S0 and S1 are switched off. S3 wins term 2 with S2 and S4, and the new cluster commits a command.",
    )
}
