//! Copying the leader's log to the followers (section 5.3).
//!
//! The file follows an entry: the leader appends and sends it, a follower stores it, and the leader
//! handles the reply.

use contract::{
    AppendEntries, AppendEntriesReply, Bytes, Conflict, Entry, Index, NotLeader, Payload, PeerId,
    Started, Term,
};

use super::log::Log;
use super::progress::Progress;
use super::role::Role;
use super::snapshot::next_piece;
use super::{Core, MAX_REQUEST_BYTES, Request};

/// About how many bytes an entry takes in a request, besides its command.
const ENTRY_OVERHEAD: usize = 20;

/// What the leader remembers of an `AppendEntries` until the reply comes. Its log may have grown by
/// then, and the reply says nothing about the newer entries.
#[derive(Clone, Copy, Debug)]
pub struct SentEntries {
    /// The request's term.
    term: Term,
    /// Its `prev_log_index`.
    prev: Index,
    /// The index of its last entry, or `prev` if it had none.
    last: Index,
}

impl Core {
    /// Figure 2, "Leaders": appends a command of the service's. The next [`Core::tick`] sends it.
    pub fn start(&mut self, command: Bytes) -> Result<Started, NotLeader> {
        self.require_leadership()?;
        self.propose(Payload::Command(command));
        Ok(Started { index: self.log().last_index(), term: self.term() })
    }

    /// As leader, appends a new entry of the current term.
    pub(super) fn propose(&mut self, payload: Payload) {
        self.append(Entry { term: self.term(), payload });
    }

    /// Adds an entry to the log, and notes that it has to be saved.
    fn append(&mut self, entry: Entry) {
        self.persistent.log.push(entry);
        if self.unsaved.entries_from.is_none() {
            self.unsaved.entries_from = Some(self.log().last_index());
        }
    }

    /// Figure 2, "Leaders": sends each follower that is due a request the entries from its
    /// `next_index` on. A heartbeat is the same request, at a time when there are no such entries.
    pub(super) fn replicate(&mut self) {
        let Role::Leader(leader) = &mut self.role else { return };
        let log = &self.persistent.log;
        let term = self.persistent.current_term;
        for (&follower, progress) in &mut leader.followers {
            if !progress.is_request_due(self.now, log.last_index()) {
                continue;
            }
            progress.record_request(self.now);
            let request = if progress.next_index() > log.snapshot().index {
                next_entries(self.me, term, self.commit_index, log, progress)
            } else {
                // Section 7: the entry that the follower needs has been compacted away.
                next_piece(self.me, term, log, progress)
            };
            self.outbox.push((follower, request));
        }
    }

    /// Figure 2, AppendEntries, receiver steps 1 to 5. A heartbeat goes through all of them too.
    pub fn on_append_entries(&mut self, request: AppendEntries) -> AppendEntriesReply {
        self.observe_term(request.term);
        let term = self.term();

        // Step 1: refuse the leader of an earlier term. The reply's term makes it step down.
        if request.term < term {
            return AppendEntriesReply { term, success: false, conflict: None };
        }
        self.follow(request.leader_id);

        // Step 2: refuse entries that do not continue this log.
        let conflict = find_conflict(self.log(), request.prev_log_index, request.prev_log_term);
        if conflict.is_some() {
            return AppendEntriesReply { term, success: false, conflict };
        }

        // Steps 3 and 4.
        let last_checked = request.prev_log_index + request.entries.len() as u64;
        self.store_entries(request.prev_log_index, request.entries);

        // Step 5. This log may go on after `last_checked`, with entries that the leader does not
        // have. Those must not be committed, however high the leader's commit index is.
        let committed = request.leader_commit.min(last_checked);
        if committed > self.commit_index {
            self.commit_index = committed;
        }
        AppendEntriesReply { term, success: true, conflict: None }
    }

    /// Figure 2, AppendEntries, receiver steps 3 and 4: stores `entries` after the index `prev`.
    fn store_entries(&mut self, prev: Index, entries: Vec<Entry>) {
        let mut index = prev;
        for entry in entries {
            index += 1;
            // A late or repeated request brings entries that are here already. They conflict with
            // nothing, so the entries after them must stay.
            let is_in_snapshot = index <= self.log().snapshot().index;
            if is_in_snapshot || self.log().term_at(index) == Some(entry.term) {
                continue;
            }
            // Step 3: this index holds an entry of another term. Remove it, and all that follow.
            if index <= self.log().last_index() {
                assert!(
                    index > self.commit_index,
                    "leader completeness is broken at index {index}"
                );
                self.persistent.log.truncate(index);
                self.unsaved.truncation = true;
            }
            // Step 4.
            self.append(entry);
        }
    }

