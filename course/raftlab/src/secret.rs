//! The instructor's secret, and the seeds drawn from it.

use std::io::Write;
use std::path::Path;

use anyhow::{Context, Result, ensure};

use crate::{digest, text};

/// Any text that the students cannot guess.
pub struct Secret(String);

impl Secret {
    /// Takes a text as the secret, without the white space round it.
    pub fn new(text: &str) -> Result<Secret> {
        ensure!(!text.trim().is_empty(), "the secret is empty");
        Ok(Secret(text.trim().replace("\r\n", "\n")))
    }

    /// Draws a new secret.
    pub fn random() -> Result<Secret> {
        digest::random().map(Secret)
    }

    /// Reads the secret from a text file.
    pub fn read(path: &Path) -> Result<Secret> {
        let read = || Secret::new(&text::decode_unicode(&std::fs::read(path)?)?);
        read().with_context(|| format!("cannot read the secret in {}", path.display()))
    }

    /// Writes the secret to a file that only its owner can read.
    pub fn write(&self, path: &Path) -> Result<()> {
        let write = || -> Result<()> {
            let mut file =
                tempfile::NamedTempFile::new_in(path.parent().context("it is no file")?)?;
            writeln!(file, "{}", self.0)?;
            file.persist(path)?;
            Ok(())
        };
        write().with_context(|| format!("cannot write {}", path.display()))
    }

    /// The secret itself.
    pub fn reveal(&self) -> &str {
        &self.0
    }

    /// Tells two secrets apart without showing either.
    pub fn fingerprint(&self) -> String {
        digest::hex(["fingerprint", &self.0])[..12].to_owned()
    }

    /// The first `count` seeds of a test. Knowing one says nothing about the others.
    pub fn seeds(&self, test: &str, count: u32) -> impl Iterator<Item = u64> {
        (0..count).map(move |number| {
            let [a, b, c, d, ..] = digest::bytes(["seed", &self.0, test, &number.to_string()]);
            u32::from_le_bytes([a, b, c, d]).into()
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn seeds(secret: &str, test: &str) -> Vec<u64> {
        Secret::new(secret).unwrap().seeds(test, 2).collect()
    }

    /// Grades must be reproducible years later. The values are from Python's hashlib.
    #[test]
    fn seeds_are_pinned() {
        assert_eq!(seeds("example", "initial_election_2A"), [3084248855, 1576572749]);
    }

    #[test]
    fn seeds_depend_on_the_secret_and_the_test_but_not_on_line_ends() {
        assert_eq!(seeds("one\r\n", "a"), seeds("one", "a"));
        assert_ne!(seeds("one", "a"), seeds("two", "a"));
        assert_ne!(seeds("one", "a"), seeds("one", "b"));
    }
}
