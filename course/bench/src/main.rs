//! The benchmarks: `cargo run -p bench [NAME...]`. Each figure is a ratio within one run.
//!
//! They measure CPU time where they can, which a busy machine disturbs less than the wall clock.

mod calls;
mod commits;
mod first_build;
mod meters;
mod release;
mod shrink;
mod snapshots;
mod suites;

use std::process::ExitCode;

type Benchmark = (&'static str, fn());

/// These run if no name is given. Memory comes first, since its peak never goes down.
const QUICK: &[Benchmark] = &[
    ("memory", suites::memory),
    ("lab2", suites::lab2),
    ("gallery", suites::lab2_on_gallery),
    ("lab3", suites::lab3),
    ("labs", suites::labs),
    ("jobs", suites::jobs),
    ("calls", calls::run),
    ("commits", commits::run),
    ("snapshots", snapshots::run),
];

/// These take minutes each, and run only by name or with `all`.
const SLOW: &[Benchmark] = &[
    ("release", release::speed),
    ("first-build", first_build::run),
    ("usual-memory", release::memory),
    ("real-memory", release::real_memory),
    ("shrink", shrink::run),
];

fn main() -> ExitCode {
    let all = [QUICK, SLOW].concat();
    let known: Vec<&str> = all.iter().map(|(name, _)| *name).chain(["all"]).collect();
    let mut asked: Vec<String> = std::env::args().skip(1).collect();
    if let Some(unknown) = asked.iter().find(|name| !known.contains(&name.as_str())) {
        eprintln!("error: there is no benchmark \"{unknown}\". They are: {}.", known.join(", "));
        return ExitCode::from(2);
    }
    if asked.is_empty() {
        asked = QUICK.iter().map(|(name, _)| (*name).to_owned()).collect();
    }
    for (name, run) in all {
        if asked.iter().any(|wanted| wanted == name || wanted == "all") {
            println!("\n== {name}");
            run();
        }
    }
    ExitCode::SUCCESS
}
