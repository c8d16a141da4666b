//! The saved form of a peer: a base record, then a record for each change since.
//!
//! A new entry or vote is appended, so its cost does not grow with the log. Whatever makes old
//! records useless (a truncation, a snapshot, many votes) rewrites the state.

use std::borrow::Cow;

use contract::{Configuration, Entry, Index, Members, PeerId, Persister, Term};
use labrpc::codec::{self, DecodeError};
use serde::{Deserialize, Serialize};

use crate::core::{Log, Snapshot, Stored, Unsaved};

/// Vote records that may pile up. A peer that is cut off adds one for every election.
const MOST_VOTES: usize = 8;

#[derive(Serialize, Deserialize)]
enum Record<'a> {
    Base { index: Index, term: Term, configuration: Cow<'a, Configuration>, snapshot_size: usize },
    Vote { term: Term, voted_for: Option<PeerId> },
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

/// Reads what an earlier life saved. With nothing saved, the peer starts among `members`.
pub fn load(persister: &Persister, members: &Members) -> Result<Stored, LoadError> {
    let mut records = codec::decode_records::<Record<'_>>(&persister.state())?.into_iter();
    let (index, term, configuration, expected) = match records.next() {
        None => (Index(0), Term(0), Configuration::Stable(members.clone()), 0),
        Some(Record::Base { index, term, configuration, snapshot_size }) => {
            (index, term, configuration.into_owned(), snapshot_size)
        }
        Some(_) => return Err(LoadError::Misordered),
    };
    let data = persister.snapshot();
    if data.len() != expected {
        return Err(LoadError::WrongSnapshot { expected, found: data.len() });
    }
    let mut stored = Stored {
        term,
        voted_for: None,
        log: Log::new(Snapshot { index, term, configuration, data }),
    };
    for record in records {
        match record {
            Record::Base { .. } => return Err(LoadError::Misordered),
            Record::Vote { term, voted_for } => (stored.term, stored.voted_for) = (term, voted_for),
            Record::Entries(entries) => {
                entries.into_owned().into_iter().for_each(|entry| stored.log.push(entry))
            }
        }
    }
    Ok(stored)
}

/// Writes a peer's changes to its persister.
pub struct Storage {
    persister: Persister,
    /// Vote records that may still be appended. At first none, so that each life's first save is
    /// a rewrite, and the very first one writes the base.
    votes_left: usize,
}

impl Storage {
    pub fn new(persister: Persister) -> Storage {
        Storage { persister, votes_left: 0 }
    }

    /// Brings the persister up to `stored`, in one atomic write.
    pub fn save(&mut self, unsaved: Unsaved, stored: &Stored) {
        if unsaved == Unsaved::default() {
            return;
        }
        let vote = || {
            codec::encode_record(&Record::Vote { term: stored.term, voted_for: stored.voted_for })
        };
        let entries =
            |first| codec::encode_record(&Record::Entries(stored.log.entries_from(first).into()));
        if unsaved.truncation || unsaved.snapshot || self.votes_left == 0 {
            let Snapshot { index, term, ref configuration, ref data } = *stored.log.snapshot();
            let base = Record::Base {
                index,
                term,
                configuration: Cow::Borrowed(configuration),
                snapshot_size: data.len(),
            };
            let state = [codec::encode_record(&base), vote(), entries(index + 1)].concat();
            self.persister.save_with_snapshot(state, data.clone());
            self.votes_left = MOST_VOTES;
            return;
        }
        let mut records = unsaved.entries_from.map_or(Vec::new(), entries);
        if unsaved.vote {
            records.extend(vote());
            self.votes_left -= 1;
        }
        self.persister.append(&records);
    }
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
    fn change(stored: &mut Stored, generator: &mut Generator) -> Unsaved {
        let (first, last) = (stored.log.snapshot().index + 1, stored.log.last_index());
        let mut unsaved = Unsaved::default();
        match generator.range(0..10) {
            0..3 => {
                (stored.term, stored.voted_for, unsaved.vote) =
                    (stored.term + 1, Some(PeerId(1)), true)
            }
            3 if first <= last => {
                stored.log.truncate(Index(generator.range(first.0..=last.0)));
                unsaved.truncation = true;
            }
            4 if first <= last => {
                let index = Index(generator.range(first.0..=last.0));
                let (term, configuration) =
                    (stored.log.term_at(index).unwrap(), stored.log.configuration().clone());
                stored.log.install(Snapshot {
                    index,
                    term,
                    configuration,
                    data: vec![7; index.0 as usize].into(),
                });
                unsaved.snapshot = true;
            }
            _ => {
                let payload = Payload::Command(vec![1; generator.range(0..9)].into());
                stored.log.push(Entry { term: stored.term, payload });
                unsaved.entries_from = Some(last + 1);
            }
        }
        unsaved
    }

    fn contents(
        Stored { term, voted_for, log }: &Stored,
    ) -> (Term, Option<PeerId>, Index, Bytes, Vec<Entry>) {
        let snapshot = log.snapshot();
        (
            *term,
            *voted_for,
            snapshot.index,
            snapshot.data.clone(),
            log.entries_from(snapshot.index + 1).to_vec(),
        )
    }

    /// A persister after `steps` random changes, each of which is checked to load back.
    fn saved(seed: u64, steps: usize) -> Persister {
        let (persister, mut generator) = (Persister::new(), Generator::new(seed));
        let (mut storage, mut stored) =
            (Storage::new(persister.clone()), load(&persister, &members()).unwrap());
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
        (0..100).for_each(|seed| assert!(saved(seed, 60).state_size() > 0));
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
