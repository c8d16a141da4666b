//! The classic tests of the lock, and their contest under every fault.

use contract::kvsrv::{Backend, Version};
use labrt::rand;
use suites::faults;
use suites::time::pause;

use crate::client::{Client, Stop, cut_links_at_random};
use crate::handle::{Handle, Lock};
use crate::session::Session;
use crate::store::Store;
use crate::{Solution, rules};

/// Each client of a contest gets the lock at least this often, however slow the lock is.
const MIN_ROUNDS: usize = 3;
/// The key in which a contest's holder notes its number.
const GUARDED_KEY: &str = "l0";

/// A lock is acquired and released.
///
/// Rules `free-lock-is-granted` and `lock-lives-in-store`.
pub fn reliable_basic(solution: &Solution) {
    let store = Store::new(solution);
    let client = store.client();
    let lock = client.handle(&random_name());
    lock.acquire();
    lock.release();
}

/// One clerk holds two locks at once, and takes and frees them in several orders.
///
/// Rules `names-are-independent` and `free-lock-is-granted`.
pub fn reliable_nested(solution: &Solution) {
    let store = Store::new(solution);
    let client = store.client();
    let (a, b) = (client.handle(&random_name()), client.handle(&random_name()));
    a.acquire();
    b.acquire();
    b.release();
    a.release();

    b.acquire();
    a.acquire();
    a.release();
    a.acquire();
    b.release();
    a.release();
}

/// One client takes and frees a lock again and again.
///
/// Rule `free-lock-is-granted`.
pub fn one_client_reliable(solution: &Solution) {
    let store = Store::new(solution);
    contest(&store.clients(1), &|_| pause(2000));
}

/// Ten clients compete for a lock, and hold it one at a time.
///
/// Rule `mutual-exclusion`.
pub fn many_clients_reliable(solution: &Solution) {
    let store = Store::new(solution);
    contest(&store.clients(10), &|_| pause(2000));
}

/// One client takes and frees a lock again and again, on an unreliable network.
///
/// Rules `free-lock-is-granted` and `only-acquire-waits`. Looks for a handle that waits for itself.
pub fn one_client_unreliable(solution: &Solution) {
    let store = Store::new(solution);
    let clients = store.clients(1);
    store.make_unreliable();
    contest(&clients, &|_| pause(2000));
}

/// Ten clients compete for a lock on an unreliable network, and hold it one at a time.
///
/// Rules `mutual-exclusion` and `free-lock-is-granted`.
pub fn many_clients_unreliable(solution: &Solution) {
    let store = Store::new(solution);
    let clients = store.clients(10);
    store.make_unreliable();
    contest(&clients, &|_| pause(2000));
}

/// Clients compete for a lock under a different mix of all faults for each seed, and then finish.
///
/// Any rule of Lab 1.
pub fn chaos(solution: &Solution) {
    let store = Store::new(solution);
    let clients = store.clients(rand::range(2..=4));
    contest(&clients, &|stop| {
        faults::draw(&store.network);
        cut_links_at_random(&clients, 8);
        stop.signal();
        faults::clear(&store.network);
    });
}

fn random_name() -> String {
    let mut name = String::new();
    for _ in 0..12 {
        name.push(char::from(b'a' + rand::range(0..26_u64) as u8));
    }
    name
}

/// Each client takes two locks at once. Then all compete for the first, at least while `meanwhile` runs.
fn contest(clients: &[Client<'_>], meanwhile: &dyn Fn(&Stop)) {
    let (a, b, stop) = (random_name(), random_name(), Stop::default());
    let (mut handles, mut all) = (Vec::new(), Vec::new());
    for client in clients {
        let (handle, b, stop) = (Handle::unmade(client, &a), b.clone(), stop.clone());
        all.push(handle.begin(move |a, clerk| {
            let mut b = a.new_handle(&b);
            a.acquire();
            b.acquire();
            a.release();
            b.release();
            let _ = clerk.put(GUARDED_KEY, "", Version(0));
            let mut rounds = 0;
            while rounds < MIN_ROUNDS || !stop.is_due() {
                take_turn(a, clerk);
                rounds += 1;
            }
        }));
        handles.push(handle);
    }
    meanwhile(&stop);
    stop.end(all);
}

/// Uses the lock as a program would: to change a key that only the holder touches.
fn take_turn(lock: &mut Lock, clerk: &Session) {
    lock.acquire();
    let (value, version) = clerk.get(GUARDED_KEY).unwrap_or_default();
    if !value.is_empty() {
        clerk.fail(&rules::GET_RETURNS_LATEST, "empty, as the last holder left it");
    }
    let _ = clerk.put(GUARDED_KEY, &clerk.number.to_string(), version);
    pause(10);
    let _ = clerk.put(GUARDED_KEY, "", version + 1);
    lock.release();
}
