//! Small wrong programs: each fails quickly, with its cause named.

use std::sync::Arc;

use labrt::node::Node;
use labrt::run::{self, Cause, Options};
use labrt::sync::{Mutex, RwLock};
use labrt::time::Instant;
use labrt::{channel, thread};

use crate::{fault_of, ms};

/// Checks the cause of the program's fault, and some words of its report.
macro_rules! assert_fault {
    ($options:expr, $cause:pat, $words:expr, $program:expr) => {{
        let fault = fault_of($options, $program);
        assert!(matches!(fault.cause, $cause), "{fault:?}");
        $words.iter().for_each(|words| {
            assert!(fault.to_string().contains(words), "no {words:?} in: {fault}")
        });
    }};
}

fn sim() -> Options {
    Options::simulated(1)
}

fn wait_a_minute() {
    thread::sleep(ms(60_000));
}

#[test]
fn a_panic_on_a_spawned_thread_names_node_and_line() {
    for options in [sim(), Options::real(1)] {
        assert_fault!(
            options,
            Cause::Panic,
            ["S2 panicked at", "faults.rs:", "out of cheese"],
            || {
                Node::new("S2").spawn(|| thread::spawn(|| panic!("out of cheese")));
                wait_a_minute();
            }
        );
    }
}

#[test]
fn a_panic_in_a_scope_stops_its_children() {
    assert_fault!(sim(), Cause::Panic, ["oops"], || {
        thread::scope(|scope| {
            scope.spawn(wait_a_minute);
            thread::sleep(ms(1));
            panic!("oops");
        })
    });
}

#[test]
fn a_circle_of_locks_is_found_while_other_threads_run() {
    let words = ["2 threads of test", "spawned at", "for a lock that", "holding the lock taken at"];
    assert_fault!(sim(), Cause::Deadlock, words, || {
        let locks = Arc::new([Mutex::new(()), Mutex::new(())]);
        for first in 0..2 {
            let locks = locks.clone();
            thread::spawn(move || {
                let _first = locks[first].lock();
                thread::sleep(ms(1));
                let _second = locks[1 - first].lock();
            });
        }
        wait_a_minute();
    });
}

#[test]
fn locking_twice_is_a_deadlock() {
    assert_fault!(sim(), Cause::Deadlock, ["that it holds itself"], || {
        let lock = Mutex::new(());
        let _twice = (lock.lock(), lock.lock());
    });
}

#[test]
fn so_is_a_second_read_behind_a_waiting_writer() {
    assert_fault!(sim(), Cause::Deadlock, ["never take a read lock twice"], || {
        let lock = RwLock::new(());
        thread::scope(|scope| {
            let _first = lock.read();
            scope.spawn(|| drop(lock.write()));
            thread::sleep(ms(1));
            let _second = lock.read();
        });
    });
}

#[test]
fn waiting_for_nobody_is_a_deadlock() {
    assert_fault!(
        sim(),
        Cause::Deadlock,
        ["a thread to finish", "\"listener\"", "a message on a channel"],
        || {
            let (_tx, rx) = channel::unbounded::<()>();
            let listener = thread::Builder::new().name("listener".into()).spawn(move || rx.recv());
            let _ = listener.unwrap().join();
        }
    );
}

#[test]
fn a_busy_loop_is_named() {
    assert_fault!(sim(), Cause::BusyLoop, ["busy loop near", "faults.rs:"], || {
        let deadline = Instant::now() + ms(60_000);
        while Instant::now() < deadline {}
    });
}

#[test]
fn so_is_one_that_passes_messages() {
    assert_fault!(sim(), Cause::BusyLoop, ["faults.rs:"], || {
        let (tx, rx) = channel::unbounded();
        while tx.send(()).is_ok() && rx.recv().is_ok() {}
    });
}

#[test]
fn a_flood_of_threads_names_where_they_are_spawned() {
    assert_fault!(
        sim(),
        Cause::TooManyThreads,
        ["8000 threads", " times: test's thread spawned at"],
        || loop {
            thread::spawn(wait_a_minute);
        }
    );
}

#[test]
fn endless_recursion_is_stopped_before_it_ends_the_process() {
    fn retry(depth: u64) -> u64 {
        thread::sleep(ms(1));
        if depth == u64::MAX { 0 } else { std::hint::black_box([retry(depth + 1); 32])[7] }
    }
    assert_fault!(sim(), Cause::StackOverflow, ["of stack"], || _ = retry(0));
}

#[test]
fn the_time_limit_holds_in_both_modes() {
    for mut options in [sim(), Options::real(1)] {
        options.time_limit = ms(1000);
        assert_fault!(options, Cause::TimeLimit, ["did not end within 1 "], wait_a_minute);
    }
}

#[test]
fn a_blocking_std_call_names_its_thread() {
    let mut options = sim();
    options.watchdog = ms(3000);
    assert_fault!(
        options,
        Cause::Blocked | Cause::WallClock,
        ["S1's thread spawned at", "faults.rs:"],
        || {
            let (_tx, rx) = std::sync::mpsc::channel::<()>();
            Node::new("S1").spawn(move || rx.recv());
            wait_a_minute();
        }
    );
}

#[test]
#[cfg(target_os = "linux")]
fn so_does_a_loop_round_a_std_sleep() {
    assert_fault!(sim(), Cause::Blocked, ["does not control"], || loop {
        std::thread::sleep(ms(10));
        thread::yield_now();
    });
}

#[test]
fn a_std_thread_that_touches_the_run_is_named() {
    assert_fault!(sim(), Cause::ForeignThread, ["not std::thread::spawn", "faults.rs:"], || {
        let lock = Mutex::new(());
        let _ = std::thread::spawn(move || drop(lock.lock())).join();
    });
}

#[test]
fn also_if_it_wakes_after_the_run() {
    let (go, wait) = std::sync::mpsc::channel::<()>();
    let outcome = run::run(sim(), || {
        let (tx, _rx) = channel::unbounded();
        std::thread::spawn(move || tx.send(wait.recv()));
    });
    drop(go);
    assert!(
        outcome.foreign_thread(ms(60_000)).is_some_and(|fault| fault.summary.contains("channel"))
    );
    assert!(run::run(sim(), || drop(Mutex::new(()))).foreign_thread(ms(60_000)).is_none());
}
