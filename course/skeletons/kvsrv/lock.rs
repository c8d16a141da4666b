//! A lock for programs on different machines, which is kept in the store.

use contract::kvsrv::{SharedClerk, StoreLock};

/// One client's handle on a lock. Handles share nothing but the store.
pub struct Lock {
    // Lab 1B: your fields.
}

impl StoreLock for Lock {
    /// Lab 1B: a handle on the lock `name`, which reaches the store through `clerk.get` and
    /// `clerk.put`. Another handle may hold that lock right now.
    fn new(clerk: SharedClerk, name: &str) -> Lock {
        todo!("Lab 1B: write `Lock::new`, to keep {clerk:?} and the name {name:?}")
    }

    /// Lab 1B: waits until this handle holds the lock, and no other does.
    fn acquire(&mut self) {
        todo!("Lab 1B: write `Lock::acquire`")
    }

    /// Lab 1B: frees the lock, which this handle holds.
    fn release(&mut self) {
        todo!("Lab 1B: write `Lock::release`")
    }
}
