//! The part of a trace that fits on a page.

use std::collections::vec_deque;
use std::time::Duration;

use super::event::Event;
use super::restate::restate;
use super::trace::Trace;

/// Some events of a trace in a row.
pub struct Window<'a> {
    /// Events that restate how things stood when the window begins.
    opening: Vec<Event>,
    shown: vec_deque::Iter<'a, Event>,
    /// How many events of the run it lacks.
    pub left_out: usize,
}

impl<'a> Window<'a> {
    /// All of `trace` if it has `limit` events or fewer, and else the last so many up to `failed_at`.
    pub fn of(trace: &'a Trace, failed_at: Option<Duration>, limit: usize) -> Window<'a> {
        let all = &trace.events;
        let until = failed_at.map_or(all.len(), |at| all.partition_point(|event| event.at <= at));
        let end = until.max(limit).min(all.len());
        let start = end.saturating_sub(limit);
        let at = all.get(start).map_or(Duration::ZERO, |event| event.at);
        Window {
            opening: restate(all.range(..start), at),
            shown: all.range(start..end),
            left_out: trace.forgotten + all.len() - (end - start),
        }
    }

    /// The events, after those that restate the ones before them.
    pub fn events(&self) -> impl Iterator<Item = &Event> {
        self.opening.iter().chain(self.shown.clone())
    }
}

#[cfg(test)]
mod tests {
    use super::super::event::{Kind, Slots};
    use super::*;

    /// A trace with an event each second.
    fn trace(kinds: impl IntoIterator<Item = Kind>) -> Trace {
        let mut trace = Trace::default();
        for (second, kind) in (0..).zip(kinds) {
            trace.push(Duration::from_secs(second), "A", kind);
        }
        trace
    }

    fn slots(kept: u64, rounds: &[u64]) -> Kind {
        let added = rounds.iter().map(|&round| Some((round, String::new()))).collect();
        Kind::Slots(Box::new(Slots { kept, added, ..Slots::default() }))
    }

    #[test]
    fn the_part_before_the_failure_is_kept() {
        let trace = trace((0..10).map(|step| Kind::Step(step.to_string())));
        let window = Window::of(&trace, Some(Duration::from_secs(6)), 3);
        let steps: Vec<String> = window.events().map(|event| event.kind.to_string()).collect();
        assert_eq!(steps, ["4", "5", "6"]);
        assert_eq!(window.left_out, 7);
    }

    #[test]
    fn what_is_left_out_still_sets_the_scene() {
        let last = Kind::Step("last".into());
        let early = [Kind::Start, slots(0, &[1, 1, 2]), slots(2, &[3]), Kind::Crash];
        let trace = trace(early.into_iter().chain([last.clone()]));
        let kinds: Vec<Kind> =
            Window::of(&trace, None, 1).events().map(|it| it.kind.clone()).collect();
        assert_eq!(kinds, [Kind::Crash, slots(0, &[1, 1, 3]), last]);
    }
}
