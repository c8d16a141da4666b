//! Reads a date and time in the spellings of the grading systems, of spreadsheets, and of people.

use std::sync::LazyLock;

use anyhow::{Context, Result, bail, ensure};
use jiff::civil::DateTime;
use regex_lite::Regex;

use super::{Time, Zone, months};
use crate::text::{normalise, one_line};

/// A zone's name at the end, in brackets or after a space.
static ZONE_NAME: LazyLock<Regex> = LazyLock::new(|| {
    Regex::new(r"^(.*?) ?[ \[]([A-Za-z]+/[A-Za-z][\w/+-]*|UTC)\]?$").expect("a valid pattern")
});
/// An offset at the end, after a time of day that has a colon.
static OFFSET: LazyLock<Regex> = LazyLock::new(|| {
    let pattern = r"(?i)^(.*\d:\d\d(?:\.\d+)?(?: ?[ap]m)?) ?(Z|UTC|GMT|(?:UTC|GMT)?[+-][\d:]+)$";
    Regex::new(pattern).expect("a valid pattern")
});

const MORNING: [&str; 4] = ["am", "午前", "上午", "오전"];
const AFTERNOON: [&str; 4] = ["pm", "午後", "下午", "오후"];
/// Words that may stand in or after a time of day, and say nothing.
const CLOCK_WORDS: [&str; 10] = ["h", "uhr", "uur", "hrs", "時", "时", "分", "秒", "시", "분"];

pub fn time(written: &str) -> Result<Time> {
    let read = || {
        let text = normalise(written);
        let (text, zone) = split_zone(&text)?;
        Ok(Time { clock: clock(text)?, zone })
    };
    read().map_err(|error: anyhow::Error| {
        anyhow::anyhow!("cannot read the time `{}`: {error}", one_line(written.trim()))
    })
}

fn split_zone(text: &str) -> Result<(&str, Option<Zone>)> {
    let (mut rest, mut zone) = (text, None);
    // A time may have both. The offset is then the more exact.
    for pattern in [&ZONE_NAME, &OFFSET] {
        if let Some(found) = pattern.captures(rest) {
            let (_, [before, name]) = found.extract();
            rest = before;
            zone = Some(name.parse()?);
        }
    }
    Ok((rest, zone))
}

/// The numbers and words of a date and time.
#[derive(Default)]
struct Parts<'a> {
    numbers: Vec<&'a str>,
    month: Option<i8>,
    is_afternoon: Option<bool>,
}

fn split(text: &str) -> Result<Parts<'_>> {
    let mut parts = Parts::default();
    let mut rest = text;
    while let Some(start) = rest.find(char::is_alphanumeric) {
        rest = &rest[start..];
        let is_number = rest.starts_with(|c: char| c.is_ascii_digit());
        let ends = |c: char| !c.is_alphanumeric() || c.is_ascii_digit() != is_number;
        let (word, after) = rest.split_at(rest.find(ends).unwrap_or(rest.len()));
        rest = after;

        let date_numbers = if parts.month.is_some() { 2 } else { 3 };
        if is_number {
            parts.numbers.push(word);
        } else if MORNING.contains(&word) || AFTERNOON.contains(&word) {
            parts.is_afternoon = Some(AFTERNOON.contains(&word));
        } else if parts.numbers.len() > date_numbers {
            ensure!(
                CLOCK_WORDS.contains(&word),
                "`{}` is not a time zone; write one such as America/New_York, UTC or -05:00",
                word.to_uppercase()
            );
        } else if parts.numbers.len() < 2 {
            // A weekday can look like a month ("mar." is Tuesday in French), but it comes first.
            parts.month = months::number(word).or(parts.month);
        }
    }
    Ok(parts)
}

