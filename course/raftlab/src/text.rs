//! Text as people save and type it: decoding it, comparing it, and showing it safely.

use std::fs;
use std::path::Path;

use anyhow::{Context, Result, bail, ensure};
use chardetng::{EncodingDetector, Iso2022JpDetection, Utf8Detection};
use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE};
use serde::{Deserialize, Serialize};
use unicode_normalization::UnicodeNormalization;

/// Without it, Excel reads a CSV file in the machine's legacy code page.
pub const BYTE_ORDER_MARK: &str = "\u{feff}";

/// A text file of the instructor's, decoded.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct TextFile {
    /// Its path, for messages.
    pub name: String,
    /// Its content, in which every line ends in LF.
    pub text: String,
    /// Whether it was UTF-8 without a byte-order mark.
    pub is_bare_utf8: bool,
    /// The legacy encoding that it was taken to be in, if it was not Unicode.
    pub guessed_encoding: Option<String>,
}

impl TextFile {
    /// Reads a file in any encoding.
    pub fn read(path: &Path) -> Result<TextFile> {
        let name = path.display().to_string();
        let read = || TextFile::decode(&name, &fs::read(path)?);
        read().with_context(|| format!("cannot read {name}"))
    }

    /// Decodes the content of a file in any encoding.
    pub fn decode(name: &str, bytes: &[u8]) -> Result<TextFile> {
        match bytes {
            [b'P', b'K', 3, 4, ..] | [0xd0, 0xcf, 0x11, 0xe0, ..] => {
                bail!("it is a workbook or an archive, not text; save it as CSV")
            }
            [0xff, 0xfe, 0, 0, ..] | [0, 0, 0xfe, 0xff, ..] => {
                bail!("it is in UTF-32; save it as UTF-8")
            }
            _ => {}
        }
        let declared = Encoding::for_bom(bytes).map(|(encoding, _)| encoding);
        let unicode = declared.or_else(|| unmarked_unicode(bytes));
        let encoding = unicode.unwrap_or_else(|| guess_legacy_encoding(bytes));
        let (text, _) = encoding.decode_with_bom_removal(bytes);
        Ok(TextFile {
            name: name.into(),
            text: with_lf(&text).replace(['\0', '\u{1a}', '\u{feff}'], ""),
            is_bare_utf8: declared.is_none() && encoding == UTF_8,
            guessed_encoding: unicode.is_none().then(|| encoding.name().into()),
        })
    }
}

/// Recognises Unicode that has no byte-order mark. In UTF-16, every other byte of ASCII is zero.
fn unmarked_unicode(bytes: &[u8]) -> Option<&'static Encoding> {
    let zeros_from = |start| bytes.iter().skip(start).step_by(2).filter(|&&b| b == 0).count();
    if zeros_from(1) > bytes.len() / 4 {
        Some(UTF_16LE)
    } else if zeros_from(0) > bytes.len() / 4 {
        Some(UTF_16BE)
    } else {
        std::str::from_utf8(bytes).is_ok().then_some(UTF_8)
    }
}

fn guess_legacy_encoding(bytes: &[u8]) -> &'static Encoding {
    let mut detector = EncodingDetector::new(Iso2022JpDetection::Deny);
    detector.feed(bytes, true);
    detector.guess(None, Utf8Detection::Deny)
}

/// Decodes UTF-8, or UTF-16 with a byte-order mark, for a file in which a guess would do harm.
/// Every line of the result ends in LF.
pub fn decode_unicode(bytes: &[u8]) -> Result<String> {
    let (text, _, is_malformed) = UTF_8.decode(bytes);
    ensure!(
        !is_malformed && !text.contains('\0'),
        "this is not UTF-8 text; save the file as UTF-8"
    );
    Ok(with_lf(text.trim_start_matches(BYTE_ORDER_MARK)))
}

fn with_lf(text: &str) -> String {
    text.replace("\r\n", "\n").replace('\r', "\n")
}

/// A text with ordinary digits, brackets and spaces, composed accents, and no white space to spare.
pub fn normalise(text: &str) -> String {
    let is_visible = |c: &char| !matches!(c, '\u{200b}' | '\u{200e}' | '\u{200f}' | '\u{feff}');
    let text: String = text.nfkc().filter(is_visible).collect();
    text.split_whitespace().collect::<Vec<_>>().join(" ")
}

/// The form in which ids are compared: normalised, and in lower case.
pub fn key(text: &str) -> String {
    normalise(text).to_lowercase()
}

/// The words of a name in lower-case ASCII. Systems differ in what they do to accents and
/// punctuation, so names are compared in this form.
pub fn ascii_words(text: &str) -> Vec<String> {
    let ascii = deunicode::deunicode(&normalise(text)).to_lowercase().replace('\'', "");
    let words = ascii.split(|c: char| !c.is_ascii_alphanumeric());
    words.filter(|word| !word.is_empty()).map(String::from).collect()
}

/// The letters and digits of [`ascii_words`], run together.
pub fn ascii_letters(text: &str) -> String {
    ascii_words(text).concat()
}

/// Whether a word is made of digits alone.
pub fn is_number(word: &str) -> bool {
    !word.is_empty() && word.bytes().all(|byte| byte.is_ascii_digit())
}

/// Makes a student's text safe for one line of a terminal or a table.
pub fn one_line(text: &str) -> String {
    const MAX_CHARS: usize = 300;
    let mut line: String =
        text.chars().take(MAX_CHARS).map(|c| if c.is_control() { ' ' } else { c }).collect();
    if text.chars().nth(MAX_CHARS).is_some() {
        line.push('…');
    }
    line
}

/// Keeps a spreadsheet from taking a cell for a formula.
pub fn escape_formula(cell: &str) -> String {
    if cell.trim_start().starts_with(['=', '+', '-', '@']) || cell.starts_with(['\t', '\r']) {
        format!("'{cell}")
    } else {
        cell.to_owned()
    }
}

/// A number with its noun, as in "1 test" and "2 tests".
pub fn count(number: usize, noun: &str) -> String {
    format!("{number} {noun}{}", if number == 1 { "" } else { "s" })
}

/// The first few of a list, for a message.
pub fn list<T: AsRef<str>>(items: &[T]) -> String {
    const MAX_SHOWN: usize = 12;
    let shown: Vec<_> = items.iter().take(MAX_SHOWN).map(|item| one_line(item.as_ref())).collect();
    match items.len().saturating_sub(MAX_SHOWN) {
        0 => shown.join(", "),
        more => format!("{} and {more} more", shown.join(", ")),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn formulas_stay_text() {
        for cell in ["=1+1", "+1", "-1", "@SUM(A1)", " =1", "\tx"] {
            assert_eq!(escape_formula(cell), format!("'{cell}"));
        }
        assert_eq!(escape_formula("Étudiant-Un"), "Étudiant-Un");
    }

    #[test]
    fn names_compare_without_accents_and_punctuation() {
        assert_eq!(ascii_words("O'Brien-Müller,\u{a0}Zoe\u{308}"), ["obrien", "muller", "zoe"]);
    }

    #[test]
    fn only_unicode_is_decoded_where_a_guess_would_do_harm() {
        assert_eq!(decode_unicode(b"\xff\xfe\xe9\x00\r\x00\n\x00").unwrap(), "é\n");
        assert!(decode_unicode(b"R\xe9seaux").is_err());
    }
}
