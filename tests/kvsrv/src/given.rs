//! The tests' own store, for the tests of a lock that need a put to give `Maybe` at a certain moment.
//!
//! It does only what a right store on a bad network could do. An operation takes effect at one
//! instant, with any delay before and after. A put that has lost a message gives `Maybe`, whether it
//! took effect or not.

use std::collections::BTreeMap;
use std::sync::Arc;

use contract::kvsrv::{PutError, Version};
use labrt::channel::Receiver;
use labrt::choice::{self, Kind};
use labrt::node::Node;
use labrt::rand;
use parking_lot::Mutex;
use suites::time::pause;

use crate::operation::{Got, PutResult};

/// How many puts of one call of a lock's method give `Maybe`, at most. So trying again helps in the end.
pub const MAX_MAYBES: u32 = 2;

pub type Table = Arc<Mutex<BTreeMap<String, (String, Version)>>>;

/// What the network does to one client's operations.
#[derive(Default)]
pub struct Script {
    /// The chance that a put gives `Maybe`.
    pub maybes: f64,
    /// The chance that a request or a reply takes up to 300 ms.
    pub delays: f64,
    /// So many requests and replies pass. The next waits until the channel is closed.
    pub stop: Option<(usize, Receiver<()>)>,
    /// Whether that message has come.
    pub has_stopped: bool,
    maybes_left: u32,
}

pub struct GivenClerk {
    table: Table,
    pub script: Mutex<Script>,
}

impl GivenClerk {
    pub fn new(table: Table) -> GivenClerk {
        GivenClerk { table, script: Mutex::default() }
    }

    /// A method of a lock is about to be called.
    pub fn begin_call(&self) {
        self.script.lock().maybes_left = MAX_MAYBES;
    }

    pub fn get(&self, key: &str) -> Got {
        self.travel();
        let got = self.table.lock().get(key).cloned();
        self.travel();
        got
    }

    pub fn put(&self, key: &str, value: &str, version: Version) -> PutResult {
        self.travel();
        let result = self.execute(key, value, version);
        self.travel();
        let mut script = self.script.lock();
        if result != Err(PutError::NoKey)
            && script.maybes_left > 0
            && strikes(script.maybes, Kind::Loss, "put loses a message, and gives Maybe")
        {
            script.maybes_left -= 1;
            return Err(PutError::Maybe);
        }
        result
    }

    fn execute(&self, key: &str, value: &str, version: Version) -> PutResult {
        let mut table = self.table.lock();
        let present = table.get(key).map_or(Version(0), |entry| entry.1);
        if version == present {
            table.insert(key.to_owned(), (value.to_owned(), present + 1));
            return Ok(());
        }
        Err(if present == Version(0) { PutError::NoKey } else { PutError::WrongVersion })
    }

    /// Lets the time pass that a request or a reply takes.
    fn travel(&self) {
        let mut script = self.script.lock();
        let (usual, long) = (rand::range(1..=3), rand::range(1..=300));
        let is_late = strikes(script.delays, Kind::Delay, &format!("message takes {long} ms"));
        let mut gate = None;
        match script.stop.take() {
            Some((0, receiver)) => {
                script.has_stopped = true;
                gate = Some(receiver);
            }
            Some((left, receiver)) => script.stop = Some((left - 1, receiver)),
            None => {}
        }
        drop(script);
        if let Some(gate) = gate {
            // Nothing is ever sent: the test drops the other end.
            let _ = gate.recv();
        }
        pause(if is_late { long } else { usual });
    }
}

/// Whether a fault with this `chance` strikes the calling client. `what` follows its name and "'s".
/// A shrunk run may leave the fault out, unless it is certain.
fn strikes(chance: f64, kind: Kind, what: &str) -> bool {
    if !rand::chance(chance) {
        return false;
    }
    let client = Node::current();
    let what = format_args!("{}'s {what}", client.name());
    if chance >= 1.0 {
        choice::note(kind, &what);
        return true;
    }
    choice::keep(kind, &client.name(), &what)
}
