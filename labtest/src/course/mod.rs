//! `course.toml`: what each test is worth.
//!
//! ```
//! use labtest::Test;
//! use labtest::course::Course;
//!
//! let tests = ["nap_1A", "wake_1A"].map(|name| Test::new(name, "An example.", || ()).points(4));
//! let course = Course::parse(b"version = 1\n[points]\nnap_1A = 2.5\n", &tests).unwrap();
//! assert_eq!(tests.map(|test| course.points_of(&test).to_string()), ["2.5", "4"]);
//! ```

mod points;

use std::collections::BTreeMap;
use std::ops::Range;
use std::path::{Path, PathBuf};

use toml::Spanned;
use toml::de::{DeTable, DeValue};

pub use self::points::Points;
use crate::Test;

/// The file's name, at the root of a workspace.
pub const COURSE_FILE: &str = "course.toml";
/// The newest version of the file that can be read.
pub const VERSION: u32 = 1;
const KEYS: [&str; 4] = ["version", "name", "secret_seeds", "points"];
const MOST_SECRET_SEEDS: u32 = 1000;

/// An instructor's settings.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Course {
    /// The title of reports.
    pub name: String,
    /// How many seeds the grader runs for each test, beyond the public ones.
    pub secret_seeds: u32,
    /// Points by test. A test that is not here is worth what its definition says.
    pub points: BTreeMap<String, Points>,
}

impl Default for Course {
    fn default() -> Course {
        Course { name: "Raftlab".into(), secret_seeds: 3, points: BTreeMap::new() }
    }
}

/// What is wrong in a text, and where.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("line {line}: {message}")]
#[non_exhaustive]
pub struct Mistake {
    /// Counted from 1.
    pub line: usize,
    /// What is wrong, and how to mend it.
    pub message: String,
}

/// Why a course file cannot be used.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// It cannot be opened.
    #[error("cannot read {}: {}", .0.display(), .1)]
    Unreadable(PathBuf, std::io::Error),
    /// Its content is wrong.
    #[error("{}, {}", .0.display(), .1)]
    Invalid(PathBuf, Mistake),
}

impl Course {
    /// What a test is worth in this course.
    pub fn points_of(&self, test: &Test) -> Points {
        self.points.get(&test.name).copied().unwrap_or(test.points.into())
    }

    /// Reads a course file, which may name only the given tests.
    pub fn read(path: &Path, tests: &[Test]) -> Result<Course, Error> {
        let bytes = std::fs::read(path).map_err(|error| Error::Unreadable(path.into(), error))?;
        Course::parse(&bytes, tests).map_err(|mistake| Error::Invalid(path.into(), mistake))
    }

    /// Parses the bytes of a course file, which may name only the given tests.
    pub fn parse(bytes: &[u8], tests: &[Test]) -> Result<Course, Mistake> {
        let tests = &Vec::from_iter(tests.iter().map(|test| test.name.as_str()));
        let text = decode(bytes)?;
        let source = Source(&text);
        let table = DeTable::parse(&text).map_err(|error| {
            let span = error.span().unwrap_or_default();
            let line = text.lines().nth(source.line(&span) - 1).unwrap_or_default().trim();
            source.mistake(span, format!("{}, in `{line}`", error.message()))
        })?;
        let table = table.get_ref();
        // A newer file may have keys that this version does not know, so its version comes first.
        let version = table
            .get("version")
            .map(|value| Ok((source.whole(value, "version", 1, u32::MAX)?, value)));
        if let Some((version, value)) =
            version.transpose()?.filter(|(version, _)| *version > VERSION)
        {
            let message = format!(
                "this is version {version}, but this kit reads up to {VERSION}; update the kit"
            );
            return Err(source.mistake(value.span(), message));
        }

        let mut course = Course::default();
        for (key, value) in in_file_order(table) {
            let wrong =
                |expected: &str| source.mistake(value.span(), format!("{key} must be {expected}"));
            match &**key.get_ref() {
                "version" => {}
                "name" => {
                    course.name =
                        value.get_ref().as_str().ok_or_else(|| wrong("text in quotes"))?.into()
                }
                "secret_seeds" => {
                    course.secret_seeds =
                        source.whole(value, "secret_seeds", 0, MOST_SECRET_SEEDS)?
                }
                "points" => {
                    let table = value
                        .get_ref()
                        .as_table()
                        .ok_or_else(|| wrong("a table, headed [points]"))?;
                    course.points = source.points(table, tests)?;
                }
                test if tests.contains(&test) => {
                    return Err(
                        source.mistake(key.span(), format!("{test} belongs below [points]"))
                    );
                }
                unknown => {
                    let advice = suggest(unknown, &KEYS)
                        .unwrap_or(format!("the keys are {}", KEYS.join(", ")));
                    return Err(source
                        .mistake(key.span(), format!("there is no key `{unknown}`; {advice}")));
                }
            }
        }
        match table.contains_key("version") {
            true => Ok(course),
            false => {
                Err(source.mistake(0..0, format!("the file must begin with `version = {VERSION}`")))
            }
        }
    }
}

