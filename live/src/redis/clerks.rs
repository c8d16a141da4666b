//! The solution's clerks, which connections borrow for one command at a time.
//!
//! Servers remember every clerk that has written. With a clerk for each connection, every call of
//! redis-cli would make the snapshot larger for good.

use contract::kv::KvClerk;
use parking_lot::Mutex;

use super::MAX_CLIENTS;
use super::protocol::Reply;
use crate::net::Limit;

/// A clerk cannot be told to give up, so it stays busy after its client has been sent an error.
const MAX_BUSY: usize = 2 * MAX_CLIENTS;

/// What a clerk can do.
pub enum Operation {
    Get { key: String },
    Set { key: String, value: String },
    Append { key: String, value: String },
}

pub struct Clerks {
    make: Box<dyn Fn() -> Box<dyn KvClerk> + Send + Sync>,
    /// The last one was used last, and so has the best guess at the leader.
    idle: Mutex<Vec<Box<dyn KvClerk>>>,
    busy: Limit,
}

impl Clerks {
    pub fn new(make: impl Fn() -> Box<dyn KvClerk> + Send + Sync + 'static) -> Clerks {
        Clerks { make: Box::new(make), idle: Mutex::default(), busy: Limit::new(MAX_BUSY) }
    }

    /// Blocks until the operation has taken effect, however long that is.
    pub(super) fn run(&self, operation: &Operation) -> Reply {
        let Some(_permit) = self.busy.try_take() else {
            return Reply::error(format!(
                "TRYAGAIN {MAX_BUSY} commands are waiting for a majority; this one was not run"
            ));
        };
        let idle = self.idle.lock().pop();
        let mut clerk = idle.unwrap_or_else(&self.make);
        let reply = match operation {
            // A clerk reads a missing key as the empty string, and missing is the commoner case.
            Operation::Get { key } => match clerk.get(key) {
                value if value.is_empty() => Reply::Nil,
                value => Reply::Bulk(value.into_bytes()),
            },
            Operation::Set { key, value } => {
                clerk.put(key, value);
                Reply::ok()
            }
            // Redis answers with the new length. A clerk does not learn it, and a get afterwards
            // could see the writes of others.
            Operation::Append { key, value } => {
                clerk.append(key, value);
                Reply::ok()
            }
        };
        self.idle.lock().push(clerk);
        reply
    }
}
