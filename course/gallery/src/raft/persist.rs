//! Saving and loading: a header, then a record for each entry.

use contract::{Bytes, Configuration, Entry, Index, Members, PeerId, Persister, Term};
use labrpc::codec;
use serde::{Deserialize, Serialize};

use super::log::{Base, Log};
use super::{Peer, State};
use crate::Lab;
use crate::Mistake::*;

#[derive(Serialize, Deserialize)]
enum Record {
    Header(Term, Option<PeerId>, Base),
    Entry(Entry),
    /// An entry that the snapshot covers, and that is of no more use.
    Covered(Entry),
}

/// What the persister holds. The records are kept, so that a rewrite is a copy and not an encoding.
#[derive(Default)]
pub struct Saved {
    header: Option<(Term, Option<PeerId>, Index)>,
    records: Vec<u8>,
    /// Where each entry's record starts.
    starts: Vec<usize>,
    covered: Vec<u8>,
}

impl Saved {
    pub fn keep_covered(&mut self, entries: Vec<Entry>) {
        self.covered.extend(
            entries.into_iter().flat_map(|entry| codec::encode_record(&Record::Covered(entry))),
        );
    }
}

pub fn load(persister: &Persister, members: &Members) -> (Term, Option<PeerId>, Log) {
    let base = Base {
        index: Index(0),
        term: Term(0),
        configuration: Configuration::Stable(members.clone()),
    };
    let mut loaded = (Term(0), None, Log::new(base, Bytes::default()));
    for record in codec::decode_records(&persister.state()).expect("the saved state is damaged") {
        match record {
            Record::Header(term, vote, base) => {
                loaded = (term, vote, Log::new(base, persister.snapshot()))
            }
            Record::Entry(entry) => loaded.2.push(entry),
            Record::Covered(_) => {}
        }
    }
    loaded
}

impl Peer {
    /// Saves the term, the vote and the log, if any of them has changed.
    pub(super) fn persist(&self, state: &mut State) {
        if !self.design().includes(Lab::Persistence) {
            return;
        }
        let (log, saved) = (&state.log, &state.saved);
        let only_grown = saved.header == Some((state.term, state.voted_for, log.base.index))
            && log.unchanged == saved.starts.len();
        if only_grown && log.unchanged == log.entries.len() {
            return;
        }
        let fresh = encode_entries(state);
        match only_grown && self.design().appends {
            true => self.persister.append(&state.saved.records[fresh..]),
            false => self.persister.save(self.whole_state(state)),
        }
    }

    pub(super) fn persist_with_snapshot(&self, state: &mut State) {
        if self.has(SnapshotLogTornWrite) {
            self.persist(state);
        }
        encode_entries(state);
        self.persister.save_with_snapshot(self.whole_state(state), state.log.snapshot.clone());
    }

    fn whole_state(&self, state: &mut State) -> Vec<u8> {
        state.saved.header = Some((state.term, state.voted_for, state.log.base.index));
        let vote = state.voted_for.filter(|_| !self.has(VoteNotPersisted));
        let header =
            codec::encode_record(&Record::Header(state.term, vote, state.log.base.clone()));
        [&header[..], &state.saved.covered, &state.saved.records].concat()
    }
}

/// Brings the entries' records up to date, and returns where the new ones start.
fn encode_entries(State { log, saved, .. }: &mut State) -> usize {
    let fresh = saved.starts.get(log.unchanged).copied().unwrap_or(saved.records.len());
    saved.records.truncate(fresh);
    saved.starts.truncate(log.unchanged);
    for entry in &log.entries[log.unchanged..] {
        saved.starts.push(saved.records.len());
        saved.records.extend(codec::encode_record(&Record::Entry(entry.clone())));
    }
    log.unchanged = log.entries.len();
    fresh
}
