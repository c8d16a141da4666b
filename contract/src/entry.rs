//! What a log holds.

use std::collections::BTreeSet;

use serde::{Deserialize, Serialize};

use crate::{Bytes, PeerId, Term};

/// One entry of a log. It does not store its own index, which follows from its place in the log.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Entry {
    /// The term of the leader that created it.
    pub term: Term,
    /// What it holds.
    pub payload: Payload,
}

/// What an [`Entry`] holds.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum Payload {
    /// A command from the service. Raft never looks inside it.
    Command(Bytes),
    /// Nothing. A new leader may append one, to commit the entries of earlier terms (section 8).
    Noop,
    /// A change of members (section 6, Lab 2E).
    Configuration(Configuration),
}

/// A set of servers.
pub type Members = BTreeSet<PeerId>;

/// The servers that count towards a majority, in elections and in commits. Before Lab 2E that is
/// always all of them.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum Configuration {
    /// The usual case: a decision needs a majority of these servers.
    Stable(Members),
    /// During a change, a decision needs a majority of each set.
    Joint {
        /// The members before the change.
        old: Members,
        /// The members after it.
        new: Members,
    },
}

impl Configuration {
    /// Whether `peer` is in any of the sets.
    #[inline]
    pub fn contains(&self, peer: PeerId) -> bool {
        self.sets().any(|set| set.contains(&peer))
    }

    /// Every server that is in any of the sets.
    pub fn members(&self) -> Members {
        self.sets().flatten().copied().collect()
    }

    /// The sets of which a decision needs a majority: one if stable, the old and the new if joint.
    #[inline]
    pub fn sets(&self) -> impl Iterator<Item = &Members> {
        let (first, second) = match self {
            Configuration::Stable(members) => (members, None),
            Configuration::Joint { old, new } => (old, Some(new)),
        };
        std::iter::once(first).chain(second)
    }
}
