//! A leader that the test plays.

use contract::{AppendEntries, Entry, Index, InstallSnapshot, Payload, PeerId, Term};
use labtest::{Rule, step};
use monitor::Position;

use super::{S0, Script};
use crate::raft::cluster::command;
use crate::raft::service::State;
use crate::rules;

/// A log whose entries have these terms. Each holds a command that tells its index and term.
pub fn log(terms: &[u64]) -> Vec<Entry> {
    let entry = |(index, &term): (u64, &u64)| Entry {
        term: Term(term),
        payload: Payload::Command(command(term << 16 | index)),
    };
    (1..).zip(terms).map(entry).collect()
}

/// A neighbour as the leader of one term. Once that term is over, what it sends is a late message.
pub struct ScriptedLeader<'a> {
    script: &'a Script,
    pub id: PeerId,
    pub term: Term,
    log: Vec<Entry>,
    commit: Index,
    /// The real peer that it talks to: S0, unless the script says otherwise.
    pub follower: PeerId,
}

impl Script {
    /// The other neighbours elect `id` for `term`, and it comes to hold `log`.
    pub fn lead(&self, id: PeerId, term: Term, log: Vec<Entry>) -> ScriptedLeader<'_> {
        self.neighbour(id).campaign(term, &terms_of(&log));
        for voter in self.neighbours() {
            self.neighbour(voter).observe(term);
        }
        self.elected(id, term, log)
    }

    /// `id` has won `term` with `log`. The neighbours' votes are the caller's to see to.
    pub fn elected(&self, id: PeerId, term: Term, log: Vec<Entry>) -> ScriptedLeader<'_> {
        step!("{id} leads term {term}, with the log {}", in_runs(&terms_of(&log)));
        for entry in &log {
            if let Payload::Command(command) = &entry.payload {
                self.cluster.monitor.offer(command);
            }
        }
        self.cluster.monitor.script_log(id, term, &log, Index(0));
        ScriptedLeader { script: self, id, term, log, commit: Index(0), follower: S0 }
    }
}

fn terms_of(log: &[Entry]) -> Vec<u64> {
    log.iter().map(|entry| entry.term.0).collect()
}

/// Terms as `[1, 1, 2]`, or for a long log as `[50 × 1, 50 × 2]`.
fn in_runs(terms: &[u64]) -> String {
    if terms.len() <= 12 {
        return format!("{terms:?}");
    }
    let runs: Vec<String> =
        terms.chunk_by(|a, b| a == b).map(|run| format!("{} × {}", run.len(), run[0])).collect();
    format!("[{}]", runs.join(", "))
}

