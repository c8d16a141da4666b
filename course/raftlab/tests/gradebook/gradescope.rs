//! What the autograder shows and deducts, and how its setup installs packages.

use std::time::Duration;

use raftlab::late::{self, Policy};
use raftlab::output::gradescope::{Results, Visibility};
use raftlab::results::{Failure, Finding, Findings, Lateness, Status, Student, Verdict};
use raftlab::text::TextFile;
use serde_json::{Value, json};

use crate::systems::POLICY;
use crate::{PLAN, assert_says};

/// The results of a student who passes the second test, and fails the first on `seed` if it is given.
fn results(seed: Option<u64>, secret_seeds: Visibility) -> Value {
    let mut student = Student::without_tests(&PLAN, Status::Graded, String::new());
    let mut findings = Findings::default();
    for (result, seed) in student.tests.iter_mut().zip([seed, None]) {
        let failure =
            seed.map(|seed| Failure { text: format!("LAB_SEED={seed}"), ..Failure::default() });
        result.seed = seed;
        if failure.is_some() {
            result.verdict = Verdict::Fail;
            student.note = "Failed 1 test.".into();
        } else {
            result.verdict = Verdict::Pass;
            result.points = 20.into();
            student.total += result.points;
        }
        findings.tests.insert(result.test.clone(), Finding { seeds: String::new(), failure });
    }
    let (student, findings, duration) = (&student, &findings, Duration::ZERO);
    Results { plan: &PLAN, student, findings, late_note: "", secret_seeds, duration }.json()
}

/// What a student sees before the due date. Gradescope shows no score while a test is hidden.
fn shown(results: &Value) -> String {
    let tests = results["tests"].as_array().unwrap();
    let visible: Vec<&Value> =
        tests.iter().filter(|test| test["visibility"] == "visible").collect();
    let score = (visible.len() == tests.len()).then_some(&results["score"]);
    json!([results["output"], score, visible]).to_string()
}

#[test]
fn a_failing_secret_seed_looks_like_a_pass_until_the_due_date() {
    let seeds = &PLAN.tests[0].seeds;
    let (public, secret) = (seeds[0], seeds[seeds.len() - 1]);
    let hidden = results(Some(secret), Visibility::default());
    assert_eq!(shown(&hidden), shown(&results(None, Visibility::default())));
    assert_eq!(
        (&hidden["score"], &hidden["tests"][0]["visibility"]),
        (&json!(20), &json!("after_due_date"))
    );
    assert_says(hidden["tests"][0]["output"].as_str().unwrap(), &format!("LAB_SEED={secret}"));

    assert_says(
        &shown(&results(Some(public), Visibility::default())),
        &format!("LAB_SEED={public}"),
    );
    assert_says(&shown(&results(Some(secret), Visibility::Visible)), &format!("LAB_SEED={secret}"));
}

#[test]
fn the_policy_applies_to_the_due_date_in_the_metadata() {
    let course = format!("{POLICY}[late.extensions]\n'Two@example.edu' = 1");
    let policy = Policy::read(&TextFile::decode("", course.as_bytes()).unwrap()).unwrap().unwrap();
    let judge = |users: Value| {
        let assignment =
            json!({"due_date": "2026-10-05T21:00:00.000000-07:00", "late_due_date": null});
        let metadata = json!({"created_at": "2026-10-07T04:59:01.000000Z", "assignment": assignment, "users": users});
        let outcome =
            late::gradescope::judge(&metadata.to_string(), policy.clone(), 40.into()).unwrap();
        (outcome.lateness, outcome.cost.to_string())
    };
    let extended = json!({"assignment": {"due_date": "2026-10-07T21:00:00.000000-07:00"}});
    assert_eq!(judge(json!([{"email": "one@example.edu"}])), (Lateness::Late, "8".into()));
    assert_eq!(judge(json!([{"email": "two@example.edu"}])), (Lateness::Late, "4".into()));
    assert_eq!(judge(json!([{"sid": null}, extended])), (Lateness::OnTime, "0".into()));
    assert!(late::gradescope::judge("{}", policy, 40.into()).is_err());
}

/// Runs setup.sh on an image that has no compiler, and whose package manager only says what it is
/// asked to install, and then fails.
#[cfg(target_os = "linux")]
fn set_up_with(package_manager: &str) -> String {
    use std::os::unix::fs::{PermissionsExt, symlink};
    let root = tempfile::tempdir().unwrap();
    let (bin, manager) = (root.path().join("bin"), root.path().join("bin").join(package_manager));
    let script = "#!/bin/sh\n[ \"$1\" = update ] && exit\necho \"$*\"\nexit 1\n";
    raftlab::files::write(&manager, script).unwrap();
    raftlab::files::write(&root.path().join("source/settings.sh"), "").unwrap();
    std::fs::set_permissions(manager, std::fs::Permissions::from_mode(0o755)).unwrap();
    symlink("/bin/chmod", bin.join("chmod")).unwrap();
    let mut setup = std::process::Command::new("/bin/bash");
    setup.arg(concat!(env!("CARGO_MANIFEST_DIR"), "/gradescope/setup.sh"));
    crate::common::printed(
        &setup.env("PATH", bin).env("AUTOGRADER_ROOT", root.path()).output().unwrap(),
        1,
    )
}

#[cfg(target_os = "linux")]
#[test]
fn setup_knows_the_package_manager_of_each_image() {
    assert_says(&set_up_with("apt-get"), "ca-certificates gcc curl libc6-dev");
    for manager in ["dnf", "microdnf", "yum"] {
        assert_says(&set_up_with(manager), "install -y ca-certificates gcc curl glibc-devel");
    }
    assert_says(&set_up_with("apk"), "Choose Ubuntu");
}
