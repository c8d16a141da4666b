//! `cargo lab` starts here, and so does `cargo test -p graded`.

mod solutions;

use std::process::ExitCode;

use labtest::Test;
use labtest::cli::{self, External};

const EXTERNALS: [External; 3] = [
    External {
        name: "play",
        about: "Run your Raft live on a web page, and crash, cut and delay it by hand",
        package: "playground-solution",
    },
    External {
        name: "cluster",
        about: "Run your key/value service as real processes, for redis-cli",
        package: "live-solution",
    },
    External {
        name: "serve",
        about: "Start or restart one server of such a cluster",
        package: "live-solution",
    },
];

fn lab(tests: Vec<Test>, own: &[&str]) -> ExitCode {
    cli::graded_lab_with(tests, own, &EXTERNALS)
}

fn main() -> ExitCode {
    solutions::give_to(if cfg!(test) { cli::graded_test } else { lab })
}
