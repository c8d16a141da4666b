//! A clerk that goes round the servers until one answers.

use contract::kv::KvClerk;
use labrpc::End;
use labrt::time::Duration;
use labrt::{rand, thread};

use super::{Action, Op, TIMEOUT};
use crate::{Release, Switches};

/// A clerk of the gallery's store.
pub struct Clerk {
    servers: Vec<End>,
    leader: usize,
    id: u64,
    seq: u64,
    times_out: bool,
}

impl Clerk {
    /// A clerk with these switches.
    pub fn with(switches: &Switches, servers: Vec<End>) -> Clerk {
        let times_out = switches.design.release == Release::ClerkTimeout;
        Clerk { servers, leader: 0, id: rand::u64(), seq: 0, times_out }
    }

    fn send(&mut self, key: &str, action: Action) -> String {
        self.seq += 1;
        let op = Op { client: self.id, seq: self.seq, key: key.to_owned(), action };
        loop {
            let server = &self.servers[self.leader];
            let reply =
                if self.times_out { server.call_timeout(&op, TIMEOUT) } else { server.call(&op) };
            if let Ok(Some(value)) = reply {
                return value;
            }
            self.leader = (self.leader + 1) % self.servers.len();
            if self.leader == 0 {
                thread::sleep(Duration::from_millis(100));
            }
        }
    }
}

impl KvClerk for Clerk {
    fn new(servers: Vec<End>) -> Clerk {
        Clerk::with(&Switches::default(), servers)
    }

    fn get(&mut self, key: &str) -> String {
        self.send(key, Action::Get)
    }

    fn put(&mut self, key: &str, value: &str) {
        self.send(key, Action::Put(value.to_owned()));
    }

    fn append(&mut self, key: &str, value: &str) {
        self.send(key, Action::Append(value.to_owned()));
    }
}
