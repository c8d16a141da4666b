//! The client's side of the service.

use contract::kv::KvClerk;
use labrpc::End;

/// One client. It does one operation at a time, and tries until that has succeeded.
pub struct Clerk {
    // Lab 3A: your fields.
}

impl KvClerk for Clerk {
    /// Lab 3A: a clerk that reaches the servers through `servers`. Their order is shuffled, and
    /// any of them may be the leader, down, or cut off.
    fn new(servers: Vec<End>) -> Clerk {
        todo!("Lab 3A: write `Clerk::new`, for {} servers", servers.len())
    }

    /// Lab 3A: the value of `key`, or the empty string if it has none. The value reflects every
    /// write that had finished when the call began.
    fn get(&mut self, key: &str) -> String {
        todo!("Lab 3A: write `Clerk::get`, to read {key:?}")
    }

    /// Lab 3A: replaces the value of `key`, exactly once however often the request is sent.
    fn put(&mut self, key: &str, value: &str) {
        todo!("Lab 3A: write `Clerk::put`, to set {key:?} to {value:?}")
    }

    /// Lab 3A: adds `value` to the end of the value of `key`, exactly once however often the
    /// request is sent. On a missing key it acts like a put.
    fn append(&mut self, key: &str, value: &str) {
        todo!("Lab 3A: write `Clerk::append`, to add {value:?} to {key:?}")
    }
}
