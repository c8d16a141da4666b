//! Policies: holding threads, and choosing who runs.

use std::sync::Arc;

use labrt::node::{CallError, Node};
use labrt::run::{self, Options};
use labrt::schedule::{self, Held, Hold, Plan, Policy, Ready, Stalls, Step};
use labrt::sync::Mutex;
use labrt::{channel, thread};

use crate::{fault_of, ms, simulated};

/// Holds every step of the node "server" for this many ms.
struct Always(u64);

impl Policy for Always {
    fn hold(&mut self, step: &Step<'_>) -> Option<Hold> {
        (step.node == "server").then(|| step.hold(0, ms(self.0)))
    }
}

/// Three nodes each take a lock twice a round. Returns the holds, and the run's digest.
fn rounds(policy: impl Policy + 'static) -> (Vec<Held>, u64) {
    let outcome = run::run(Options::simulated(1), || {
        schedule::set_policy(policy);
        let workers = ["a", "b", "c"].map(|name| {
            Node::new(name).spawn(|| {
                let counter = Mutex::new(0);
                for _ in 0..40 {
                    *counter.lock() += 1;
                    *counter.lock() += 1;
                    thread::sleep(ms(1));
                }
            })
        });
        for worker in workers {
            worker.join().unwrap();
        }
        schedule::history()
    });
    (outcome.result.unwrap(), outcome.digest)
}

fn choices(history: &[Held]) -> Vec<Hold> {
    history.iter().map(|held| held.hold.clone()).collect()
}

#[test]
fn a_plan_of_the_choices_repeats_a_random_run_and_one_can_be_left_out() {
    let (history, digest) = rounds(Stalls::new(7, ms(900), |node| node != "c"));
    let mut holds = choices(&history);
    assert!(holds.len() > 5 && holds.iter().all(|hold| hold.node != "c"), "{holds:?}");
    assert_eq!(rounds(Plan::new(holds.clone())).1, digest);

    holds.remove(0);
    let made = choices(&rounds(Plan::new(holds.clone())).0);
    assert_eq!(made.len(), holds.len());
    assert!(holds.iter().all(|hold| made.contains(hold)));
}

#[test]
fn stalls_favour_a_place_that_is_seldom_visited() {
    let holds: Vec<Hold> =
        (0..20).flat_map(|seed| choices(&rounds(Stalls::new(seed, ms(900), |_| true)).0)).collect();
    let early = holds.iter().filter(|hold| hold.visit < 10).count();
    let late = holds.iter().filter(|hold| hold.visit >= 30).count();
    assert!(early > 3 * late / 2, "{early} holds on early visits, {late} on late ones");
    assert!(holds.iter().all(|hold| hold.length >= ms(1) && hold.length <= ms(900)));
    assert!(holds.iter().any(|hold| hold.length > ms(600)));
}

#[test]
fn a_call_gets_back_the_time_for_which_its_node_is_held() {
    simulated(|| {
        let server = Node::new("server");
        schedule::set_policy(Always(5000));
        assert!(server.call(ms(100), || drop(Mutex::new(()).lock())).is_ok());
        assert!(run::elapsed() >= ms(5000));

        let stuck = server.call(ms(100), || {
            drop(Mutex::new(()).lock());
            channel::never::<()>().recv()
        });
        assert!(matches!(stuck, Err(CallError::Stuck(_))));
        assert!(server.unheld_time() < ms(300));
    });
}

#[test]
fn a_hold_ends_with_its_policy_or_its_node() {
    simulated(|| {
        let server = Node::new("server");
        schedule::set_policy(Always(60_000));
        let held = server.spawn(|| drop(Mutex::new(()).lock()));
        thread::sleep(ms(1));
        assert_eq!(schedule::held_threads(), 1);
        schedule::note_meanwhile("server", || "gets a request".into());
        schedule::note_meanwhile("other", || unreachable!());
        schedule::clear_policy();
        held.join().unwrap();
        let history = schedule::history();
        assert!(history[0].until.is_some_and(|until| until < ms(2)));
        assert_eq!(history[0].meanwhile[0].1, "gets a request");

        schedule::set_policy(Always(60_000));
        server.spawn(|| drop(Mutex::new(()).lock()));
        thread::sleep(ms(1));
        server.crash();
        thread::sleep(ms(1));
        assert_eq!(schedule::held_threads(), 0);
        assert_eq!(schedule::history()[0].until, None);
    });
}

#[test]
fn a_policy_can_choose_who_runs() {
    struct Prefer(&'static str);

    impl Policy for Prefer {
        fn hold(&mut self, _: &Step<'_>) -> Option<Hold> {
            None
        }

        fn next_thread(&mut self, ready: &Ready<'_>) -> Option<usize> {
            (0..ready.count).find(|&position| (ready.node)(position) == self.0)
        }
    }

    simulated(|| {
        schedule::set_policy(Prefer("b"));
        let (tx, order) = channel::unbounded();
        labrt::task::atomically(|| {
            for name in ["a", "b", "c"] {
                let tx = tx.clone();
                Node::new(name).spawn(move || tx.send(name));
            }
        });
        assert_eq!(order.recv(), Ok("b"));
    });
}

#[test]
fn a_fault_lists_long_waits_with_the_holder_of_a_lock_first() {
    let fault = fault_of(Options::simulated(1), || {
        let (server, lock) = (Node::new("server"), Arc::new(Mutex::new(())));
        let holder = lock.clone();
        server.spawn(move || {
            let _guard = holder.lock();
            channel::never::<()>().recv()
        });
        thread::sleep(ms(1));
        for _ in 0..2 {
            let lock = lock.clone();
            server.spawn(move || drop(lock.lock()));
        }
        thread::sleep(ms(900));
        server.spawn(|| channel::never::<()>().recv());
        thread::sleep(ms(100));
        run::abort(())
    });
    let [first, second] = &fault.threads.blocked[..] else { panic!("{:?}", fault.threads.blocked) };
    assert!(first.contains("for a message on a channel, holding the lock taken at"), "{first}");
    assert!(second.starts_with("2 times:") && second.contains("for a lock that"), "{second}");
}
