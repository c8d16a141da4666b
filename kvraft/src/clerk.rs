//! The client's side: find the leader, and retry until it answers.

use contract::kv::KvClerk;
use labrpc::{End, NoReply};
use labrt::thread;
use labrt::time::Duration;

use crate::messages::{ClerkId, Command, Reply, WriteId};

/// How long the clerk waits for one server. A leader that is cut off from the others can neither
/// commit nor learn that it is deposed, so it would never answer.
const CALL_TIMEOUT: Duration = Duration::from_secs(1);

/// The pause after all servers have been tried in vain, which leaves time for an election.
const RETRY_PAUSE: Duration = Duration::from_millis(50);

/// What a client calls to use the service. It does one operation at a time.
#[derive(Debug)]
pub struct Clerk {
    servers: Vec<End>,
    /// The position in `servers` of the one to try first. It is a guess at the leader.
    leader: usize,
    /// The id of this clerk's latest write. Its serial number is 0 before the first.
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
        let id = self.next_write_id();
        self.submit(&Command::Put { id, key: key.to_owned(), value: value.to_owned() });
    }

    fn append(&mut self, key: &str, value: &str) {
        let id = self.next_write_id();
        self.submit(&Command::Append { id, key: key.to_owned(), value: value.to_owned() });
    }
}

impl Clerk {
    fn next_write_id(&mut self) -> WriteId {
        self.last_write.serial += 1;
        self.last_write
    }

    /// Sends `command` to one server after another, until one has executed it. Every try sends the
    /// same command, so a write keeps its id (section 8).
    fn submit(&mut self, command: &Command) -> String {
        loop {
            for _ in 0..self.servers.len() {
                match self.servers[self.leader].call_timeout(command, CALL_TIMEOUT) {
                    Ok(Reply::Done(value)) => return value,
                    Ok(Reply::TryAnother) | Err(NoReply) => {
                        self.leader = (self.leader + 1) % self.servers.len();
                    }
                }
            }
            thread::sleep(RETRY_PAUSE);
        }
    }
}
