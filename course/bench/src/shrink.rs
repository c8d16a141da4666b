//! How far `cargo lab shrink` cuts down the failures of the gallery's mistakes.
//!
//! It runs the gallery's own command, so the figures are those that a user gets. They are counts,
//! and the same on every machine.

use std::env;
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};

use gallery::{Mistake, Switches};
use labtest::{Layer, Setup, jobs};
use serde_json::Value;

/// A failure of a chaos test, and what became of it.
struct Row {
    mistake: Mistake,
    /// The line of `shrink --json`.
    shrunk: Value,
    fails_again: bool,
    /// Whether the gallery passes the saved run without the mistake.
    is_fair: bool,
}

/// The first chaos test that fails on one of its public seeds, in the mistake's own lab or else in a
/// lab that builds on that one.
fn first_failure(mistake: Mistake) -> Option<(String, u64)> {
    let labs: Vec<_> = gallery::Lab::all().filter(|lab| lab.needs(mistake.lab())).collect();
    let tests = Switches::with(mistake).tests();
    for lab in labs {
        for test in tests.iter().filter(|it| it.layer == Layer::Chaos && it.lab() == lab.tag()) {
            let fails = |&seed: &u64| test.run(Setup::simulated(seed)).failure.is_some();
            if let Some(seed) = test.public_seeds().find(fails) {
                return Some((test.name.clone(), seed));
            }
        }
    }
    None
}

/// The gallery's program, which is built beside this one.
fn build_gallery() -> PathBuf {
    let program = env::current_exe().expect("a program has a path");
    let mut cargo = Command::new(env!("CARGO"));
    cargo.args(["build", "--quiet", "--package", "gallery"]);
    if !cfg!(debug_assertions) {
        cargo.arg("--release");
    }
    assert!(cargo.status().is_ok_and(|status| status.success()), "the gallery does not build");
    program.with_file_name(format!("gallery{}", env::consts::EXE_SUFFIX))
}

fn json_of(gallery: &Path, switches: &str, arguments: &[&str]) -> Value {
    let mut command = Command::new(gallery);
    command.env("GALLERY", switches).args(arguments).arg("--json").stderr(Stdio::null());
    let output = command.output().expect("the gallery has just been built");
    serde_json::from_slice(&output.stdout).unwrap_or_else(|_| panic!("{command:?} has failed"))
}

fn measure(gallery: &Path, mistake: Mistake) -> Option<Row> {
    let (test, seed) = first_failure(mistake)?;
    let file = gallery.with_file_name("shrunk").join(format!("{}.run.json", mistake.id()));
    let (file, seed) = (file.to_str().expect("cargo's paths are text"), seed.to_string());
    let shrunk = json_of(gallery, mistake.id(), &["shrink", &test, "--seed", &seed, "--out", file]);
    let again = json_of(gallery, mistake.id(), &["replay", file]);
    let fails_again = again["rule"] == shrunk["rule"] && again["parted"] == false;
    let is_fair = json_of(gallery, "plain", &["replay", file])["verdict"] == "pass";
    Some(Row { mistake, shrunk, fails_again, is_fair })
}

/// The least value that `percent` in a hundred of the rows do not exceed.
fn percentile(rows: &[Row], field: &str, percent: usize) -> u64 {
    let mut values: Vec<u64> = rows.iter().filter_map(|row| row.shrunk[field].as_u64()).collect();
    values.sort();
    values[(values.len() * percent).div_ceil(100) - 1]
}

pub fn run() {
    let (gallery, mut rows) = (build_gallery(), Vec::new());
    println!(
        "| Mistake | Test | Seed | Rule | Faults | Operations | Runs |\n|---|---|---|---|---|---|---|"
    );
    let work = |mistake| measure(&gallery, mistake);
    jobs::in_order(jobs::cores(), Mistake::ALL.iter().copied(), work, |row| {
        if let Some(row) = row {
            let field = |name: &str| row.shrunk[name].to_string().replace('"', "`");
            let change =
                |name| [format!("{name}_before"), format!("{name}_after")].map(|it| field(&it));
            let (faults, operations) =
                (change("faults").join(" → "), change("operations").join(" → "));
            let [test, seed, rule, runs] = ["test", "seed", "rule", "runs"].map(field);
            let id = row.mistake.id();
            println!("| `{id}` | {test} | {seed} | {rule} | {faults} | {operations} | {runs} |");
            rows.push(row);
        }
        std::ops::ControlFlow::Continue(())
    });

    println!("\n| Of {} failures | Median | Nine in ten | Most |\n|---|---|---|---|", rows.len());
    for (name, field) in [
        ("Faults before", "faults_before"),
        ("Faults after", "faults_after"),
        ("Operations after", "operations_after"),
        ("Runs", "runs"),
    ] {
        let [median, most_of_them, most] = [50, 90, 100].map(|it| percentile(&rows, field, it));
        println!("| {name} | {median} | {most_of_them} | {most} |");
    }
    let again = rows.iter().filter(|row| row.fails_again).count();
    let fair = rows.iter().filter(|row| row.is_fair).count();
    println!("\n{again} saved runs fail again with their mistake, and {fair} pass without it.");
}
