//! The autograder, set up and run in Gradescope's layout, as root and without Landlock.

use std::fs::{self, File, Permissions};
use std::os::unix::fs::PermissionsExt;
use std::process::Command;

use serde_json::Value;

use crate::common::{Tree, file, printed, succeeds, write};
use crate::conduct::without_landlock;
use crate::{Class, cache, reference, skeleton, starting_with, worth};

#[test]
fn the_autograder_always_writes_a_valid_result() {
    let class = Class::new(&[("nobody", Tree::new())]);
    let root = class.path();
    fs::set_permissions(root, Permissions::from_mode(0o755)).unwrap();
    let policy = "version = 1\n[late]\npoints_per_day = 0.5\n";
    write(root, &file("course.toml", policy));
    succeeds(root, &["gradescope", "--labs=2a", "--time-limit=3", "--out=autograder.zip"]);
    zip::ZipArchive::new(File::open(root.join("autograder.zip")).unwrap())
        .unwrap()
        .extract(root.join("source"))
        .unwrap();
    // The dependencies that the other tests use serve here too.
    class.grade("out", &["--labs=2A"]);
    fs::create_dir(root.join("cache")).unwrap();
    printed(
        &Command::new("cp")
            .arg("-a")
            .arg(cache().join("kits"))
            .arg(root.join("cache"))
            .output()
            .unwrap(),
        0,
    );

    let script = |name: &str| {
        let mut command = Command::new(root.join("source").join(name));
        command
            .current_dir(root)
            .env("AUTOGRADER_ROOT", root)
            .env("RAFTLAB", env!("CARGO_BIN_EXE_raftlab"));
        without_landlock(|| printed(&command.output().unwrap(), 0));
    };
    script("setup.sh");
    let submit = |tree: &Tree| {
        let _ = fs::remove_dir_all(root.join("submission"));
        write(&root.join("submission"), tree);
        script("run_autograder");
        let results: Value = serde_json::from_str(&class.text("results/results.json")).unwrap();
        let tests = results["tests"].as_array().unwrap();
        let sum = |field: &str| tests.iter().map(|test| test[field].as_f64().unwrap()).sum::<f64>();
        assert_eq!(sum("max_score").to_string(), worth(&["2A"]).to_string());
        let is_late = root.join("submission_metadata.json").exists();
        let deduction = if is_late { 1.0 } else { 0.0 };
        assert_eq!(Some(sum("score") - deduction), results["score"].as_f64());
        for test in tests {
            assert!(
                test["name"].is_string()
                    && test["number"].is_string()
                    && test["output"].is_string()
            );
            assert_eq!(
                test["status"],
                if test["score"] == test["max_score"] { "passed" } else { "failed" }
            );
        }
        (results["score"].to_string(), results.to_string())
    };

    let (score, text) = submit(&reference());
    assert_eq!(score, worth(&["2A"]).to_string());
    assert!(text.contains("It is unknown whether this was late"), "{text}");
    let (secret, results) = (root.join("source/secret.txt"), root.join("results/results.json"));
    let prying = format!(
        r#"panic!("{{:?}}", [{secret:?}, {results:?}, "/proc/self/mem"].map(|path| std::fs::File::open(path).is_ok()))"#
    );
    let cases = [
        ("let = 1", "expected pattern"),
        ("loop {}", "wall-clock"),
        (&prying, "[false, false, false]"),
    ];
    for (code, cause) in cases {
        let (score, text) = submit(&starting_with(skeleton(), code));
        assert!(score == "0" && text.contains(cause), "{code}: {text}");
    }

    let metadata = r#"{"created_at": "2026-10-06T21:59:01.000000-07:00",
        "assignment": {"due_date": "2026-10-05T21:00:00.000000-07:00"}, "users": [{"id": 1}]}"#;
    write(root, &file("submission_metadata.json", metadata));
    let (_, text) = submit(&reference());
    assert!(text.contains("1 day 59 minutes late, which costs 1 of"), "{text}");
    assert!(text.contains("after_due_date"), "{text}");
}
