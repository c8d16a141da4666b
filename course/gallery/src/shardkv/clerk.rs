//! A clerk that tries the owner's servers in order, and then asks the controller again.

use contract::shard::{Config, Controller, ControllerClerk, Dialler, ShardClerk, shard_of};
use labrt::time::Duration;
use labrt::{rand, thread};

use super::messages::{Action, Answer, Op};
use super::replica::call;
use crate::Mistake::*;
use crate::{Release, Switches};

/// A clerk of the gallery's sharded store.
pub struct Clerk {
    controller: Box<dyn ControllerClerk>,
    dialler: Dialler,
    config: Config,
    id: u64,
    seq: u64,
    release: Release,
    renumbers: bool,
}

impl Clerk {
    /// A clerk with these switches.
    pub fn with(switches: &Switches, controller: &Controller, dialler: Dialler) -> Clerk {
        Clerk {
            controller: controller.clerk(),
            dialler,
            config: Config::default(),
            id: rand::u64(),
            seq: 0,
            release: switches.design.release,
            renumbers: switches.has(NewNumberOnWrongGroup),
        }
    }

    fn send(&mut self, key: &str, action: Action) -> String {
        self.seq += 1;
        let mut op = Op { client: self.id, seq: self.seq, config: 0, key: key.to_owned(), action };
        let shard = shard_of(key);
        loop {
            op.config = self.config.number;
            let owner = self.config.owners[shard];
            // A refusal may come from a leader that is deposed and behind, so all servers are asked.
            for name in self.config.groups.get(&owner).into_iter().flatten() {
                match call(&self.dialler.dial(name), &op, self.release) {
                    Ok(Answer::Value(value)) => return value,
                    Ok(Answer::Done) => return String::new(),
                    _ => {}
                }
            }
            if self.config.number > 0 {
                thread::sleep(Duration::from_millis(100));
            }
            self.config = self.controller.query(None);
            if self.config.number == 0 {
                thread::sleep(Duration::from_millis(100));
            }
            if self.renumbers && self.config.owners[shard] != owner {
                self.seq += 1;
                op.seq = self.seq;
            }
        }
    }
}

impl ShardClerk for Clerk {
    fn new(controller: Controller, dialler: Dialler) -> Clerk {
        Clerk::with(&Switches::default(), &controller, dialler)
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
