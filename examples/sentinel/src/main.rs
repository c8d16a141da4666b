//! Binds the tests to the solution. `cargo test` and `cargo run` both start here.

use std::process::ExitCode;

fn main() -> ExitCode {
    let tests = sentinel::suite::tests(sentinel::solution::start);
    if cfg!(test) { labtest::cli::test(tests) } else { labtest::cli::lab(tests) }
}
