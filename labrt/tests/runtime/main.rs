//! labrt as a program sees it.

mod channels;
mod choices;
mod faults;
mod holds;
mod locks;
mod nodes;
mod own_tests;
mod polling;
mod seeds;

use labrt::run::{self, Fault, Options};
use labrt::time::Duration;

const fn ms(millis: u64) -> Duration {
    Duration::from_millis(millis)
}

/// Runs `program` on twenty seeds.
fn simulated(program: fn()) {
    for seed in 0..20 {
        run::run(Options::simulated(seed), program)
            .result
            .unwrap_or_else(|fault| panic!("seed {seed}: {fault}"));
    }
}

/// Runs `program` simulated, and on real threads.
fn in_both_modes(program: fn()) {
    simulated(program);
    run::run(Options::real(0), program).result.unwrap_or_else(|fault| panic!("real: {fault}"));
}

fn fault_of(options: Options, program: fn()) -> Fault {
    run::run(options, program).result.expect_err("the program is wrong")
}
