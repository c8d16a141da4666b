//! The policy that holds threads by chance.

use std::time::Duration;

use rustc_hash::FxHashMap;

use crate::chooser::Offer;
use crate::generator::Generator;
use crate::policy::{Hold, Place, Policy, Step};
use crate::script::{Id, Kind, Period, hash};
use crate::series::{Series, Turn, mix};

/// Holds threads by chance, as a busy machine would, and most often at places that are seldom visited.
///
/// A heartbeat's lines run thousands of times, and those that make a leader only a few. With one
/// chance for all, nearly every hold would be spent on the former.
///
/// Each hold is a [choice](crate::choice). No line number goes into the draw, so a new log line in
/// the program moves none.
pub struct Stalls {
    seed: u64,
    longest: Duration,
    affects: Box<dyn Fn(&str) -> bool + Send>,
    /// The chance of a hold halves over a place's first so many visits, and keeps falling.
    halving: u64,
    /// The chance at a first visit is one in so many.
    odds: u64,
    nodes: Vec<NodeVisits>,
}

/// Where the threads of one node have been.
struct NodeVisits {
    name: String,
    places: FxHashMap<Place, PlaceVisits>,
    /// First visits to a place in a period, by the place's action and number of locks.
    firsts: FxHashMap<(&'static str, u8), Series>,
}

struct PlaceVisits {
    /// In the whole run.
    count: u32,
    /// Those of the period in which it was last visited.
    latest: Option<(Period, Series)>,
}

impl NodeVisits {
    /// Counts `step`. Returns its number among all visits to its place, from 0, and its turn there.
    fn count(&mut self, step: &Step<'_>, seed: u64) -> (u32, Turn) {
        let Place { action, locks_taken, .. } = step.place;
        let place = self.places.entry(step.place).or_insert(PlaceVisits { count: 0, latest: None });
        place.latest.take_if(|(period, _)| *period != step.period);
        let (_, visits) = place.latest.get_or_insert_with(|| {
            let new = || Series::new(&[seed, hash(step.node), hash(action), locks_taken.into()]);
            let firsts = self.firsts.entry((action, locks_taken)).or_insert_with(new);
            (step.period, Series::new(&[firsts.turn(step.period).seed]))
        });
        place.count += 1;
        (place.count - 1, visits.turn(step.period))
    }
}

impl Stalls {
    /// Holds threads on the nodes whose names `affects` accepts, for 1 ms up to `longest`. How often
    /// it does so is drawn from `seed` too, so that some runs are calmer than others.
    pub fn new(
        seed: u64,
        longest: Duration,
        affects: impl Fn(&str) -> bool + Send + 'static,
    ) -> Stalls {
        let rates = [(3, 3), (4, 10), (8, 40), (16, 100)];
        let (odds, halving) = rates[Generator::new(seed).range(0..rates.len())];
        Stalls { seed, longest, affects: Box::new(affects), halving, odds, nodes: Vec::new() }
    }

    fn visits_of(&mut self, node: &str) -> &mut NodeVisits {
        let position = self.nodes.iter().position(|it| it.name == node).unwrap_or_else(|| {
            let (places, firsts) = Default::default();
            self.nodes.push(NodeVisits { name: node.to_owned(), places, firsts });
            self.nodes.len() - 1
        });
        &mut self.nodes[position]
    }

    /// For how long chance holds `step`, which is the `visit`-th to its place.
    fn draw(&self, step: &Step<'_>, visit: u32, turn: Turn) -> Option<Duration> {
        let mut odds = self.odds + self.odds * u64::from(visit) / self.halving;
        // A thread that has a lock mostly stops its whole node, which shows less.
        if step.has_lock {
            odds *= 8;
        }
        if turn.seed > u64::MAX / odds {
            return None;
        }
        // Each doubling of the length is as likely as the next: 1 to 2 ms, 2 to 4 ms, and so on.
        let mut generator = turn.generator(0);
        let doublings = self.longest.as_millis().max(1).ilog2();
        let least: u64 = 1000 << generator.range(0..=doublings);
        Some(Duration::from_micros(generator.range(least..least * 2)).min(self.longest))
    }
}

impl Policy for Stalls {
    fn hold(&mut self, step: &Step<'_>) -> Option<Hold> {
        if !(self.affects)(step.node) {
            return None;
        }
        let seed = self.seed;
        let (visit, turn) = self.visits_of(step.node).count(step, seed);
        let mut length = self.draw(step, visit, turn);
        if step.chooser.is_steered() {
            length = ask_script(step, turn, length);
        }
        Some(step.hold(visit, length?))
    }
}

fn ask_script(step: &Step<'_>, turn: Turn, drawn: Option<Duration>) -> Option<Duration> {
    let Step { node, place, chooser, period, now, .. } = *step;
    let Place { at, spawned_at, locks_taken, action } = place;
    let name = format_args!(
        "{node} at {at} to {action}, from {spawned_at} after {locks_taken} locks, {}.{}",
        period.part, turn.number
    );
    let offer = Offer { kind: Kind::Stall, period, at: now, name: &name, what: &"" };
    let alias = Id(mix(turn.seed, at.column().into()));
    chooser.decide_hold(&offer, alias, drawn, &|length| place.story(node, length).to_string())
}
