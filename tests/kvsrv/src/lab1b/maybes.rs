//! What a lock does with `Maybe`. These tests give it their own store, whatever its clerk would say.

use labrt::{channel, rand};
use labtest::step;
use suites::time::{pause, wait_until};

use crate::Solution;
use crate::client::Client;
use crate::given::Script;
use crate::handle::{Handle, Lock};
use crate::store::Store;

/// The most requests and replies of a handle at which a rival is tried.
const MAX_STEPS: usize = 60;
/// Enough for a handle to act on all that has changed.
const OPERATIONS_TO_REACT: usize = 8;

/// What a rival does while a request or a reply is on its way.
#[derive(Clone, Copy, Debug)]
enum Rival {
    TakesTheLock,
    TakesAndFreesTheLock,
}

/// A handle with no rival takes and frees a lock, though its puts give Maybe.
///
/// Rules `free-lock-is-granted` and `only-acquire-waits`. Each of those puts has taken effect.
pub fn every_put_says_maybe(solution: &Solution) {
    let store = Store::given(solution);
    for client in &store.clients(2) {
        script(client).maybes = 1.0;
        let lock = client.handle("door");
        for _ in 0..3 {
            lock.acquire();
            lock.release();
        }
    }
}

/// A lock stays exclusive and free of deadlock, though a rival comes between any two steps of a handle.
///
/// Rules `mutual-exclusion` and `free-lock-is-granted`. Looks for `Maybe` that is taken for success
/// when the rival has won, and for a release that frees the rival's lock.
pub fn rival_at_every_step(solution: &Solution) {
    for maybes in [0.0, 1.0] {
        for does in [Rival::TakesTheLock, Rival::TakesAndFreesTheLock] {
            for step in 0..MAX_STEPS {
                if !rival_at(solution, step, maybes, does) {
                    break;
                }
            }
        }
    }
}

/// One scene, in which C0's `step`-th request or reply waits for the rival. False if there is none.
fn rival_at(solution: &Solution, step: usize, maybes: f64, does: Rival) -> bool {
    labtest::trace::forget();
    step!("a fresh store, in which C0's message {step} is late, and meanwhile C1 {does:?}");
    let store = Store::given(solution);
    let (client, rival) = (store.client(), store.client());
    let (resume, gate) = channel::unbounded();
    script(&client).maybes = maybes;
    script(&client).stop = Some((step, gate));
    let (own, other) = (Handle::unmade(&client, "door"), Handle::unmade(&rival, "door"));
    let turns = own.begin(|lock, _| take_turns(lock, 3, 30));
    wait_until(5, 10_000, || turns.is_finished() || script(&client).has_stopped);
    if !script(&client).has_stopped {
        drop(resume);
        turns.wait();
        return false;
    }

    let (leave, may_leave) = channel::unbounded::<()>();
    let intrusion = other.begin(move |lock, _| {
        lock.acquire();
        if let Rival::TakesTheLock = does {
            // Nothing is ever sent: the test drops the other end.
            let _ = may_leave.recv();
        }
        lock.release();
    });
    wait_until(10, 2000, || {
        let is_inside =
            matches!(does, Rival::TakesTheLock) && store.holders.is_held_by(rival.session.number);
        let has_tried = rival.session.operations() >= OPERATIONS_TO_REACT;
        is_inside || has_tried || intrusion.is_finished()
    });
    drop(resume);
    client.give_time(&turns, OPERATIONS_TO_REACT);
    drop(leave);
    turns.wait();
    intrusion.wait();
    true
}

/// Forty handles that are made at the same instant all want one lock, and half their puts give Maybe.
///
/// Rule `mutual-exclusion`. Looks for ids that come from the clock, or from a small range.
pub fn crowd(solution: &Solution) {
    compete(&Store::given(solution), 40, 1, 0.5, 0.0);
}

/// Handles compete on a store that is slow and says Maybe, in a different mix for each seed.
///
/// Any rule of Lab 1B.
pub fn slow_store(solution: &Solution) {
    let maybes = [0.2, 0.5, 0.9][rand::range(0..3_usize)];
    let delays = [0.03, 0.1, 0.3][rand::range(0..3_usize)];
    compete(&Store::given(solution), rand::range(2..=4), 5, maybes, delays);
}

/// So many `clients` each take the lock `turns` times. The chances are those of a [`Script`].
fn compete(store: &Store, clients: usize, turns: usize, maybes: f64, delays: f64) {
    let clients = store.clients(clients);
    let (mut handles, mut all) = (Vec::new(), Vec::new());
    let longest_stay = if delays > 0.0 { 300 } else { 20 };
    for client in &clients {
        script(client).maybes = maybes;
        script(client).delays = delays;
        let handle = Handle::unmade(client, "door");
        all.push(handle.begin(move |lock, _| take_turns(lock, turns, longest_stay)));
        handles.push(handle);
    }
    for work in all {
        work.wait();
    }
}

fn take_turns(lock: &mut Lock, turns: usize, longest_stay: u64) {
    for _ in 0..turns {
        lock.acquire();
        pause(rand::range(longest_stay / 2..longest_stay));
        lock.release();
    }
}

fn script<'a>(client: &'a Client<'_>) -> parking_lot::MutexGuard<'a, Script> {
    client.given.as_ref().expect("the store is the tests' own").script.lock()
}
