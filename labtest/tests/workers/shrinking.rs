//! `shrink` and `replay` on a lab of one's own, whose "solution" fails when two of forty faults meet.

use std::fs;
use std::path::{Path, PathBuf};

use crate::{assert_says, cargo_lab, cargo_test, finish};

/// A path that no other test uses.
fn scratch(name: &str) -> PathBuf {
    Path::new(env!("CARGO_TARGET_TMPDIR")).join(format!("shrinking-{name}.run.json"))
}

fn shrink(arguments: &str, file: &Path, status: i32) -> crate::Printed {
    finish(cargo_lab(&format!("shrink {arguments} --seed 1 --out")).arg(file), status)
}

fn replay(file: &Path, status: i32) -> crate::Printed {
    finish(cargo_lab("replay").arg(file), status)
}

const STORY: [&str; 3] = [
    "1.   0.000 s  Fault 7 strikes.\n",
    "2.   0.100 s  Fault 31 strikes.\n",
    "3.   0.100 s  Rule no-panic is broken.",
];

#[test]
fn it_finds_the_two_faults_that_matter_and_does_so_alike_each_time() {
    let files = [scratch("first"), scratch("second")];
    let printed = shrink("two_faults_panic", &files[0], 1);
    assert_says(
        &printed.output,
        &["with 2 faults and 0 operations, where the whole run had 32 and 32", "cargo lab replay"],
    );
    assert_says(&printed.output, &STORY);
    assert_says(&printed.errors, &["run 2: 32 faults", ": 2 faults"]);

    let printed = shrink("two_faults_panic --json", &files[1], 1);
    let fields = ["test", "seed", "rule", "faults_before", "faults_after", "out_of_budget"];
    let found = fields.map(|name| printed.field(name).concat());
    assert_eq!(found, ["two_faults_panic_S", "1", "no-panic", "32", "2", "false"]);
    assert_eq!(fs::read(&files[0]).unwrap(), fs::read(&files[1]).unwrap());
    assert!(Path::new(&printed.field("picture")[0]).is_file());

    let again = replay(&files[0], 1);
    assert_says(&again.output, &STORY);
    assert_says(&again.output, &["This is the very run that was saved."]);
}

#[test]
fn a_small_budget_gives_the_best_so_far() {
    let file = scratch("budget");
    let printed = shrink("two_faults_panic --budget 40 --json", &file, 1);
    assert_eq!([printed.field("runs"), printed.field("out_of_budget")], [["40"], ["true"]]);
    assert!((3..32).contains(&printed.field("faults_after")[0].parse().unwrap()));
    assert_says(&replay(&file, 1).output, &["the very run"]);
}

#[test]
fn a_failure_that_ends_its_process_is_shrunk_too() {
    let file = scratch("exit");
    assert_says(&shrink("two_faults_exit", &file, 1).output, &["with 2 faults", STORY[0]]);
    assert_says(&replay(&file, 1).output, &["Rule early-exit", "the very run"]);
}

#[test]
fn a_trial_that_hangs_or_exits_costs_only_that_trial() {
    let printed = shrink("two_faults_and_worse --json", &scratch("worse"), 1);
    assert_eq!([printed.field("rule"), printed.field("faults_after")], [["no-panic"], ["4"]]);
}

#[test]
fn a_pass_and_a_run_with_nothing_to_remove_get_plain_answers() {
    let file = scratch("plain");
    assert_says(&shrink("passes_X", &file, 0).output, &["passes on seed 1, so there is nothing"]);
    assert_eq!(shrink("passes_X --json", &file, 0).field("file"), ["null"]);
    assert_says(&shrink("plain_failure", &file, 1).output, &["There is nothing to remove"]);
    assert_says(&replay(&file, 1).output, &["No leader was elected.", "the very run"]);
}

#[test]
fn a_run_that_does_not_repeat_is_not_saved() {
    let (file, mark) = (scratch("varies"), scratch("mark"));
    // An earlier test run may have left it.
    let _ = fs::remove_file(&mark);
    let mut command = cargo_lab("shrink two_faults_at_first --seed 1 --budget 5 --json --out");
    let printed = finish(command.arg(&file).env("MARK", mark), 1);
    assert_says(&printed.errors, &["does not repeat"]);
    assert!(printed.field("file") == ["null"] && !file.exists());
}

