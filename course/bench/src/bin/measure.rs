//! Runs graded tests in this process, and prints their CPU seconds and its peak memory in MiB.
//!
//! ```text
//! measure reference|usual simulated|real public|SEEDS TEST_OR_LAB...
//! ```
//!
//! The `release` benchmark builds this file against the first release too, so it may use only what
//! that release offered.

#[allow(dead_code)]
#[path = "../meters.rs"]
mod meters;

use gallery::{Design, Switches};
use labtest::{Report, Setup, Test};
use suites::{kv, raft};

fn tests_on(solution: &str) -> Vec<Test> {
    if let Some((_, design)) = Design::named().into_iter().find(|(name, _)| *name == solution) {
        return Switches::correct(design).tests();
    }
    let mut tests = raft::tests(&raft::Solution::of::<::raft::Raft>());
    tests.extend(kv::tests(&kv::Solution::of::<kvraft::Server, kvraft::Clerk>()));
    tests
}

fn main() {
    let arguments: Vec<String> = std::env::args().skip(1).collect();
    let [solution, mode, seeds, wanted @ ..] = &arguments[..] else {
        panic!("usage: measure SOLUTION MODE SEEDS TEST_OR_LAB...");
    };
    let mut tests = tests_on(solution);
    tests.retain(|test| wanted.iter().any(|name| *name == test.name || name == test.lab()));
    let ((), cpu) = meters::cpu_time(|| {
        for test in &tests {
            for seed in seeds.parse().map_or(test.public_seeds(), |count| 1..=count) {
                let setup = if mode == "real" { Setup::real(seed) } else { Setup::simulated(seed) };
                if let Some(report) = Report::new(test, test.run(setup)) {
                    panic!("{report}");
                }
            }
        }
    });
    println!("{} {}", cpu.as_secs_f64(), meters::peak_megabytes().unwrap_or(f64::NAN));
}
