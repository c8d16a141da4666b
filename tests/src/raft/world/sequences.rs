//! Sequences of events, after each of which S0 is probed. No thread is held.
//!
//! They look for a duty that is done on the usual path and forgotten on another.

use labrt::rand;
use labtest::step;

use super::{Event, World};
use crate::labs::Lab;
use crate::raft::Solution;
use crate::raft::script::S0;

fn play(solution: &Solution, lab: Lab, events: &[Event], restarts: bool) {
    labtest::trace::forget();
    step!("a fresh cluster, for the events {events:?}");
    let script = super::script(solution, lab, rand::chance(0.1));
    let mut world = World::new(&script, lab);
    world.happen_in_turn(events);
    world.probe(restarts);
}

/// Lets every two events follow each other, of which at least one is new in `lab`. A few random
/// events come first, so that each seed meets the pair in another state.
pub fn every_pair(solution: &Solution, lab: Lab) {
    let (all, new) = (Event::up_to(lab), Event::of(lab));
    for &first in &all {
        for &second in &all {
            // What is new in Lab 2C is the probe's restart, after any pair.
            if lab != Lab::Persistence && !new.contains(&first) && !new.contains(&second) {
                continue;
            }
            let mut events = Vec::new();
            for _ in 0..rand::range(0..=3) {
                events.push(rand::pick(if rand::chance(0.3) { new } else { &all }));
            }
            if rand::chance(0.3) {
                events.push(Event::Elected);
            }
            events.extend([first, second]);
            let restarts = lab == Lab::Persistence || (lab > Lab::Persistence && rand::chance(0.5));
            play(solution, lab, &events, restarts);
        }
    }
}

/// After each of `firsts`, lets each of `events` happen, and crashes S0 just after each save that
/// this makes it do. What is on the disk between two saves must be a state that a peer can be in.
pub fn crash_after_each_save(solution: &Solution, lab: Lab, firsts: &[Event], events: &[Event]) {
    /// An event of many entries has saves without end. Those that differ come early.
    const MAX_SAVES: u32 = 4;
    for &first in firsts {
        for &event in events {
            for saves in 1..=MAX_SAVES {
                if !crash_in(solution, lab, first, event, saves) {
                    break;
                }
            }
        }
    }
}

/// False if S0 gets through `event` with fewer `saves`, and so does not crash.
fn crash_in(solution: &Solution, lab: Lab, first: Event, event: Event, saves: u32) -> bool {
    labtest::trace::forget();
    step!("a fresh cluster, in which S0 is to crash after save {saves} of {event:?}");
    let script = super::script(solution, lab, false);
    let mut world = World::new(&script, lab);
    world.happen(first);
    world.is_unhindered = false;
    script.cluster.crash_after_saves(S0, saves);
    world.happen(event);
    if script.cluster.is_up(S0) {
        return false;
    }
    world.restart();
    world.probe(false);
    true
}

/// S0 leads, and is in the middle of each of `unfinished` in turn. It loses the lead in each way
/// that it can, may have its log replaced, and is elected again.
pub fn lead_twice(solution: &Solution, lab: Lab, unfinished: &[Event]) {
    use Event::*;
    let mut ways = vec![LeftAlone, LaterCandidate, HopelessCandidate, LaterLeader, LaterReply];
    if lab >= Lab::Snapshots {
        ways.push(SnapshotReplacesLog);
    }
    for &work in unfinished {
        for &way in &ways {
            play(solution, lab, &[Elected, work, way, Elected], false);
            play(solution, lab, &[Elected, work, way, ShorterLog, Elected], false);
            if lab == Lab::Snapshots {
                // A late reply is then about a snapshot that it no longer has.
                play(solution, lab, &[Elected, work, SnapshotMade, way, Elected], false);
            }
        }
    }
}
