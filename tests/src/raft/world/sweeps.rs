//! Holds a thread of S0 in the middle of an [activity](Activity), and lets events happen meanwhile.

use std::slice;

use super::{Activity, Event, World};
use crate::labs::Lab;
use crate::raft::Solution;
use crate::raft::script::S0;
use crate::sweep::Pause;

/// The events round a hold, for a race that takes more than one.
#[derive(Clone, Copy, Debug, Default)]
pub struct Events<'a> {
    /// Before the activity begins.
    pub before: &'a [Event],
    /// While the thread is held.
    pub meanwhile: &'a [Event],
    /// As soon as it goes on.
    pub after: &'a [Event],
}

impl<'a> Events<'a> {
    pub fn meanwhile(meanwhile: &'a [Event]) -> Events<'a> {
        Events { meanwhile, ..Events::default() }
    }
}

/// What happens round a hold.
#[derive(Clone, Copy, Debug)]
enum Change<'a> {
    /// The same activity begins a second time while the thread is held.
    SameAgain,
    One(&'a Event),
    Several(Events<'a>),
}

/// One way to play an activity.
type Scene<'a> = (Change<'a>, Ending);

/// What becomes of the held thread, and of S0.
#[derive(Clone, Copy, Debug, PartialEq)]
enum Ending {
    GoesOn,
    GoesOnAndCrashes,
    /// S0 crashes while the thread is still held.
    Crashes,
}

/// Holds a thread of S0 at each place of each activity in turn. Meanwhile the activity begins a second
/// time, or one of `events` happens. Then the thread goes on, and S0 is probed.
pub fn sweep(solution: &Solution, lab: Lab, activities: &[Activity], events: &[Event]) {
    let mut scenes = Vec::new();
    for event in events {
        scenes.extend(with_each_ending(lab, Change::One(event)));
    }
    scenes.extend(with_each_ending(lab, Change::SameAgain));
    play_all(solution, lab, activities, &scenes);
}

/// The same, with all of `events` in each scene.
pub fn sweep_through(solution: &Solution, lab: Lab, activities: &[Activity], events: Events<'_>) {
    play_all(solution, lab, activities, &with_each_ending(lab, Change::Several(events)));
}

fn with_each_ending(lab: Lab, change: Change<'_>) -> Vec<Scene<'_>> {
    // Labs 2A and 2B have shown what a restart hides. From Lab 2D on, that is new again.
    let endings: &[Ending] = match lab {
        Lab::Elections | Lab::Replication => &[Ending::GoesOn],
        Lab::Persistence => &[Ending::GoesOnAndCrashes, Ending::Crashes],
        _ => &[Ending::GoesOn, Ending::GoesOnAndCrashes],
    };
    endings.iter().map(|&ending| (change, ending)).collect()
}

fn play_all(solution: &Solution, lab: Lab, activities: &[Activity], scenes: &[Scene<'_>]) {
    for &activity in activities {
        crate::sweep::sweep(scenes, |pause, scene| play(solution, lab, activity, pause, scene));
    }
}

fn play(solution: &Solution, lab: Lab, activity: Activity, pause: &mut Pause, scene: Scene<'_>) {
    let (change, ending) = scene;
    let events = match change {
        Change::SameAgain => Events::default(),
        Change::One(event) => Events::meanwhile(slice::from_ref(event)),
        Change::Several(events) => events,
    };
    let script = super::script(solution, lab, false);
    let mut world = World::new(&script, lab);
    world.prepare(events.before, activity);
    world.is_unhindered = false;
    if !world.begin(activity, pause) {
        return;
    }
    if let Change::SameAgain = change {
        world.repeat(activity);
    }
    world.happen_in_turn(events.meanwhile);
    if ending == Ending::Crashes {
        script.cluster.crash(S0);
    }
    pause.release();
    if ending == Ending::Crashes {
        world.restart();
    }
    world.happen_in_turn(events.after);
    world.probe(ending == Ending::GoesOnAndCrashes);
}