#[test]
fn only_the_first_report_has_a_short_story_and_each_has_the_command() {
    let printed = finish(&mut cargo_test("two_faults_panic two_faults_again"), 1);
    let first = printed.report("two_faults_panic_S");
    assert_says(
        first,
        &["The same rule breaks with 2 of this run's 32 faults:", STORY[0], STORY[1]],
    );
    assert!(!printed.report("two_faults_again_S").contains("The same rule"));
    assert_says(&printed.output, &["Shrink:  cargo lab shrink two_faults_again_S --seed 1"]);
}

#[test]
fn a_replay_says_where_it_parts_from_the_file() {
    let file = scratch("parted");
    shrink("two_faults_panic", &file, 1);
    let text = fs::read_to_string(&file).unwrap();
    fs::write(&file, text.replace("\"name\":\"31\"", "\"name\":\"99\"")).unwrap();
    let phrases = ["has parted from the file", "\"Fault 31 strikes\"", "never came. 1 of its 2"];
    assert_says(&replay(&file, 0).output, &phrases);

    let printed = finish(cargo_lab("replay --json").arg(&file), 0);
    assert_eq!([printed.field("verdict"), printed.field("parted")], [["pass"], ["true"]]);
    assert_says(&printed.errors, &phrases);
}

/// As the first release with this command wrote it. Every later one must open it.
const VERSION_1: &str = r#"{
  "format": "labtest-run",
  "version": 1,
  "test": "two_faults_panic_S",
  "seed": 1,
  "rule": "no-panic",
  "story": [],
  "faults": [
    {"at_ms":0.0,"what":"Fault 7 strikes","kind":"cut","round":8,"name":"7"},
    {"at_ms":100.0,"what":"Fault 31 strikes","kind":"cut","round":32,"name":"31"}
  ],
  "operations": [],
  "rounds": [8,32],
  "timing": [{"variant":2,"until":[3,0]},{"variant":1}],
  "digest": null
}
"#;

#[test]
fn a_file_opens_however_it_was_saved() {
    let utf16 = format!("\u{feff}{VERSION_1}").encode_utf16().flat_map(u16::to_le_bytes).collect();
    let from_windows = format!("\u{feff}{}", VERSION_1.replace('\n', "\r\n")).into_bytes();
    let from_a_forum = format!("```json\n{}```\n", VERSION_1.replace(' ', "\u{a0}")).into_bytes();
    let with_a_line_deleted = VERSION_1.replace("\"31\"}", "\"31\"},").into_bytes();
    let file = scratch("saved");
    for bytes in [VERSION_1.into(), from_windows, utf16, from_a_forum, with_a_line_deleted] {
        fs::write(&file, bytes).unwrap();
        assert_says(&replay(&file, 1).output, &STORY);
    }
}

#[test]
fn a_bad_file_is_refused_with_its_cause() {
    let with = |old, new| VERSION_1.replacen(old, new, 1).into_bytes();
    let cases = [
        (Vec::new(), "it is empty"),
        (b"<!doctype html>".to_vec(), "it is not a saved run"),
        (b"{\"test\": \"x\"}".to_vec(), "it is not a saved run"),
        (vec![0x80, 0x81], "it is not text"),
        (VERSION_1[..200].into(), "it is cut off at line 9"),
        (with("\"version\": 1", "\"version\": 2"), "version 2, from a newer release"),
        (with("\"seed\": 1", "\"seed\": -1"), "it is damaged at line 5"),
        (with("\"faults\"", "\"fault\""), "it lacks one of"),
        (with("\"cut\"", "\"cat\""), "\"cat\" is no kind"),
        (with("Fault 7", "\\u001b[2J"), "control character"),
        (with("two_faults_panic_S", "other_S"), "a run of other_S, and this lab has no such test"),
        ([VERSION_1, &" ".repeat(4 << 20)].concat().into(), "it is too large"),
        (format!("{{\"a\":{}", "[".repeat(100_000)).into(), "it is damaged"),
    ];
    let file = scratch("bad");
    for (bytes, cause) in cases {
        fs::write(&file, bytes).unwrap();
        let printed = replay(&file, 2);
        assert_says(&printed.errors, &["cannot replay", "shrinking-bad.run.json", cause]);
        assert_eq!(printed.output, "");
    }
    assert_says(&replay(&scratch("absent"), 2).errors, &["cannot replay"]);
}
