//! Compares today's kit with the first release, which it takes from git's history.
//!
//! Both kits run today's source of the gallery's `usual` solution, and each its own reference.

use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};

use gallery::{Lab, Switches};
use labtest::Layer;
use suites::labs::STUDENT_CRATES;

const RELEASE: &str = "54cabb6";
/// The student crates that it had.
const RELEASED_CRATES: [&str; 2] = ["raft", "kvraft"];

/// A checkout of the project.
struct Kit(PathBuf);

struct Cost {
    cpu_seconds: f64,
    peak_mib: f64,
}

/// Runs `command`, which must succeed, and returns what it printed.
pub fn output(command: &mut Command) -> String {
    let output = command.stderr(Stdio::inherit()).output();
    let output = output.unwrap_or_else(|error| panic!("cannot run {command:?}: {error}"));
    assert!(output.status.success(), "{command:?} has failed");
    String::from_utf8_lossy(&output.stdout).into_owned()
}

fn shell(folder: &Path, script: &str) {
    output(Command::new("sh").current_dir(folder).args(["-ec", script]));
}

impl Kit {
    fn today() -> Kit {
        Kit(Path::new(env!("CARGO_MANIFEST_DIR")).join("../.."))
    }

    /// The release, with today's gallery and the table of labs that it needs. The gallery's demos
    /// stay behind, since they use more of the suites than the release had. Of each lab that is newer,
    /// only the switches come along.
    fn release() -> Kit {
        let today = Kit::today().0;
        let newer = STUDENT_CRATES.into_iter().filter(|name| !RELEASED_CRATES.contains(name));
        let newer = Vec::from_iter(newer).join(" ");
        let script = format!(
            "old=target/bench/{RELEASE}
             if [ ! -d $old ]; then
                 mkdir -p $old && git archive {RELEASE} | tar -x -C $old
                 echo 'pub mod labs;' >>$old/tests/src/lib.rs
             fi
             rm -rf $old/course/gallery/src
             cp -pR course/gallery/src $old/course/gallery
             lib=course/gallery/src/lib.rs
             (echo '#![allow(unused, missing_docs)]' && grep -v -e 'pub mod demo;' -e 'suites_' $lib) >$old/$lib
             for name in {newer}; do
                 echo 'mod design; pub use design::*;' >$old/course/gallery/src/$name/mod.rs
             done
             cp -p tests/src/labs.rs $old/tests/src
             cp -pR course/bench/src/bin course/bench/src/meters.rs $old/course/bench/src"
        );
        shell(&today, &script);
        Kit(today.join("target/bench").join(RELEASE))
    }

    fn cargo(&self, arguments: &str) -> Command {
        let mut command = Command::new(env!("CARGO"));
        command.current_dir(&self.0).args(arguments.split(' ')).env_remove("CARGO_TARGET_DIR");
        command
    }

    /// `how` is the solution, the mode and the seeds, as `measure` takes them.
    fn measure(&self, how: &str, tests: &[String]) -> Cost {
        let arguments = format!("run --quiet --package bench --bin measure -- {how}");
        let text = output(self.cargo(&arguments).args(tests));
        let mut figures = text.split_whitespace().map(|word| word.parse().expect("a number"));
        let mut next = || figures.next().expect("`measure` prints two figures");
        Cost { cpu_seconds: next(), peak_mib: next() }
    }
}

/// The names of the classic tests of the labs that are written in `package`.
fn classic(package: &str) -> Vec<String> {
    let mut tests = Switches::default().tests();
    tests.retain(|test| test.layer == Layer::Classic);
    tests.retain(|test| Lab::find(test.lab()).is_some_and(|lab| lab.package() == package));
    tests.into_iter().map(|test| test.name).collect()
}

fn row(what: &str, then: f64, now: f64) {
    println!("{what:<52} {then:>7.3} s {now:>7.3} s {:>6.2} times as quick", then / now);
}

/// CPU time, one run at a time.
pub fn speed() {
    let (release, today) = (Kit::release(), Kit::today());
    println!("{:<52} {RELEASE:>9} {:>9}", "", "today");
    for (lab, package, solution, seeds, turns) in [
        (3, "kvraft", "usual", 2, 1),
        (3, "kvraft", "reference", 3, 4),
        (2, "raft", "usual", 5, 2),
        (2, "raft", "reference", 10, 8),
    ] {
        let (how, tests) = (format!("{solution} simulated {seeds}"), classic(package));
        // The kits take turns, so that a change in the machine's speed meets both.
        let (mut then, mut now) = (0.0, 0.0);
        for _ in 0..turns {
            then += release.measure(&how, &tests).cpu_seconds;
            now += today.measure(&how, &tests).cpu_seconds;
        }
        let runs = f64::from(seeds * turns);
        row(&format!("Classic Lab {lab}, one seed, {solution}"), then / runs, now / runs);
    }

    let lab_3a = release.measure("reference simulated public", &["3A".into()]).cpu_seconds;
    for lab in Lab::all().filter(|lab| RELEASED_CRATES.contains(&lab.package())) {
        let tag = [lab.tag().to_owned()];
        let [then, now] = [&release, &today]
            .map(|kit| kit.measure("reference simulated public", &tag).cpu_seconds);
        row(&format!("All tests of {}, reference", lab.tag()), then, now);
        let usual = today.measure("usual simulated public", &tag).cpu_seconds;
        let ratio = usual / lab_3a;
        println!("  on usual: {usual:.3} s, {ratio:.2} of the release's 3A on its reference");
    }
}

/// Peak memory on the usual solution, in one process for each lab. This needs no release.
pub fn memory() {
    for lab in Lab::all() {
        let Cost { peak_mib, .. } =
            Kit::today().measure("usual simulated 200", &[lab.tag().into()]);
        println!("All tests of {}, 200 seeds: {peak_mib:.0} MiB", lab.tag());
    }
}

/// The same in real mode, on the tests that record the most.
pub fn real_memory() {
    for test in ["reliable_churn_2C", "speed_3A", "persist_partition_unreliable_linearizable_3A"] {
        let Cost { peak_mib, .. } = Kit::today().measure("usual real 1", &[test.into()]);
        println!("{test} in real mode: {peak_mib:.0} MiB");
    }
}
