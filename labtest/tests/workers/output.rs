//! What a solution prints is treated as in any Rust test.

use std::process::Stdio;
use std::time::Duration;

use crate::{assert_says, cargo_lab, cargo_test, finish};

const CHAT: &str = "    a word on stdout\n    a word on stderr\n    half a line\n";

#[test]
fn output_is_shown_once_and_only_with_a_failure() {
    let printed = finish(&mut cargo_test("_Y"), 1);
    assert_says(printed.report("chats_and_fails_Y"), &[CHAT]);
    assert_says(printed.report("chats_and_exits_Y"), &["a word on stdout\n    a word on stderr\n"]);
    assert_eq!(printed.output.matches("a word on stdout").count(), 2, "{}", printed.output);
    assert_eq!(printed.errors, "");

    for arguments in ["run chats_and_fails --seeds 5", "view chats_and_fails"] {
        let printed = finish(&mut cargo_lab(arguments), 1);
        assert_says(printed.report("chats_and_fails_Y"), &[CHAT]);
        assert_eq!(printed.output.matches("a word on stdout").count(), 1, "{}", printed.output);
    }
}

#[test]
fn of_long_output_only_the_end_is_shown() {
    let printed = finish(&mut cargo_test("_Z"), 1);
    assert_says(&printed.output, &["are left out; --nocapture", "\n    line 19999 of"]);
    assert_eq!(printed.output.matches("of a long story").count(), 60);
}

#[test]
fn a_busy_loop_that_prints_is_named_with_the_end_of_its_output() {
    let printed = finish(&mut cargo_test("busy_loop_E"), 1);
    assert_says(&printed.output, &["FAILED (no-busy-loop)", "are left out", "it is 1.0"]);
}

#[test]
fn nocapture_shows_all_of_it_once_under_its_test_and_seed() {
    let printed = finish(&mut cargo_test("long_and_fails_Z chats_and_passes --nocapture"), 1);
    assert_eq!(printed.output.matches("of a long story").count(), 20_000);
    assert_says(&printed.output, &["---- long_and_fails_Z, seed 1 ----\nline 0 of"]);
    assert_eq!(printed.output.matches("a word on stdout").count(), 3);
    assert_eq!(printed.errors.matches("a word on stderr").count(), 3);
}

#[test]
fn rusts_other_switches_work_too() {
    let shown = finish(&mut cargo_test("chats_and_passes --show-output"), 0);
    assert_says(&shown.output, &["seed 1 ----\na word on stdout\na word on stderr\nhalf a line"]);
    let shown = finish(cargo_test("chats_and_passes").env("RUST_TEST_NOCAPTURE", "1"), 0);
    assert_says(&shown.output, &["a word on stdout"]);
}

#[test]
fn a_backtrace_leaves_out_the_frames_of_std_unless_it_is_full() {
    for (setting, has_std) in [("1", false), ("full", true)] {
        let printed = finish(cargo_test("panics_twice_X").env("RUST_BACKTRACE", setting), 1);
        assert_says(&printed.output, &["hold_what_asserts"]);
        assert_eq!(printed.output.contains("std::panicking"), has_std, "{}", printed.output);
    }
}

#[test]
fn json_stays_clean() {
    for arguments in
        ["run _Y --seed 1 --json", "run _Y --seed 1 --json --nocapture", "score _Y --json"]
    {
        let printed = finish(&mut cargo_lab(arguments), 1);
        assert_eq!(printed.field("verdict"), ["pass", "fail", "fail"]);
        assert_eq!(printed.errors.contains("a word on stdout"), arguments.ends_with("nocapture"));
    }
}

#[test]
fn a_slow_reader_changes_no_verdict() {
    let modes: &[&str] = if cfg!(target_os = "linux") { &["0", "1"] } else { &["0"] };
    let start = |in_process| {
        let mut command = cargo_test("long_and_passes_Z --nocapture");
        command.env("LAB_IN_PROCESS", in_process).env("LAB_WATCHDOG", "2");
        command.stdout(Stdio::piped()).spawn().unwrap()
    };
    let children: Vec<_> = modes.iter().map(start).collect();
    std::thread::sleep(Duration::from_secs(3));
    for child in children {
        let output = String::from_utf8(child.wait_with_output().unwrap().stdout).unwrap();
        assert_eq!(output.matches("of a long story").count(), 60_000);
        assert!(output.contains("1 passed; 0 failed"));
    }
}
