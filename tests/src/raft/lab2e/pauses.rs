//! Races in changes of members. Each test holds a thread of S0 at every place of an activity in
//! turn, changes the leader or the configuration meanwhile, and then probes S0.
//!
//! They look for a decision that is made under one configuration and carried out under another.

use contract::Members;
use labtest::step;

use crate::labs::Lab;
use crate::raft::Solution;
use crate::raft::cluster::Cluster;
use crate::raft::membership::members;
use crate::raft::script::{Response, S0, S3, S4, Script};
use crate::raft::world::{self, Activity, Event, Events};
use crate::sweep::{Pause, sweep};
use crate::{rules, time};

/// A leader makes one change, phase by phase, though a thread is held at any place in it.
///
/// Rules `joint-phase` and `change-refused`. One change must be under way at a time, and each phase
/// be appended once, by a server that still leads.
pub fn paused_while_changing_members(solution: &Solution) {
    let activities = [Activity::BeginningChange, Activity::ChangingMembers];
    let events = [Event::MoreCommits, Event::LongerLog, Event::ElectedAgain, Event::NextPhase];
    world::sweep(solution, Lab::Membership, &activities, &events);
    // It leads again, when others have finished its change and made further ones.
    let events =
        Events::meanwhile(&[Event::ChangesInOneMessage, Event::MoreCommits, Event::Elected]);
    world::sweep_through(solution, Lab::Membership, &activities, events);
    sweep(&["a second change"], |pause, _| ask_for_two_changes(solution, pause));
}

/// Each change adds a server that is down. So whichever is taken stays in progress.
fn ask_for_two_changes(solution: &Solution, pause: &mut Pause) {
    let script = Script::on(Cluster::new(solution, Lab::Membership, 5, 3), 1);
    script.elect_and_follow();
    script.expect_commit(script.start());
    script.appends(&[S3, S4], Response::Ignore);
    let ask = |new: Members| {
        step!("S0 is asked for a change to {new:?}");
        script.post_call("change_members", move |peer| peer.change_members(new).is_ok())
    };

    pause.arm(S0);
    let first = ask(members(&[0, 1, 2, 3]));
    if !pause.wait(10, || false) {
        return;
    }
    let second = ask(members(&[0, 1, 2, 4]));
    time::pause(20);
    pause.release();
    if first.wait(&script) && second.wait(&script) {
        let what = "S0 accepted two changes of members at once. One must get InProgress.";
        script.fail(&rules::CHANGE_REFUSED, what);
    }
}

/// A peer goes by its present log, though a thread is held while the configuration changes.
///
/// Rule `latest-configuration`. The log and the configuration in use must change in one step.
pub fn paused_while_members_change(solution: &Solution) {
    use Activity::{Committing, Installing, Snapshotting, TakingConfiguration};
    let activities = [TakingConfiguration, Committing, Snapshotting, Installing];
    let events = [Event::ShorterLog, Event::NextPhase, Event::ChangesInSnapshot];
    world::sweep(solution, Lab::Membership, &activities, &events);
}
