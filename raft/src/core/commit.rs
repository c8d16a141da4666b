//! Deciding what is committed, and handing it to the service (sections 5.3 and 5.4.2).

use contract::{Apply, Configuration, Index, PeerId};

use super::progress::Progress;
use super::{Core, Role};

/// Whether those that `agree` are a majority of each of the configuration's sets.
pub fn is_quorum(configuration: &Configuration, agrees: impl Fn(PeerId) -> bool) -> bool {
    configuration.sets().all(|set| 2 * set.iter().filter(|&&peer| agrees(peer)).count() > set.len())
}

impl Core {
    pub(super) fn advance_commit_index(&mut self) {
        let Role::Leader(leader) = &self.role else { return };
        let log = &self.stored.log;
        // The leader's own copy counts because the driver saves before anybody hears of a commit.
        let held_by = |peer| match leader.followers.get(&peer) {
            Some(progress) => progress.matched(),
            None if peer == self.me => log.last_index(),
            None => Index(0),
        };
        for index in leader.followers.values().map(Progress::matched).chain([log.last_index()]) {
            // A majority is not enough for an entry of an earlier term (Figure 8).
            if index > self.commit_index
                && log.term_at(index) == Some(self.stored.term)
                && is_quorum(log.configuration(), |peer| held_by(peer) >= index)
            {
                self.commit_index = index;
            }
        }
    }

    /// The next thing for the service, if there is one.
    pub fn next_apply(&mut self) -> Option<Apply> {
        let snapshot = self.stored.log.snapshot();
        let apply = if self.last_applied < snapshot.index {
            Apply::Snapshot {
                index: snapshot.index,
                term: snapshot.term,
                data: snapshot.data.clone(),
            }
        } else if self.last_applied < self.commit_index {
            let index = self.last_applied + 1;
            Apply::Entry { index, entry: self.stored.log.entries_from(index)[0].clone() }
        } else {
            return None;
        };
        self.last_applied = apply.index();
        Some(apply)
    }
}
