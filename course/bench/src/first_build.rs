//! A student's first build: a bare workspace of the first release, and one of today.

use std::fs;
use std::path::Path;
use std::process::Command;
use std::time::Instant;

use crate::release::output;

/// The packages that only Labs 1 and 4 need.
const OF_NEWER_LABS: &str = "-p kvsrv -p suites-kvsrv -p heap -p shardkv -p suites-shardkv";

/// What a script has cost, in seconds.
struct Cost {
    clock: f64,
    cpu: f64,
}

/// Runs `script` in `folder`, whose own `target` is the build folder.
fn cost_of(folder: &Path, script: &str) -> Cost {
    let began = Instant::now();
    let mut shell = Command::new("sh");
    shell.current_dir(folder).env("CARGO", env!("CARGO")).env_remove("CARGO_TARGET_DIR");
    let printed = output(shell.args(["-ec", &format!("{script}; times")]));
    let clock = began.elapsed().as_secs_f64();

    // The last line has the user and the system time of the shell's children, as in "1m2.5s 0m3.1s".
    let mut cpu = 0.0;
    for time in printed.lines().last().unwrap_or_default().split_whitespace() {
        let (minutes, seconds) = time.trim_end_matches('s').split_once('m').expect("a time");
        let [minutes, seconds] = [minutes, seconds].map(|it| it.parse::<f64>().expect("a number"));
        cpu += 60.0 * minutes + seconds;
    }
    Cost { clock, cpu }
}

/// All that `cargo test 2A` builds, on all cores, with the crates downloaded.
fn build(workspace: &Path) -> Cost {
    cost_of(workspace, "$CARGO fetch --quiet");
    cost_of(workspace, "$CARGO test --quiet --no-run")
}

pub fn run() {
    let root = Path::new(env!("CARGO_MANIFEST_DIR")).join("../..");
    let folder = root.join("target/bench/first-build");
    let prepare = "rm -rf target/bench/first-build && mkdir -p target/bench/first-build
         tar -xzf .ci/release-0.1.0.tar.gz -C target/bench/first-build workspace
         $CARGO run --quiet --package raftlab -- new target/bench/first-build/today";
    cost_of(&root, prepare);

    let today = folder.join("today");
    let (then, now) = (build(&folder.join("workspace")), build(&today));
    for (what, then, now) in [("On the clock", then.clock, now.clock), ("CPU", then.cpu, now.cpu)] {
        println!(
            "{what:<12} {now:>5.1} s, which is {:.2} of the first release's {then:.1} s",
            now / then
        );
    }

    let again = |packages: &str| {
        cost_of(&today, &format!("$CARGO clean --quiet {packages}"));
        build(&today).cpu
    };
    let newer = again(OF_NEWER_LABS) - again("-p graded-tests");
    println!(
        "Labs 1 and 4 take {newer:.1} s of that CPU, and add {:.0}% to the rest",
        100.0 * newer / (now.cpu - newer)
    );
    fs::remove_dir_all(&folder).expect("the build folder can be removed");
}
