//! The classic tests, with the monitors and the history checks on.

use std::ops::ControlFlow;
use std::time::{Duration, Instant};

use gallery::{Design, Lab, Switches};
use labtest::{Layer, Report, Setup, Test};
use suites::{kv, raft};

use crate::meters::{cpu_time, peak_megabytes};

fn classic(mut tests: Vec<Test>, count: usize) -> Vec<Test> {
    tests.retain(|test| test.layer == Layer::Classic);
    assert_eq!(tests.len(), count);
    tests
}

fn reference() -> Vec<Test> {
    classic(raft::tests(&raft::Solution::of::<::raft::Raft>()), 28)
}

/// Runs a test that must pass, and returns its simulated time.
fn pass(test: &Test, seed: u64) -> Duration {
    let run = test.run(Setup::simulated(seed));
    let elapsed = run.elapsed;
    Report::new(test, run).map_or(elapsed, |report| panic!("{report}"))
}

/// Simulated time over CPU time, one run at a time.
fn speed(tests: &[Test], seeds: u64) {
    let row = |name: &str, simulated: Duration, cpu: Duration| {
        let ratio = simulated.div_duration_f64(cpu);
        println!("{name:<66} {simulated:>8.1?} in {cpu:>8.1?} {ratio:>6.0} times");
    };
    let (mut all_simulated, mut all_cpu) = (Duration::ZERO, Duration::ZERO);
    for test in tests {
        let (simulated, cpu) = cpu_time(|| (1..=seeds).map(|seed| pass(test, seed)).sum());
        row(&test.name, simulated, cpu);
        all_simulated += simulated;
        all_cpu += cpu;
    }
    row("all", all_simulated, all_cpu);
    peak_megabytes().inspect(|megabytes| println!("peak memory so far: {megabytes:.0} MB"));
}

pub fn lab2() {
    speed(&reference(), 20);
}

pub fn lab2_on_gallery() {
    speed(&classic(raft::tests(&Switches::default().raft()), 28), 5);
}

pub fn lab3() {
    speed(&classic(kv::tests(&kv::Solution::of::<kvraft::Server, kvraft::Clerk>()), 23), 3);
}

/// The CPU time of each lab's `cargo test` on the usual solution, over that of `cargo test 3A`.
pub fn labs() {
    let usual = Design::named().into_iter().find(|(name, _)| *name == "usual");
    let tests = Switches::correct(usual.expect("the gallery has this design").1).tests();
    let cost = |lab: Lab| {
        let ((), cpu) = cpu_time(|| {
            for test in tests.iter().filter(|test| test.lab() == lab.tag()) {
                for seed in test.public_seeds() {
                    pass(test, seed);
                }
            }
        });
        cpu
    };
    let lab_3a = cost(Lab::Store);
    for lab in Lab::all() {
        let cpu = if lab == Lab::Store { lab_3a } else { cost(lab) };
        let ratio = cpu.div_duration_f64(lab_3a);
        println!("cargo test {} {cpu:>8.2?} {ratio:>6.2} of 3A", lab.tag());
    }
}

/// The wall time of the classic Lab 2 tests on `seeds`, as `cargo lab run` would run them.
fn sweep(seeds: std::ops::Range<u64>, jobs: usize) -> Duration {
    let (tests, began) = (reference(), Instant::now());
    let runs = tests.iter().flat_map(|test| seeds.clone().map(move |seed| (test, seed)));
    labtest::jobs::in_order(
        jobs,
        runs,
        |(test, seed)| pass(test, seed),
        |_| ControlFlow::Continue(()),
    );
    began.elapsed()
}

pub fn jobs() {
    let (one, two) = (sweep(0..30, 1), sweep(0..30, 2));
    println!(
        "30 seeds take {one:.1?} with 1 job and {two:.1?} with 2: {:.2} times",
        one.div_duration_f64(two)
    );
}

pub fn memory() {
    let peak_after = |seeds| {
        sweep(seeds, 1);
        peak_megabytes()
    };
    match peak_after(0..10).zip(peak_after(10..100)) {
        Some((few, many)) => println!(
            "peak of {few:.1} MB after 10 seeds, {many:.1} MB after 100: {:.2} times",
            many / few
        ),
        None => println!("this system does not tell its peak memory"),
    }
}
