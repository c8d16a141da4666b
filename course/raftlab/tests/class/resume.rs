//! However a class is split or interrupted, its grades are the same.

use std::process::Stdio;
use std::time::Duration;

use crate::common::{file, is_refused, succeeds, write};
use crate::{Class, reference, skeleton, starting_with, zipped};

const LABS: &str = "--labs=2A";

#[test]
fn resumed_regraded_and_sharded_runs_agree_with_a_plain_one() {
    let class = Class::new(&[
        ("a", reference()),
        ("b", zipped(&skeleton())),
        ("c", skeleton()),
        ("d", file("notes.txt", "")),
        ("e", starting_with(skeleton(), "let = 1")),
    ]);
    class.grade("plain", &[LABS]);
    let same = |out: &str| {
        for name in
            ["grades.csv", "grades.json", "junit.xml", "summary.html", "reports/c/index.html"]
        {
            assert_eq!(
                class.text(&format!("{out}/{name}")),
                class.text(&format!("plain/{name}")),
                "{out}/{name}"
            );
        }
    };

    let mut grader =
        class.command("killed", &[LABS, "--jobs=1"]).stderr(Stdio::null()).spawn().unwrap();
    while !class.path().join("killed/.state/b.json").exists() {
        assert!(grader.try_wait().unwrap().is_none(), "the grader ended by itself");
        std::thread::sleep(Duration::from_millis(5));
    }
    grader.kill().and(grader.wait()).unwrap();
    assert!(!class.path().join("killed/grades.csv").exists());
    assert_eq!(unchanged(&class.grade("killed", &[LABS])).first(), Some(&"a"));
    same("killed");

    for shard in ["1", "2", "3"] {
        class.grade(shard, &[LABS, &format!("--shard={shard}/3")]);
    }
    succeeds(class.path(), &["merge", "3", "1", "2", "--out=merged"]);
    same("merged");
    is_refused(class.path(), &["merge", "1", "3", "--out=x"], "shard 2/3 is missing");
    is_refused(class.path(), &["merge", "1", "2", "3", "./3", "--out=x"], "shard 3/3 is repeated");
    is_refused(class.path(), &["merge", "1", "2", "plain", "--out=x"], "not graded with --shard");
    write(class.path(), &file("new/grades.json", r#"{"version": 2}"#));
    is_refused(class.path(), &["merge", "new", "--out=x"], "version 2");

    // New points need no run, and new sources only their own.
    let first = &crate::first_test().name;
    write(class.path(), &file("course.toml", format!("version = 1\n[points]\n{first} = 0.25")));
    class.hand_in("c", &starting_with(skeleton(), "let = 1"));
    assert_eq!(unchanged(&class.grade("plain", &[LABS, "--rerun=e"])), ["a", "b"]);
    let students = class.students("plain");
    assert_eq!(
        (students["a"].tests[0].points.to_string(), students["c"].status.word()),
        ("0.25".into(), "build-failed")
    );

    write(class.path(), &file("secret.txt", "another"));
    assert_eq!(unchanged(&class.grade("3", &[LABS, "--shard=3/3"])), [""; 0]);
    is_refused(class.path(), &["merge", "1", "2", "3", "--out=x"], "different secrets");
}

pub fn unchanged(printed: &str) -> Vec<&str> {
    let lines = printed.lines().filter(|line| line.ends_with(", unchanged"));
    let mut ids = Vec::from_iter(lines.filter_map(|line| line.split(':').next()));
    ids.sort_unstable();
    ids
}
