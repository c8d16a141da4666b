//! The versioned store of Lab 1 and its lock, as the tests see them.
//!
//! ```text
//!   StoreLock  --get, put-->  StoreClerk  --your RPCs-->  StoreServer
//!   (Lab 1B)                  (Lab 1A)     the network    (Lab 1A)
//! ```
//!
//! The server maps each key to a value and a [`Version`]. A put names the version that it expects,
//! and takes effect only if the key is at that version. So of two clients that have read the same
//! version, only one can write.
//!
//! ```
//! use contract::kvsrv::{PutError, SharedClerk, Version};
//!
//! /// Tries once to add an x to the value of `key`.
//! fn add_x(clerk: &SharedClerk, key: &str) -> Result<(), PutError> {
//!     match clerk.get(key) {
//!         Some((value, version)) => clerk.put(key, &format!("{value}x"), version),
//!         None => clerk.put(key, "x", Version(0)),
//!     }
//! }
//! ```

use std::fmt;
use std::sync::Arc;

use labrpc::End;
use labrt::sync::Mutex;
use serde::{Deserialize, Serialize};

pub use crate::ids::Version;

/// Why a put did not end with `Ok`. It can be sent in a message.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, thiserror::Error)]
pub enum PutError {
    /// The key does not exist, and the put's version is not 0. Nothing has changed.
    #[error("there is no such key")]
    NoKey,
    /// The key is at another version. This put has changed nothing.
    #[error("the key is at another version")]
    WrongVersion,
    /// The put has taken effect once or not at all, and the clerk cannot tell which. Only a clerk
    /// says this, and only of a put that it has sent more than once.
    #[error("the put may or may not have taken effect")]
    Maybe,
}

/// The one server of the store. It never crashes, and keeps its keys in memory.
pub trait StoreServer: Send + 'static {
    /// Registers a handler on `rpc` for each request of your clerk's, and returns. The store starts
    /// empty. No request arrives until this has returned.
    fn new(rpc: labrpc::Server) -> Self
    where
        Self: Sized;
}

/// What a client calls to use the store.
///
/// A clerk does one operation at a time, and sends its request again until the server answers. What
/// the two say to each other is yours to design: any types that implement [`labrpc::Request`] will do.
pub trait StoreClerk: Send + 'static {
    /// A clerk that calls the server through `server`.
    fn new(server: End) -> Self
    where
        Self: Sized;

    /// The value and the version of `key`, or `None` if no put has created it.
    fn get(&mut self, key: &str) -> Option<(String, Version)>;

    /// If `key` is at `version`, gives it `value` and the next version. A key that does not exist is
    /// at `Version(0)`. However often the request is sent, it takes effect at most once.
    fn put(&mut self, key: &str, value: &str, version: Version) -> Result<(), PutError>;
}

/// One client's handle on a named lock, which is kept in the store.
///
/// Handles stand for programs on different machines, so the store is all that they share. The
/// tests call `acquire` and `release` in turn, beginning with `acquire`.
pub trait StoreLock: Send + 'static {
    /// A handle on the lock `name`, which it does not hold yet. Another handle may hold it now.
    fn new(clerk: SharedClerk, name: &str) -> Self
    where
        Self: Sized;

    /// Waits, however long it takes, until this handle holds the lock and no other does.
    fn acquire(&mut self);

    /// Frees the lock, which this handle holds.
    fn release(&mut self);
}

/// A clerk that several lock handles may share. Their operations take turns.
#[derive(Clone)]
pub struct SharedClerk(Arc<dyn Backend>);

/// What a [`SharedClerk`] passes its operations to.
#[doc(hidden)]
pub trait Backend: Send + Sync {
    fn get(&self, key: &str) -> Option<(String, Version)>;
    fn put(&self, key: &str, value: &str, version: Version) -> Result<(), PutError>;
}

impl<C: StoreClerk> Backend for Mutex<C> {
    fn get(&self, key: &str) -> Option<(String, Version)> {
        self.lock().get(key)
    }

    fn put(&self, key: &str, value: &str, version: Version) -> Result<(), PutError> {
        self.lock().put(key, value, version)
    }
}

impl SharedClerk {
    /// Shares `clerk`, for a test of your own.
    pub fn new(clerk: impl StoreClerk) -> SharedClerk {
        SharedClerk(Arc::new(Mutex::new(clerk)))
    }

    #[doc(hidden)]
    pub fn with_backend(backend: Arc<dyn Backend>) -> SharedClerk {
        SharedClerk(backend)
    }

    /// See [`StoreClerk::get`].
    pub fn get(&self, key: &str) -> Option<(String, Version)> {
        self.0.get(key)
    }

    /// See [`StoreClerk::put`].
    pub fn put(&self, key: &str, value: &str, version: Version) -> Result<(), PutError> {
        self.0.put(key, value, version)
    }
}

impl fmt::Debug for SharedClerk {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("SharedClerk { .. }")
    }
}
