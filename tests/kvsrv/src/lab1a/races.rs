//! Clerks that race: with held threads, and on a network that loses and repeats messages.

use contract::kvsrv::{Backend, Version};
use labrt::choice::{self, Kind};
use labrt::rand;
use suites::faults;
use suites::harness::client_name;
use suites::sweep::{Pause, sweep};
use suites::time::{pause, wait_until};

use crate::Solution;
use crate::client::{Client, Pending, Stop, cut_links_at_random};
use crate::store::Store;

const KEYS: [&str; 2] = ["a", "b"];

/// What a rival does while a thread of the server is held.
#[derive(Clone, Copy, Debug)]
enum Rival {
    PutsSameVersion,
    PutsTwice,
    PutsOtherKey,
    Reads,
}

/// Every get and put is one step, though the server's thread is held at any place while a rival acts.
///
/// Rules `one-put-per-version` and `version-counts-puts`. Looks for a handler that locks twice: once to
/// compare and once to write, or once for the value and once for the version.
pub fn paused_in_handler(solution: &Solution) {
    let rivals = [Rival::PutsSameVersion, Rival::PutsTwice, Rival::PutsOtherKey, Rival::Reads];
    for version in [1, 0] {
        for is_put in [true, false] {
            sweep(&rivals, |pause, rival| held_request(solution, pause, version, is_put, rival));
        }
    }
}

/// One scene: a get or a put of a key that is at `version`.
fn held_request(solution: &Solution, pause: &mut Pause, version: u64, is_put: bool, does: Rival) {
    let store = Store::new(solution);
    let (client, rival) = (store.client(), store.client());
    if version > 0 {
        client.expect_put("a", "old", 0, Ok(()));
    }
    pause.arm("S0");
    let request =
        if is_put { client.begin_put("a", "held", version) } else { client.begin_get("a") };
    if !pause.wait(1000, || request.is_finished()) {
        return request.wait();
    }
    let meanwhile = rival.begin(move |clerk| {
        let (key, version) = match does {
            Rival::Reads => return drop(clerk.get("a")),
            Rival::PutsOtherKey => ("b", 0),
            Rival::PutsSameVersion | Rival::PutsTwice => ("a", version),
        };
        let _ = clerk.put(key, "the rival's", Version(version));
        if let Rival::PutsTwice = does {
            let _ = clerk.put(key, "the rival's second", clerk.version_of(key));
        }
    });
    wait_until(5, 300, || meanwhile.is_finished());
    pause.release();
    request.wait();
    meanwhile.wait();
    read_all(&client);
}

/// A copy of a put that arrives after later puts has no effect.
///
/// Rule `put-at-most-once`. The network sends every request twice, up to 2.2 s apart.
pub fn late_copies(solution: &Solution) {
    let store = Store::new(solution);
    let (clients, stop) = (store.clients(2), Stop::default());
    store.duplicate(1.0);
    let all = begin_updates(&clients, &stop, 100);
    pause(2000);
    stop.end(all);
    pause(2300);
    read_all(&clients[0]);
}

/// Five clerks race for two keys, while messages are lost and duplicated.
///
/// Any rule of Lab 1A. A put that gives `Maybe` has often lost to a rival here.
pub fn races_under_loss(solution: &Solution) {
    let store = Store::new(solution);
    let (clients, stop) = (store.clients(5), Stop::default());
    store.make_unreliable();
    store.duplicate(0.1);
    let all = begin_updates(&clients, &stop, 5);
    pause(2000);
    stop.end(all);
    read_all(&clients[0]);
}

/// Clerks race under a different mix of all faults for each seed, and then finish.
///
/// Any rule of Lab 1A.
pub fn chaos(solution: &Solution) {
    let store = Store::new(solution);
    let (clients, stop) = (store.clients(rand::range(2..=6)), Stop::default());
    faults::draw(&store.network);
    let all = begin_updates(&clients, &stop, 60);
    cut_links_at_random(&clients, 8);
    stop.signal();
    faults::clear(&store.network);
    stop.end(all);
    read_all(&clients[0]);
}

/// Has each client read a key and put its next version, again and again, with up to `rest` ms between.
fn begin_updates<'a>(clients: &[Client<'a>], stop: &Stop, rest: u64) -> Vec<Pending<'a>> {
    let mut all = Vec::new();
    for client in clients {
        let stop = stop.clone();
        all.push(client.begin(move |clerk| {
            while !stop.is_due() {
                let key = KEYS[rand::range(0..KEYS.len())];
                let (name, rest) = (client_name(clerk.number), rand::range(1..=rest));
                let what = format_args!("{name} reads {key:?} and puts its next version");
                if choice::keep(Kind::Operation, &name, &what) {
                    let version = clerk.version_of(key);
                    let _ = clerk.put(key, &format!("{name} at {version}"), version);
                }
                pause(rest);
            }
        }));
    }
    all
}

/// Shows the history what has become of every key.
fn read_all(client: &Client<'_>) {
    for key in KEYS {
        client.begin_get(key).wait();
    }
}
