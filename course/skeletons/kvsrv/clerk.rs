//! The client's side of the store.

use contract::kvsrv::{PutError, StoreClerk, Version};
use labrpc::End;

/// One client. It does one operation at a time, and sends its request until the server answers.
pub struct Clerk {
    // Lab 1A: your fields.
}

impl StoreClerk for Clerk {
    /// Lab 1A: a clerk that reaches the server through `server.call(&request)`.
    fn new(server: End) -> Clerk {
        todo!("Lab 1A: write `Clerk::new`, to keep {server:?}")
    }

    /// Lab 1A: the value and the version of `key`, or `None` if it does not exist.
    fn get(&mut self, key: &str) -> Option<(String, Version)> {
        todo!("Lab 1A: write `Clerk::get`, to read {key:?}")
    }

    /// Lab 1A: gives `key` this value and the next version, if it is at `version` now. If the server
    /// says "wrong version" to a request that you had to send again, the result is `PutError::Maybe`.
    fn put(&mut self, key: &str, value: &str, version: Version) -> Result<(), PutError> {
        todo!("Lab 1A: write `Clerk::put`, to set {key:?} to {value:?} at version {version}")
    }
}
