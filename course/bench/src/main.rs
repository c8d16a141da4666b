//! The benchmarks: `cargo run -p bench [NAME...]`. Each figure is a ratio within one run.
//!
//! They measure CPU time where they can, which a busy machine disturbs less than the wall clock.

mod calls;
mod commits;
mod meters;
mod snapshots;
mod suites;

use std::process::ExitCode;

/// Memory comes first, since its peak never goes down.
const BENCHMARKS: [(&str, fn()); 8] = [
    ("memory", suites::memory),
    ("lab2", suites::lab2),
    ("gallery", suites::lab2_on_gallery),
    ("lab3", suites::lab3),
    ("jobs", suites::jobs),
    ("calls", calls::run),
    ("commits", commits::run),
    ("snapshots", snapshots::run),
];

fn main() -> ExitCode {
    let (asked, known) =
        (std::env::args().skip(1).collect::<Vec<_>>(), BENCHMARKS.map(|(name, _)| name));
    if let Some(unknown) = asked.iter().find(|name| !known.contains(&name.as_str())) {
        eprintln!("error: there is no benchmark \"{unknown}\". They are: {}.", known.join(", "));
        return ExitCode::from(2);
    }
    for (name, run) in BENCHMARKS {
        if asked.is_empty() || asked.iter().any(|wanted| wanted == name) {
            println!("\n== {name}");
            run();
        }
    }
    ExitCode::SUCCESS
}
