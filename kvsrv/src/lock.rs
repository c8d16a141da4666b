//! The lock: a key whose value names its holder.

use contract::kvsrv::{PutError, SharedClerk, StoreLock, Version};
use labrt::time::Duration;
use labrt::{rand, thread};

/// The value of a lock that nobody holds. A missing key counts as free too.
const FREE: &str = "";
/// How long a waiter sleeps between two looks at a lock that is held.
const POLL_PAUSE: Duration = Duration::from_millis(50);

/// A handle on a lock. Only the holder ever writes to the key of a lock that is held.
pub struct Lock {
    clerk: SharedClerk,
    key: String,
    /// No other handle has the same, so finding it in the store settles a `Maybe`.
    id: String,
    /// The key's version, while this handle holds the lock.
    held_at: Option<Version>,
}

impl Lock {
    /// Waits until the store names this handle, and returns the key's version.
    fn become_holder(&self) -> Version {
        loop {
            let (holder, version) = self.clerk.get(&self.key).unwrap_or_default();
            if holder == self.id {
                return version;
            }
            if holder != FREE {
                thread::sleep(POLL_PAUSE);
            } else if self.clerk.put(&self.key, &self.id, version).is_ok() {
                return version + 1;
            }
        }
    }
}

impl StoreLock for Lock {
    fn new(clerk: SharedClerk, name: &str) -> Lock {
        Lock { clerk, key: name.to_owned(), id: format!("{:016x}", rand::u64()), held_at: None }
    }

    fn acquire(&mut self) {
        self.held_at = Some(self.become_holder());
    }

    fn release(&mut self) {
        let Some(version) = self.held_at.take() else { return };
        match self.clerk.put(&self.key, FREE, version) {
            // `Maybe` means that the version has moved on, and nobody else could have moved it.
            Ok(()) | Err(PutError::Maybe) => {}
            Err(error) => log::warn!("somebody else has written to {:?}: {error}", self.key),
        }
    }
}
