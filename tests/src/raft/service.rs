//! The service that sits on each peer from Lab 2D on: it remembers every command, and takes a
//! snapshot of them all after every tenth entry.

use std::collections::BTreeMap;
use std::sync::Arc;

use contract::{Apply, Bytes, Entry, Index, InstallSnapshot, Payload, PeerId, RaftPeer};
use labrpc::tap::{Message, Stage, Tap};
use labrt::channel::{Receiver, RecvTimeoutError};
use labrt::run::Fault;
use monitor::Monitor;
use parking_lot::Mutex;

use crate::rules;

/// A snapshot is taken after index 9, 19, 29 and so on.
const INTERVAL: u64 = 10;

/// The command that empties the state, so that the next snapshot is smaller than the last.
pub const FORGET: &[u8] = b"forget";

/// Every snapshot that a cluster's services have made. All that a peer sends, stores or delivers
/// must be one of these.
#[derive(Default)]
pub struct Snapshots(Mutex<BTreeMap<Index, Bytes>>);

/// A service's state: the commands so far, end to end. Its snapshot has the index in front.
#[derive(Default)]
pub struct State(Vec<u8>);

impl State {
    pub fn of(snapshot: &[u8]) -> State {
        State(snapshot.get(size_of::<u64>()..).unwrap_or_default().to_vec())
    }

    pub fn apply(&mut self, entry: &Entry) {
        match &entry.payload {
            Payload::Command(command) if **command == *FORGET => self.0.clear(),
            Payload::Command(command) => self.0.extend_from_slice(command),
            Payload::Noop | Payload::Configuration(_) => {}
        }
    }
}

/// The index that a snapshot has in front.
pub fn stated_index(snapshot: &[u8]) -> Option<Index> {
    snapshot.first_chunk().map(|index| Index(u64::from_le_bytes(*index)))
}

impl Snapshots {
    /// The snapshot of a service that is in `state` at `index`.
    pub fn take(&self, index: Index, state: &State) -> Bytes {
        self.0
            .lock()
            .entry(index)
            .or_insert_with(|| [&index.0.to_le_bytes(), &state.0[..]].concat().into())
            .clone()
    }

    /// Checks that `data`, which `id` has just `done` something with, is the snapshot at `index`.
    pub fn expect(&self, id: PeerId, done: &str, index: Index, data: &Bytes) {
        let real = self.index_of(id, done, data);
        if real != index {
            rules::SNAPSHOT_INTACT
                .broken(format!(
                    "{id} {done} the snapshot of index {real} as that of index {index}."
                ))
                .fail();
        }
    }

    /// The index of the snapshot `data`, which `id` has just `done` something with.
    pub fn index_of(&self, id: PeerId, done: &str, data: &Bytes) -> Index {
        let genuine = stated_index(data).filter(|index| self.0.lock().get(index) == Some(data));
        genuine.unwrap_or_else(|| {
            let size = data.len();
            let mut what = format!("{id} {done} a snapshot of {size} bytes that no service made.");
            if let Some(index) = stated_index(data)
                && let Some(real) = self.0.lock().get(&index)
            {
                what +=
                    &format!(" It begins like that of index {index}, which has {}.", real.len());
            }
            rules::SNAPSHOT_INTACT.broken(what).fail()
        })
    }
}

/// Checks each piece of a snapshot as it is sent, whether or not it arrives.
pub struct PieceCheck {
    pub snapshots: Arc<Snapshots>,
    pub monitor: Arc<Monitor>,
}

impl Tap for PieceCheck {
    fn message(&self, message: &Message<'_>, stage: Stage) {
        let Some(piece) = message.get::<InstallSnapshot>().filter(|_| stage == Stage::Sent) else {
            return;
        };
        let (id, index, offset) =
            (piece.leader_id, piece.last_included_index, piece.offset as usize);
        let whole = self.snapshots.0.lock().get(&index).cloned().unwrap_or_default();
        let rest = whole.get(offset..).unwrap_or_default();
        let what = if !rest.starts_with(&piece.data) {
            match stated_index(&piece.data).filter(|&real| offset == 0 && real != index) {
                Some(real) => {
                    format!("{id} sent the snapshot of index {real} as that of index {index}.")
                }
                None => format!(
                    "{id} sent bytes that are not at offset {offset} of the snapshot at index {index}."
                ),
            }
        } else if piece.done && rest.len() > piece.data.len() {
            let sent = offset + piece.data.len();
            format!("{id} said `done` after {sent} of the {} bytes of its snapshot.", whole.len())
        } else {
            return;
        };
        self.monitor.report(rules::SNAPSHOT_INTACT.broken(what));
    }
}

/// The service's thread. It calls `snapshot` itself, and reads nothing meanwhile. With no `peer`
/// to call, it only checks the snapshots that it is given.
pub fn run(
    id: PeerId,
    mut state: State,
    applies: &Receiver<Apply>,
    snapshots: &Snapshots,
    peer: Option<Arc<dyn RaftPeer>>,
) {
    loop {
        // Waking now and then keeps this thread out of a report's list of those that are blocked.
        let apply = match applies.recv_timeout(Fault::LONG_WAIT / 2) {
            Ok(apply) => apply,
            Err(RecvTimeoutError::Timeout) => continue,
            Err(RecvTimeoutError::Disconnected) => return,
        };
        match apply {
            Apply::Entry { index, entry } => {
                state.apply(&entry);
                if let Some(peer) = peer.as_ref().filter(|_| (index.0 + 1) % INTERVAL == 0) {
                    peer.snapshot(index, snapshots.take(index, &state));
                }
            }
            Apply::Snapshot { index, data, .. } => {
                snapshots.expect(id, "delivered", index, &data);
                state = State::of(&data);
            }
        }
    }
}
