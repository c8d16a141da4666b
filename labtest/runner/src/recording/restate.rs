//! Sums up events that are left out, so that those after them still make sense.

use std::collections::BTreeMap;
use std::time::Duration;

use super::event::{Event, Kind, Slots};

/// What a later event on the same lane can make obsolete.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
enum Topic<'a> {
    Host,
    StartOrCrash,
    Role,
    Owners,
    Link(&'a str),
    Fact(&'a str),
    Operation(usize),
}

/// The few of `events` that still matter after the last, all moved to the time `at`.
pub(super) fn restate<'a>(events: impl Iterator<Item = &'a Event>, at: Duration) -> Vec<Event> {
    let mut latest = BTreeMap::new();
    let mut logs: BTreeMap<&str, Slots> = BTreeMap::new();
    for (order, event) in events.enumerate() {
        let topic = match &event.kind {
            Kind::Host => Topic::Host,
            Kind::Start | Kind::Crash => Topic::StartOrCrash,
            Kind::Role { .. } => Topic::Role,
            Kind::Owners { .. } => Topic::Owners,
            Kind::Link { to, .. } => Topic::Link(to),
            Kind::Fact { name, .. } => Topic::Fact(name),
            Kind::Called { op, .. } => Topic::Operation(*op),
            Kind::Returned { op, .. } => {
                latest.remove(&(&event.lane, Topic::Operation(*op)));
                continue;
            }
            Kind::Slots(change) => {
                let log = logs.entry(&event.lane).or_default();
                let mut added = std::mem::take(&mut log.added);
                added.resize(change.kept as usize, None);
                added.extend_from_slice(&change.added);
                *log = Slots { kept: 0, added, ..**change };
                continue;
            }
            _ => continue,
        };
        latest.insert((&event.lane, topic), (order, event));
    }
    let mut kept: Vec<_> = latest.into_values().collect();
    kept.sort_by_key(|&(order, _)| order);
    let whole = |(lane, log): (&str, Slots)| Event {
        at,
        lane: lane.into(),
        kind: Kind::Slots(Box::new(log)),
    };
    let kept = kept.into_iter().map(|(_, event)| Event { at, ..event.clone() });
    kept.chain(logs.into_iter().map(whole)).collect()
}
