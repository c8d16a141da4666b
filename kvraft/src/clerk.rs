//! The client's side: it numbers each write, and sends it until a server has executed it.

use contract::kv::KvClerk;
use labrpc::End;

use crate::messages::{ClerkId, Command, WriteId};
use crate::replica::Servers;

/// What a client calls to use the service. It does one operation at a time.
#[derive(Debug)]
pub struct Clerk {
    servers: Servers,
    /// The id of this clerk's latest write. Its serial number is 0 before the first.
    last_write: WriteId,
}

impl KvClerk for Clerk {
    fn new(servers: Vec<End>) -> Clerk {
        let last_write = WriteId { clerk: ClerkId(labrt::rand::u64()), serial: 0 };
        Clerk { servers: Servers::new(servers), last_write }
    }

    fn get(&mut self, key: &str) -> String {
        self.servers.call(&Command::Get { key: key.to_owned() })
    }

    fn put(&mut self, key: &str, value: &str) {
        let id = self.last_write.advance();
        self.servers.call(&Command::Put { id, key: key.to_owned(), value: value.to_owned() });
    }

    fn append(&mut self, key: &str, value: &str) {
        let id = self.last_write.advance();
        self.servers.call(&Command::Append { id, key: key.to_owned(), value: value.to_owned() });
    }
}
