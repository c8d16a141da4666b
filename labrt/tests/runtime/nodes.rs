//! Crashes and tear-down.

use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering};

use labrt::node::{CallError, Node};
use labrt::run::{self, Options};
use labrt::sync::Mutex;
use labrt::{channel, thread};

use crate::{in_both_modes, ms, simulated};

struct OnDrop<F: FnMut()>(F);

impl<F: FnMut()> Drop for OnDrop<F> {
    fn drop(&mut self) {
        self.0();
    }
}

fn sleep_for_ever() {
    loop {
        thread::sleep(ms(1));
    }
}

#[test]
fn threads_inherit_their_node() {
    in_both_modes(|| {
        let name = Node::new("S1")
            .call(ms(20_000), || thread::spawn(|| Node::current().name().to_string()).join());
        assert_eq!(name.unwrap().unwrap(), "S1");
    });
}

#[test]
fn a_call_that_blocks_lists_the_nodes_threads() {
    simulated(|| {
        let Err(CallError::Stuck(threads)) =
            Node::new("S1").call(ms(50), || channel::never::<()>().recv())
        else {
            panic!("the call cannot return");
        };
        assert!(
            threads[0].contains("nodes.rs") && threads[0].contains("a message on a channel"),
            "{threads:?}"
        );
    });
}

#[test]
fn nothing_is_sent_after_a_crash_not_even_by_a_destructor() {
    simulated(|| {
        let (node, (tx, rx)) = (Node::new("S1"), channel::unbounded());
        node.spawn(move || {
            let _farewell = OnDrop(|| tx.send("farewell").unwrap());
            loop {
                tx.send("alive").unwrap();
                thread::sleep(ms(1));
            }
        });
        thread::sleep(ms(10));
        node.crash();
        let sent = rx.len();
        thread::sleep(ms(10));
        assert_eq!(rx.iter().collect::<Vec<_>>(), vec!["alive"; sent]);
    });
}

#[test]
fn tear_down_frees_what_parked_threads_hold() {
    let held = Arc::new(());
    let inner = held.clone();
    let outcome = run::run(Options::simulated(1), move || {
        let (parent, timer) = (inner.clone(), inner.clone());
        thread::spawn(move || {
            thread::scope(|scope| {
                scope.spawn(|| (parent.clone(), sleep_for_ever()));
            })
        });
        labrt::task::after(ms(60_000), move || drop(timer));
        thread::sleep(ms(5));
        thread::spawn(move || drop(inner));
    });
    assert!(outcome.result.is_ok());
    assert_eq!(Arc::strong_count(&held), 1);
}

#[test]
fn destructors_may_lock_send_and_join_during_tear_down() {
    static FINISHED: AtomicUsize = AtomicUsize::new(0);
    simulated(|| {
        let (lock, (tx, _rx)) = (Arc::new(Mutex::new(0)), channel::bounded(0));
        let other = lock.clone();
        let mut holder = Some(thread::spawn(move || (*other.lock(), sleep_for_ever()).1));
        thread::spawn(move || {
            let _cleanup = OnDrop(|| {
                *lock.lock() += 1;
                tx.send(()).unwrap();
                holder.take().unwrap().join().unwrap();
                thread::sleep(ms(1));
                FINISHED.fetch_add(1, Ordering::SeqCst);
            });
            sleep_for_ever();
        });
        thread::sleep(ms(5));
    });
    assert_eq!(FINISHED.load(Ordering::SeqCst), 20);
}

#[test]
fn destructors_that_can_never_finish_neither_hang_nor_abort() {
    simulated(|| {
        let node = Node::new("S1");
        let hopeless: [fn(); 3] = [
            || channel::unbounded::<()>().1.recv().unwrap(),
            sleep_for_ever,
            || {
                let lock = Mutex::new(());
                let _twice = (lock.lock(), lock.lock());
            },
        ];
        for cleanup in hopeless {
            node.spawn(move || (OnDrop(cleanup), sleep_for_ever()).1);
        }
        thread::sleep(ms(5));
        node.crash();
        thread::sleep(ms(5));
        assert_eq!(thread::spawn(|| 7).join().unwrap(), 7);
    });
}

#[test]
fn what_a_thread_was_woken_for_goes_to_the_next_if_its_node_crashes() {
    simulated(|| {
        let (lock, (tx, rx)) =
            (std::sync::Arc::new(labrt::sync::Mutex::new(())), channel::bounded(1));
        let guard = lock.lock();
        let wait_on = |node: &Node| {
            let (lock, rx) = (lock.clone(), rx.clone());
            let waiters = (node.spawn(move || drop(lock.lock())), node.spawn(move || rx.recv()));
            thread::sleep(ms(5));
            waiters
        };
        let first = Node::new("S1");
        wait_on(&first);
        let (locker, receiver) = wait_on(&Node::new("S2"));
        labrt::task::atomically(|| {
            drop(guard);
            tx.send(7).unwrap();
            first.crash();
        });
        locker.join().unwrap();
        assert_eq!(receiver.join().unwrap(), Ok(7));
    });
}
