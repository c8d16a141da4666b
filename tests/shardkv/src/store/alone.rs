//! One group that owns every shard is a service of Lab 3, so that lab's tests can be run on it.

use std::sync::Arc;

use contract::PeerState;
use contract::kv::{KvClerk, KvServer, ServerSetup};
use contract::shard::{
    Config, Controller, Dialler, Groups, SHARDS, ShardClerk, ShardServer, ShardSetup,
};
use labrpc::End;

use super::{Played, id_of};
use crate::Solution;

struct Server(Arc<dyn ShardServer>);
struct Clerk(Box<dyn ShardClerk>);

/// A controller for which the group has always been `ends`, each named after its place there.
fn ways_to(ends: Vec<End>) -> (Controller, Dialler) {
    let names = (0..ends.len()).map(|place| place.to_string()).collect();
    let config =
        Config { number: 1, owners: [id_of(0); SHARDS], groups: Groups::from([(id_of(0), names)]) };
    let find = move |name: &str| ends.get(name.parse::<usize>().ok()?).cloned();
    (Played::unchanging(config), Dialler::new(find))
}

/// Plays the tests of Lab 3 with these `names` on one group of `solution`.
pub fn play_lab_3(solution: &Solution, names: &[&str]) {
    let (make_server, make_clerk) = (solution.server.clone(), solution.clerk.clone());
    let service = suites::kv::Solution::from_fns(
        move |setup: ServerSetup| {
            let (controller, dialler) = ways_to(setup.raft.peers.clone());
            Server(make_server(ShardSetup::new(setup, id_of(0), controller, dialler)))
        },
        move |ends| Clerk(make_clerk(ways_to(ends))),
    );
    for name in names {
        labtest::trace::forget();
        labtest::step!("a fresh group, which goes through {name}");
        suites::kv::play(name, &service);
    }
}

impl KvServer for Server {
    fn new(_: ServerSetup) -> Server {
        unreachable!("`play_lab_3` makes these servers")
    }

    fn state(&self) -> PeerState {
        self.0.state()
    }

    fn kill(&self) {
        self.0.kill();
    }
}

impl KvClerk for Clerk {
    fn new(_: Vec<End>) -> Clerk {
        unreachable!("`play_lab_3` makes these clerks")
    }

    fn get(&mut self, key: &str) -> String {
        self.0.get(key)
    }

    fn put(&mut self, key: &str, value: &str) {
        self.0.put(key, value);
    }

    fn append(&mut self, key: &str, value: &str) {
        self.0.append(key, value);
    }
}
