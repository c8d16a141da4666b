//! The client's side: find the leader, and retry until it answers.

use contract::kv::KvClerk;
use labrpc::{End, NoReply};
use labrt::thread;
use labrt::time::Duration;

use crate::messages::{ClerkId, Command, Reply, WriteId};

/// A leader that is cut off from the others can neither commit nor learn that it is deposed, so
/// after this long the clerk looks elsewhere.
const PATIENCE: Duration = Duration::from_secs(1);

/// The pause after every server has failed, which gives an election time.
const BACK_OFF: Duration = Duration::from_millis(50);

/// One client's way into the service.
#[derive(Debug)]
pub struct Clerk {
    servers: Vec<End>,
    /// The position in `servers` of the one that answered last.
    leader: usize,
    last_write: WriteId,
}

impl KvClerk for Clerk {
    fn new(servers: Vec<End>) -> Clerk {
        assert!(!servers.is_empty(), "a clerk needs an end to at least one server");
        let last_write = WriteId { clerk: ClerkId(labrt::rand::u64()), serial: 0 };
        Clerk { servers, leader: 0, last_write }
    }

    fn get(&mut self, key: &str) -> String {
        self.submit(&Command::Get { key: key.to_owned() })
    }

    fn put(&mut self, key: &str, value: &str) {
        let id = self.next_write();
        self.submit(&Command::Put { id, key: key.to_owned(), value: value.to_owned() });
    }

    fn append(&mut self, key: &str, value: &str) {
        let id = self.next_write();
        self.submit(&Command::Append { id, key: key.to_owned(), value: value.to_owned() });
    }
}

impl Clerk {
    fn next_write(&mut self) -> WriteId {
        self.last_write.serial += 1;
        self.last_write
    }

    fn submit(&mut self, command: &Command) -> String {
        loop {
            for _ in 0..self.servers.len() {
                match self.servers[self.leader].call_timeout(command, PATIENCE) {
                    Ok(Reply::Done(value)) => return value,
                    Ok(Reply::TryAnother) | Err(NoReply) => {
                        self.leader = (self.leader + 1) % self.servers.len();
                    }
                }
            }
            thread::sleep(BACK_OFF);
        }
    }
}
