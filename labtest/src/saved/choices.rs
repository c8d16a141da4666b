//! A saved run's choices: made from a run, turned into a script, and compared with a replay.

use std::collections::BTreeMap;
use std::time::Duration;

use labrt::choice::{Choice, Id, Kind, ListedHold, Period, Script, Timing};
use labtest_workers::worker::Told;
use serde::{Deserialize, Serialize};

use super::SavedRun;

/// No test holds a thread for nearly as long.
const LONGEST_HOLD: Duration = Duration::from_secs(3600);

/// A fault or an operation. Its kind, round and name say which; `at_ms` and `what` only tell of it.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(super) struct SavedChoice {
    at_ms: f64,
    pub what: String,
    kind: String,
    round: u32,
    name: String,
    #[serde(skip_serializing_if = "Option::is_none")]
    hold: Option<SavedHold>,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
struct SavedHold {
    micros: u64,
    /// In hexadecimal.
    alias: String,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(super) struct SavedTiming {
    variant: u32,
    /// A round and a part of it. Absent for the whole run.
    #[serde(skip_serializing_if = "Option::is_none")]
    until: Option<(u32, u32)>,
}

fn millis(time: Duration) -> f64 {
    time.as_micros() as f64 / 1000.0
}

impl SavedChoice {
    /// `None` for a fault that cannot be removed, which comes by itself.
    fn new(choice: &Choice) -> Option<SavedChoice> {
        let (name, what) = choice.id.and(choice.words.clone())?;
        let hold = choice.hold.map(|ListedHold { alias, length }| SavedHold {
            micros: length.as_micros() as u64,
            alias: format!("{:016x}", alias.0),
        });
        let what = what.replace(char::is_control, " ");
        let (kind, round) = (choice.kind.name().into(), choice.period.round);
        Some(SavedChoice { at_ms: millis(choice.at), what, kind, round, name, hold })
    }

    pub(super) fn check(&self) -> Result<(), String> {
        self.listed().map(drop)
    }

    /// Its entry in a script.
    fn listed(&self) -> Result<(Id, Option<ListedHold>), String> {
        let Some(&kind) = Kind::ALL.iter().find(|kind| kind.name() == self.kind) else {
            return Err(format!("{:.40?} is no kind of fault or operation", self.kind));
        };
        // A mail program may have made a space hard.
        let id = Id::of(kind, self.round, &self.name.replace('\u{a0}', " "));
        let Some(SavedHold { micros, alias }) = &self.hold else { return Ok((id, None)) };
        let length = Duration::from_micros(*micros);
        match u64::from_str_radix(alias, 16) {
            Ok(alias) if length <= LONGEST_HOLD => {
                Ok((id, Some(ListedHold { alias: Id(alias), length })))
            }
            _ => Err(format!("the \"hold\" at {} ms cannot be right", self.at_ms)),
        }
    }
}

impl SavedRun {
    /// The run that was `told`, which had this `timing`.
    pub(crate) fn of(test: &str, told: &Told, timing: &[Timing]) -> SavedRun {
        let run = &told.watched.run;
        let those = |is_meant: fn(Kind) -> bool| {
            let meant = told.choices.iter().filter(move |choice| is_meant(choice.kind));
            Some(meant.filter_map(SavedChoice::new).collect())
        };
        let rounds = told.choices.iter().filter(|choice| choice.kind == Kind::Round);
        let timing = timing.iter().map(|&Timing { variant, until }| SavedTiming {
            variant,
            until: (until != Period::END).then_some((until.round, until.part)),
        });
        SavedRun {
            rule: run.failure.as_ref().map(|failure| failure.rule.id.into()),
            story: told.story.to_string().lines().map(|line| line.trim().into()).collect(),
            faults: those(Kind::is_fault),
            operations: those(|kind| kind == Kind::Operation),
            rounds: Some(rounds.map(|round| round.period.round).collect()),
            timing: timing.collect(),
            digest: Some(format!("{:016x}", run.digest)),
            ..SavedRun::new(test, run.setup.seed)
        }
    }

    pub(super) fn choices(&self) -> impl Iterator<Item = &SavedChoice> {
        self.faults.iter().chain(&self.operations).flatten()
    }

    /// The script that makes its choices, and no others.
    pub(crate) fn script(&self) -> Script {
        let choices = self.choices().filter_map(|choice| choice.listed().ok());
        let rounds = self.rounds.iter().flatten().map(|&it| (Id::of(Kind::Round, it, &""), None));
        let timing = self.timing.iter().map(|saved| Timing {
            variant: saved.variant,
            until: saved.until.map_or(Period::END, |(round, part)| Period { round, part }),
        });
        Script {
            listed: choices.chain(rounds).collect(),
            spans: Vec::new(),
            timing: timing.collect(),
        }
    }

    /// How the run that was `told` has parted from this one, in a sentence. `None` if it has not.
    pub(crate) fn parting(&self, told: &Told) -> Option<String> {
        let run = &told.watched.run;
        let mut made = BTreeMap::new();
        for choice in &told.choices {
            let names = choice.id.into_iter().chain(choice.hold.map(|hold| hold.alias));
            made.extend(names.map(|name| (name, millis(choice.at))));
        }
        let mut saved: Vec<&SavedChoice> = self.choices().collect();
        saved.sort_by(|one, other| one.at_ms.total_cmp(&other.at_ms));
        let time_of = |choice: &SavedChoice| {
            let (id, hold) = choice.listed().ok()?;
            made.get(&id).or_else(|| made.get(&hold?.alias)).copied()
        };
        let missing = saved.iter().filter(|choice| time_of(choice).is_none()).count();
        let has_moved = |choice: &SavedChoice| {
            time_of(choice).is_none_or(|now| (now - choice.at_ms).abs() > 0.0005)
        };
        if let Some(first) = saved.iter().find(|choice| has_moved(choice)) {
            let what = format!("\"{}\", at {:.3} s in the file,", first.what, first.at_ms / 1000.0);
            let now = match time_of(first) {
                Some(now) if (now - first.at_ms).abs() < 1.0 => "came a moment apart".into(),
                Some(now) => format!("came at {:.3} s", now / 1000.0),
                None => "never came".into(),
            };
            let (came, all) = (saved.len() - missing, saved.len());
            return Some(format!("{what} {now}. {came} of its {all} faults and operations came."));
        }
        let is_same = self.digest.as_ref().is_none_or(|it| *it == format!("{:016x}", run.digest))
            && self.rule.as_deref() == run.failure.as_ref().map(|failure| failure.rule.id);
        (!is_same).then(|| {
            "Each of its faults and operations came on time, but the rest of the run differs."
                .into()
        })
    }
}
