//! Who was late, and what that costs.

pub mod gradescope;
mod policy;

use anyhow::{Context, Result, ensure};
use jiff::{SignedDuration, Timestamp};
use labtest::course::Points;

use self::policy::DAY;
pub use self::policy::{Deduction, Extension, Policy};
use crate::results::Lateness;
use crate::text::count;
use crate::time::{Time, Zone};

/// When the work is due, and what it costs to be late.
#[derive(Clone, Debug, Default)]
pub struct Deadline {
    due: Option<Timestamp>,
    zone: Option<Zone>,
    policy: Policy,
}

/// What is known about the time of one submission.
#[derive(Clone, Debug, Default)]
pub struct Arrival {
    /// When it was handed in.
    pub time: Option<Time>,
    /// Whether the system marked it as late, by its own due date.
    pub marked_late: Option<bool>,
    /// The extensions of those who handed it in. The longest counts.
    pub extensions: Vec<Extension>,
}

/// What a deadline means for one submission.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Outcome {
    /// Whether it was late.
    pub lateness: Lateness,
    /// The days by which it was late, begun or whole, if they are known.
    pub days: Option<u32>,
    /// What it loses, if it has earned that much.
    pub cost: Points,
    /// Whether the policy should cost it points, but it is not known how many.
    pub is_cost_unknown: bool,
    /// A sentence for its report, or nothing.
    pub note: String,
}

impl Deadline {
    /// Times without a zone are in `zone`, else in the policy's, else in that of `due`.
    pub fn new(due: Option<&Time>, zone: Option<&Zone>, policy: Policy) -> Result<Deadline> {
        let zone = zone.or(policy.time_zone.as_ref()).or(due.and_then(|due| due.zone.as_ref()));
        let mut deadline = Deadline { due: None, zone: zone.cloned(), policy: policy.clone() };
        if let Some(due) = due {
            ensure!(
                zone.is_some(),
                "--due {due} has no time zone; add one such as America/New_York or -05:00 to it, \
                 pass --time-zone, or set time_zone under [late] in course.toml"
            );
            deadline.due = Some(due.instant(zone).context("--due is out of range")?);
        }
        Ok(deadline)
    }

    /// The due date, on the clocks of [`Deadline::zone`].
    pub fn due(&self) -> Option<Time> {
        Some(Time::at(self.due?, self.zone.as_ref()?))
    }

    /// The zone of all times that have none.
    pub fn zone(&self) -> Option<&Zone> {
        self.zone.as_ref()
    }

    /// What it costs to be late.
    pub fn policy(&self) -> &Policy {
        &self.policy
    }

    /// A time on the clocks of [`Deadline::zone`], or as it is if there is none.
    pub fn localise(&self, time: &Time) -> Time {
        match (time.instant(self.zone()), self.zone()) {
            (Some(instant), Some(zone)) => Time::at(instant, zone),
            _ => time.clone(),
        }
    }

    /// Judges a submission for which `max` points can be had.
    pub fn judge(&self, arrival: &Arrival, max: Points) -> Outcome {
        let handed_in = arrival.time.as_ref().and_then(|time| time.instant(self.zone()));
        match (handed_in, self.own_due(&arrival.extensions)) {
            (Some(handed_in), Some(due)) => self.judge_delay(handed_in.duration_since(due), max),
            _ => self.judge_mark(arrival),
        }
    }

    /// The due date after extensions. None of them brings it forward.
    fn own_due(&self, extensions: &[Extension]) -> Option<Timestamp> {
        let due = self.due?;
        let extended = extensions.iter().filter_map(|extension| match extension {
            Extension::By(duration) => due.checked_add(*duration).ok(),
            Extension::Until(time) => time.instant(self.zone()),
        });
        extended.chain([due]).max()
    }

    fn judge_delay(&self, delay: SignedDuration, max: Points) -> Outcome {
        if delay <= self.policy.grace {
            let mut outcome =
                Outcome { lateness: Lateness::OnTime, days: Some(0), ..Outcome::default() };
            if delay.is_positive() {
                outcome.note = format!("It was {} late, within the grace period.", in_words(delay));
            }
            return outcome;
        }
        let days = delay.as_secs().unsigned_abs().div_ceil(DAY.as_secs().unsigned_abs()) as u32;
        let is_past_cutoff = self.policy.cutoff.is_some_and(|cutoff| delay > cutoff);
        let cost = if is_past_cutoff { max } else { self.policy.cost_of_days(days, max).min(max) };
        let consequence = if is_past_cutoff {
            ", past the cut-off, and earns nothing".into()
        } else if cost > Points::default() {
            format!(", which costs {cost} of {max} points")
        } else {
            String::new()
        };
        let note = format!("It was {} late{consequence}.", in_words(delay));
        Outcome { lateness: Lateness::Late, days: Some(days), cost, is_cost_unknown: false, note }
    }

    /// Without a time or a due date, only the system's own mark says anything.
    fn judge_mark(&self, arrival: &Arrival) -> Outcome {
        let mut outcome = Outcome::default();
        match arrival.marked_late {
            Some(true) if arrival.extensions.is_empty() => {
                outcome.lateness = Lateness::Late;
                if self.policy.deducts() {
                    outcome.is_cost_unknown = true;
                    outcome.note = "It was late by an unknown time, so nothing is deducted.".into();
                }
            }
            Some(true) => {
                outcome.is_cost_unknown = self.policy.deducts();
                outcome.note =
                    "It is marked late, and it is unknown whether its extension covers that."
                        .into();
            }
            Some(false) => outcome.lateness = Lateness::OnTime,
            None => {}
        }
        outcome
    }
}

/// A duration by its two largest units, as in "1 day 3 hours".
fn in_words(duration: SignedDuration) -> String {
    let units = [("day", 86_400), ("hour", 3600), ("minute", 60), ("second", 1)];
    let mut seconds = duration.as_secs().unsigned_abs();
    let mut words = Vec::new();
    for (unit, length) in units {
        if seconds >= length && words.len() < 2 {
            words.push(count((seconds / length) as usize, unit));
            seconds %= length;
        }
    }
    words.join(" ")
}
