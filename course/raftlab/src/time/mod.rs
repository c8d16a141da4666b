//! Dates and times, with and without a time zone.

mod months;
mod parse;

use std::fmt;
use std::str::FromStr;

use anyhow::{Context, Result, bail, ensure};
use jiff::Timestamp;
use jiff::civil::DateTime;
use jiff::tz::{Offset, TimeZone};
use serde::{Deserialize, Serialize};

use crate::text::is_number;

/// A date and time as somebody wrote it. Many systems leave the zone out.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(try_from = "String", into = "String")]
pub struct Time {
    /// What the clock showed, to the second.
    pub clock: DateTime,
    /// The zone of that clock, if it was given.
    pub zone: Option<Zone>,
}

impl Time {
    /// The instant, if the time has a zone or there is a `default` one. Of the two instants that a
    /// clock shows alike when daylight saving ends, it is the earlier.
    pub fn instant(&self, default: Option<&Zone>) -> Option<Timestamp> {
        let zone = self.zone.as_ref().or(default)?;
        let candidates = zone.rules.to_ambiguous_timestamp(self.clock);
        candidates.compatible().ok()
    }

    /// What the clocks of `zone` show at `instant`.
    pub fn at(instant: Timestamp, zone: &Zone) -> Time {
        let offset = Zone::fixed(zone.rules.to_offset(instant));
        Time { clock: zone.rules.to_datetime(instant), zone: Some(offset) }
    }
}

impl FromStr for Time {
    type Err = anyhow::Error;

    fn from_str(text: &str) -> Result<Time> {
        parse::time(text)
    }
}

impl fmt::Display for Time {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{} {}", self.clock.date(), self.clock.time())?;
        match &self.zone {
            Some(zone) => write!(f, " {zone}"),
            None => Ok(()),
        }
    }
}

impl TryFrom<String> for Time {
    type Error = anyhow::Error;

    fn try_from(text: String) -> Result<Time> {
        text.parse()
    }
}

impl From<Time> for String {
    fn from(time: Time) -> String {
        time.to_string()
    }
}

/// A time zone: a name such as `Europe/Paris`, `UTC`, or an offset such as `-07:00`.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(try_from = "String", into = "String")]
pub struct Zone {
    name: String,
    rules: TimeZone,
}

impl Zone {
    /// Coordinated Universal Time.
    pub fn utc() -> Zone {
        Zone::fixed(Offset::UTC)
    }

    fn fixed(offset: Offset) -> Zone {
        let minutes = offset.seconds().abs() / 60;
        let sign = if offset.is_negative() { '-' } else { '+' };
        let name = match minutes {
            0 => "UTC".into(),
            _ => format!("{sign}{:02}:{:02}", minutes / 60, minutes % 60),
        };
        Zone { name, rules: TimeZone::fixed(offset) }
    }
}

impl FromStr for Zone {
    type Err = anyhow::Error;

    fn from_str(text: &str) -> Result<Zone> {
        let text = text.trim();
        if text.contains('/') {
            let rules = TimeZone::get(text).ok().with_context(|| no_such_zone(text))?;
            return Ok(Zone { name: rules.iana_name().unwrap_or(text).into(), rules });
        }
        // Abbreviations such as CST mean different zones in different countries, so none is taken.
        let upper = text.to_uppercase();
        let offset = ["UTC", "GMT", "Z"].iter().find_map(|name| upper.strip_prefix(name));
        let (sign, digits) = match offset.unwrap_or(&upper).split_at_checked(1) {
            None if offset == Some("") => return Ok(Zone::utc()),
            Some(("+", digits)) => (1, digits),
            Some(("-", digits)) => (-1, digits),
            _ => bail!(no_such_zone(text)),
        };
        let (hours, minutes) = match digits.split_once(':') {
            Some(parts) => parts,
            None if digits.len() == 4 && is_number(digits) => digits.split_at(2),
            None => (digits, "0"),
        };
        let (Ok(hours), Ok(minutes)) = (hours.parse::<u8>(), minutes.parse::<u8>()) else {
            bail!(no_such_zone(text));
        };
        ensure!(hours <= 14 && minutes < 60, no_such_zone(text));
        let seconds = sign * (i32::from(hours) * 3600 + i32::from(minutes) * 60);
        Ok(Zone::fixed(Offset::from_seconds(seconds)?))
    }
}

fn no_such_zone(text: &str) -> String {
    format!("`{text}` is not a time zone; write one such as America/New_York, UTC or -05:00")
}

impl fmt::Display for Zone {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.name)
    }
}

impl TryFrom<String> for Zone {
    type Error = anyhow::Error;

    fn try_from(text: String) -> Result<Zone> {
        text.parse()
    }
}

impl From<Zone> for String {
    fn from(zone: Zone) -> String {
        zone.name
    }
}
