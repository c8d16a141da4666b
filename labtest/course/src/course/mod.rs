//! `course.toml`: what each test is worth.
//!
//! Every student builds this module, so it decodes the text and walks the table itself: a crate for
//! encodings, or serde's support in `toml`, would lengthen a first build. The `[late]` table is
//! left to the grader, which has those crates.
//!
//! ```
//! use labtest_runner::Test;
//! use labtest_course::course::Course;
//!
//! let tests = ["nap_1A", "wake_1A"].map(|name| Test::new(name, "An example.", || ()).points(4));
//! let course = Course::parse(b"version = 1\n[points]\nnap_1A = 2.5\n", &tests).unwrap();
//! assert_eq!(tests.map(|test| course.points_of(&test).to_string()), ["2.5", "4"]);
//! ```

mod points;

use std::collections::{BTreeMap, BTreeSet};
use std::ops::Range;
use std::path::{Path, PathBuf};

use toml::Spanned;
use toml::de::{DeTable, DeValue};

pub use self::points::Points;
use labtest_runner::Test;

/// The file's name, at the root of a workspace.
pub const COURSE_FILE: &str = "course.toml";
/// The newest version of the file that can be read.
pub const VERSION: u32 = 1;
const KEYS: [&str; 6] = ["version", "name", "secret_seeds", "optional", "points", "late"];
const MAX_SECRET_SEEDS: u32 = 1000;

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
    /// The tests that students need not pass. They run and are reported, but are worth nothing.
    pub optional: BTreeSet<String>,
}

impl Default for Course {
    fn default() -> Course {
        Course {
            name: "Raftlab".into(),
            secret_seeds: 3,
            points: BTreeMap::new(),
            optional: BTreeSet::new(),
        }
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
        if self.is_optional(test) {
            return Points::default();
        }
        self.points.get(&test.name).copied().unwrap_or(test.points.into())
    }

    /// Whether students need not pass a test.
    pub fn is_optional(&self, test: &Test) -> bool {
        self.optional.contains(&test.name)
    }

    /// Whether the file speaks of any test of the lab with this tag.
    pub fn names_lab(&self, tag: &str) -> bool {
        self.points.keys().chain(&self.optional).any(|test| test.rsplit('_').next() == Some(tag))
    }

    /// Reads a course file, which may name only the given tests.
    pub fn read(path: &Path, tests: &[Test]) -> Result<Course, Error> {
        let bytes = std::fs::read(path).map_err(|error| Error::Unreadable(path.into(), error))?;
        Course::parse(&bytes, tests).map_err(|mistake| Error::Invalid(path.into(), mistake))
    }

