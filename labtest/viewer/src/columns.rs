//! Numbers and texts as bytes that deflate well and are quick to read. `script/columns.js` reads them.
//!
//! A *section* is its length and its bytes. A column is one section, and a table is two.

use rustc_hash::FxHashMap;

/// Numbers, each with its sign in the lowest bit, seven bits to a byte.
#[derive(Default)]
pub(super) struct Column(Vec<u8>);

impl Column {
    pub fn push(&mut self, number: i64) {
        let mut rest = (number << 1 ^ number >> 63) as u64;
        while rest >= 0x80 {
            self.0.push(rest as u8 | 0x80);
            rest >>= 7;
        }
        self.0.push(rest as u8);
    }

    pub fn write(&self, out: &mut Vec<u8>) {
        write_section(&self.0, out);
    }
}

fn write_section(bytes: &[u8], out: &mut Vec<u8>) {
    out.extend((bytes.len() as u32).to_le_bytes());
    out.extend_from_slice(bytes);
}

/// Texts, each stored once: their lengths, and then their bytes.
#[derive(Default)]
pub(super) struct Table<'a> {
    lengths: Column,
    bytes: String,
    numbers: FxHashMap<&'a str, usize>,
}

impl<'a> Table<'a> {
    pub fn number(&mut self, text: &'a str) -> usize {
        let next = self.numbers.len();
        *self.numbers.entry(text).or_insert_with(|| {
            self.lengths.push(text.len() as i64);
            self.bytes.push_str(text);
            next
        })
    }

    pub fn write(&self, out: &mut Vec<u8>) {
        self.lengths.write(out);
        write_section(self.bytes.as_bytes(), out);
    }
}

/// The texts of one kind of event. Like texts deflate better side by side, and lanes that do the
/// same things go through them in the same order.
#[derive(Default)]
pub(super) struct TextGroup<'a> {
    pub texts: Table<'a>,
    /// The number of the text that each lane had last.
    last: FxHashMap<usize, usize>,
}

impl<'a> TextGroup<'a> {
    /// 0 for a new text and 1 for the empty one. Otherwise the distance from the lane's last text,
    /// plus 2 if it is not negative.
    pub fn code(&mut self, lane: usize, text: &'a str) -> i64 {
        if text.is_empty() {
            return 1;
        }
        let (known, number) = (self.texts.numbers.len(), self.texts.number(text));
        match number as i64 - self.last.insert(lane, number).unwrap_or(0) as i64 {
            _ if number == known => 0,
            ahead @ 0.. => ahead + 2,
            behind => behind,
        }
    }
}
