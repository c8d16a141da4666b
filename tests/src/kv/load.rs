//! Clients that keep a cluster busy while a test does things to it.

use std::fmt;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use labrt::choice::{self, Kind};
use labrt::rand;
use labtest::step;

use super::client::{Client, Pending, Session};
use super::cluster::Cluster;
use crate::harness::client_name;
use crate::pace::Bursts;

/// A client does this many operations even if it has been told to stop, so that no load is empty.
const FEWEST_OPERATIONS: usize = 5;

/// All clients together do about this many operations in a burst: enough for a few snapshots.
const BURST: usize = 40;
/// Between bursts, all clients together do about one operation in this many ms.
const CALM_INTERVAL: u64 = 250;

/// The keys of a load, which are "0", "1" and so on.
#[derive(Clone, Copy)]
pub enum Keys {
    /// Each client has one to itself, so it knows what each get must return.
    Own,
    /// Each operation draws one of this many.
    Shared(usize),
}

/// Running clients.
pub struct Load<'a> {
    pub clients: Vec<Client<'a>>,
    /// With its own key, a client ends with the value that it has left there.
    work: Vec<Pending<'a, Option<String>>>,
    keys: Keys,
    bursts: Bursts,
    stop: Arc<AtomicBool>,
}

/// The value of a client's `count`-th write. No other is equal to it, or can be made of others.
pub fn token(client: usize, count: usize) -> String {
    format!("x {client} {count} y")
}

impl<'a> Load<'a> {
    /// Starts `clients` new clerks.
    pub fn start(cluster: &'a Cluster, clients: usize, keys: Keys) -> Load<'a> {
        step!("start {clients} clients");
        let stop = Arc::new(AtomicBool::new(false));
        let clients: Vec<_> = (0..clients).map(|_| cluster.client()).collect();
        let (mut bursts, mut work) = (Bursts::default(), Vec::new());
        for (place, client) in clients.iter().enumerate() {
            let mut pace = bursts.add_client(2 * CALM_INTERVAL * clients.len() as u64);
            let stop = stop.clone();
            let counts = (1..).take_while(move |&count| {
                let is_stopped = || stop.load(Ordering::Relaxed);
                if count > FEWEST_OPERATIONS && !is_stopped() {
                    pace.wait();
                }
                count <= FEWEST_OPERATIONS || !is_stopped()
            });
            work.push(client.begin(move |clerk| match keys {
                Keys::Own => Some(use_own_key(clerk, &place.to_string(), counts)),
                Keys::Shared(keys) => {
                    use_shared_keys(clerk, keys, counts);
                    None
                }
            }));
        }
        Load { clients, work, keys, bursts, stop }
    }

    /// Sets all clients going without a rest, and returns while they are at it. A fault comes next.
    pub fn burst(&self) {
        self.bursts.begin((BURST / self.clients.len()).max(FEWEST_OPERATIONS));
    }

    /// Tells the clients to stop. Operations that have begun carry on.
    pub fn stop(&self) {
        step!("tell the clients to stop");
        self.stop.store(true, Ordering::Relaxed);
    }

    /// Stops the clients, waits for them, and has `reader` get every key.
    pub fn finish(self, reader: &Client<'_>) {
        if !self.stop.load(Ordering::Relaxed) {
            self.stop();
        }
        for (place, work) in self.work.into_iter().enumerate() {
            if let Some(value) = work.wait() {
                reader.expect(&place.to_string(), &value);
            }
        }
        if let Keys::Shared(keys) = self.keys {
            for key in 0..keys {
                reader.get(&key.to_string());
            }
        }
    }
}

/// Whether `clerk` is to do its next operation, which a shrunk run may leave out.
fn is_wanted(clerk: &Session, operation: fmt::Arguments<'_>) -> bool {
    let name = client_name(clerk.number);
    choice::keep(Kind::Operation, &name, &format_args!("{name} calls {operation}"))
}

fn use_own_key(clerk: &mut Session, key: &str, counts: impl Iterator<Item = usize>) -> String {
    let mut value = token(clerk.number, 0);
    clerk.put(key, &value);
    for count in counts {
        let token = token(clerk.number, count);
        if rand::chance(0.5) {
            if is_wanted(clerk, format_args!("append({key:?}, {token:?})")) {
                clerk.append(key, &token);
                value += &token;
            }
        } else if is_wanted(clerk, format_args!("get({key:?})")) {
            clerk.expect(key, &value);
        }
    }
    value
}

fn use_shared_keys(clerk: &mut Session, keys: usize, counts: impl Iterator<Item = usize>) {
    for count in counts {
        let (key, token) = (rand::range(0..keys).to_string(), token(clerk.number, count));
        match rand::range(0..100) {
            0..50 if is_wanted(clerk, format_args!("append({key:?}, {token:?})")) => {
                clerk.append(&key, &token);
            }
            50..55 if is_wanted(clerk, format_args!("put({key:?}, {token:?})")) => {
                clerk.put(&key, &token);
            }
            55.. if is_wanted(clerk, format_args!("get({key:?})")) => drop(clerk.get(&key)),
            _ => {}
        }
    }
}
