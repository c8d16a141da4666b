//! The `[late]` table of `course.toml`.

use std::collections::BTreeMap;

use anyhow::{Context, Result, anyhow, bail, ensure};
use jiff::SignedDuration;
use labtest::course::Points;
use serde::Deserialize;
use toml::{Spanned, Value};

use crate::text::TextFile;
use crate::time::{Time, Zone};

/// A day late is 24 hours, also when the clocks change.
pub const DAY: SignedDuration = SignedDuration::from_hours(24);
const MAX_DAYS: f64 = 1000.0;

/// What it costs to be late. The default costs nothing.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Policy {
    /// The zone of all times that have none.
    pub time_zone: Option<Zone>,
    /// Work that is no later than this is on time.
    pub grace: SignedDuration,
    /// What each day costs, begun or whole.
    pub per_day: Option<Deduction>,
    /// Work that is later than this earns nothing.
    pub cutoff: Option<SignedDuration>,
    /// By the id of a student or the name of a group.
    pub extensions: BTreeMap<String, Extension>,
}

/// What one day costs.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Deduction {
    /// So many percent of the most points that can be had.
    Percent(f64),
    /// So many points.
    Points(f64),
}

/// More time for one student.
#[derive(Clone, Debug, PartialEq)]
pub enum Extension {
    /// So much after the due date.
    By(SignedDuration),
    /// A due date of their own.
    Until(Time),
}

#[derive(Deserialize)]
struct CourseFile {
    late: Option<LateTable>,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct LateTable {
    time_zone: Option<Spanned<Zone>>,
    grace_minutes: Option<Spanned<Value>>,
    percent_per_day: Option<Spanned<Value>>,
    points_per_day: Option<Spanned<Value>>,
    cutoff_days: Option<Spanned<Value>>,
    #[serde(default)]
    extensions: BTreeMap<String, Spanned<Value>>,
}

impl Policy {
    /// The policy in a course file, if it has one.
    pub fn read(file: &TextFile) -> Result<Option<Policy>> {
        let course: CourseFile = toml::from_str(&file.text).map_err(|error| {
            anyhow!("{}: {}", place(file, error.span().unwrap_or_default().start), error.message())
        })?;
        let Some(table) = course.late else { return Ok(None) };

        let number = |value: &Option<Spanned<Value>>, key: &str, max: f64| {
            let Some(value) = value else { return Ok(None) };
            let number = number_up_to(value.get_ref(), max).with_context(|| {
                let place = place(file, value.span().start);
                format!("{place}: {key} must be a number from 0 to {max}, without quotes")
            });
            number.map(Some)
        };
        let grace = number(&table.grace_minutes, "grace_minutes", MAX_DAYS * 24.0 * 60.0)?;
        let percent = number(&table.percent_per_day, "percent_per_day", 100.0)?;
        let points = number(&table.points_per_day, "points_per_day", 1e6)?;
        let cutoff = number(&table.cutoff_days, "cutoff_days", MAX_DAYS)?;
        ensure!(
            percent.is_none() || points.is_none(),
            "{}: [late] has both percent_per_day and points_per_day; keep one",
            file.name
        );

        let mut extensions = BTreeMap::new();
        for (who, value) in table.extensions {
            let extension = extension(value.get_ref()).with_context(|| {
                format!("{}: the extension of {who}", place(file, value.span().start))
            })?;
            extensions.insert(who, extension);
        }
        Ok(Some(Policy {
            time_zone: table.time_zone.map(Spanned::into_inner),
            grace: SignedDuration::from_secs_f64(grace.unwrap_or(0.0) * 60.0),
            per_day: percent.map(Deduction::Percent).or(points.map(Deduction::Points)),
            cutoff: cutoff.map(|days| DAY.mul_f64(days)),
            extensions,
        }))
    }

    /// Whether being late can cost points.
    pub fn deducts(&self) -> bool {
        self.per_day.is_some() || self.cutoff.is_some()
    }

    /// What so many days cost, if `max` points can be had.
    pub fn cost_of_days(&self, days: u32, max: Points) -> Points {
        let hundredths_a_day = match self.per_day {
            Some(Deduction::Percent(percent)) => max.hundredths() as f64 * percent / 100.0,
            Some(Deduction::Points(points)) => points * 100.0,
            None => 0.0,
        };
        Points::from_hundredths((hundredths_a_day * f64::from(days)).round() as u64)
    }
}

/// The file and line of a position, as in "course.toml, line 7".
fn place(file: &TextFile, position: usize) -> String {
    let line = 1 + file.text.bytes().take(position).filter(|&byte| byte == b'\n').count();
    format!("{}, line {line}", file.name)
}

fn number_up_to(value: &Value, max: f64) -> Option<f64> {
    let number = value.as_float().or(value.as_integer().map(|whole| whole as f64))?;
    (0.0..=max).contains(&number).then_some(number)
}

fn extension(value: &Value) -> Result<Extension> {
    match value {
        Value::Datetime(time) => Ok(Extension::Until(time.to_string().parse()?)),
        Value::String(time) if time.contains(':') => Ok(Extension::Until(time.parse()?)),
        Value::Table(_) => bail!("an id that holds a dot needs quotes"),
        other => match number_up_to(other, MAX_DAYS) {
            Some(days) => Ok(Extension::By(DAY.mul_f64(days))),
            None => bail!("write a number of days, or a time such as 2026-10-07T23:59:59"),
        },
    }
}
