//! What the simulator cannot mirror is named in the report of a failure that it can cause.

use crate::{assert_says, cargo_test, finish};

#[test]
fn the_real_clock_and_a_static_give_themselves_away() {
    assert_says(&finish(&mut cargo_test("real_clock_G"), 1).output, &["std::time::Instant"]);
    let printed = finish(&mut cargo_test("static_G"), 1);
    assert_says(&printed.output, &["failed on seed 2", "differently in a new process", "A static"]);

    let printed = finish(&mut cargo_test("plain_failure_G"), 1);
    assert!(!printed.output.contains("Instant") && !printed.output.contains("static"));
}

#[test]
fn where_the_sources_are_known_the_line_is_named() {
    let printed = finish(
        cargo_test("real_clock_G static_G thread_local_G exits_X").env("WITH_SOURCES", "1"),
        1,
    );
    for (test, name) in [
        ("real_clock_G", "std::time::Instant."),
        ("static_G", "the static STARTS."),
        ("thread_local_G", "thread_local!."),
        ("exits_X", "std::process::exit."),
    ] {
        let is_hint = |line: &str| line.contains("tests/workers/lab.rs:") && line.ends_with(name);
        assert!(printed.report(test).lines().any(is_hint), "{}", printed.report(test));
    }
    // The clock cannot make a process exit, nor the other way round.
    assert!(!printed.report("exits_X").contains("Instant"));
    assert!(!printed.report("real_clock_G").contains("process::exit"));
}
