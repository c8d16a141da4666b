//! A set of strings that stores each shared beginning once.
//!
//! Gets of a key that is being appended to return ever longer strings. Kept
//! whole they would take quadratic memory; here they take that of the longest.

/// A beginning of some stored string. Equal strings have equal positions.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub(super) struct Position {
    run: usize,
    /// How many bytes of the run are included; 0 only for the empty string.
    len: usize,
}

impl Position {
    /// The empty string, which every trie holds.
    pub const EMPTY: Self = Self { run: 0, len: 0 };
}

/// Bytes that follow one another without a choice having been stored first.
#[derive(Clone, Debug, Default)]
struct Run {
    /// The string that these bytes continue.
    after: Position,
    bytes: Vec<u8>,
    /// The runs that leave this one, sorted.
    branches: Vec<Branch>,
}

#[derive(Clone, Copy, Debug)]
struct Branch {
    /// After how many bytes it leaves, and with which byte.
    at: (usize, u8),
    run: usize,
}

#[derive(Clone, Debug)]
pub(super) struct Trie {
    runs: Vec<Run>,
}

impl Default for Trie {
    fn default() -> Self {
        Self { runs: vec![Run::default()] }
    }
}

impl Trie {
    pub fn insert(&mut self, text: &str) -> Position {
        let (end, rest) = self.follow(Position::EMPTY, text.as_bytes());
        let Some(&first) = rest.first() else { return end };
        let new_run = self.runs.len();
        let run = &mut self.runs[end.run];
        if end.len == run.bytes.len() {
            run.bytes.extend_from_slice(rest);
            return Position { run: end.run, len: run.bytes.len() };
        }
        let branch = Branch { at: (end.len, first), run: new_run };
        run.branches.insert(run.branches.partition_point(|other| other.at < branch.at), branch);
        self.runs.push(Run { after: end, bytes: rest.to_vec(), branches: Vec::new() });
        Position { run: new_run, len: rest.len() }
    }

    /// The string at `from` with `more` added, if some stored string begins so.
    pub fn extend(&self, from: Position, more: &[u8]) -> Option<Position> {
        let (end, rest) = self.follow(from, more);
        rest.is_empty().then_some(end)
    }

    /// Each byte that can follow `from`, and where it leads.
    pub fn successors(&self, from: Position) -> impl Iterator<Item = (u8, Position)> {
        let run = &self.runs[from.run];
        let ahead = Position { len: from.len + 1, ..from };
        let first = run.branches.partition_point(|branch| branch.at.0 < from.len);
        let branches = run.branches[first..].iter().take_while(move |b| b.at.0 == from.len);
        let branches = branches.map(|branch| (branch.at.1, Position { run: branch.run, len: 1 }));
        run.bytes.get(from.len).map(|&byte| (byte, ahead)).into_iter().chain(branches)
    }

    /// The last `most` bytes of a string, and whether they are all of it.
    pub fn tail(&self, mut end: Position, most: usize) -> (Vec<u8>, bool) {
        let mut reversed = Vec::new();
        while end != Position::EMPTY {
            let run = &self.runs[end.run];
            let room = most - reversed.len();
            reversed.extend(run.bytes[..end.len].iter().rev().take(room));
            if end.len > room {
                break;
            }
            end = run.after;
        }
        reversed.reverse();
        (reversed, end == Position::EMPTY)
    }

    /// How many bytes are stored.
    pub fn size(&self) -> usize {
        self.runs.iter().map(|run| run.bytes.len()).sum()
    }

    /// Follows `text` as far as it is stored, and returns what is left of it.
    fn follow<'t>(&self, mut at: Position, mut text: &'t [u8]) -> (Position, &'t [u8]) {
        loop {
            let run = &self.runs[at.run];
            let shared = shared_len(&run.bytes[at.len..], text);
            at.len += shared;
            text = &text[shared..];
            let Some((&byte, rest)) = text.split_first() else { return (at, text) };
            match run.branches.binary_search_by_key(&(at.len, byte), |branch| branch.at) {
                Ok(found) => (at, text) = (Position { run: run.branches[found].run, len: 1 }, rest),
                Err(_) => return (at, text),
            }
        }
    }
}

fn shared_len(a: &[u8], b: &[u8]) -> usize {
    // Usually one begins with the other, and comparing slices is much the quickest.
    let len = a.len().min(b.len());
    if len > 16 && a[..len] == b[..len] {
        return len;
    }
    a.iter().zip(b).take_while(|(a, b)| a == b).count()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn equal_strings_share_a_position_and_come_back_whole() {
        let texts = ["abc", "", "ab", "abd", "b", "abcde", "abdx", "abda", "é", "è"];
        let mut trie = Trie::default();
        let positions = texts.map(|text| trie.insert(text));
        for (text, position) in texts.into_iter().zip(positions) {
            assert_eq!(trie.insert(text), position);
            assert_eq!(trie.tail(position, 5), (text.into(), true));
        }
        assert_eq!(trie.tail(positions[7], 2), (b"da".into(), false));
        assert_eq!(trie.extend(positions[2], b"da"), Some(positions[7]));
        assert_eq!(trie.extend(positions[2], b"x"), None);
    }

    #[test]
    fn a_growing_string_is_stored_once() {
        let (mut trie, mut text) = (Trie::default(), String::new());
        for token in 0..2000 {
            text += &format!("x 0 {token} y");
            trie.insert(&text);
        }
        assert_eq!(trie.size(), text.len());
    }
}
