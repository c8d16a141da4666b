//! The program behind `cargo lab play`. Having a test here also makes `cargo test` build it, which
//! the tests in `labtest/viewer/tests` need.

use std::process::Command;

#[test]
fn a_session_that_is_not_there_is_wrong_use() {
    let mut command = Command::new(env!("CARGO_BIN_EXE_lab-play"));
    let output = command.args(["play", "--replay", "no-such-session.json"]).output().unwrap();
    assert_eq!(output.status.code(), Some(2));
    assert!(String::from_utf8_lossy(&output.stderr).contains("no-such-session.json"));
}
