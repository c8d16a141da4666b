//! The events of one run, within a bound on memory.

use std::collections::VecDeque;
use std::time::Duration;

use labrt::run::Mode;

use super::event::{Event, Kind};
use super::restate::restate;

/// A trace keeps this many events, and forgets the oldest beyond that.
pub const MAX_EVENTS: usize = 2_000_000;
/// The same as [`MAX_EVENTS`].
#[doc(hidden)]
pub const MOST_EVENTS: usize = MAX_EVENTS;
/// The memory for the events of a real run. Each is recorded, since it cannot be replayed, and it
/// makes events as fast as the machine allows.
const MAX_REAL_BYTES: usize = 48 << 20;
/// Of the slots that forgotten events added to a log, only the last so many keep their text.
const SLOTS_WITH_TEXT: usize = 1_000;

/// The events of one run, in order.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Trace {
    /// The events. If some were forgotten, the first few restate what those left behind: hosts,
    /// links, roles and logs.
    pub events: VecDeque<Event>,
    /// How many earlier ones were forgotten.
    pub forgotten: usize,
    /// How many of `events` only restate forgotten ones.
    restated: usize,
    /// The memory that the others take, and the limit on it if there is one.
    bytes: usize,
    max_bytes: Option<usize>,
}

impl Trace {
    pub(crate) fn new(mode: Mode) -> Trace {
        Trace { max_bytes: (mode == Mode::Real).then_some(MAX_REAL_BYTES), ..Trace::default() }
    }

    /// From now on, forgets the oldest events when all take more memory than this.
    #[doc(hidden)]
    pub fn limit_memory(&mut self, max_bytes: usize) {
        self.bytes = self.events.range(self.restated..).map(Event::bytes).sum();
        self.max_bytes = Some(max_bytes);
    }

    /// How many events there have been, with those that are forgotten.
    #[doc(hidden)]
    pub fn count(&self) -> usize {
        self.forgotten + self.events.len() - self.restated
    }

    pub(crate) fn push(&mut self, at: Duration, lane: &str, kind: Kind) {
        let event = Event { at, lane: lane.to_string(), kind };
        if let Some(max_bytes) = self.max_bytes {
            self.bytes += event.bytes();
            if self.bytes > max_bytes {
                self.forget_oldest();
            }
        }
        if self.events.len() >= MAX_EVENTS {
            self.forget_oldest();
        }
        self.events.push_back(event);
    }

    /// Adds an event to a finished trace, after all others up to its time.
    #[doc(hidden)]
    pub fn insert(&mut self, at: Duration, lane: &str, kind: Kind) {
        let position = self.events.partition_point(|event| event.at <= at);
        self.events.insert(position, Event { at, lane: lane.to_string(), kind });
    }

    /// Forgets a quarter of the events, and restates what still matters of them.
    fn forget_oldest(&mut self) {
        let count = (self.events.len() - self.restated).div_ceil(4);
        let end = self.restated + count;
        if self.max_bytes.is_some() {
            self.bytes -= self.events.range(self.restated..end).map(Event::bytes).sum::<usize>();
        }
        let at = self.events.range(..end).next_back().map_or(Duration::ZERO, |last| last.at);
        let opening = restate(self.events.range(..end), at);
        self.events.drain(..end);
        self.forgotten += count;
        self.restated = opening.len();
        for mut event in opening.into_iter().rev() {
            if let Kind::Slots(log) = &mut event.kind {
                for (_, text) in log.added.iter_mut().rev().skip(SLOTS_WITH_TEXT).flatten() {
                    *text = String::new();
                }
            }
            self.events.push_front(event);
        }
    }

    pub(crate) fn forget_all(&mut self) {
        self.forgotten += self.events.len() - self.restated;
        self.events.clear();
        self.restated = 0;
        self.bytes = 0;
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_real_run_keeps_its_last_events_and_how_things_stood_before_them() {
        let mut trace = Trace::new(Mode::Real);
        trace.push(Duration::ZERO, "A", Kind::Host);
        trace.push(Duration::ZERO, "A", Kind::Crash);
        let step = |number| Kind::Step(format!("{number:1000}"));
        for number in 0..200_000 {
            trace.push(Duration::from_millis(number), "test", step(number));
        }

        let bytes: usize = trace.events.iter().map(Event::bytes).sum();
        assert!(MAX_REAL_BYTES / 2 < bytes && bytes < MAX_REAL_BYTES + 1000, "{bytes}");
        let first_kept = trace.forgotten as u64 - 2;
        let expected = [Kind::Host, Kind::Crash].into_iter().chain((first_kept..200_000).map(step));
        assert!(trace.events.iter().map(|event| event.kind.clone()).eq(expected));
        assert!(trace.events.iter().is_sorted_by_key(|event| event.at));
    }
}
