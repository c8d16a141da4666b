//! How committed entries get from a peer to its service.

use std::sync::Arc;

use labrt::channel::{self, Receiver, Sender};
use labrt::node::Node;
use labrt::task;
use parking_lot::Mutex;

use crate::observe::{Observer, Unobserved};
use crate::{Bytes, Entry, Index, Term};

/// The next thing for the service to apply.
///
/// A peer sends every committed entry, even one that holds no command, so the indexes have no gaps.
///
/// After a restart the service loads the saved snapshot by itself, so the first entry to send is the
/// one after that snapshot. The peer may send the snapshot first, but need not.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Apply {
    /// The committed entry at the next index.
    Entry {
        /// Its index: one more than that of the previous message.
        index: Index,
        /// The entry.
        entry: Entry,
    },
    /// A snapshot that replaces the service's state (Lab 2D).
    Snapshot {
        /// The last index that it covers. It must not be below the index of the previous message.
        index: Index,
        /// The term of the entry there.
        term: Term,
        /// The bytes that a service gave to [`RaftPeer::snapshot`](crate::RaftPeer::snapshot).
        data: Bytes,
    },
}

impl Apply {
    /// The index that the service has reached once it has applied this.
    pub fn index(&self) -> Index {
        match self {
            Apply::Entry { index, .. } | Apply::Snapshot { index, .. } => *index,
        }
    }
}

/// The peer's end of the apply channel. Its clones all send to the same channel.
#[derive(Clone)]
pub struct ApplySender(Arc<Inner>);

struct Inner {
    node: Node,
    observer: Arc<dyn Observer>,
    /// Locked so that the observer sees messages in the channel's order.
    channel: Mutex<Sender<Apply>>,
}

impl ApplySender {
    /// A new apply channel, for a unit test of your own.
    pub fn channel() -> (ApplySender, Receiver<Apply>) {
        ApplySender::observed(&Node::current(), Arc::new(Unobserved))
    }

    /// A channel that `observer` watches, and that drops what is sent once `node` has crashed. Only
    /// the tests need this.
    pub fn observed(node: &Node, observer: Arc<dyn Observer>) -> (ApplySender, Receiver<Apply>) {
        let (tx, rx) = channel::unbounded();
        (ApplySender(Arc::new(Inner { node: node.clone(), observer, channel: Mutex::new(tx) })), rx)
    }

    /// Hands `apply` to the service. The channel is unbounded, so this never blocks, and it is
    /// safe while holding a lock.
    #[track_caller]
    pub fn send(&self, apply: Apply) {
        task::about_to("apply");
        let channel = self.0.channel.lock();
        if !self.0.node.is_crashed() {
            self.0.observer.applied(&apply);
            // The send fails if the service has stopped, which does no harm.
            let _ = task::atomically(|| channel.send(apply));
        }
    }
}

impl std::fmt::Debug for ApplySender {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.write_str("ApplySender { .. }")
    }
}
