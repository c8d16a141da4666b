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
