//! The client's side of the sharded store.

use contract::shard::{Controller, Dialler, ShardClerk};

/// One client. It does one operation at a time, and tries until that has succeeded.
pub struct Clerk {
    // Lab 4B: your fields.
}

impl ShardClerk for Clerk {
    /// Lab 4B: a clerk that learns from `controller.clerk()` which group has a key's shard, and
    /// reaches that group's servers through `dialler`. It asks nobody yet.
    fn new(controller: Controller, dialler: Dialler) -> Clerk {
        todo!("Lab 4B: write `Clerk::new`, from {controller:?} and {dialler:?}")
    }

    /// Lab 4B: the value of `key`, or the empty string if it has none.
    fn get(&mut self, key: &str) -> String {
        todo!("Lab 4B: write `Clerk::get`, to read {key:?}")
    }

    /// Lab 4B: replaces the value of `key`, exactly once however many groups are asked.
    fn put(&mut self, key: &str, value: &str) {
        todo!("Lab 4B: write `Clerk::put`, to set {key:?} to {value:?}")
    }

    /// Lab 4B: adds `value` to the end of the value of `key`, exactly once however many groups are asked.
    fn append(&mut self, key: &str, value: &str) {
        todo!("Lab 4B: write `Clerk::append`, to add {value:?} to {key:?}")
    }
}
