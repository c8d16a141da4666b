//! Histories of a store of strings with get, put and append.
//!
//! When the values written to a key are unique, each get spells out the writes
//! that made its value (`spelling`), and the key is decided with no search
//! (`unique`). Other keys go to the general search.

mod spelling;
mod trie;
mod unique;

use super::history::{self, History};
use super::{Budget, Model, OpId, Verdict, search};
use trie::{Position, Trie};

/// How many bytes of a key or a value a description shows.
const SHOWN_BYTES: usize = 32;

#[derive(Clone, Debug)]
enum Request {
    Get,
    Put(Box<str>),
    Append(Box<str>),
}

/// The output of a get is its value's place among the key's [`Reads`]. That of
/// a write is the empty string.
type Operation = crate::model::Operation<Request, Position>;
type Part<'a> = crate::model::Part<'a, Request, Position>;

/// The values that gets of one key returned.
#[derive(Clone, Debug, Default)]
struct Reads(Trie);

impl Model for Reads {
    type Input = Request;
    type Output = Position;
    /// `None` stands for every value with which no get's result begins. Nothing
    /// in the history can tell those apart, so the search need not either.
    type State = Option<Position>;

    fn initial(&self) -> Self::State {
        Some(Position::EMPTY)
    }

    fn step(
        &self,
        state: &Self::State,
        input: &Request,
        output: Option<&Position>,
    ) -> Option<Self::State> {
        match input {
            Request::Get => output.is_none_or(|&read| *state == Some(read)).then_some(*state),
            Request::Put(value) => Some(self.0.extend(Position::EMPTY, value.as_bytes())),
            Request::Append(more) => Some(state.and_then(|at| self.0.extend(at, more.as_bytes()))),
        }
    }

    fn only_reads(&self, input: &Request) -> bool {
        matches!(input, Request::Get)
    }

    fn describe(&self, key: &str, input: &Request, output: Option<&Position>) -> String {
        let key = quote(key);
        match (input, output) {
            (Request::Get, None) => format!("get({key})"),
            (Request::Get, Some(&read)) => {
                let (tail, whole) = self.0.tail(read, SHOWN_BYTES);
                format!("get({key}) = {}", quote_tail(&tail, whole))
            }
            (Request::Put(value), _) => format!("put({key}, {})", quote(value)),
            (Request::Append(more), _) => format!("append({key}, {})", quote(more)),
        }
    }
}

fn quote(text: &str) -> String {
    let start = text.len().saturating_sub(SHOWN_BYTES);
    quote_tail(&text.as_bytes()[start..], start == 0)
}

/// Quotes the end of a string, which is where appends differ.
fn quote_tail(tail: &[u8], whole: bool) -> String {
    // The cut may have fallen inside a character.
    let text: String = tail.utf8_chunks().map(|chunk| chunk.valid()).collect();
    format!("{}{text:?}", if whole { "" } else { "…" })
}

/// A history of gets, puts and appends, in which a missing key reads as empty.
///
/// Its memory grows with what is written, however often that is read back. If
/// the values written to a key are unique, and none can be mistaken for others
/// joined together, then the key is decided in close to linear time whatever
/// the budget, and a violation has a precise [`Flaw`](super::Flaw).
///
/// Threads share it as they would a [`History`].
#[derive(Clone, Debug, Default)]
pub struct StoreHistory {
    history: History<Request, Position>,
    /// By the key's number.
    reads: Vec<Reads>,
}

impl StoreHistory {
    /// An empty history.
    pub fn new() -> Self {
        Self::default()
    }

    /// Records that `client` begins a get.
    pub fn call_get(&mut self, client: usize, key: &str) -> OpId {
        self.call(client, key, Request::Get)
    }

    /// Records that `client` begins a put.
    pub fn call_put(&mut self, client: usize, key: &str, value: &str) -> OpId {
        self.call(client, key, Request::Put(value.into()))
    }

    /// Records that `client` begins an append.
    pub fn call_append(&mut self, client: usize, key: &str, value: &str) -> OpId {
        self.call(client, key, Request::Append(value.into()))
    }

    /// Records that a get has returned `value`.
    ///
    /// # Panics
    ///
    /// If the operation is no get, or had returned already.
    pub fn finish_get(&mut self, id: OpId, value: &str) {
        let (operation, _) = self.history.get(id);
        assert!(matches!(operation.input, Request::Get), "operation {} is no get", id.index());
        let read = self.reads[operation.key].0.insert(value);
        self.history.finish(id, read);
    }

    /// Records that a put or an append has returned.
    ///
    /// # Panics
    ///
    /// If the operation is a get, or had returned already.
    pub fn finish_write(&mut self, id: OpId) {
        let (operation, _) = self.history.get(id);
        assert!(!matches!(operation.input, Request::Get), "operation {} is a get", id.index());
        self.history.finish(id, Position::EMPTY);
    }

    /// An operation as a report shows it, such as `C2's get("k") = "v"`. Of a
    /// long key or value only the end is shown.
    pub fn describe(&self, id: OpId) -> String {
        let (operation, key) = self.history.get(id);
        operation.describe(key, &self.reads[operation.key])
    }

    /// Decides the history. A violation on any key is reported even if another
    /// key stays undecided.
    pub fn check(&self, budget: Budget) -> Verdict {
        let parts = self.history.parts();
        let mut violations = Vec::new();
        let mut ambiguous = Vec::new();
        for (part, reads) in parts.iter().zip(&self.reads) {
            match unique::decide(part, reads) {
                Some(outcome) => violations.extend(outcome.err()),
                None => ambiguous.push((part, reads)),
            }
        }
        // The earliest is the nearest to the cause.
        match violations.into_iter().min_by_key(|found| found.operations.last().copied()) {
            Some(violation) => Verdict::NotLinearizable(violation),
            None => history::worst(
                ambiguous.into_iter().map(|(part, reads)| search::decide(part, reads, budget)),
            ),
        }
    }

    fn call(&mut self, client: usize, key: &str, request: Request) -> OpId {
        let id = self.history.call(client, key, request);
        if self.history.get(id).0.key == self.reads.len() {
            self.reads.push(Reads::default());
        }
        id
    }
}
