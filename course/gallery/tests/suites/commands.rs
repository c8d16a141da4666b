//! `cargo lab` as a user meets it, in processes of its own.

use std::collections::BTreeSet;
use std::fs;
use std::path::Path;
use std::process::Command;

use serde_json::Value;

/// The exit status, the output and the errors.
fn lab(variables: &[(&str, &str)], arguments: &str) -> (i32, String, String) {
    let mut command = Command::new(env!("CARGO_BIN_EXE_gallery"));
    command.args(arguments.split(' '));
    finish(command, variables)
}

pub fn finish(mut command: Command, variables: &[(&str, &str)]) -> (i32, String, String) {
    for name in ["GALLERY", "LAB_SEED", "LAB_SEEDS", "LAB_MODE", "RUST_LOG"] {
        command.env_remove(name);
    }
    let output = command.envs(variables.iter().copied()).output().unwrap();
    let text = |bytes| String::from_utf8(bytes).unwrap();
    (output.status.code().unwrap(), text(output.stdout), text(output.stderr))
}

fn field(output: &str, name: &str) -> Vec<String> {
    output
        .lines()
        .map(|line| serde_json::from_str::<Value>(line).unwrap()[name].to_string())
        .collect()
}

#[test]
fn a_seed_gives_one_digest_whatever_the_jobs_or_the_logging() {
    let digests = |variables, jobs| {
        field(
            &lab(variables, &format!("run election_2a --seed 5 --seeds 6 --json -j{jobs}")).1,
            "digest",
        )
    };
    let first = digests(&[], 1);
    assert_eq!(first.iter().collect::<BTreeSet<_>>().len(), 12);
    assert_eq!(digests(&[], 3), first);
    assert_eq!(digests(&[("RUST_LOG", "trace")], 1), first);
}

#[test]
fn json_has_the_promised_fields() {
    let (status, output, _) = lab(
        &[("GALLERY", "stale-leader-accepted"), ("LAB_SEED", "7")],
        "run stale_requests --json",
    );
    assert_eq!(status, 1);
    let found = ["test", "seed", "verdict", "rule"].map(|name| field(&output, name).concat());
    assert_eq!(found, ["\"stale_requests_refused_2A\"", "7", "\"fail\"", "\"stale-term-refused\""]);
    for name in ["simulated_ms", "wall_ms", "rpcs", "bytes"] {
        assert!(field(&output, name)[0].parse::<f64>().unwrap() > 0.0);
    }
}

#[test]
fn failures_are_grouped_by_rule() {
    let (status, output, _) =
        lab(&[("GALLERY", "stale-leader-accepted")], "run stale_requests --seeds 4");
    assert_eq!((status, output.matches("Replay:").count()), (1, 1));
    assert!(
        output.contains("4 of its runs: seed 1, 2, 3, 4") && output.contains("0 passed, 4 failed"),
        "{output}"
    );
}

#[test]
fn log_lines_carry_the_clock_and_the_peer() {
    let (_, _, log) = lab(&[("RUST_LOG", "info")], "run initial_election --seed 1");
    let line = log.lines().find(|line| line.ends_with("leads term 1")).unwrap();
    let words: Vec<&str> = line.split_whitespace().collect();
    assert!(words[0].parse::<f64>().unwrap() >= 0.3 && words[2].starts_with('S'), "{line}");
}

#[test]
fn wrong_use_exits_with_2_and_says_what_is_wrong() {
    for (variables, arguments, words) in [
        (&[("LAB_SEED", "abc")][..], "run 2A", "LAB_SEED is \"abc\""),
        (&[("LAB_SEEDS", "0")], "run 2A", "above 0"),
        (&[("LAB_MODE", "reel")], "run 2A", "\"simulated\" or \"real\""),
        (&[], "run 2F", "no test's name holds \"2F\""),
        (&[], "list 2F", "The labs are 1A, 1B, 2A"),
        (&[], "view election", "fits"),
        (&[], "view no_such_test", "no test's name holds"),
        (&[], "run --jobs 0", "--jobs"),
        (&[], "run --seed 18446744073709551615 --seeds 2", "the last seed"),
    ] {
        let (status, output, errors) = lab(variables, arguments);
        assert!(
            status == 2 && output.is_empty() && errors.contains(words),
            "{arguments}: {status} {errors}"
        );
    }
}

#[test]
fn view_draws_one_run_whether_it_passes_or_not() {
    let folder = Path::new(env!("CARGO_TARGET_TMPDIR")).join("view");
    for (switches, status, verdict) in
        [("plain", 0, "passed"), ("stale-leader-accepted", 1, "failed")]
    {
        let path = folder.join(format!("{verdict}.html"));
        _ = fs::remove_file(&path);
        let mut command = Command::new(env!("CARGO_BIN_EXE_gallery"));
        command.args(["view", "stale_requests", "--seed", "7", "--out"]).arg(&path);
        let (found, output, _) = finish(command, &[("GALLERY", switches)]);
        assert!(found == status && output.contains(&format!("{verdict} on seed 7")), "{output}");
        let page = fs::read_to_string(&path).unwrap();
        assert_eq!(page.contains("stale-term-refused"), status == 1);
    }
}

#[test]
fn a_failure_writes_a_page_and_has_the_same_verdict_if_it_cannot() {
    // Pages go to the build folder that the program runs from, which has this tag.
    let build = Path::new(env!("CARGO_TARGET_TMPDIR")).join("pages");
    _ = fs::remove_dir_all(&build);
    fs::create_dir_all(&build).unwrap();
    fs::write(build.join("CACHEDIR.TAG"), "").unwrap();
    fs::hard_link(env!("CARGO_BIN_EXE_gallery"), build.join("gallery")).unwrap();
    let run = || {
        let mut command = Command::new(build.join("gallery"));
        command.args(["run", "stale_requests", "--seed", "7"]);
        let (status, output, _) = finish(command, &[("GALLERY", "stale-leader-accepted")]);
        let (report, picture) = output.split_once("Picture: ").unwrap();
        (status, report.to_owned(), picture.to_owned())
    };

    let (status, report, picture) = run();
    assert!(status == 1 && picture.contains("stale_requests_refused_2A-7.html"), "{picture}");
    assert!(build.join("lab/stale_requests_refused_2A-7.html").is_file());

    fs::remove_dir_all(build.join("lab")).unwrap();
    fs::write(build.join("lab"), "a file is in the way").unwrap();
    let (second_status, second_report, picture) = run();
    assert_eq!((second_status, second_report), (status, report));
    assert!(picture.starts_with("none; cannot write"), "{picture}");
}
