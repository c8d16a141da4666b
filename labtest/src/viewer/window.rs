//! The part of a trace that fits on a page.

use std::collections::{BTreeMap, vec_deque};
use std::time::Duration;

use crate::trace::{Event, Kind, Slots, Trace};

pub(super) struct Window<'a> {
    /// Events that restate how things stood when the window begins.
    opening: Vec<Event>,
    shown: vec_deque::Iter<'a, Event>,
    pub left_out: usize,
}

impl Window<'_> {
    pub fn events(&self) -> impl Iterator<Item = &Event> {
        self.opening.iter().chain(self.shown.clone())
    }
}

/// All of `trace` if it has `most` events or fewer, and else the last so many up to `failed_at`.
pub(super) fn of(trace: &Trace, failed_at: Option<Duration>, most: usize) -> Window<'_> {
    let all = &trace.events;
    let until = failed_at.map_or(all.len(), |at| all.partition_point(|event| event.at <= at));
    let end = until.max(most).min(all.len());
    let start = end.saturating_sub(most);
    let at = all.get(start).map_or(Duration::ZERO, |event| event.at);
    Window {
        opening: restate(all.range(..start), at),
        shown: all.range(start..end),
        left_out: trace.forgotten + all.len() - (end - start),
    }
}

/// What a later event on the same lane can make obsolete.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
enum Topic<'a> {
    Host,
    Life,
    Role,
    Link(&'a str),
    Fact(&'a str),
    Operation(usize),
}

/// The few of `events` that still matter after the last, all moved to the time `at`.
fn restate<'a>(events: impl Iterator<Item = &'a Event>, at: Duration) -> Vec<Event> {
    let mut latest = BTreeMap::new();
    let mut logs: BTreeMap<&str, Slots> = BTreeMap::new();
    for (order, event) in events.enumerate() {
        let topic = match &event.kind {
            Kind::Host => Topic::Host,
            Kind::Start | Kind::Crash => Topic::Life,
            Kind::Role { .. } => Topic::Role,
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

#[cfg(test)]
mod tests {
    use super::*;

    /// A trace with an event each second.
    fn trace(kinds: impl IntoIterator<Item = Kind>) -> Trace {
        let event = |(at, kind)| Event { at: Duration::from_secs(at), lane: "A".into(), kind };
        Trace { events: (0..).zip(kinds).map(event).collect(), forgotten: 0 }
    }

    fn slots(kept: u64, rounds: &[u64]) -> Kind {
        let added = rounds.iter().map(|&round| Some((round, String::new()))).collect();
        Kind::Slots(Box::new(Slots { kept, added, ..Slots::default() }))
    }

    #[test]
    fn the_part_before_the_failure_is_kept() {
        let trace = trace((0..10).map(|step| Kind::Step(step.to_string())));
        let window = of(&trace, Some(Duration::from_secs(6)), 3);
        let steps: Vec<String> = window.events().map(|event| event.kind.to_string()).collect();
        assert_eq!(steps, ["4", "5", "6"]);
        assert_eq!(window.left_out, 7);
    }

    #[test]
    fn what_is_left_out_still_sets_the_scene() {
        let last = Kind::Step("last".into());
        let early = [Kind::Start, slots(0, &[1, 1, 2]), slots(2, &[3]), Kind::Crash];
        let trace = trace(early.into_iter().chain([last.clone()]));
        let kinds: Vec<Kind> = of(&trace, None, 1).events().map(|it| it.kind.clone()).collect();
        assert_eq!(kinds, [Kind::Crash, slots(0, &[1, 1, 3]), last]);
    }
}
