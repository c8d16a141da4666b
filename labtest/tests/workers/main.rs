//! `cargo test` and `cargo lab` on the habits of `lab.rs`.

mod endings;
mod hints;
mod output;
mod shrinking;

use std::process::{Command, Output};

const LAB: &str = env!("CARGO_BIN_EXE_habits");

/// `cargo lab` with these arguments.
fn cargo_lab(arguments: &str) -> Command {
    let mut command = Command::new(LAB);
    command.args(arguments.split(' '));
    without_settings(command)
}

/// `cargo test` with these arguments.
fn cargo_test(arguments: &str) -> Command {
    let mut command = cargo_lab(arguments);
    command.env("AS_CARGO_TEST", "1");
    command
}

fn without_settings(mut command: Command) -> Command {
    for (name, _) in std::env::vars_os() {
        if ["LAB_", "RUST_"].iter().any(|prefix| name.to_string_lossy().starts_with(prefix)) {
            command.env_remove(name);
        }
    }
    command
}

/// What a command printed.
struct Printed {
    output: String,
    errors: String,
}

#[track_caller]
fn finish(command: &mut Command, expected_status: i32) -> Printed {
    let Output { status, stdout, stderr } = command.output().unwrap();
    let [output, errors] = [stdout, stderr].map(|bytes| String::from_utf8(bytes).unwrap());
    assert_eq!(status.code(), Some(expected_status), "{output}{errors}");
    Printed { output, errors }
}

impl Printed {
    /// The report of `test`, from its first line to its replay command.
    #[track_caller]
    fn report(&self, test: &str) -> &str {
        let from = self.output.find(&format!("{test} failed on seed"));
        let rest = &self.output[from.unwrap_or_else(|| panic!("no {test} in {}", self.output))..];
        rest.split("Replay:").next().unwrap()
    }

    /// One field of each line of JSON. Any other line is a failure.
    fn field(&self, name: &str) -> Vec<String> {
        let parse = |line| serde_json::from_str::<serde_json::Value>(line).expect(line);
        self.output.lines().map(|line| parse(line)[name].to_string().replace('"', "")).collect()
    }
}

#[track_caller]
fn assert_says(text: &str, phrases: &[&str]) {
    for phrase in phrases {
        assert!(text.contains(phrase), "no {phrase:?} in:\n{text}");
    }
}
