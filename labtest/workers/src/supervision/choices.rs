//! Choices and scripts as plain data. A run can have tens of thousands, so they are bare tuples.

use std::time::Duration;

use labrt::choice::{Choice, Id, Kind, ListedHold, Period, Script, Timing};
use serde::{Deserialize, Serialize};

/// A round, and a part of it.
type PeriodData = (u32, u32);
/// An alias, and a length in nanoseconds.
type HoldData = Option<(u64, u64)>;

/// A [`Choice`], with its fields in the same order.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct ChoiceData(usize, Option<u64>, PeriodData, u64, HoldData, Option<(String, String)>);

/// A [`Script`].
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct ScriptData {
    listed: Vec<(u64, HoldData)>,
    spans: Vec<(usize, PeriodData, PeriodData)>,
    timing: Vec<(u32, PeriodData)>,
}

fn kind_data(kind: Kind) -> usize {
    Kind::ALL.iter().position(|&other| other == kind).expect("the list has every kind")
}

fn period_data(Period { round, part }: Period) -> PeriodData {
    (round, part)
}

fn period((round, part): PeriodData) -> Period {
    Period { round, part }
}

fn hold_data(hold: Option<ListedHold>) -> HoldData {
    hold.map(|hold| (hold.alias.0, hold.length.as_nanos() as u64))
}

fn hold(data: HoldData) -> Option<ListedHold> {
    data.map(|(alias, nanos)| ListedHold { alias: Id(alias), length: Duration::from_nanos(nanos) })
}

impl From<&Choice> for ChoiceData {
    fn from(choice: &Choice) -> ChoiceData {
        ChoiceData(
            kind_data(choice.kind),
            choice.id.map(|id| id.0),
            period_data(choice.period),
            choice.at.as_nanos() as u64,
            hold_data(choice.hold),
            choice.words.clone(),
        )
    }
}

impl From<&ChoiceData> for Choice {
    fn from(ChoiceData(kind, id, when, at, held, words): &ChoiceData) -> Choice {
        Choice {
            kind: Kind::ALL[kind % Kind::ALL.len()],
            id: id.map(Id),
            period: period(*when),
            at: Duration::from_nanos(*at),
            hold: hold(*held),
            words: words.clone(),
        }
    }
}

impl From<&Script> for ScriptData {
    fn from(Script { listed, spans, timing }: &Script) -> ScriptData {
        let spans = spans.iter().map(|(kind, periods)| {
            (kind_data(*kind), period_data(periods.start), period_data(periods.end))
        });
        ScriptData {
            listed: listed.iter().map(|&(id, hold)| (id.0, hold_data(hold))).collect(),
            spans: spans.collect(),
            timing: timing.iter().map(|it| (it.variant, period_data(it.until))).collect(),
        }
    }
}

impl From<&ScriptData> for Script {
    fn from(ScriptData { listed, spans, timing }: &ScriptData) -> Script {
        let spans =
            spans.iter().map(|&(kind, from, to)| (Kind::ALL[kind], period(from)..period(to)));
        let timing =
            timing.iter().map(|&(variant, until)| Timing { variant, until: period(until) });
        Script {
            listed: listed.iter().map(|&(id, held)| (Id(id), hold(held))).collect(),
            spans: spans.collect(),
            timing: timing.collect(),
        }
    }
}
