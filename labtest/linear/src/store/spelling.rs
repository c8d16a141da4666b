//! Works out which writes made each value that was read.
//!
//! A value is a put, or the empty start, followed by appends. If there is only
//! one way to spell it so, the get that returned it is a witness of which
//! writes took effect, and in what order.

use rustc_hash::FxHashMap;

use super::trie::{Position, Trie};
use super::{Operation, Part, Reads, Request};

/// Unique values need about one look at each byte that was read. Values that
/// need many more resemble one another too much, and are left to the search.
const LOOKS_PER_BYTE: usize = 16;

/// A value that the writes can make, and with which some get's result begins.
pub(super) struct Version<'a> {
    /// The write that completes it; `None` for the empty start.
    pub write: Option<&'a Operation>,
    /// The version that this write appends to, which has a lower number.
    pub parent: Option<usize>,
    /// The gets that returned exactly this value.
    pub gets: Vec<&'a Operation>,
    position: Position,
    /// Whether there is a second way to spell it.
    ambiguous: bool,
}

pub(super) struct Spelling<'a> {
    /// The empty start comes first.
    pub versions: Vec<Version<'a>>,
    /// The first get whose value the writes cannot make.
    pub unspelt: Option<&'a Operation>,
    /// False if gets were left out, because their values have several spellings.
    pub complete: bool,
    numbers: FxHashMap<Position, usize>,
}

impl<'a> Spelling<'a> {
    /// Spells every value that was read, unless that would take too long.
    pub fn of(part: &Part<'a>, Reads(reads): &Reads) -> Option<Self> {
        let mut spelling = Self {
            versions: Vec::new(),
            unspelt: None,
            complete: true,
            numbers: FxHashMap::default(),
        };
        spelling.add(Position::EMPTY, None, None);

        let mut tokens = Trie::default();
        // For each value, an append that has it, and a second one if there is any.
        let mut appends: FxHashMap<Position, (&Operation, Option<&Operation>)> =
            FxHashMap::default();
        for &operation in &part.operations {
            match &operation.input {
                Request::Put(value) => {
                    if let Some(position) = reads.extend(Position::EMPTY, value.as_bytes()) {
                        spelling.add(position, Some(operation), None);
                    }
                }
                Request::Append(more) => {
                    let entry = appends.entry(tokens.insert(more));
                    entry.and_modify(|both| both.1 = Some(operation)).or_insert((operation, None));
                }
                Request::Get => {}
            }
        }

        // From each version, follow the values read and the values appended side by side.
        let mut looks_left = LOOKS_PER_BYTE * reads.size();
        let mut walks = Vec::new();
        let mut parent = 0;
        while let Some(version) = spelling.versions.get(parent) {
            walks.push((version.position, Position::EMPTY));
            while let Some((read, token)) = walks.pop() {
                for (byte, read) in reads.successors(read) {
                    looks_left = looks_left.checked_sub(1)?;
                    let Some(token) = tokens.extend(token, &[byte]) else { continue };
                    if let Some(&(first, second)) = appends.get(&token) {
                        for append in std::iter::once(first).chain(second) {
                            spelling.add(read, Some(append), Some(parent));
                        }
                    }
                    walks.push((read, token));
                }
            }
            parent += 1;
        }

        spelling.assign_gets(part);
        Some(spelling)
    }

    fn assign_gets(&mut self, part: &Part<'a>) {
        for number in 0..self.versions.len() {
            if let Some(parent) = self.versions[number].parent {
                self.versions[number].ambiguous |= self.versions[parent].ambiguous;
            }
        }
        for &operation in &part.operations {
            if let (Request::Get, Some(read)) = (&operation.input, &operation.output) {
                match self.numbers.get(read).map(|&number| &mut self.versions[number]) {
                    Some(version) if version.ambiguous => self.complete = false,
                    Some(version) => version.gets.push(operation),
                    None => self.unspelt = self.unspelt.or(Some(operation)),
                }
            }
        }
    }

    /// Adds a version, or notes that its value can be spelt in a second way.
    fn add(&mut self, position: Position, write: Option<&'a Operation>, parent: Option<usize>) {
        let number = *self.numbers.entry(position).or_insert(self.versions.len());
        match self.versions.get_mut(number) {
            Some(version) => version.ambiguous = true,
            None => {
                let gets = Vec::new();
                self.versions.push(Version { write, parent, gets, position, ambiguous: false });
            }
        }
    }
}
