//! Turns a run's choices and events into a few numbered lines.

use std::collections::BTreeSet;
use std::fmt;
use std::time::Duration;

use labrt::choice::{self, Choice};
use labtest_runner::Failure;
use labtest_runner::trace::{Event, Kind, Trace};
use serde::{Deserialize, Serialize};

/// More operations or elections than this in a row are told in one line.
const MAX_IN_A_ROW: usize = 3;
/// A story that is longer than this loses its middle.
const MAX_LINES: usize = 40;
const STARTS_AGAIN: &str = " starts again";

/// What led to a failure: each line's time, and its sentence. It prints as a numbered list.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Story(pub Vec<(Duration, String)>);

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Topic {
    /// Of lines with one time, these come first: a test heals old cuts before it makes a new one.
    Repair,
    Fault,
    Operation,
    Election,
}

struct Line {
    at: Duration,
    topic: Topic,
    text: String,
}

impl Story {
    /// The story of a run that made these `choices`, which must have words. Its `trace` adds the
    /// repairs and the leaders.
    pub(crate) fn new(
        choices: &[Choice],
        trace: Option<&Trace>,
        failure: Option<&Failure>,
    ) -> Story {
        let mut lines: Vec<Line> = choices.iter().filter_map(line_of).collect();
        if let Some(trace) = trace {
            lines.extend(restarts(trace));
            lines.extend(mended_links(trace));
            lines.extend(leaders(trace));
        }
        lines.retain(|line| failure.is_none_or(|failure| line.at <= failure.at));
        lines.sort_by_key(|line| (line.at, line.topic));
        lines.dedup_by(|next, line| join_restart(line, next));

        let mut story = Vec::new();
        for row in lines.chunk_by(|one, next| one.topic == next.topic) {
            story.extend(condensed(row));
        }
        if story.len() > MAX_LINES {
            let left_out = MAX_LINES / 4..story.len() - MAX_LINES * 3 / 4 + 1;
            let gap = (story[left_out.start].0, format!("({} more lines.)", left_out.len()));
            story.splice(left_out, [gap]);
        }
        if let Some(Failure { at, rule, what, .. }) = failure {
            let what = what.lines().next().unwrap_or_default();
            story.push((*at, format!("Rule {} is broken. {what}", rule.id)));
        }
        Story(story)
    }

    /// Adds each line to `trace` as a caption, so that its page steps through the story.
    pub(crate) fn add_to(&self, trace: &mut Trace) {
        for (at, text) in &self.0 {
            trace.insert(*at, "test", Kind::Caption(text.clone()));
        }
    }
}

fn line_of(choice: &Choice) -> Option<Line> {
    let topic = match choice.kind {
        choice::Kind::Round => return None,
        choice::Kind::Operation => Topic::Operation,
        _ => Topic::Fault,
    };
    let (_, what) = choice.words.as_ref()?;
    Some(Line { at: choice.at, topic, text: what.clone() })
}

/// Makes one line of a crash and the restart that is `next`, if no time passes between them.
fn join_restart(crash: &mut Line, next: &Line) -> bool {
    let lane = next.text.strip_suffix(STARTS_AGAIN);
    let is_pair = lane.is_some() && lane == crash.text.strip_suffix(" crashes");
    let is_joined = is_pair && next.at - crash.at < Duration::from_millis(1);
    if is_joined {
        crash.text += ", and starts again at once";
    }
    is_joined
}

/// A `row` of lines on one topic, in fewer if they are many or all alike.
fn condensed(row: &[Line]) -> Vec<(Duration, String)> {
    let mut lines = Vec::new();
    for same in row.chunk_by(|one, next| one.topic == Topic::Operation && one.text == next.text) {
        let times = if same.len() > 1 { format!(", {} times", same.len()) } else { String::new() };
        lines.push((same[0].at, format!("{}{times}.", same[0].text)));
    }
    let (first, last) = (&row[0], &row[row.len() - 1]);
    match first.topic {
        Topic::Operation if lines.len() > MAX_IN_A_ROW => {
            vec![(first.at, format!("{} operations begin. The last: {}.", row.len(), last.text))]
        }
        Topic::Election if lines.len() > MAX_IN_A_ROW => {
            vec![(last.at, format!("After {} other leaders, {}.", row.len() - 1, last.text))]
        }
        _ => lines,
    }
}

fn restarts(trace: &Trace) -> Vec<Line> {
    let (mut down, mut lines) = (BTreeSet::new(), Vec::new());
    for Event { at, lane, kind, .. } in &trace.events {
        if *kind == Kind::Crash {
            down.insert(lane);
        } else if *kind == Kind::Start && down.remove(lane) {
            // A restart can come in the very instant of its crash.
            let at = *at + Duration::from_nanos(1);
            lines.push(Line { at, topic: Topic::Repair, text: format!("{lane}{STARTS_AGAIN}") });
        }
    }
    lines
}

/// A line for each instant in which links that had been cut work again.
fn mended_links(trace: &Trace) -> Vec<Line> {
    let mut changes = Vec::new();
    for event in &trace.events {
        if let Kind::Link { to, open } = &event.kind {
            changes.push((event.at, (event.lane.as_str(), to.as_str()), *open));
        }
    }
    let (mut cut, mut lines) = (BTreeSet::new(), Vec::new());
    for instant in changes.chunk_by(|one, next| one.0 == next.0) {
        let before = cut.clone();
        for &(_, link, is_open) in instant {
            if is_open {
                cut.remove(&link);
            } else {
                cut.insert(link);
            }
        }
        let mended: Vec<_> = before.difference(&cut).collect();
        let text = match mended[..] {
            [] => continue,
            _ if before.is_disjoint(&cut) => "The links that were cut work again".into(),
            [(from, to)] => format!("The link from {from} to {to} works again"),
            _ => "Some of the links that were cut work again".into(),
        };
        lines.push(Line { at: instant[0].0, topic: Topic::Repair, text });
    }
    lines
}

fn leaders(trace: &Trace) -> Vec<Line> {
    let (mut known, mut lines) = (BTreeSet::new(), Vec::new());
    for Event { at, lane, kind, .. } in &trace.events {
        if let Kind::Role { name, leads: true, round: Some((unit, round)) } = kind
            && known.insert((lane, round))
        {
            let text = format!("{lane} is {name} in {unit} {round}");
            lines.push(Line { at: *at, topic: Topic::Election, text });
        }
    }
    lines
}

impl fmt::Display for Story {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        for (number, (at, text)) in (1..).zip(&self.0) {
            writeln!(f, "  {number:2}. {:7.3} s  {text}", at.as_secs_f64())?;
        }
        Ok(())
    }
}