fn clock(text: &str) -> Result<DateTime> {
    let mut text = text.to_lowercase();
    for (dotted, plain) in [("a.m.", "am"), ("p.m.", "pm"), ("a. m.", "am"), ("p. m.", "pm")] {
        text = text.replace(dotted, plain);
    }
    let parts = split(&text)?;
    let (date, time_of_day) = match (parts.month, parts.numbers.as_slice()) {
        (Some(month), [year, day, rest @ ..]) if year.len() == 4 => {
            ((number(year)?, month, number(day)?), rest)
        }
        (Some(month), [day, year, rest @ ..]) if year.len() == 4 => {
            ((number(year)?, month, number(day)?), rest)
        }
        (None, [year, month, day, rest @ ..]) if year.len() == 4 => {
            ((number(year)?, number(month)?, number(day)?), rest)
        }
        (None, [first, second, year, rest @ ..]) if year.len() == 4 => {
            let has_dots = text.contains(&format!("{first}.{second}."));
            let (month, day) = month_and_day(number(first)?, number(second)?, has_dots)?;
            ((number(year)?, month, day), rest)
        }
        _ => bail!("write it as 2026-10-05 23:59"),
    };
    let (hour, minute, second) = match time_of_day {
        [] => bail!("it has no time of day; write it as 2026-10-05 23:59"),
        // Brightspace leaves the colon out of a file's name.
        [digits] if (3..=4).contains(&digits.len()) => {
            let (hour, minute) = digits.split_at(digits.len() - 2);
            (number(hour)?, number(minute)?, 0)
        }
        [hour] if parts.is_afternoon.is_some() => (number(hour)?, 0, 0),
        [hour, minute] => (number(hour)?, number(minute)?, 0),
        [hour, minute, second] | [hour, minute, second, _] => {
            (number(hour)?, number(minute)?, number(second)?)
        }
        _ => bail!("write it as 2026-10-05 23:59"),
    };
    let hour = match parts.is_afternoon {
        Some(false) if hour == 12 => 0,
        Some(true) if hour < 12 => hour + 12,
        _ => hour,
    };
    let (year, month, day) = date;
    DateTime::new(year, month, day, hour, minute, second, 0).ok().context("there is no such time")
}

/// Orders the first two numbers of a date such as 05/10/2026. With dots, the day always leads.
fn month_and_day(first: i8, second: i8, has_dots: bool) -> Result<(i8, i8)> {
    if has_dots || first > 12 || first == second {
        Ok((second, first))
    } else if second > 12 {
        Ok((first, second))
    } else {
        bail!("either number could be the month; write it as 2026-10-05 23:59")
    }
}

fn number<T: std::str::FromStr>(digits: &str) -> Result<T> {
    digits.parse().ok().context("there is no such time")
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_spelling_gives_the_same_time() {
        for text in [
            "2026-10-05T21:59",
            "2026/10/05 21:59:00",
            "2026-10-05-21-59-00",
            "05.10.2026 21:59",
            "Monday, 5 October 2026, 9:59 PM",
            "Monday, 05 October 2026, 09:59\u{202f}pm",
            "Monday, October 5th, 2026 at 9:59 p.m.",
            "Oct 5, 2026 959 PM",
            "5 October 2026 2159",
            "Montag, 5. Oktober 2026, 21:59 Uhr",
            "lundi 5 octobre 2026, 21h59",
            "mar. 5 oct. 2026 21:59",
            "lunes, 5 de octubre de 2026, 21:59",
            "segunda-feira, 5 out. 2026, 21:59",
            "maanantai 5. lokakuuta 2026, 21.59",
            "понедельник, 5 октября 2026, 21:59",
            "2026年 10月 5日(月曜日) 21:59",
            "2026년 10월 5일 오후 9:59",
        ] {
            assert_eq!(time(text).unwrap().to_string(), "2026-10-05 21:59:00", "{text}");
        }
    }

    #[test]
    fn twelve_o_clock_is_midnight_or_noon() {
        assert_eq!(time("Oct 5, 2026 1205 AM").unwrap().to_string(), "2026-10-05 00:05:00");
        assert_eq!(time("Oct 5, 2026 1205 PM").unwrap().to_string(), "2026-10-05 12:05:00");
    }

    #[test]
    fn every_zone_gives_the_same_instant_also_after_it_is_saved() {
        for text in [
            "2026-10-05T21:59:01.000000-07:00",
            "2026-10-05 21:59:01 -0700",
            "2026-10-06 04:59:01.000000000 Z",
            "2026-10-06 04:59:01 UTC",
            "2026-10-06 10:29:01 UTC+05:30",
            "2026-10-05 21:59:01 America/Los_Angeles",
            "2026-10-05T21:59:01[America/Los_Angeles]",
            "2026-10-05T21:59:01-07:00[America/Los_Angeles]",
        ] {
            let saved = time(text).unwrap().to_string();
            let instant = time(&saved).unwrap().instant(None).unwrap();
            assert_eq!(instant.to_string(), "2026-10-06T04:59:01Z", "{text}");
        }
    }

    #[test]
    fn what_is_in_doubt_is_refused() {
        for (text, cause) in [
            ("05/10/2026 21:59", "either number could be the month"),
            ("2026-10-05", "no time of day"),
            ("2026-10-05 21:59 CST", "`CST` is not a time zone"),
            ("2026-10-05 21:59 Mars/Olympus", "`Mars/Olympus` is not a time zone"),
            ("2026-02-30 21:59", "no such time"),
            ("46300.916", "write it as"),
            ("5 Brumaire 2026 21:59", "write it as"),
        ] {
            let message = time(text).unwrap_err().to_string();
            assert!(message.contains(cause), "{text}: {message}");
        }
    }
}
