//! What a harness tells the monitor, apart from messages.

use contract::observe::Save;
use contract::{Apply, Bytes, Entry, Index, Payload, PeerId, Started, Term};
use labtest::background;

use crate::facts::Crash;
use crate::{Monitor, Position, rules};

/// A server from one start until its crash.
#[derive(Clone, Copy, Debug)]
pub struct Incarnation {
    /// The server.
    pub id: PeerId,
    boot: u32,
}

impl Monitor {
    /// A server starts. `applied` is the index of its stored snapshot (0 for none), if that is known.
    pub fn booted(&self, id: PeerId, applied: Option<Index>) -> Incarnation {
        let peer = &mut self.facts.lock().peers[id.0];
        peer.boots += 1;
        peer.is_up = true;
        peer.applied = applied;
        peer.last_apply = None;
        if applied != Some(Index(0)) {
            background::note(self.name_of(id), "snapshot", "starts with a stored snapshot");
        }
        Incarnation { id, boot: peer.boots }
    }

    /// A server that was up has crashed.
    pub fn crashed(&self, id: PeerId) {
        let peer = &mut self.facts.lock().peers[id.0];
        peer.is_up = false;
        peer.term_at_crash = peer.term;
        let crash = Crash { at: labrt::run::elapsed(), last_save: peer.last_save };
        peer.crash = Some(crash);
        background::note(self.name_of(id), "crash", crash.in_words());
    }

    /// A server has saved. This counts even just after a crash, since the restart finds the save.
    pub fn saved(&self, id: PeerId, save: &Save<'_>) {
        let peer = &mut self.facts.lock().peers[id.0];
        peer.saves += 1;
        peer.last_save = Some(labrt::run::elapsed());
        peer.unsaved.clear();
        peer.has_snapshot |= save.snapshot.is_some_and(|snapshot| !snapshot.is_empty());
    }

    /// A server hands `apply` to its service.
    pub fn applied(&self, by: Incarnation, apply: &Apply) {
        self.check(by.id, |facts| {
            // A real thread can be so late that its server has crashed, or even restarted, by now.
            let peer = &facts.peers[by.id.0];
            if peer.is_up && peer.boots == by.boot { facts.applies(by.id, apply) } else { Ok(()) }
        });
        if let Apply::Snapshot { index, .. } = apply {
            let what = format!("hands its service a snapshot at index {index}");
            background::note(self.name_of(by.id), "snapshot", what);
        }
    }

    /// A server's `state` has said that it leads `term`.
    pub fn claims_to_lead(&self, id: PeerId, term: Term) {
        self.check(id, |facts| facts.leads(id, term));
    }

    /// `command` is about to be given to `start`. Once this is used, no other may be applied.
    pub fn offer(&self, command: &Bytes) {
        self.facts.lock().offered.get_or_insert_default().insert(command.clone());
    }

    /// A server's `start` has accepted `command`.
    pub fn started(&self, id: PeerId, started: Started, command: Bytes) {
        self.check(id, |facts| {
            if let Some(leader) = facts.leader_of(started.term).filter(|&leader| leader != id) {
                let what =
                    format!("{id} took a command in term {}, which {leader} leads.", started.term);
                let took = format!("puts it at index {}", started.index);
                return Err(rules::ONLY_LEADER_STARTS.broken(what).now(id, took).into());
            }
            if let Err(mut failure) = facts.leads(id, started.term) {
                failure.what += &format!(" Its `start` has returned term {}.", started.term);
                return Err(failure);
            }
            let entry = Entry { term: started.term, payload: Payload::Command(command) };
            facts.tree.learn(id, started.index, &entry, None)
        });
    }

    /// The test plays this server, so a rule that it breaks is the kit's fault.
    pub fn script(&self, id: PeerId) {
        self.facts.lock().peers[id.0].scripted = true;
    }

    /// A server that the test plays has `entries` right after `prev`.
    pub fn script_entries(&self, id: PeerId, prev: Position, entries: &[Entry]) {
        self.check(id, |facts| facts.tree.learn_all(id, prev, entries));
    }

    /// A server that the test plays holds `log`, and as leader of `term` has committed up to
    /// `commit`, by way of messages that were never really sent.
    pub fn script_log(&self, id: PeerId, term: Term, log: &[Entry], commit: Index) {
        self.check(id, |facts| {
            facts.tree.learn_all(id, Position::default(), log)?;
            facts.tree.commit(id, term, Position::in_log(log, commit), commit)
        });
    }
}