impl ScriptedLeader<'_> {
    fn length(&self) -> u64 {
        self.log.len() as u64
    }

    /// The position of its last entry.
    pub fn end(&self) -> Position {
        Position::in_log(&self.log, Index(self.length()))
    }

    pub fn log(&self) -> &[Entry] {
        &self.log
    }

    pub fn commit_index(&self) -> Index {
        self.commit
    }

    /// Appends an entry to its own log.
    pub fn propose(&mut self, payload: Payload) {
        step!("{} appends {payload:?} at index {}", self.id, self.length() + 1);
        let monitor = &self.script.cluster.monitor;
        if let Payload::Command(command) = &payload {
            monitor.offer(command);
        }
        let prev = self.end();
        self.log.push(Entry { term: self.term, payload });
        monitor.script_entries(self.id, prev, &self.log[prev.index.0 as usize..]);
        self.script.neighbour(self.id).log.push(self.term);
    }

    /// Commits its whole log, which ends in its own term, having copied it to `followers`.
    pub fn commit_with(&mut self, followers: &[PeerId]) {
        step!(
            "{} copies its log to {followers:?}, and commits up to index {}",
            self.id,
            self.length()
        );
        for &id in followers {
            let mut follower = self.script.neighbour(id);
            follower.observe(self.term);
            follower.log = self.log.iter().map(|entry| entry.term).collect();
        }
        self.commit = Index(self.length());
        self.script.cluster.monitor.script_log(self.id, self.term, &self.log, self.commit);
    }

    /// Commits up to `index`, having copied its log to enough neighbours for a majority.
    pub fn commit(&mut self, index: u64) {
        step!("{} has committed up to index {index}", self.id);
        self.commit = Index(index);
        let others = self.script.neighbours().into_iter().filter(|&id| id != self.id);
        for id in others.take(self.script.cluster.members.len() / 2) {
            self.script.neighbour(id).log = self.log.iter().map(|entry| entry.term).collect();
        }
        self.script.cluster.monitor.script_log(self.id, self.term, &self.log, self.commit);
    }

    /// The request that brings the entries after `prev` up to `last`.
    pub fn append_request(&self, prev: u64, last: u64) -> AppendEntries {
        if last > prev {
            step!("{} sends entries {} to {last}, in term {}", self.id, prev + 1, self.term);
        }
        AppendEntries {
            term: self.term,
            leader_id: self.id,
            prev_log_index: Index(prev),
            prev_log_term: Position::in_log(&self.log, Index(prev)).term,
            entries: self.log[prev as usize..last as usize].to_vec(),
            leader_commit: self.commit,
        }
    }

    /// Sends the entries after `prev` up to `last`, and says whether they are accepted.
    pub fn append(&self, prev: u64, last: u64) -> bool {
        let request = self.append_request(prev, last);
        self.script.send(self.id, self.follower, &request).is_some_and(|reply| reply.success)
    }

    /// Sends no entries, after `prev`, and says whether that is accepted.
    pub fn heartbeat(&self, prev: u64) -> bool {
        self.append(prev, prev)
    }

    /// Like [`append`](ScriptedLeader::append), for a follower that must hold the entry at `prev`.
    pub fn expect_append(&self, prev: u64, last: u64) {
        if !self.append(prev, last) {
            let (follower, prev) = (self.follower, Position::in_log(&self.log, Index(prev)));
            let what = format!(
                "{follower} refused the leader of term {}, though it should hold {prev}.",
                self.term
            );
            self.script.fail(&rules::APPEND_ACCEPTED, what);
        }
    }

    /// Like [`append`](ScriptedLeader::append), for a request that it would break `rule` to accept.
    pub fn expect_refusal(&self, prev: u64, last: u64, rule: &'static Rule) {
        if self.append(prev, last) {
            let (follower, prev) = (self.follower, Position::in_log(&self.log, Index(prev)));
            let what = format!(
                "{follower} accepted an AppendEntries of term {} that follows {prev}.",
                self.term
            );
            self.script.fail(rule, what);
        }
    }

    /// Sends its whole log, which must be accepted by a follower without a snapshot.
    pub fn expect_append_all(&self) {
        self.expect_append(0, self.length());
    }

    /// Backs up until the follower takes the rest of its log, commits that, and waits for it to be
    /// applied.
    pub fn bring_up_to_date(&mut self) {
        self.commit(self.length());
        if !(0..=self.length()).rev().any(|prev| self.append(prev, self.length())) {
            self.script.fail(
                &rules::APPEND_ACCEPTED,
                format!("{} refused its leader at every index.", self.follower),
            );
        }
        self.script.expect_applied(self.follower, self.commit, &rules::COMMAND_COMMITS);
    }

    /// Sends its whole snapshot at `index`, which is committed, and says whether that is accepted.
    pub fn install(&self, index: u64) -> bool {
        let request = self.install_request(index);
        self.script.send(self.id, self.follower, &request).is_some_and(|reply| reply.success)
    }

    /// The request that brings its whole snapshot at `index`, which is committed.
    pub fn install_request(&self, index: u64) -> InstallSnapshot {
        step!("{} sends its snapshot at index {index}, in term {}", self.id, self.term);
        let mut state = State::default();
        for entry in &self.log[..index as usize] {
            state.apply(entry);
        }
        let last = Position::in_log(&self.log, Index(index));
        InstallSnapshot {
            term: self.term,
            leader_id: self.id,
            last_included_index: last.index,
            last_included_term: last.term,
            configuration: Some(self.script.cluster.monitor.committed_configuration(last.index)),
            offset: 0,
            data: self.script.cluster.program.snapshots.take(last.index, &state),
            done: true,
        }
    }
}
