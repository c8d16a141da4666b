//! Saving and loading: a header, then a record for each entry.

use contract::{Bytes, Configuration, Entry, Index, Members, PeerId, Persister, Term};
use labrpc::codec;
use labrt::sync::{Mutex, MutexGuard};
use serde::{Deserialize, Serialize};

use super::log::{Base, Log};
use super::{Locked, Peer, State};
use crate::Lab;
use crate::Mistake::*;

#[derive(Serialize, Deserialize)]
enum Record {
    Header(Term, Option<PeerId>, Base),
    Entry(Entry),
    /// An entry that the snapshot covers, and that is of no more use.
    Covered(Entry),
    /// Every entry after the header's base.
    Log(Vec<Entry>),
}

/// For the design that writes after unlocking.
#[derive(Default)]
pub struct Disk {
    /// Held for a whole write, so that an older state cannot overtake a newer one.
    writing: Mutex<()>,
    /// The newest state that is not written yet, and its snapshot if that is new too.
    unwritten: Mutex<Option<(Vec<u8>, Option<Bytes>)>>,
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
    let mut term = Term(0);
    let mut voted_for = None;
    let mut log = Log::new(base, Bytes::default());
    for record in codec::decode_records(&persister.state()).expect("the saved state is damaged") {
        match record {
            Record::Header(saved_term, saved_vote, base) => {
                term = saved_term;
                voted_for = saved_vote;
                log = Log::new(base, persister.snapshot());
            }
            Record::Entry(entry) => log.push(entry),
            Record::Log(entries) => {
                for entry in entries {
                    log.push(entry);
                }
            }
            Record::Covered(_) => {}
        }
    }
    (term, voted_for, log)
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
        if only_grown && self.appends() {
            let fresh = encode_entries(state);
            self.persister.append(&state.saved.records[fresh..]);
        } else {
            self.write(self.whole_state(state), None);
        }
    }

    fn appends(&self) -> bool {
        let design = self.design();
        design.appends && !design.disk_lock && !design.encodes_whole_log
    }

    pub(super) fn persist_with_snapshot(&self, state: &mut State) {
        if self.has(SnapshotLogTornWrite) {
            self.persist(state);
        }
        self.write(self.whole_state(state), Some(state.log.snapshot.clone()));
    }

    /// A mistake: with the lock free, this write can overwrite a newer state that another thread saved.
    pub(super) fn persist_unlocked(&self, state: &mut Locked<'_>) {
        let bytes = self.whole_state(state);
        MutexGuard::unlocked(state, || self.persister.save(bytes));
    }

    fn write(&self, bytes: Vec<u8>, snapshot: Option<Bytes>) {
        if !self.design().disk_lock {
            self.write_now(bytes, snapshot);
            return;
        }
        let mut unwritten = self.disk.unwritten.lock();
        // This state replaces any that is still unwritten, but must not lose that one's snapshot.
        let earlier_snapshot = unwritten.take().and_then(|(_, snapshot)| snapshot);
        let snapshot = snapshot.or(earlier_snapshot);
        *unwritten = Some((bytes, snapshot));
    }

    fn write_now(&self, bytes: Vec<u8>, snapshot: Option<Bytes>) {
        match snapshot {
            Some(snapshot) => self.persister.save_with_snapshot(bytes, snapshot),
            None => self.persister.save(bytes),
        }
    }

    /// Returns once all that was persisted so far is on the disk. It comes before every reply,
    /// request and apply.
    pub(super) fn flush(&self) {
        if self.design().disk_lock {
            let _writing = self.disk.writing.lock();
            let unwritten = self.disk.unwritten.lock().take();
            if let Some((bytes, snapshot)) = unwritten {
                self.write_now(bytes, snapshot);
            }
        }
    }

    fn whole_state(&self, state: &mut State) -> Vec<u8> {
        state.saved.header = Some((state.term, state.voted_for, state.log.base.index));
        let vote = state.voted_for.filter(|_| !self.has(VoteNotPersisted));
        let header =
            codec::encode_record(&Record::Header(state.term, vote, state.log.base.clone()));
        if self.design().encodes_whole_log {
            // As students do it: a copy of the log in a value that is then encoded.
            state.log.unchanged = state.log.entries.len();
            state.saved.starts.resize(state.log.unchanged, 0);
            return [header, codec::encode_record(&Record::Log(state.log.entries.clone()))]
                .concat();
        }
        encode_entries(state);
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
