//! What a real run keeps of its threads.

use std::sync::atomic::{AtomicU64, Ordering};
use std::sync::{Arc, OnceLock};
use std::time::Instant;

use crossbeam_channel::Sender;
use parking_lot::Mutex;
use rustc_hash::FxHashMap;

use super::thread::label;
use crate::raw::site::Site;

pub(crate) type Job = Box<dyn FnOnce() + Send>;

#[derive(Default)]
pub(crate) struct RealThreads {
    /// The inbox of the thread that calls delayed callbacks, once there is one.
    pub timer: OnceLock<Sender<(Instant, Job)>>,
    alive: Mutex<FxHashMap<u64, Listed>>,
    started: AtomicU64,
}

/// A live thread, as reports need it.
pub(crate) struct Listed {
    /// Its node's shared name, which tells one node from another.
    pub node: Arc<str>,
    pub name: Option<String>,
    pub spawned_at: Site,
}

impl RealThreads {
    /// Lists a thread. Returns its number, and how many are alive now.
    pub(crate) fn add(&self, thread: Listed) -> (u64, usize) {
        let number = self.started.fetch_add(1, Ordering::Relaxed);
        let mut alive = self.alive.lock();
        alive.insert(number, thread);
        (number, alive.len())
    }

    pub(crate) fn remove(&self, number: u64) {
        self.alive.lock().remove(&number);
    }

    /// A line for each live thread of `node`, or of all nodes.
    pub(crate) fn describe(&self, node: Option<&Arc<str>>) -> Vec<String> {
        let alive = self.alive.lock();
        let wanted =
            alive.values().filter(|it| node.is_none_or(|node| Arc::ptr_eq(node, &it.node)));
        wanted.map(|it| label(&it.node, it.name.as_deref(), it.spawned_at)).collect()
    }
}
