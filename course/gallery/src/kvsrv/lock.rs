//! The lock.

use std::cell::RefCell;
use std::collections::BTreeSet;

use contract::kvsrv::{PutError, SharedClerk, StoreLock, Version};
use labrt::time::{Duration, Instant};
use labrt::{rand, thread};

use super::KeyMade;
use crate::Mistake::*;
use crate::Switches;

thread_local! {
    /// Stands for a `static`, which the runs that share a process would share too.
    static HELD_NAMES: RefCell<BTreeSet<String>> = const { RefCell::new(BTreeSet::new()) };
}

/// The gallery's lock of Lab 1.
pub struct Lock {
    switches: Switches,
    clerk: SharedClerk,
    key: String,
    id: String,
    /// The key's version when this handle last got the lock.
    version: Version,
}

impl Lock {
    /// A handle with these switches.
    pub fn with(switches: Switches, clerk: SharedClerk, name: &str) -> Lock {
        let key = if switches.has(LockNameIgnored) { "lock" } else { name }.to_owned();
        let id = if switches.has(HolderIdShared) {
            format!("holder of {name}")
        } else if switches.has(HolderIdFromClock) {
            labrt::run::elapsed().as_millis().to_string()
        } else if switches.has(MaybeTakenAsRefused) {
            "busy".to_owned()
        } else {
            rand::u64().to_string()
        };
        let lock = Lock { switches, clerk, key, id, version: Version(0) };
        if lock.switches.has(NewResetsLock) {
            let _ = lock.clerk.put(&lock.key, lock.free(), lock.read().1);
        } else if lock.key_made() == KeyMade::ByNew {
            let _ = lock.clerk.put(&lock.key, lock.free(), Version(0));
        }
        lock
    }

    fn key_made(&self) -> KeyMade {
        self.switches.design.kvsrv.key_made
    }

    fn free(&self) -> &'static str {
        if self.key_made() == KeyMade::ByNew { "unlocked" } else { "" }
    }

    fn read(&self) -> (String, Version) {
        self.clerk.get(&self.key).unwrap_or_default()
    }

    fn pause(&self) {
        let pause = self.switches.design.kvsrv.poll_pause;
        if !pause.is_zero() {
            thread::sleep(pause);
        }
    }

    /// Looks once, and takes the lock if it can. Returns the key's version if this handle holds it.
    fn try_acquire(&self, waited: Duration) -> Option<Version> {
        let (holder, version) = self.read();
        let finds_itself =
            self.key_made() == KeyMade::ByAcquire && !self.switches.has(MaybeTakenAsRefused);
        if holder == self.id && finds_itself {
            return Some(version);
        }
        let is_overdue = self.switches.has(LockTakenByForce) && waited > Duration::from_secs(30);
        if holder != self.free() && !is_overdue {
            return None;
        }
        let is_ours = match self.clerk.put(&self.key, &self.id, version) {
            Ok(()) => true,
            Err(PutError::Maybe) if self.switches.has(MaybeTakenAsAcquired) => true,
            Err(PutError::Maybe) if self.key_made() == KeyMade::ByNew => self.read().0 == self.id,
            Err(_) => false,
        };
        is_ours.then_some(version + 1)
    }

    /// Frees the lock for as long as the store names this handle.
    fn release_by_reading(&self) {
        loop {
            let (holder, version) = self.read();
            if holder != self.id || self.clerk.put(&self.key, self.free(), version).is_ok() {
                return;
            }
        }
    }
}

impl StoreLock for Lock {
    fn new(clerk: SharedClerk, name: &str) -> Lock {
        Lock::with(Switches::default(), clerk, name)
    }

    fn acquire(&mut self) {
        if self.switches.has(LockDoesNothing) {
            return;
        }
        if self.switches.has(LockInStatic) {
            self.read();
            while !HELD_NAMES.with_borrow_mut(|held| held.insert(self.key.clone())) {
                self.pause();
            }
            return;
        }
        let began = Instant::now();
        loop {
            if let Some(version) = self.try_acquire(began.elapsed()) {
                self.version = version;
                return;
            }
            self.pause();
        }
    }

    fn release(&mut self) {
        if self.switches.has(LockInStatic) {
            HELD_NAMES.with_borrow_mut(|held| held.remove(&self.key));
        } else if self.switches.has(ReleaseFreesNextHolder) {
            while self.clerk.put(&self.key, self.free(), self.read().1).is_err() {}
        } else if self.switches.has(ReleaseWaitsForOk) {
            while self.clerk.put(&self.key, self.free(), self.version).is_err() {
                self.pause();
            }
        } else if self.key_made() == KeyMade::ByNew {
            self.release_by_reading();
        } else {
            let _ = self.clerk.put(&self.key, self.free(), self.version);
        }
    }
}

impl Drop for Lock {
    fn drop(&mut self) {
        if self.switches.design.kvsrv.releases_on_drop && !thread::panicking() {
            self.release_by_reading();
        }
    }
}
