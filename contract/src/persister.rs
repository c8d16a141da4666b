//! Storage that survives a crash.

use std::sync::Arc;

use labrt::node::Node;
use labrt::task;
use parking_lot::Mutex;

use crate::Bytes;
use crate::observe::{Observer, Save, Unobserved};

/// A server's disk: Raft's state, in any format you like, and the service's snapshot. Both are
/// empty at first. Its clones all use the same disk.
///
/// A write happens whole or not at all. In the tests it never blocks; under `cargo lab cluster` it
/// waits for a real disk. A crash can come between any two writes.
/// A peer must save a change before it sends anything that depends on it. The one exception is that
/// a leader may send new entries to its followers before it has saved them.
#[derive(Clone)]
pub struct Persister {
    disk: Arc<Mutex<Disk>>,
    node: Node,
    observer: Arc<dyn Observer>,
    backend: Option<Arc<Mutex<dyn Backend>>>,
}

#[derive(Clone, Default)]
struct Disk {
    state: Vec<u8>,
    snapshot: Bytes,
}

/// Keeps what a [`Persister`] holds in real files. Only `cargo lab serve` needs this.
#[doc(hidden)]
pub trait Backend: Send {
    /// Makes `state` and `snapshot` durable together, and returns only if it has. The first `kept`
    /// bytes of the state are known to be as they were. With no `snapshot`, the old one stays.
    fn store(&mut self, state: &[u8], kept: usize, snapshot: Option<&Bytes>);
}

impl Persister {
    /// An empty disk.
    pub fn new() -> Persister {
        Persister {
            disk: Arc::default(),
            node: Node::current(),
            observer: Arc::new(Unobserved),
            backend: None,
        }
    }

    /// A disk that holds `state` and `snapshot`, and whose writes wait for `backend`.
    #[doc(hidden)]
    pub fn backed_by(
        backend: impl Backend + 'static,
        state: Vec<u8>,
        snapshot: Bytes,
    ) -> Persister {
        Persister {
            disk: Arc::new(Mutex::new(Disk { state, snapshot })),
            backend: Some(Arc::new(Mutex::new(backend))),
            ..Persister::new()
        }
    }

    /// A copy of the disk, for a server that restarts on `node`. `observer` is told of each write,
    /// and writes are ignored once that node has crashed. Only the tests need this.
    pub fn reopen(&self, node: &Node, observer: Arc<dyn Observer>) -> Persister {
        Persister {
            disk: Arc::new(Mutex::new(self.disk.lock().clone())),
            node: node.clone(),
            observer,
            backend: None,
        }
    }

    /// Replaces Raft's state. The snapshot stays.
    #[track_caller]
    pub fn save(&self, state: Vec<u8>) {
        self.write(state.len(), false, |disk| disk.state = state);
    }

    /// Adds bytes to the end of Raft's state, so that you need not save the whole log for each entry.
    #[track_caller]
    pub fn append(&self, more: &[u8]) {
        self.write(more.len(), false, |disk| disk.state.extend_from_slice(more));
    }

    /// Replaces Raft's state and the snapshot together. The snapshot must be the service's bytes
    /// and nothing else, since the service reads them back: keep its index and term in the state.
    #[track_caller]
    pub fn save_with_snapshot(&self, state: Vec<u8>, snapshot: Bytes) {
        self.write(state.len(), true, |disk| *disk = Disk { state, snapshot });
    }

    #[track_caller]
    fn write(&self, written: usize, with_snapshot: bool, change: impl FnOnce(&mut Disk)) {
        task::about_to("save");
        self.observer.saving();
        let mut disk = self.disk.lock();
        // Checked under the lock, so that a restarted server finds all of this write or none of it.
        if !self.node.is_crashed() {
            change(&mut disk);
            if let Some(backend) = &self.backend {
                let kept = disk.state.len() - written;
                backend.lock().store(&disk.state, kept, with_snapshot.then_some(&disk.snapshot));
            }
            let snapshot = if with_snapshot { Some(&*disk.snapshot) } else { None };
            self.observer.saved(&Save { written, state_size: disk.state.len(), snapshot });
        }
    }

    /// Raft's state as last saved.
    pub fn state(&self) -> Vec<u8> {
        self.disk.lock().state.clone()
    }

    /// The size of Raft's state in bytes.
    pub fn state_size(&self) -> usize {
        self.disk.lock().state.len()
    }

    /// The snapshot as last saved.
    #[track_caller]
    pub fn snapshot(&self) -> Bytes {
        task::about_to("read the snapshot");
        self.disk.lock().snapshot.clone()
    }

    /// The size of the snapshot in bytes.
    pub fn snapshot_size(&self) -> usize {
        self.disk.lock().snapshot.len()
    }
}

impl Default for Persister {
    fn default() -> Persister {
        Persister::new()
    }
}

impl std::fmt::Debug for Persister {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(
            f,
            "Persister({} bytes of state, {} of snapshot)",
            self.state_size(),
            self.snapshot_size()
        )
    }
}
