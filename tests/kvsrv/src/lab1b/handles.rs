//! What a lock means, on a network that loses nothing.

use labtest::step;
use suites::time::{pause, wait_until};

use crate::store::{PATIENCE, Store};
use crate::{Solution, rules};

/// A waiter that does more operations than this in a second cannot be pausing between them.
const MAX_POLLS_A_SECOND: usize = 200;

/// Two clients pass a lock back and forth, and each waits until the other has released it.
///
/// Rules `mutual-exclusion` and `free-lock-is-granted`. Looks for a handle that trusts what it saw
/// when it last held the lock.
pub fn waits_for_release(solution: &Solution) {
    let store = Store::new(solution);
    let clients = store.clients(2);
    let handles = [clients[0].handle("door"), clients[1].handle("door")];
    handles[0].acquire();
    for turn in 0..4 {
        let (holder, waiter) = (turn % 2, 1 - turn % 2);
        let before = clients[waiter].session.operations();
        let acquire = handles[waiter].begin_acquire();
        pause(1000);
        if clients[waiter].session.operations() - before > MAX_POLLS_A_SECOND {
            labtest::notice(
                "A handle that waits asks the store over 200 times a second. That is correct, but \
                 a pause of some milliseconds would spare the server.",
            );
        }
        handles[holder].release();
        acquire.wait();
    }
    handles[0].release();
}

/// Two handles on one lock exclude each other, though they share a clerk.
///
/// Rule `mutual-exclusion`. Looks for an id that belongs to the machine or the name, not to the handle.
pub fn handles_share_a_clerk(solution: &Solution) {
    let store = Store::new(solution);
    let client = store.client();
    let (first, second) = (client.handle("door"), client.handle("door"));
    first.acquire();
    let acquire = second.begin_acquire();
    pause(1000);
    first.release();
    acquire.wait();
    second.release();
}

/// Making or dropping a handle does not free a lock that another holds.
///
/// Rules `mutual-exclusion` and `only-acquire-waits`. Looks for a `new` that resets the lock's key.
pub fn handles_come_and_go(solution: &Solution) {
    let store = Store::new(solution);
    let clients = store.clients(3);
    let former = clients[1].handle("door");
    former.acquire();
    former.release();
    let holder = clients[0].handle("door");
    holder.acquire();

    step!("C1 drops the handle that it has used, and one that it has not");
    drop(former);
    drop(clients[1].handle("door"));
    pause(100);
    let newcomer = clients[2].handle("door");
    let acquire = newcomer.begin_acquire();
    pause(1000);
    holder.release();
    acquire.wait();
    newcomer.release();
}

/// Locks with similar names are all held at once, and freeing one frees no other.
///
/// Rules `names-are-independent` and `mutual-exclusion`.
pub fn many_names(solution: &Solution) {
    let store = Store::new(solution);
    let clients = store.clients(2);
    let (long_a, long_b) = ("x".repeat(300) + "a", "x".repeat(300) + "b");
    let names = ["door", "Door", "door ", "door2", "rood", "", "дверь 🔒", &long_a, &long_b];
    let mut handles = Vec::new();
    for (number, name) in names.into_iter().enumerate() {
        handles.push(clients[number % 2].handle(name));
        handles[number].acquire();
    }
    let rival = clients[1].handle(names[0]);
    let acquire = rival.begin_acquire();
    for handle in &handles[1..] {
        handle.release();
    }
    pause(1000);
    handles[0].release();
    acquire.wait();
    rival.release();
}

/// Locks of one name in two different stores have nothing to do with each other.
///
/// Rule `lock-lives-in-store`. Looks for handles that find each other through a `static`.
pub fn two_stores(solution: &Solution) {
    let first = Store::new(solution);
    let second = first.another();
    let (at_first, at_second) = (first.client(), second.client());
    let (one, other) = (at_first.handle("door"), at_second.handle("door"));
    one.acquire();
    let acquire = other.begin_acquire();
    let is_granted = wait_until(100, PATIENCE, || acquire.is_finished());
    one.release();
    acquire.wait();
    if !is_granted {
        let what =
            "C1 got the lock \"door\" of S1 only when C0 had released the lock \"door\" of S0.";
        rules::LOCK_LIVES_IN_STORE.broken(what).fail();
    }
    other.release();
}

/// A holder that is cut off for over a minute keeps its lock, and the waiter gets it afterwards.
///
/// Rules `mutual-exclusion` and `free-lock-is-granted`. Looks for a waiter that gives up, takes the
/// lock by force, or pauses for longer and longer.
pub fn long_hold(solution: &Solution) {
    let store = Store::new(solution);
    let clients = store.clients(2);
    let (holder, waiter) = (clients[0].handle("door"), clients[1].handle("door"));
    holder.acquire();
    clients[0].cut_off();
    let acquire = waiter.begin_acquire();
    store.outlast_any_patience(1);
    clients[0].reconnect();
    holder.release();
    acquire.wait();
    waiter.release();
}
