//! The proofs for a cluster of one, whose member elects itself and commits without a message.
//!
//! The wire cannot show that a server did so rightly. It can show whether that server was the only
//! member, and that is all that there is to check.

use contract::{Configuration, Index, Members, PeerId};

use crate::facts::Facts;

fn is_only(members: &Members, id: PeerId) -> bool {
    members.len() == 1 && members.contains(&id)
}

impl Facts {
    /// Whether any configuration so far has made `id` the only member, or set out to.
    pub(crate) fn may_have_been_alone(&self, id: PeerId) -> bool {
        self.tree.configurations().any(|(_, configuration)| {
            configuration.sets().last().is_some_and(|members| is_only(members, id))
        })
    }

    /// Whether `id` needs nobody else's copy in order to commit `index`.
    pub(crate) fn may_commit_alone(&mut self, id: PeerId, index: Index) -> bool {
        // A leader may send an entry before it saves it, and then lose it in a crash.
        let crashed_at = self.peers[id.0].crash.map(|crash| crash.at);
        let in_force = self.tree.configurations().filter(|(at, _)| {
            let is_kept = self.tree.first_seen(*at) > crashed_at;
            at.index <= index
                && (self.tree.is_committed(*at) || (is_kept && *at > self.tree.last_committed()))
        });
        let Some((at, configuration)) = in_force.max_by_key(|(at, _)| *at) else { return false };
        match configuration {
            Configuration::Stable(members) => is_only(members, id),
            Configuration::Joint { old, new } if is_only(old, id) => is_only(new, id),
            // Once the joint entry is committed, the new member may append the next one unseen.
            Configuration::Joint { new, .. } => {
                is_only(new, id) && at.index < index && self.claims_commit(id, at.index).is_ok()
            }
        }
    }
}
