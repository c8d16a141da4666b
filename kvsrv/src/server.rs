//! The server: a table behind one lock.

use std::collections::BTreeMap;
use std::sync::Arc;

use contract::kvsrv::{PutError, StoreServer, Version};
use labrt::sync::Mutex;

use crate::messages::{Get, Put};

/// The store's server. Its handlers own the table, so it has no fields itself.
pub struct Server;

/// Each key's value and version. No version in it is 0.
#[derive(Default)]
struct Table(BTreeMap<String, (String, Version)>);

impl StoreServer for Server {
    fn new(rpc: labrpc::Server) -> Server {
        let for_gets = Arc::new(Mutex::new(Table::default()));
        let for_puts = for_gets.clone();
        rpc.handle(move |get: Get| for_gets.lock().get(&get.key));
        // One guard covers the comparison and the write, so no rival can come between them.
        rpc.handle(move |put: Put| for_puts.lock().put(put));
        Server
    }
}

impl Table {
    fn get(&self, key: &str) -> Option<(String, Version)> {
        self.0.get(key).cloned()
    }

    fn put(&mut self, Put { key, value, version }: Put) -> Result<(), PutError> {
        match self.0.get(&key) {
            None if version != Version(0) => Err(PutError::NoKey),
            Some((_, present)) if version != *present => Err(PutError::WrongVersion),
            _ => {
                log::debug!("{key:?} goes to version {}", version + 1);
                self.0.insert(key, (value, version + 1));
                Ok(())
            }
        }
    }
}
