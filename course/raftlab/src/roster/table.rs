//! A table in a text file, as systems export it and spreadsheets save it.

use std::cmp::Reverse;

use anyhow::{Result, bail, ensure};
use unicode_normalization::UnicodeNormalization;

use crate::text::{self, TextFile};

const SEPARATORS: [u8; 4] = *b",;\t|";
/// How many rows may stand above the header.
const MAX_TITLE_ROWS: usize = 50;

/// A row that is not empty.
#[derive(Clone, Debug, Default)]
pub struct Row {
    /// The line on which it begins, counted from 1.
    pub line: u64,
    /// Its cells, without the white space round them.
    pub cells: Vec<String>,
}

impl Row {
    /// A cell as it was written; empty if the row is shorter.
    pub fn cell(&self, column: usize) -> &str {
        self.cells.get(column).map_or("", String::as_str)
    }

    /// What a cell says, without the marks that keep a spreadsheet from taking it for a formula or
    /// a number. It is empty if there is no such column.
    pub fn value(&self, column: Option<usize>) -> String {
        let cell = column.map_or("", |column| self.cell(column));
        let quoted = cell.strip_prefix("=\"").and_then(|cell| cell.strip_suffix('"'));
        let is_guarded = |rest: &&str| {
            rest.trim_start().starts_with(['=', '+', '-', '@']) || text::is_number(rest)
        };
        let value = quoted.or(cell.strip_prefix('\'').filter(is_guarded)).unwrap_or(cell);
        value.split_whitespace().collect::<Vec<_>>().join(" ").nfc().collect()
    }

    /// A cell as an id. A spreadsheet may have turned 101 into 101.0, and Brightspace writes #101.
    pub fn id(&self, column: Option<usize>) -> String {
        let value = text::normalise(&self.value(column));
        let value = value.strip_prefix('#').unwrap_or(&value);
        match value.split_once(['.', ',']) {
            Some((whole, "0" | "00")) if text::is_number(whole) => whole.into(),
            _ => value.into(),
        }
    }

    fn width(&self) -> usize {
        self.cells.iter().rposition(|cell| !cell.is_empty()).map_or(0, |last| last + 1)
    }
}

/// A header, and the rows below it.
#[derive(Clone, Debug)]
pub struct Table {
    /// The names of the columns.
    pub header: Header,
    /// The rows below the header.
    pub rows: Vec<Row>,
    /// What stands between cells.
    pub separator: u8,
}

/// The names of a table's columns.
#[derive(Clone, Debug)]
pub struct Header {
    /// As they were written.
    pub names: Vec<String>,
    /// Only their letters and digits, in lower-case ASCII.
    pub keys: Vec<String>,
}

impl Header {
    pub(super) fn new(names: &[String]) -> Header {
        let keys = names.iter().map(|name| text::ascii_letters(name)).collect();
        Header { names: names.to_vec(), keys }
    }

    /// The column with the first of these names that any has. Case, accents, spaces and punctuation
    /// make no difference.
    pub fn find(&self, names: &[&str]) -> Option<usize> {
        self.find_all(names).first().copied()
    }

    /// The columns with these names, in the order of the names.
    pub fn find_all(&self, names: &[&str]) -> Vec<usize> {
        let mut columns = Vec::new();
        for name in names {
            let key = text::ascii_letters(name);
            for (column, own) in self.keys.iter().enumerate() {
                if *own == key && !columns.contains(&column) {
                    columns.push(column);
                }
            }
        }
        columns
    }
}

/// A file, split into cells at each separator that it might have.
pub struct Sheet {
    splits: Vec<Split>,
}

struct Split {
    separator: u8,
    rows: Vec<Row>,
    /// The line of a quotation mark that is never closed.
    open_quote: Option<usize>,
}

/// A row near the top, taken for the header.
struct PossibleHeader<'a> {
    split: &'a Split,
    line: u64,
    header: Header,
    below: &'a [Row],
}

impl Sheet {
    pub fn new(file: &TextFile) -> Result<Sheet> {
        let mut splits = Vec::new();
        for separator in SEPARATORS {
            splits.push(split(&file.text, separator)?);
        }
        ensure!(splits.iter().all(|split| !split.rows.is_empty()), "it is empty");
        Ok(Sheet { splits })
    }

    /// The line of the first row that `fits` a header, at any separator.
    pub fn first_line(&self, fits: impl Fn(&Header) -> bool) -> Option<u64> {
        self.possible_headers().filter(|row| fits(&row.header)).map(|row| row.line).min()
    }

    /// The table whose header is on this line, at the separator at which it `fits` and is widest.
    pub fn table_at(&self, line: u64, fits: impl Fn(&Header) -> bool) -> Result<Option<Table>> {
        self.best_table(|row| usize::from(row.line == line && fits(&row.header)))
    }

    /// The table whose header has the highest `score`, unless every row scores 0. This finds the
    /// separator too, and passes over a title.
    pub fn table(&self, score: impl Fn(&Header) -> usize) -> Result<Option<Table>> {
        self.best_table(|row| score(&row.header))
    }