type Entry<'a, 'i> = (&'a Spanned<std::borrow::Cow<'i, str>>, &'a Spanned<DeValue<'i>>);

fn in_file_order<'a, 'i>(table: &'a DeTable<'i>) -> Vec<Entry<'a, 'i>> {
    let mut entries = Vec::from_iter(table);
    entries.sort_by_key(|(key, _)| key.span().start);
    entries
}

fn suggest(word: &str, known: &[&str]) -> Option<String> {
    let distance =
        |other: &str| strsim::damerau_levenshtein(&word.to_lowercase(), &other.to_lowercase());
    let nearest = known.iter().min_by_key(|other| distance(other))?;
    (distance(nearest) <= nearest.len().div_ceil(3)).then(|| format!("did you mean `{nearest}`?"))
}

/// The text of the file, for turning positions into lines.
struct Source<'a>(&'a str);

impl Source<'_> {
    fn line(&self, span: &Range<usize>) -> usize {
        1 + self.0.bytes().take(span.start).filter(|&byte| byte == b'\n').count()
    }

    fn mistake(&self, span: Range<usize>, message: String) -> Mistake {
        Mistake { line: self.line(&span), message }
    }

    fn whole(
        &self,
        value: &Spanned<DeValue<'_>>,
        key: &str,
        least: u32,
        most: u32,
    ) -> Result<u32, Mistake> {
        integer(value.get_ref()).filter(|number| (least..=most).contains(number)).ok_or_else(|| {
            let range = if most == u32::MAX {
                format!("such as {least}")
            } else {
                format!("from {least} to {most}")
            };
            self.mistake(
                value.span(),
                format!("{key} must be a whole number {range}, without quotes"),
            )
        })
    }

    fn points(
        &self,
        table: &DeTable<'_>,
        tests: &[&str],
    ) -> Result<BTreeMap<String, Points>, Mistake> {
        let entry = |(key, value): Entry<'_, '_>| {
            let test = &**key.get_ref();
            if KEYS.contains(&test) {
                return Err(self.mistake(key.span(), format!("{test} belongs above [points]")));
            }
            if !tests.contains(&test) {
                let advice =
                    suggest(test, tests).unwrap_or("`cargo lab list` shows the tests".into());
                return Err(
                    self.mistake(key.span(), format!("there is no test `{test}`; {advice}"))
                );
            }
            let points = match value.get_ref() {
                DeValue::Float(number) => number.as_str().parse().ok().and_then(Points::new),
                other => integer(other).and_then(|whole| Points::new(whole.into())),
            };
            let message = || {
                format!(
                    "the points of {test} must be a number such as 0, 3 or 2.25, without quotes"
                )
            };
            Ok((test.to_owned(), points.ok_or_else(|| self.mistake(value.span(), message()))?))
        };
        in_file_order(table).into_iter().map(entry).collect()
    }
}

fn integer(value: &DeValue<'_>) -> Option<u32> {
    value.as_integer().and_then(|number| u32::from_str_radix(number.as_str(), number.radix()).ok())
}

/// Decodes a text file as editors save it: UTF-8, or UTF-16 with a byte-order mark. Every line of
/// the result ends in LF.
#[doc(hidden)]
pub fn decode(bytes: &[u8]) -> Result<String, Mistake> {
    let utf16 = |unit: fn([u8; 2]) -> u16| {
        let units = bytes.chunks(2).map(|pair| pair.try_into().map_or(0xd800, unit));
        String::from_utf16(&Vec::from_iter(units)).map_err(|_| 1)
    };
    let text = match bytes {
        [0xff, 0xfe, ..] => utf16(u16::from_le_bytes),
        [0xfe, 0xff, ..] => utf16(u16::from_be_bytes),
        _ => String::from_utf8(bytes.to_vec()).map_err(|error| {
            1 + bytes[..error.utf8_error().valid_up_to()].iter().filter(|&&b| b == b'\n').count()
        }),
    };
    let text = text.and_then(|text| if text.contains('\0') { Err(1) } else { Ok(text) });
    let text = text.map_err(|line| Mistake {
        line,
        message: "this is not UTF-8 text; save the file as UTF-8".into(),
    })?;
    Ok(text.trim_start_matches('\u{feff}').replace("\r\n", "\n").replace('\r', "\n"))
}