    /// Parses the bytes of a course file, which may name only the given tests.
    pub fn parse(bytes: &[u8], tests: &[Test]) -> Result<Course, Mistake> {
        let tests: Vec<&str> = tests.iter().map(|test| test.name.as_str()).collect();
        let text = decode(bytes)?;
        let source = Source(&text);
        let table = DeTable::parse(&text).map_err(|error| {
            let span = error.span().unwrap_or_default();
            let line = text.lines().nth(source.line(&span) - 1).unwrap_or_default().trim();
            source.mistake(span, format!("{}, in `{line}`", error.message()))
        })?;
        let table = table.get_ref();

        // A newer file may have keys that this version does not know, so its version comes first.
        if let Some(value) = table.get("version") {
            source.check_version(value)?;
        }
        let mut course = Course::default();
        for entry in in_file_order(table) {
            source.read_entry(entry, &tests, &mut course)?;
        }
        if !table.contains_key("version") {
            let message = format!("the file must begin with `version = {VERSION}`");
            return Err(source.mistake(0..0, message));
        }
        Ok(course)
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

    fn check_version(&self, value: &Spanned<DeValue<'_>>) -> Result<(), Mistake> {
        let message = match integer(value.get_ref()) {
            Some(1..=VERSION) => return Ok(()),
            None | Some(0) => "version must be a whole number such as 1, without quotes".into(),
            Some(version) => format!(
                "this is version {version}, but this kit reads up to {VERSION}; update the kit"
            ),
        };
        Err(self.mistake(value.span(), message))
    }

    /// Reads one key of the top level into `course`.
    fn read_entry(
        &self,
        (key, value): Entry<'_, '_>,
        tests: &[&str],
        course: &mut Course,
    ) -> Result<(), Mistake> {
        let must_be = |what: &str| self.mistake(value.span(), format!("{key} must be {what}"));
        match &**key.get_ref() {
            "version" => {}
            "name" => match value.get_ref().as_str() {
                Some(name) => course.name = name.into(),
                None => return Err(must_be("text in quotes")),
            },
            "secret_seeds" => match integer(value.get_ref()) {
                Some(count @ 0..=MAX_SECRET_SEEDS) => course.secret_seeds = count,
                _ => {
                    let range = format!("from 0 to {MAX_SECRET_SEEDS}");
                    return Err(must_be(&format!("a whole number {range}, without quotes")));
                }
            },
            "optional" => course.optional = self.optional(value, tests)?,
            "points" => match value.get_ref().as_table() {
                Some(table) => course.points = self.points(table, tests)?,
                None => return Err(must_be("a table, headed [points]")),
            },
            "late" if value.get_ref().as_table().is_some() => {}
            "late" => return Err(must_be("a table, headed [late]")),
            test if tests.contains(&test) => {
                return Err(self.mistake(key.span(), format!("{test} belongs below [points]")));
            }
            unknown => {
                let advice =
                    suggest(unknown, &KEYS).unwrap_or(format!("the keys are {}", KEYS.join(", ")));
                let message = format!("there is no key `{unknown}`; {advice}");
                return Err(self.mistake(key.span(), message));
            }
        }
        Ok(())
    }

    /// The tests that a list of patterns matches. Each pattern must match one at least.
    fn optional(
        &self,
        list: &Spanned<DeValue<'_>>,
        tests: &[&str],
    ) -> Result<BTreeSet<String>, Mistake> {
        let not_a_list = |span| {
            let example = r#"["challenge1_*", "*_2E"]"#;
            self.mistake(span, format!("optional must be a list of tests such as {example}"))
        };
        let mut optional = BTreeSet::new();
        for item in list.get_ref().as_array().ok_or_else(|| not_a_list(list.span()))?.iter() {
            let pattern = item.get_ref().as_str().ok_or_else(|| not_a_list(item.span()))?;
            let matching: Vec<&str> =
                tests.iter().copied().filter(|test| matches(pattern, test)).collect();
            if matching.is_empty() {
                let advice = suggest(pattern, tests).unwrap_or(
                    "`*` stands for any text, and `cargo lab list` shows the tests".into(),
                );
                let message = format!("no test matches `{pattern}`; {advice}");
                return Err(self.mistake(item.span(), message));
            }
            optional.extend(matching.into_iter().map(String::from));
        }
        Ok(optional)
    }

    fn points(
        &self,
        table: &DeTable<'_>,
        tests: &[&str],
    ) -> Result<BTreeMap<String, Points>, Mistake> {
        let mut by_test = BTreeMap::new();
        for (key, value) in in_file_order(table) {
            let test = &**key.get_ref();
            if KEYS.contains(&test) {
                return Err(self.mistake(key.span(), format!("{test} belongs above [points]")));
            }
            if !tests.contains(&test) {
                let advice =
                    suggest(test, tests).unwrap_or("`cargo lab list` shows the tests".into());
                let message = format!("there is no test `{test}`; {advice}");
                return Err(self.mistake(key.span(), message));
            }
            let points = match value.get_ref() {
                DeValue::Float(number) => number.as_str().parse().ok().and_then(Points::new),
                other => integer(other).and_then(|whole| Points::new(whole.into())),
            };
            let Some(points) = points else {
                let message = format!(
                    "the points of {test} must be a number such as 0, 3 or 2.25, without quotes"
                );
                return Err(self.mistake(value.span(), message));
            };
            by_test.insert(test.to_owned(), points);
        }
        Ok(by_test)
    }
}

/// Whether `name` fits `pattern`, in which `*` stands for any text.
fn matches(pattern: &str, name: &str) -> bool {
    let mut pieces = pattern.split('*');
    let Some(mut rest) = name.strip_prefix(pieces.next().unwrap_or_default()) else { return false };
    let Some(last) = pieces.next_back() else { return rest.is_empty() };
    for piece in pieces {
        let Some((_, after)) = rest.split_once(piece) else { return false };
        rest = after;
    }
    rest.ends_with(last)
}

fn integer(value: &DeValue<'_>) -> Option<u32> {
    value.as_integer().and_then(|number| u32::from_str_radix(number.as_str(), number.radix()).ok())
}

/// Decodes a text file as editors save it: UTF-8, or UTF-16 with a byte-order mark. Every line of
/// the result ends in LF.
#[doc(hidden)]
pub fn decode(bytes: &[u8]) -> Result<String, Mistake> {
    let not_text =
        |line| Mistake { line, message: "this is not UTF-8 text; save the file as UTF-8".into() };
    let text = match bytes {
        [0xff, 0xfe, ..] => decode_utf16(bytes, u16::from_le_bytes).ok_or(not_text(1))?,
        [0xfe, 0xff, ..] => decode_utf16(bytes, u16::from_be_bytes).ok_or(not_text(1))?,
        _ => match std::str::from_utf8(bytes) {
            Ok(text) => text.to_owned(),
            Err(error) => {
                let valid = &bytes[..error.valid_up_to()];
                return Err(not_text(1 + valid.iter().filter(|&&byte| byte == b'\n').count()));
            }
        },
    };
    if text.contains('\0') {
        return Err(not_text(1));
    }
    Ok(text.trim_start_matches('\u{feff}').replace("\r\n", "\n").replace('\r', "\n"))
}

fn decode_utf16(bytes: &[u8], to_unit: fn([u8; 2]) -> u16) -> Option<String> {
    let (pairs, odd_byte) = bytes.as_chunks();
    if !odd_byte.is_empty() {
        return None;
    }
    let units: Vec<u16> = pairs.iter().copied().map(to_unit).collect();
    String::from_utf16(&units).ok()
}
