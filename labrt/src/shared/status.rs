//! What a simulation shows to the threads outside it.

use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering};
use std::sync::{Arc, OnceLock};

use parking_lot::Mutex;

use super::os_thread::{OsStatus, OsThread};
use super::thread::label;
use crate::observer::RunningThread;
use crate::raw::site::{SharedSite, Site};

#[derive(Default)]
pub(crate) struct Status {
    /// The id of the thread that runs, and its latest operation.
    running: AtomicUsize,
    last_call: SharedSite,
    /// For each thread id, the name of its node and where it was spawned.
    threads: Mutex<Vec<(Arc<str>, Site)>>,
    /// Set while the simulation may block through no fault of the program's.
    may_block: AtomicBool,
    os_thread: OnceLock<Option<OsThread>>,
    /// The first use of one of the run's objects by a thread outside it.
    foreign_use: Mutex<Option<String>>,
}

impl Status {
    /// Called on the simulation's OS thread.
    pub(crate) fn begin(&self) {
        self.os_thread.get_or_init(OsThread::current);
    }

    pub(crate) fn add_thread(&self, id: usize, node: Arc<str>, spawned_at: Site) {
        let mut threads = self.threads.lock();
        match threads.get_mut(id) {
            Some(thread) => *thread = (node, spawned_at),
            None => threads.push((node, spawned_at)),
        }
    }

    #[inline]
    pub(crate) fn set_running(&self, id: usize, last_call: Site) {
        self.running.store(id, Ordering::Relaxed);
        self.last_call.set(last_call);
    }

    #[inline]
    pub(crate) fn set_last_call(&self, at: Site) {
        self.last_call.set(at);
    }

    pub(crate) fn running_thread(&self) -> Option<RunningThread> {
        let id = self.running.load(Ordering::Relaxed);
        let (node, spawned_at) = self.threads.lock().get(id)?.clone();
        Some(RunningThread {
            label: label(&node, None, spawned_at),
            is_first: id == 0,
            spawned_at,
            last_call: self.last_call.get().unwrap_or(spawned_at),
        })
    }

    pub(crate) fn set_may_block(&self, may_block: bool) {
        self.may_block.store(may_block, Ordering::Relaxed);
    }

    pub(crate) fn may_block(&self) -> bool {
        self.may_block.load(Ordering::Relaxed)
    }

    pub(crate) fn of_os_thread(&self) -> OsStatus {
        let os_thread = self.os_thread.get().and_then(Option::as_ref);
        os_thread.and_then(OsThread::status).unwrap_or_default()
    }

    pub(crate) fn note_foreign_use(&self, summary: &str) {
        self.foreign_use.lock().get_or_insert_with(|| summary.into());
    }

    pub(crate) fn foreign_use(&self) -> Option<String> {
        self.foreign_use.lock().clone()
    }
}
