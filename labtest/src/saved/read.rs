//! Reads a saved run, which may have come by mail from anybody.

use std::fs::File;
use std::io::Read;
use std::path::Path;

use serde::de::IgnoredAny;
use serde_json::Value;

use super::{FORMAT, MAX_BYTES, SavedRun, VERSION};

const NOT_A_RUN: &str = "it is not a saved run; `cargo lab shrink` writes those, as NAME.run.json";

impl SavedRun {
    /// Reads the file at `path`. The error is a sentence for the user, and names the file.
    pub fn read(path: &Path) -> Result<SavedRun, String> {
        let mut bytes = Vec::new();
        let read =
            File::open(path).and_then(|file| file.take(MAX_BYTES + 1).read_to_end(&mut bytes));
        read.map_err(|error| error.to_string())
            .and_then(|_| SavedRun::parse(&bytes))
            .map_err(|why| format!("cannot replay {}: {why}.", path.display()))
    }

    /// Reads a file's bytes. The error says what is wrong with "it".
    pub fn parse(bytes: &[u8]) -> Result<SavedRun, String> {
        if bytes.len() as u64 > MAX_BYTES {
            let limit = MAX_BYTES >> 20;
            return Err(format!("it is too large; a saved run has at most {limit} MiB"));
        }
        let text = decode(bytes).ok_or("it is not text in UTF-8 or UTF-16")?;
        // A session's own texts may hold what tidying would change.
        let is_json = serde_json::from_str::<IgnoredAny>(&text).is_ok();
        let text = &if is_json { text } else { tidied(&text) };
        if text.trim().is_empty() {
            return Err("it is empty".into());
        }
        if !text.trim_start().starts_with('{') {
            return Err(NOT_A_RUN.into());
        }
        check_version(&serde_json::from_str(text).map_err(damaged)?)?;
        let saved: SavedRun = serde_json::from_str(text).map_err(damaged)?;
        saved.check().map_err(|why| format!("it is damaged: {why}"))?;
        Ok(saved)
    }

    fn check(&self) -> Result<(), String> {
        let has_choices =
            self.faults.is_some() && self.operations.is_some() && self.rounds.is_some();
        if self.session.is_none() && !has_choices {
            return Err("it lacks one of \"faults\", \"operations\" and \"rounds\"".into());
        }
        // These are printed, and a terminal would obey such a character.
        let texts = self.choices().map(|choice| &choice.what).chain([&self.test]).chain(&self.rule);
        if texts.flat_map(|text| text.chars()).any(char::is_control) {
            return Err("a name in it holds a control character".into());
        }
        self.choices().try_for_each(|choice| choice.check())
    }
}

/// Windows PowerShell saves text as UTF-16, with a mark in front.
fn decode(bytes: &[u8]) -> Option<String> {
    let unit = match bytes {
        [0xff, 0xfe, ..] => u16::from_le_bytes,
        [0xfe, 0xff, ..] => u16::from_be_bytes,
        _ => return String::from_utf8(bytes.to_vec()).ok(),
    };
    let units: Vec<u16> = bytes.as_chunks().0.iter().map(|&pair| unit(pair)).collect();
    String::from_utf16(&units).ok()
}

/// Undoes what an editor, a mail program or a forum does to the text. Each line keeps its number.
fn tidied(text: &str) -> String {
    let text = text.trim_start_matches('\u{feff}').trim_end_matches(['\u{1a}', '\0']);
    let text = text.replace('\u{a0}', " ");
    let mut lines: Vec<&str> = text.lines().map(str::trim).collect();
    for position in 0..lines.len() {
        // Whoever deletes the last fault leaves a comma before the bracket.
        let ends_a_list = lines.get(position + 1).is_some_and(|next| next.starts_with(']'));
        if lines[position].starts_with("```") {
            lines[position] = "";
        } else if ends_a_list {
            lines[position] = lines[position].trim_end_matches(',');
        }
    }
    lines.join("\n")
}

/// Comes before all else, since a later version may have other members.
fn check_version(file: &Value) -> Result<(), String> {
    if file["format"] != FORMAT {
        return Err(NOT_A_RUN.into());
    }
    match file["version"].as_u64() {
        Some(1..=VERSION) => Ok(()),
        Some(0) | None => {
            Err("it is damaged: its \"version\" is not a whole number above 0".into())
        }
        Some(newer) => Err(format!(
            "it is of version {newer}, from a newer release of the kit, and this one reads up to \
             version {VERSION}. Update the kit"
        )),
    }
}

fn damaged(error: serde_json::Error) -> String {
    if error.is_eof() {
        format!("it is damaged: it is cut off at line {}", error.line())
    } else {
        // The error may quote the file, at any length.
        let (line, cause) = (error.line(), error.to_string());
        let cause = cause.rsplit_once(" at line ").map_or(&*cause, |(cause, _)| cause);
        let cause: String = cause.chars().filter(|it| !it.is_control()).take(120).collect();
        format!("it is damaged at line {line}: {cause}")
    }
}
