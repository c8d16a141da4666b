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

/// One way to play an activity.
#[derive(Clone, Copy)]
struct Scene<'a> {
    events: Events<'a>,
    /// Whether the same activity begins a second time while the thread is held.
    repeats: bool,
    ending: Ending,
}

impl std::fmt::Debug for Scene<'_> {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        if self.repeats {
            write!(f, "(SameAgain, {:?})", self.ending)
        } else {
            write!(f, "({:?}, {:?})", self.events.meanwhile, self.ending)
        }
    }
}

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
        scenes.extend(with_each_ending(lab, Events::meanwhile(slice::from_ref(event)), false));
    }
    scenes.extend(with_each_ending(lab, Events::default(), true));
    play_all(solution, lab, activities, &scenes);
}

/// The same, with all of `events` in each scene.
pub fn sweep_through(solution: &Solution, lab: Lab, activities: &[Activity], events: Events<'_>) {
    play_all(solution, lab, activities, &with_each_ending(lab, events, false));
}

fn with_each_ending(lab: Lab, events: Events<'_>, repeats: bool) -> Vec<Scene<'_>> {
    // Labs 2A and 2B have shown what a restart hides. From Lab 2D on, that is new again.
    let endings: &[Ending] = match lab {
        Lab::Elections | Lab::Replication => &[Ending::GoesOn],
        Lab::Persistence => &[Ending::GoesOnAndCrashes, Ending::Crashes],
        _ => &[Ending::GoesOn, Ending::GoesOnAndCrashes],
    };
    endings.iter().map(|&ending| Scene { events, repeats, ending }).collect()
}

fn play_all(solution: &Solution, lab: Lab, activities: &[Activity], scenes: &[Scene<'_>]) {
    for &activity in activities {
        crate::sweep::sweep(scenes, |pause, scene| play(solution, lab, activity, pause, scene));
    }
}

fn play(solution: &Solution, lab: Lab, activity: Activity, pause: &mut Pause, scene: Scene<'_>) {
    let Scene { events, repeats, ending } = scene;
    let script = super::script(solution, lab, false);
    let mut world = World::new(&script, lab);
    world.prepare(events.before, activity);
    world.is_unhindered = false;
    if !world.begin(activity, pause) {
        return;
    }
    if repeats {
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
