//! Saving and loading a peer's persistent state.
//!
//! The saved state is a row of records. The first describes the snapshot, and each later one is a
//! change. Loading replays them in order:
//!
//! ```text
//! Base  Vote  Entries  Entries  Vote  Entries  ...
//! ```
//!
//! A new entry or vote appends a record, so its cost does not grow with the log. After a truncation,
//! a snapshot or many votes, some records are of no more use, and the whole state is rewritten.

use std::borrow::Cow;

use contract::{Configuration, Entry, Index, Members, PeerId, Persister, Term};
use labrpc::codec::{self, DecodeError};
use serde::{Deserialize, Serialize};

use crate::core::{Log, Persistent, Snapshot, Unsaved};

/// How many vote records are appended before the state is rewritten. A peer that is cut off saves a
/// vote for every election that it starts, and would otherwise fill its disk with them.
const MAX_VOTE_RECORDS: usize = 8;

/// A `Cow` is either borrowed or owned. Saving borrows from the log and so copies nothing, while
/// loading owns what it has decoded.
#[derive(Serialize, Deserialize)]
enum Record<'a> {
    /// Where the log starts. The snapshot's own bytes are stored apart, for the service to read.
    Base { index: Index, term: Term, configuration: Cow<'a, Configuration>, snapshot_size: usize },
    /// Replaces the term and the vote.
    Vote { term: Term, voted_for: Option<PeerId> },
    /// Adds entries to the end of the log.
    Entries(Cow<'a, [Entry]>),
}

/// Why a persister's contents cannot be used.
#[derive(Debug, thiserror::Error)]
pub enum LoadError {
    #[error("its saved state is damaged: {0}")]
    Damaged(#[from] DecodeError),
    #[error("its saved state does not begin with its one base record")]
    Misordered,
    #[error(
        "its saved state belongs with a snapshot of {expected} bytes, but the stored one has {found}"
    )]
    WrongSnapshot { expected: usize, found: usize },
}

/// Reads what the peer saved before its restart. If it has saved nothing, it starts in term 0, with
/// an empty log and with `members` as its configuration.
pub fn load(persister: &Persister, members: &Members) -> Result<Persistent, LoadError> {
    let mut records = codec::decode_records::<Record<'_>>(&persister.state())?.into_iter();
    let first = records.next().unwrap_or_else(|| Record::Base {
        index: Index(0),
        term: Term(0),
        configuration: Cow::Owned(Configuration::Stable(members.clone())),
        snapshot_size: 0,
    });
    let Record::Base { index, term, configuration, snapshot_size } = first else {
        return Err(LoadError::Misordered);
    };
    let data = persister.snapshot();
    if data.len() != snapshot_size {
        return Err(LoadError::WrongSnapshot { expected: snapshot_size, found: data.len() });
    }
    let snapshot = Snapshot { index, term, configuration: configuration.into_owned(), data };

    let mut state = Persistent { current_term: term, voted_for: None, log: Log::new(snapshot) };
    for record in records {
        match record {
            Record::Base { .. } => return Err(LoadError::Misordered),
            Record::Vote { term, voted_for } => {
                state.current_term = term;
                state.voted_for = voted_for;
            }
            Record::Entries(entries) => {
                for entry in entries.into_owned() {
                    state.log.push(entry);
                }
            }
        }
    }
    Ok(state)
}

/// Writes a peer's changes to its persister.
pub struct Storage {
    persister: Persister,
    /// How many more vote records may be appended. It starts at 0, which makes the first save a
    /// rewrite: an empty disk has no base record yet to append to.
    vote_records_left: usize,
}

impl Storage {
    pub fn new(persister: Persister) -> Storage {
        Storage { persister, vote_records_left: 0 }
    }

    /// Brings the persister up to date with `state`. It takes one write, so that a crash leaves all
    /// of the changes on the disk or none.
    pub fn save(&mut self, unsaved: Unsaved, state: &Persistent) {
        if unsaved == Unsaved::default() {
            return;
        }
        if unsaved.truncation || unsaved.snapshot || self.vote_records_left == 0 {
            self.rewrite(state);
        } else {
            self.append_changes(unsaved, state);
        }
    }

    fn rewrite(&mut self, state: &Persistent) {
        let snapshot = state.log.snapshot();
        let records = [
            base_record(snapshot),
            vote_record(state),
            entries_record(&state.log, snapshot.index + 1),
        ];
        self.persister.save_with_snapshot(records.concat(), snapshot.data.clone());
        self.vote_records_left = MAX_VOTE_RECORDS;
    }