    fn best_table(&self, score: impl Fn(&PossibleHeader<'_>) -> usize) -> Result<Option<Table>> {
        let scored = self.possible_headers().map(|row| (score(&row), row));
        // Among equals the widest wins, since a single name fits whatever the separator.
        let best = scored
            .filter(|(score, _)| *score > 0)
            .min_by_key(|(score, row)| Reverse((*score, row.header.names.len())));
        best.map(|(_, row)| row.split.table(row.header, row.below)).transpose()
    }

    fn possible_headers(&self) -> impl Iterator<Item = PossibleHeader<'_>> {
        self.splits.iter().flat_map(|split| {
            let rows = split.rows.iter().enumerate().take(MAX_TITLE_ROWS);
            rows.map(move |(at, row)| PossibleHeader {
                split,
                line: row.line,
                header: Header::new(&row.cells[..row.width()]),
                below: &split.rows[at + 1..],
            })
        })
    }

    /// The file as a table that has no header, split at the separator that most rows have.
    pub fn table_without_header(&self) -> Result<Table> {
        let split_rows = |split: &&Split| split.rows.iter().filter(|r| r.cells.len() > 1).count();
        let split = self.splits.iter().rev().max_by_key(split_rows).unwrap_or(&self.splits[0]);
        let width = split.rows.iter().map(Row::width).max().unwrap_or(0);
        split.table(Header::new(&vec![String::new(); width]), &split.rows)
    }
}

impl Split {
    fn table(&self, header: Header, rows: &[Row]) -> Result<Table> {
        if let Some(line) = self.open_quote {
            bail!("line {line} opens a quotation mark that is never closed");
        }
        let width = header.names.len();
        if let Some(row) = rows.iter().find(|row| row.width() > width) {
            bail!(
                "line {} has {} cells, but the header has {width}; name every column, and put a \
                 cell that holds `{}` in quotation marks",
                row.line,
                row.width(),
                char::from(self.separator).escape_default(),
            );
        }
        // Two exports that were pasted together repeat the header.
        let is_header = |row: &&Row| row.cells[..row.width()] == header.names;
        let rows = rows.iter().filter(|row| !is_header(row)).cloned().collect();
        Ok(Table { header, rows, separator: self.separator })
    }
}

fn split(text: &str, separator: u8) -> Result<Split> {
    let (text, open_quote) = tidy_quotes(text, separator.into());
    let mut reader = csv::ReaderBuilder::new()
        .delimiter(separator)
        .has_headers(false)
        .flexible(true)
        .from_reader(text.as_bytes());
    let mut rows = Vec::new();
    for record in reader.records() {
        let record = record?;
        let mut line = 0;
        if let Some(position) = record.position() {
            // A record's position is that of the blank lines before it.
            let rest = text.bytes().skip(position.byte() as usize);
            line = position.line() + rest.take_while(|&byte| byte == b'\n').count() as u64;
        }
        let row = Row { line, cells: record.iter().map(|cell| cell.trim().into()).collect() };
        let first = row.cell(0);
        let is_markup = row.width() == 1 && (first.starts_with("sep=") || first.starts_with("```"));
        if row.width() > 0 && !is_markup {
            rows.push(row);
        }
    }
    Ok(Split { separator, rows, open_quote })
}

/// Removes the spaces before a cell's opening quotation mark, which would make the mark part of the
/// text. Also returns the line of a mark that is never closed.
fn tidy_quotes(text: &str, separator: char) -> (String, Option<usize>) {
    let mut tidy = String::with_capacity(text.len());
    let mut line = 1;
    let mut opened_on = None;
    let mut is_cell_start = true;
    let mut chars = text.chars().peekable();
    while let Some(c) = chars.next() {
        if opened_on.is_some() {
            if c == '"' && chars.next_if_eq(&'"').is_some() {
                tidy.push('"');
            } else if c == '"' {
                opened_on = None;
            }
        } else if is_cell_start && c == ' ' {
            continue;
        } else {
            if is_cell_start && c == '"' {
                opened_on = Some(line);
            }
            is_cell_start = c == separator || c == '\n';
        }
        line += usize::from(c == '\n');
        tidy.push(c);
    }
    (tidy, opened_on)
}

/// Reads a number with either decimal mark, and perhaps marks between thousands.
pub fn number(cell: &str) -> Result<f64> {
    let digits = text::normalise(cell).replace([' ', '\'', '’'], "");
    let plain = match digits.rsplit_once(['.', ',']) {
        Some((whole, fraction)) => {
            let could_be_thousands = (1..=3).contains(&whole.len())
                && text::is_number(whole)
                && text::is_number(fraction)
                && fraction.len() == 3;
            ensure!(!could_be_thousands, "`{cell}` could have decimals or thousands");
            format!("{}.{fraction}", whole.replace(['.', ','], ""))
        }
        None => digits,
    };
    match plain.parse::<f64>() {
        Ok(number) if number.is_finite() => Ok(number),
        _ => bail!("`{}` is not a number", text::one_line(cell)),
    }
}

/// The decimal mark of a cell that holds a number with one.
pub fn decimal_mark(cell: &str) -> Option<char> {
    number(cell).ok()?;
    cell.chars().rfind(|c| matches!(c, '.' | ','))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn numbers_have_either_decimal_mark() {
        for cell in ["1250.5", "1250,50", "1,250.50", "1.250,50", "1 250,5", "1.2505E+03"] {
            assert_eq!(number(cell).unwrap(), 1250.5, "{cell}");
        }
        for cell in ["1,250", "1.250", "NaN", "inf", "n/a", ""] {
            assert!(number(cell).is_err(), "{cell}");
        }
    }
}
