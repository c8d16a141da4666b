//! The client's side: find the group that serves a key, and retry until it answers.

use std::collections::BTreeMap;

use contract::shard::{
    Config, Controller, ControllerClerk, Dialler, GroupId, ShardClerk, shard_of,
};
use kvraft::replica::Servers;
use kvraft::{ClerkId, Command, WriteId};
use labrt::thread;
use labrt::time::Duration;

use super::messages::{Operation, Outcome};

/// The pause before asking the same group again, which leaves time for a handover or an election.
const RETRY_PAUSE: Duration = Duration::from_millis(100);

/// What a client calls to use the sharded store. It does one operation at a time.
pub struct Clerk {
    controller: Box<dyn ControllerClerk>,
    dialler: Dialler,
    /// The latest that this clerk has heard of.
    config: Config,
    /// The groups of `config` that have been called, each with a guess at its leader.
    groups: BTreeMap<GroupId, Servers>,
    /// The id of this clerk's latest write. Its serial number is 0 before the first.
    last_write: WriteId,
}

impl ShardClerk for Clerk {
    fn new(controller: Controller, dialler: Dialler) -> Clerk {
        Clerk {
            controller: controller.clerk(),
            dialler,
            config: Config::default(),
            groups: BTreeMap::new(),
            last_write: WriteId { clerk: ClerkId(labrt::rand::u64()), serial: 0 },
        }
    }

    fn get(&mut self, key: &str) -> String {
        self.submit(Command::Get { key: key.to_owned() })
    }

    fn put(&mut self, key: &str, value: &str) {
        let id = self.last_write.advance();
        self.submit(Command::Put { id, key: key.to_owned(), value: value.to_owned() });
    }

    fn append(&mut self, key: &str, value: &str) {
        let id = self.last_write.advance();
        self.submit(Command::Append { id, key: key.to_owned(), value: value.to_owned() });
    }
}

impl Clerk {
    /// A write keeps its id from group to group: the first may have executed it before it lost the
    /// shard, and then the second has to know it for a copy.
    fn submit(&mut self, command: Command) -> String {
        let shard = shard_of(command.key());
        let operation = Operation(command);
        loop {
            match self.owner_of(shard).and_then(|group| group.try_each(&operation)) {
                Some(Outcome::Value(value)) => return value,
                Some(Outcome::Done) => return String::new(),
                // A group that does not answer may have left, and been shut down.
                Some(Outcome::WrongGroup) | None => self.refresh(),
            }
        }
    }

    /// `None` if nobody owns the shard.
    fn owner_of(&mut self, shard: usize) -> Option<&mut Servers> {
        let owner = self.config.owners[shard];
        let names = self.config.groups.get(&owner)?;
        let dial = || Servers::new(names.iter().map(|name| self.dialler.dial(name)).collect());
        Some(self.groups.entry(owner).or_insert_with(dial))
    }

    /// Fetches the latest configuration, and pauses if that is nothing new.
    fn refresh(&mut self) {
        let latest = self.controller.query(None);
        if latest.number == self.config.number {
            thread::sleep(RETRY_PAUSE);
        } else {
            self.config = latest;
            self.groups.clear();
        }
    }
}
