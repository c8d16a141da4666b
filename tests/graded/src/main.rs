//! `cargo lab` starts here, and so does `cargo test -p graded`.

mod solutions;

use std::process::ExitCode;

fn main() -> ExitCode {
    let main = if cfg!(test) { labtest::cli::graded_test } else { labtest::cli::graded_lab };
    solutions::give_to(main)
}
