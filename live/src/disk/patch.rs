//! The difference between two states.
//!
//! Most solutions save their whole log for every new entry. What differs from the last save is then
//! a few bytes at the front and a few at the end, and only those need to reach the disk.

use contract::Bytes;
use serde::{Deserialize, Serialize};

/// States are compared in blocks of this size.
const BLOCK: usize = 128;

#[derive(Serialize, Deserialize)]
pub struct Patch {
    /// The size of the new state.
    size: usize,
    /// Bytes of the new state and where they go, in rising order. They include all that lies beyond
    /// the end of the old one.
    pieces: Vec<(usize, Bytes)>,
}

impl Patch {
    /// What turns `old` into `new`, whose first `kept` bytes are known to be the same.
    pub fn between(old: &[u8], new: &[u8], kept: usize) -> Patch {
        let mut ranges: Vec<(usize, usize)> = Vec::new();
        for start in (kept..new.len()).step_by(BLOCK) {
            let end = new.len().min(start + BLOCK);
            if old.get(start..end) == Some(&new[start..end]) {
                continue;
            }
            match ranges.last_mut() {
                Some((_, last_end)) if *last_end == start => *last_end = end,
                _ => ranges.push((start, end)),
            }
        }
        let pieces = ranges.into_iter().map(|(start, end)| (start, new[start..end].into()));
        Patch { size: new.len(), pieces: pieces.collect() }
    }

    /// About how many bytes it takes to store.
    pub fn weight(&self) -> usize {
        self.pieces.iter().map(|(_, bytes)| 16 + bytes.len()).sum()
    }

    pub fn changes(&self, old: &[u8]) -> bool {
        self.size != old.len() || !self.pieces.is_empty()
    }

    /// Changes `state`, and says whether the patch was one for a state of that size.
    pub fn apply(&self, state: &mut Vec<u8>) -> bool {
        state.truncate(self.size);
        for (start, bytes) in &self.pieces {
            let Some(rest) = state.get_mut(*start..) else { return false };
            let (over, beyond) = bytes.split_at(rest.len().min(bytes.len()));
            rest[..over.len()].copy_from_slice(over);
            state.extend_from_slice(beyond);
        }
        state.len() == self.size
    }
}
