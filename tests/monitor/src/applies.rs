//! The rules of what a peer hands to its service.

use contract::{Apply, Entry, Index, Payload, PeerId};

use crate::facts::{Applied, Checked, Facts};
use crate::rules;
use crate::tree::{Position, Seen};

impl Facts {
    pub(crate) fn applies(&mut self, id: PeerId, apply: &Apply) -> Checked {
        self.tree.is_plausible(id, apply.index())?;
        self.is_in_order(id, apply)?;
        match *apply {
            Apply::Entry { index, ref entry } => self.applies_entry(id, index, entry)?,
            Apply::Snapshot { index, term, .. } => {
                self.snapshot_is_committed(id, Position { term, index })?
            }
        }
        let peer = &mut self.peers[id.0];
        peer.applied = Some(apply.index());
        peer.last_apply = Some(labrt::run::elapsed());
        Ok(())
    }

    fn is_in_order(&self, id: PeerId, apply: &Apply) -> Checked {
        let (peer, index) = (&self.peers[id.0], apply.index());
        let Some(applied) = peer.applied else { return Ok(()) };
        let (rule, what) = match apply {
            Apply::Snapshot { .. } if index < applied => {
                (&rules::SNAPSHOT_MOVES_FORWARD, "a snapshot at index")
            }
            Apply::Entry { .. } if index != applied + 1 => {
                let after_restart = peer.last_apply.is_none()
                    && peer.crash.is_some()
                    && (peer.has_snapshot || self.checks.snapshots);
                (
                    if after_restart { &rules::SNAPSHOT_SAVED } else { &rules::APPLY_IN_ORDER },
                    "index",
                )
            }
            _ => return Ok(()),
        };
        let failure = match peer.last_apply {
            Some(at) => rule
                .broken(format!("{id} applied {what} {index} right after index {applied}."))
                .event(at, id, format!("has applied up to index {applied}")),
            None => {
                let stored = if applied > Index(0) {
                    format!("a snapshot at index {applied}")
                } else {
                    "no snapshot".into()
                };
                self.broken(
                    rule,
                    id,
                    Default::default(),
                    format!("{id} began with {what} {index}, but had {stored} stored."),
                )
            }
        };
        Err(failure.now(id, format!("applies {what} {index}")).into())
    }

    fn applies_entry(&mut self, id: PeerId, index: Index, entry: &Entry) -> Checked {
        let slot = index.0 as usize;
        let applies = |entry: &Entry| {
            format!("applies {:?} of term {} at index {index}", entry.payload, entry.term)
        };
        if let Some(Some(first)) = self.applied.get(slot) {
            if first.entry == *entry {
                return Ok(());
            }
            let Seen { what: other, at } = first.by;
            let failure = if other == id {
                let what = format!("{id} applied one entry at index {index}, and later another.");
                self.broken(&rules::STATE_MACHINE_SAFETY, id, at, what)
            } else {
                let what = format!("{other} and {id} applied different entries at index {index}.");
                rules::STATE_MACHINE_SAFETY.broken(what)
            };
            let failure = failure.event(at, other, applies(&first.entry));
            return Err(failure.now(id, applies(entry)).into());
        }

        if let (Payload::Command(command), Some(offered)) = (&entry.payload, &self.offered)
            && !offered.contains(command)
        {
            let what = format!("{id} applied a command that nobody gave to `start`.");
            return Err(rules::APPLY_ONLY_SUBMITTED.broken(what).now(id, applies(entry)).into());
        }
        self.claims_commit(id, index)?;
        if let Some(term) = self.tree.committed_term(index).filter(|&term| term != entry.term) {
            let what = format!(
                "{id} applied an entry of term {} at index {index}, where one of term {term} is committed.",
                entry.term
            );
            let mut failure = rules::APPLY_ONLY_COMMITTED.broken(what);
            if let Some((at, leader)) = self.tree.committer(index) {
                failure = failure.event(
                    at,
                    leader,
                    format!("has committed {}", Position { term, index }),
                );
            }
            return Err(failure.now(id, applies(entry)).into());
        }
        self.tree.learn(id, index, entry, None)?;
        if self.can_read(self.uses_given_entries) {
            self.tree.confirm(index, entry);
        }
        if let Payload::Configuration(configuration) = &entry.payload {
            self.applied_configuration = Some((index, configuration.clone()));
        }
        self.applied.resize_with(self.applied.len().max(slot + 1), || None);
        self.applied[slot] = Some(Applied { entry: entry.clone(), by: Seen::now(id) });
        Ok(())
    }

    /// `id` sends or applies a snapshot that ends at `end`.
    pub(crate) fn snapshot_is_committed(&mut self, id: PeerId, end: Position) -> Checked {
        self.claims_commit(id, end.index)?;
        let applied = self
            .applied
            .get(end.index.0 as usize)
            .and_then(|first| Some(first.as_ref()?.entry.term));
        match self.tree.committed_term(end.index).or(applied) {
            Some(term) if term != end.term => {
                let what = format!(
                    "{id} has a snapshot that ends at {end}, but that index was committed in term {term}."
                );
                Err(rules::SNAPSHOT_INTACT.broken(what).into())
            }
            _ => Ok(()),
        }
    }
}
