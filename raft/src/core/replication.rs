//! Copying the leader's log to the followers (section 5.3).

use contract::{
    AppendEntries, AppendEntriesReply, Bytes, Conflict, Entry, Index, NotLeader, Payload, PeerId,
    Started, Term,
};

use super::log::Log;
use super::progress::Progress;
use super::{Core, Follower, MOST_BYTES_A_MESSAGE, Message, Role, snapshot};

/// What an entry takes in a message besides its command, roughly.
const ENTRY_OVERHEAD: usize = 20;

/// What an `AppendEntries` said. Its reply speaks of this, not of the log as it is by then.
#[derive(Clone, Copy, Debug)]
pub struct AppendSent {
    term: Term,
    prev: Index,
    last: Index,
}

impl Core {
    pub fn start(&mut self, command: Bytes) -> Result<Started, NotLeader> {
        self.require_leadership()?;
        self.propose(Payload::Command(command));
        Ok(Started { index: self.stored.log.last_index(), term: self.stored.term })
    }

    pub(super) fn require_leadership(&self) -> Result<(), NotLeader> {
        match self.role {
            Role::Leader(_) => Ok(()),
            Role::Follower(Follower { leader, .. }) => {
                Err(NotLeader { leader: leader.map(|(id, _)| id) })
            }
            Role::Candidate { .. } => Err(NotLeader { leader: None }),
        }
    }

    /// Appends an entry of the leader's own.
    pub(super) fn propose(&mut self, payload: Payload) {
        self.append(Entry { term: self.stored.term, payload });
    }

    fn append(&mut self, entry: Entry) {
        self.stored.log.push(entry);
        self.unsaved.entries_from.get_or_insert(self.stored.log.last_index());
    }

    /// Sends each follower whose turn it is what it lacks, or a heartbeat.
    pub(super) fn replicate(&mut self) {
        let Role::Leader(leader) = &mut self.role else { return };
        let (log, term) = (&self.stored.log, self.stored.term);
        for (&follower, progress) in &mut leader.followers {
            if !progress.take_turn(self.now, log.last_index()) {
                continue;
            }
            let prev = progress.next() - 1;
            let Some(prev_log_term) = log.term_at(prev) else {
                self.outbox.push((follower, snapshot::next_piece(self.me, term, log, progress)));
                continue;
            };
            let entries = if progress.is_silent() { Vec::new() } else { batch(log, prev + 1) };
            let sent = AppendSent { term, prev, last: prev + entries.len() as u64 };
            let (leader_id, leader_commit) = (self.me, self.commit_index);
            let request = AppendEntries {
                term,
                leader_id,
                prev_log_index: prev,
                prev_log_term,
                entries,
                leader_commit,
            };
            self.outbox.push((follower, Message::Append(request, sent)));
        }
    }

    pub fn on_append_entries(&mut self, request: AppendEntries) -> AppendEntriesReply {
        if !self.follow(request.leader_id, request.term) {
            return AppendEntriesReply { term: self.stored.term, success: false, conflict: None };
        }
        if let Some(conflict) =
            conflict(&self.stored.log, request.prev_log_index, request.prev_log_term)
        {
            return AppendEntriesReply {
                term: self.stored.term,
                success: false,
                conflict: Some(conflict),
            };
        }
        let mut index = request.prev_log_index;
        for entry in request.entries {
            index += 1;
            // A late request repeats what is here already, and must not cut off what came after it.
            if index <= self.stored.log.snapshot().index
                || self.stored.log.term_at(index) == Some(entry.term)
            {
                continue;
            }
            if index <= self.stored.log.last_index() {
                assert!(
                    index > self.commit_index,
                    "leader completeness is broken at index {index}"
                );
                self.stored.log.truncate(index);
                self.unsaved.truncation = true;
            }
            self.append(entry);
        }
        // Entries beyond `index` have not been checked against this leader's log.
        self.commit_index = self.commit_index.max(request.leader_commit.min(index));
        AppendEntriesReply { term: self.stored.term, success: true, conflict: None }
    }

    pub fn on_append_reply(
        &mut self,
        follower: PeerId,
        sent: AppendSent,
        reply: &AppendEntriesReply,
    ) {
        self.observe_term(reply.term);
        // Skip the follower's whole conflicting term, or as much of it as this log lacks.
        let hint = reply.conflict.map_or(sent.prev, |conflict| match conflict.term {
            Some(term) => self.stored.log.end_of(term).map_or(conflict.first_index, |end| end + 1),
            None => conflict.log_length + 1,
        });
        match self.progress(follower, sent.term) {
            Some(progress) if reply.success => progress.acknowledge(sent.last),
            Some(progress) => progress.back_up(sent.prev, hint),
            None => {}
        }
    }

    /// Notes that `follower` has answered, and returns its progress, if this peer still leads the
    /// term in which it sent the request.
    pub(super) fn progress(&mut self, follower: PeerId, sent_in: Term) -> Option<&mut Progress> {
        match &mut self.role {
            Role::Leader(leader) if sent_in == self.stored.term => {
                let progress = leader.followers.get_mut(&follower)?;
                progress.heard = self.now;
                Some(progress)
            }
            _ => None,
        }
    }
}

/// The entries from `first` on that fit in one message: at least one, if there is any.
fn batch(log: &Log, first: Index) -> Vec<Entry> {
    let mut bytes = 0;
    let fits = |(position, entry): &(usize, &Entry)| {
        bytes += ENTRY_OVERHEAD
            + if let Payload::Command(command) = &entry.payload { command.len() } else { 0 };
        *position == 0 || bytes <= MOST_BYTES_A_MESSAGE
    };
    let entries = log.entries_from(first);
    entries[..entries.iter().enumerate().take_while(fits).count()].to_vec()
}

/// The consistency check: why `log` cannot take entries that follow (`prev`, `prev_term`).
fn conflict(log: &Log, prev: Index, prev_term: Term) -> Option<Conflict> {
    let term = log.term_at(prev);
    // What the snapshot covers is committed, so every later leader has it too.
    if term == Some(prev_term) || prev < log.snapshot().index {
        return None;
    }
    let log_length = log.last_index();
    Some(Conflict {
        term,
        first_index: term.map_or(log_length + 1, |term| log.start_of(term)),
        log_length,
    })
}
