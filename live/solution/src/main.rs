//! `cargo lab cluster` and `cargo lab serve` end up here.

use std::process::ExitCode;

fn main() -> ExitCode {
    live::main(live::Solution::of::<kvraft::Server, kvraft::Clerk>())
}
