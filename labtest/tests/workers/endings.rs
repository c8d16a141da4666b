//! Whatever a solution does to its process, there is a verdict.

use crate::{assert_says, cargo_lab, cargo_test, finish};

const THREAD: &str = "S1's thread spawned at labtest/tests/workers/lab.rs:";

/// The tests of lab X that fail, each with its rule and words of its report.
const ENDINGS: [(&str, &str, &[&str]); 8] = [
    ("overflows_X", "bounded-stack", &["stack overflow", THREAD, "at 1.000 s"]),
    ("exits_X", "early-exit", &["status 0", "std::process::exit", THREAD]),
    ("aborts_X", "process-crash", &["std::process::abort", THREAD]),
    ("allocates_X", "memory-limit", &["MiB of memory in a loop", THREAD]),
    ("allocates_too_much_X", "memory-limit", &["allocation of 1152921504606846976 bytes", THREAD]),
    ("floods_X", "output-limit", &["printed more than 64 MiB"]),
    ("asserts_in_drop_X", "no-panic", &["S1 panicked at", "not shut down", "destructor"]),
    ("panics_twice_X", "no-panic", &["S1 panicked at", "the first panic"]),
];

#[test]
fn each_ending_is_named_and_the_other_tests_still_run() {
    let printed = finish(&mut cargo_test("_X"), 1);
    for (test, rule, words) in ENDINGS {
        assert_says(&printed.output, &[&format!("test {test} ... FAILED ({rule})")]);
        let report = printed.report(test);
        assert_says(report, words);
        assert!(report.contains("on seed 1,") && report.lines().count() < 16, "{report}");
    }
    assert_says(&printed.output, &["test passes_X ... ok", "1 passed; 8 failed"]);
    assert_eq!(printed.errors, "");
}

#[test]
fn run_and_score_give_the_same_verdicts() {
    let expected: Vec<&str> = ENDINGS.iter().map(|(_, rule, _)| *rule).chain(["null"]).collect();
    for arguments in ["run _X --seed 7 --json -j1", "score _X --json"] {
        assert_eq!(finish(&mut cargo_lab(arguments), 1).field("rule"), expected, "{arguments}");
    }
}

#[test]
fn so_do_real_threads() {
    let arguments = "overflows_X exits_X aborts_X panics_twice_X passes_X";
    let printed = finish(cargo_test(arguments).env("LAB_MODE", "real"), 1);
    for (test, rule, _) in ENDINGS.iter().filter(|(test, ..)| arguments.contains(test)) {
        assert_says(&printed.output, &[&format!("test {test} ... FAILED ({rule})")]);
    }
    assert_says(&printed.output, &["test passes_X ... ok"]);
}

#[test]
fn every_seed_gets_a_worker_and_view_gets_a_page() {
    let printed = finish(&mut cargo_lab("run overflows --seed 4 --seeds 3"), 1);
    assert_says(&printed.output, &["3 of its runs: seed 4, 5, 6", "stack overflow", THREAD]);
    let printed = finish(&mut cargo_lab("view overflows --seed 4"), 1);
    assert_says(&printed.output, &["on seed 4", "stack overflow", "overflows_X-4.html"]);
}

#[test]
fn an_endless_loop_is_stopped() {
    let printed = finish(&mut cargo_test("spins_B"), 1);
    assert_says(printed.report("spins_B"), &["ran for 5s", "Rule wall-clock", THREAD]);
}

#[test]
fn a_thread_that_keeps_getting_stuck_is_waited_for_only_once() {
    let messages =
        finish(&mut cargo_lab("run allocates_X --seeds 2 --json -j1"), 1).field("message");
    assert_says(&messages[0], &["more than 512 MiB"]);
    assert_says(&messages[1], &["more than 32 MiB", "stuck in an earlier run"]);
}

#[test]
fn the_limits_can_be_set() {
    let printed = finish(cargo_test("spins_B").env("LAB_WATCHDOG", "1"), 1);
    assert_says(&printed.output, &["ran for 1s"]);
    let printed = finish(cargo_test("allocates_X").env("LAB_MEMORY", "50"), 1);
    assert_says(&printed.output, &["more than 50 MiB"]);
    for (name, wanted) in [("LAB_MEMORY", "a whole number"), ("LAB_IN_PROCESS", "1 or 0")] {
        assert_says(&finish(cargo_test("passes_X").env(name, "yes"), 2).errors, &[name, wanted]);
    }
}

#[test]
fn a_debugger_can_have_one_process() {
    finish(cargo_test("chats_and_exits_Y").env("LAB_IN_PROCESS", "1"), 3);
    let printed = finish(cargo_test("chats_and_fails_Y").env("LAB_IN_PROCESS", "1"), 1);
    assert_eq!(printed.output.matches("a word on stdout").count(), 1, "{}", printed.output);
    let refusal = finish(cargo_lab("run passes_X --json").env("LAB_IN_PROCESS", "1"), 2);
    assert_says(&refusal.errors, &["--json cannot go with LAB_IN_PROCESS"]);
}

#[cfg(target_os = "linux")]
mod linux {
    use std::io::{BufRead, BufReader};
    use std::os::unix::process::CommandExt;
    use std::process::{Command, Stdio};
    use std::time::Duration;

    use super::*;

    #[test]
    fn a_blocking_call_is_named() {
        let printed = finish(&mut cargo_test("blocks_C"), 1);
        assert_says(&printed.output, &["FAILED (use-labrt)", "does not control", THREAD]);
    }

    #[test]
    fn threads_that_use_up_the_address_space_are_told_that_memory_ran_out() {
        let mut shell = Command::new("sh");
        shell.args([
            "-c",
            "ulimit -v 3000000 && exec \"$0\" run leaks_threads --seed 1",
            crate::LAB,
        ]);
        let printed = finish(&mut crate::without_settings(shell), 1);
        assert_says(
            &printed.output,
            &["Rule memory-limit", "Memory ran out", " times: S1's thread"],
        );
        assert!(!printed.output.contains("8,000") && !printed.output.contains("HashMap"));
    }

    fn is_running(process: &str) -> bool {
        let stat = std::fs::read_to_string(format!("/proc/{process}/stat"));
        stat.is_ok_and(|stat| !stat.contains(") Z "))
    }

    /// Ctrl-C goes to the whole process group; a kill may reach only the supervisor.
    #[test]
    fn no_worker_outlives_its_supervisor() {
        for kill in ["kill -INT -$0", "kill -KILL $0"] {
            let mut command = cargo_test("spins_B --nocapture");
            command.env("LAB_WATCHDOG", "600").process_group(0).stdout(Stdio::piped());
            let mut supervisor = command.spawn().unwrap();
            let mut lines = BufReader::new(supervisor.stdout.take().unwrap()).lines();
            let line =
                lines.by_ref().map(Result::unwrap).find(|line| line.ends_with("spins")).unwrap();
            let worker = line.split(' ').nth(1).unwrap();
            assert!(is_running(worker) && worker != supervisor.id().to_string());

            finish(Command::new("sh").args(["-c", kill, &supervisor.id().to_string()]), 0);
            // A shell has its background jobs ignore SIGINT, and those may be running this test.
            std::thread::sleep(Duration::from_millis(100));
            supervisor.kill().unwrap();
            supervisor.wait().unwrap();
            let has_ended = (0..6000).any(|_| {
                std::thread::sleep(Duration::from_millis(10));
                !is_running(worker)
            });
            assert!(has_ended, "{kill}");
        }
    }
}
