//! How tests watch a peer's saves and applies. A solution needs nothing from here.

use crate::Apply;

/// Watches one peer from its start until it crashes; a restarted peer gets a new observer. It is
/// called from the peer's threads, and must not block.
pub trait Observer: Send + Sync {
    /// A save is about to happen. If the peer's node is crashed during this call, nothing is saved.
    fn saving(&self) {}

    /// A save has happened.
    fn saved(&self, _save: &Save<'_>) {}

    /// The peer is sending `apply` to its service.
    fn applied(&self, _apply: &Apply) {}
}

/// One write to a [`Persister`](crate::Persister).
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Save<'a> {
    /// Bytes of Raft state that were written.
    pub written: usize,
    /// Bytes of Raft state that are stored now.
    pub state_size: usize,
    /// The snapshot, if this write replaced it.
    pub snapshot: Option<&'a [u8]>,
}

/// The observer of a persister or a channel that no test watches.
pub(crate) struct Unobserved;

impl Observer for Unobserved {}
