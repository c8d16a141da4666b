//! Wrong programs get a report that names the cause, and do not disturb the tests beside them.

use std::collections::HashMap;
use std::ops::ControlFlow;
use std::time::Duration;

use labrt::node::Node;
use labrt::sync::Mutex;
use labrt::thread;
use labtest::{Report, Setup, Test, jobs, rules};

fn nap() {
    thread::sleep(Duration::from_secs(60));
}

fn report(body: fn()) -> Report {
    let test = Test::new("wrong_1A", "It is wrong.", body);
    Report::new(&test, test.run(Setup::simulated(1))).unwrap()
}

fn forever(step: fn()) {
    loop {
        step();
    }
}

#[test]
fn each_wrong_program_fails_alone_with_its_own_rule() {
    let programs: [(fn(), _); 7] = [
        (nap, None),
        (|| _ = thread::spawn(|| panic!("oops")).join(), Some("no-panic")),
        (|| drop([&Mutex::new(()); 2].map(Mutex::lock)), Some("no-deadlock")),
        (|| forever(thread::yield_now), Some("no-busy-loop")),
        (|| forever(|| drop(thread::spawn(nap))), Some("bounded-threads")),
        (
            || std::thread::sleep(Duration::from_secs(600)),
            Some(if cfg!(target_os = "linux") { "use-labrt" } else { "wall-clock" }),
        ),
        (nap, None),
    ];
    let mut found = Vec::new();
    let run = |(body, _): (fn(), _)| Test::new("test_1A", "", body).run(Setup::simulated(1));
    jobs::in_order(3, programs.into_iter(), run, |run| {
        found.push(run.failure.map(|failure| failure.rule.id));
        ControlFlow::Continue(())
    });
    assert_eq!(found, programs.map(|(_, rule)| rule));
}

#[test]
fn a_run_that_depends_on_hash_order_is_told_where_two_runs_part() {
    let report = report(|| {
        let delays: HashMap<u64, ()> = (1..30).map(|delay| (delay, ())).collect();
        for delay in delays.into_keys() {
            log::debug!("naps for {delay} ms");
            thread::sleep(Duration::from_millis(delay));
        }
        rules::TIME_LIMIT.broken("Too slow.").fail()
    });
    let text = report.to_string();
    assert!(
        ["does not repeat", "one:", "naps for", "HashMap"].iter().all(|words| text.contains(words)),
        "{text}"
    );
}

#[test]
fn a_run_that_repeats_comes_with_its_trace_though_its_log_lines_read_the_clock() {
    let report = report(|| {
        log::trace!("it is {:?}", labrt::time::Instant::now());
        nap();
        panic!("oops");
    });
    assert!(report.divergence.is_none());
    assert!(report.trace.unwrap().events[0].to_string().contains("it is 0.0000"));
}

#[test]
fn a_std_thread_is_blamed_though_the_run_failed_before_it_woke() {
    let report = report(|| {
        let (tx, rx) = labrt::channel::unbounded();
        std::thread::spawn(move || {
            std::thread::sleep(Duration::from_millis(100));
            tx.send(())
        });
        rx.recv_timeout(Duration::from_secs(5)).expect("no leader");
    });
    assert_eq!(report.failure.rule.id, "use-labrt", "{report}");
}

fn no_leader() {
    nap();
    rules::TIME_LIMIT.broken("No leader was elected.").fail()
}

#[test]
fn a_server_whose_thread_has_returned_or_oversleeps_is_told_so() {
    let text = report(|| {
        let start = |name, thread: fn()| {
            let node = Node::new(name);
            node.spawn(move || thread::spawn(thread));
            node
        };
        start("S0", || thread::sleep(Duration::from_millis(10)));
        start("S1", || thread::sleep(Duration::from_secs(300)));
        let crashed = start("S2", || {});
        thread::sleep(Duration::from_secs(1));
        crashed.crash();
        no_leader()
    })
    .to_string();
    let has_line = |node, words| text.lines().any(|it| it.contains(node) && it.contains(words));
    assert!(has_line("S0's thread", "ended at 0.010 s, soon after it passed labtest/"), "{text}");
    assert!(has_line("S1's thread", "for 300 s") && !text.contains("S2"), "{text}");
}

#[test]
fn a_run_in_which_nothing_is_sent_is_told_so() {
    let silent = report(|| {
        let _network = labtest::network();
        no_leader()
    });
    assert!(silent.to_string().contains("No request was sent"), "{silent}");
    assert!(!report(no_leader).to_string().contains("No request was sent"));
}

#[test]
fn a_fault_of_the_kit_is_not_laid_on_the_student() {
    let text = report(|| rules::KIT_FAULT.broken("The script lied.").fail()).to_string();
    assert!(text.contains("not of your solution"), "{text}");
}
