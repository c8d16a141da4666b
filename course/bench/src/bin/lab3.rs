//! The classic tests of Lab 3 on the reference, on one core, with monitors and history checks:
//! simulated time over CPU time.

use std::time::Duration;

use labtest::{Report, Setup};
use suites::kv::{self, Solution};

fn main() {
    let mut tests = kv::tests(&Solution::of::<kvraft::Server, kvraft::Clerk>());
    // Scripted tests are worth less, and chaos tests need the simulator.
    tests.retain(|test| test.points == 3 && !test.simulated_only);
    assert_eq!(tests.len(), 23, "Lab 3 has 23 classic tests");

    let row = |name: &str, simulated: Duration, cpu: Duration| {
        let ratio = simulated.div_duration_f64(cpu);
        println!("{name:<66} {simulated:>8.1?} in {cpu:>8.1?} {ratio:>6.0} times");
    };
    let (mut all_simulated, mut all_cpu) = (Duration::ZERO, Duration::ZERO);
    for test in &tests {
        let run = |seed| {
            let run = test.run(Setup::simulated(seed));
            let elapsed = run.elapsed;
            Report::new(test, run).map_or(elapsed, |report| panic!("{report}"))
        };
        let (simulated, cpu) = bench::cpu_time(|| test.public_seeds().map(run).sum());
        row(&test.name, simulated, cpu);
        all_simulated += simulated;
        all_cpu += cpu;
    }
    row("all", all_simulated, all_cpu);
    if let Some(megabytes) = bench::peak_megabytes() {
        println!("peak memory: {megabytes:.0} MB");
    }
}