    fn append_changes(&mut self, unsaved: Unsaved, state: &Persistent) {
        let mut records = match unsaved.entries_from {
            Some(first) => entries_record(&state.log, first),
            None => Vec::new(),
        };
        if unsaved.term_or_vote {
            records.extend(vote_record(state));
            self.vote_records_left -= 1;
        }
        self.persister.append(&records);
    }
}

fn base_record(snapshot: &Snapshot) -> Vec<u8> {
    codec::encode_record(&Record::Base {
        index: snapshot.index,
        term: snapshot.term,
        configuration: Cow::Borrowed(&snapshot.configuration),
        snapshot_size: snapshot.data.len(),
    })
}

fn vote_record(state: &Persistent) -> Vec<u8> {
    codec::encode_record(&Record::Vote { term: state.current_term, voted_for: state.voted_for })
}

fn entries_record(log: &Log, first: Index) -> Vec<u8> {
    codec::encode_record(&Record::Entries(Cow::Borrowed(log.entries_from(first))))
}

#[cfg(test)]
mod tests {
    use contract::{Bytes, Payload};
    use labrt::rand::Generator;

    use super::*;

    fn members() -> Members {
        [PeerId(0), PeerId(1), PeerId(2)].into()
    }

    /// Makes a random change, as the core would, and says what it was.
    fn change(stored: &mut Persistent, generator: &mut Generator) -> Unsaved {
        let first = stored.log.snapshot().index + 1;
        let last = stored.log.last_index();
        let mut unsaved = Unsaved::default();
        match generator.range(0..10) {
            0..3 => {
                stored.current_term += 1;
                stored.voted_for = Some(PeerId(1));
                unsaved.term_or_vote = true;
            }
            3 if first <= last => {
                stored.log.truncate(Index(generator.range(first.0..=last.0)));
                unsaved.truncation = true;
            }
            4 if first <= last => {
                let index = Index(generator.range(first.0..=last.0));
                let term = stored.log.term_at(index).unwrap();
                let configuration = stored.log.configuration().clone();
                stored.log.set_snapshot(Snapshot {
                    index,
                    term,
                    configuration,
                    data: vec![7; index.0 as usize].into(),
                });
                unsaved.snapshot = true;
            }
            _ => {
                let payload = Payload::Command(vec![1; generator.range(0..9)].into());
                stored.log.push(Entry { term: stored.current_term, payload });
                unsaved.entries_from = Some(last + 1);
            }
        }
        unsaved
    }

    fn contents(
        Persistent { current_term, voted_for, log }: &Persistent,
    ) -> (Term, Option<PeerId>, Index, Bytes, Vec<Entry>) {
        let snapshot = log.snapshot();
        (
            *current_term,
            *voted_for,
            snapshot.index,
            snapshot.data.clone(),
            log.entries_from(snapshot.index + 1).to_vec(),
        )
    }

    /// A persister after `steps` random changes, each of which is checked to load back.
    fn saved(seed: u64, steps: usize) -> Persister {
        let persister = Persister::new();
        let mut generator = Generator::new(seed);
        let mut storage = Storage::new(persister.clone());
        let mut stored = load(&persister, &members()).unwrap();
        for _ in 0..steps {
            storage.save(change(&mut stored, &mut generator), &stored);
            assert_eq!(
                contents(&load(&persister, &members()).unwrap()),
                contents(&stored),
                "seed {seed}"
            );
        }
        persister
    }

    #[test]
    fn whatever_is_saved_loads_back() {
        for seed in 0..100 {
            assert!(saved(seed, 60).state_size() > 0);
        }
    }

    #[test]
    fn damage_is_an_error_that_says_so() {
        let persister = saved(1, 40);
        let (state, snapshot) = (persister.state(), persister.snapshot());
        let error = |state: Vec<u8>, snapshot: &[u8]| {
            persister.save_with_snapshot(state, snapshot.into());
            load(&persister, &members()).err().unwrap().to_string()
        };
        assert!(error(state[..state.len() - 1].to_vec(), &snapshot).contains("cut off"));
        assert!(error(state.clone(), &snapshot[1..]).contains("belongs with a snapshot"));
        assert!(error(Vec::new(), &snapshot).contains("belongs with a snapshot"));
        assert!(error([&state[..], &state].concat(), &snapshot).contains("base record"));
        for at in 0..state.len() {
            let mut corrupt = state.clone();
            corrupt[at] ^= 0x10;
            assert!(error(corrupt, &snapshot).contains("is damaged"));
        }
    }
}