    /// Figure 2, "Leaders": a success raises the follower's `match_index` and `next_index`, and a
    /// refusal lowers its `next_index`. The next [`Core::tick`] commits, or tries again.
    pub fn on_append_reply(
        &mut self,
        follower: PeerId,
        sent: SentEntries,
        reply: &AppendEntriesReply,
    ) {
        self.observe_term(reply.term);
        let hint = match reply.conflict {
            Some(conflict) => next_index_after(conflict, self.log()),
            None => sent.prev,
        };
        let Some(progress) = self.note_reply(follower, sent.term) else { return };
        if reply.success {
            progress.acknowledge(sent.last);
        } else {
            progress.back_up(sent.prev, hint);
        }
    }

    /// Notes that `follower` has replied, and returns its progress. `None` if the reply no longer
    /// matters: this peer does not lead the request's term any more, or the follower was removed.
    pub(super) fn note_reply(
        &mut self,
        follower: PeerId,
        request_term: Term,
    ) -> Option<&mut Progress> {
        if request_term != self.term() {
            return None;
        }
        let Role::Leader(leader) = &mut self.role else { return None };
        let progress = leader.followers.get_mut(&follower)?;
        progress.record_reply(self.now);
        Some(progress)
    }
}

/// The `AppendEntries` for a follower whose `next_index` is after the leader's snapshot.
fn next_entries(
    leader_id: PeerId,
    term: Term,
    leader_commit: Index,
    log: &Log,
    progress: &Progress,
) -> Request {
    let prev = progress.next_index() - 1;
    let entries = if progress.is_silent() {
        Vec::new()
    } else {
        first_batch(log.entries_from(progress.next_index())).to_vec()
    };
    let sent = SentEntries { term, prev, last: prev + entries.len() as u64 };
    let request = AppendEntries {
        term,
        leader_id,
        prev_log_index: prev,
        prev_log_term: log.term_at(prev).expect("next_index is at most one past the leader's log"),
        entries,
        leader_commit,
    };
    Request::Append(request, sent)
}

/// As many of `entries` as fit in one request. The first always goes, however large it is.
fn first_batch(entries: &[Entry]) -> &[Entry] {
    let mut bytes = 0;
    for (position, entry) in entries.iter().enumerate() {
        bytes += ENTRY_OVERHEAD;
        if let Payload::Command(command) = &entry.payload {
            bytes += command.len();
        }
        if bytes > MAX_REQUEST_BYTES && position > 0 {
            return &entries[..position];
        }
    }
    entries
}

/// The consistency check of section 5.3. `None` if the follower's `log` has an entry of `prev_term`
/// at the index `prev`. Otherwise, what it has instead.
fn find_conflict(log: &Log, prev: Index, prev_term: Term) -> Option<Conflict> {
    // The entry is gone, but what a snapshot covers is committed, so the leader's is the same.
    if prev < log.snapshot().index {
        return None;
    }
    let log_length = log.last_index();
    match log.term_at(prev) {
        Some(term) if term == prev_term => None,
        Some(term) => {
            Some(Conflict { term: Some(term), first_index: log.first_index_of(term), log_length })
        }
        None => Some(Conflict { term: None, first_index: log_length + 1, log_length }),
    }
}

/// The end of section 5.3: the `next_index` to try after a refusal. It skips a whole term of the
/// follower's at once, where Figure 2 goes back by one entry. Each digit is the term of an entry:
///
/// ```text
/// index      1 2 3 4
/// leader     4 6 6 6    sends prev_log_index 4
/// follower   4          is too short:                try after its last entry, at 2
/// follower   4 4 4 4    has a term of the leader's:  try after the leader's last 4, at 2
/// follower   4 5 5 5    has a term the leader lacks: try at its first 5, at 2
/// ```
fn next_index_after(conflict: Conflict, leader_log: &Log) -> Index {
    let Some(term) = conflict.term else { return conflict.log_length + 1 };
    match leader_log.last_index_of(term) {
        Some(last) => last + 1,
        None => conflict.first_index,
    }
}
