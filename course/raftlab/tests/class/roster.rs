//! The roster, the groups and the deadline come in after the tests, and never run one again.

use std::path::Path;

use crate::common::{file, is_refused, read, succeeds, under, write};
use crate::resume::unchanged;
use crate::{Class, reference, skeleton, starting_with, worth, zipped};

const WORKSHEET: &str = "\
Identifier,Full name,Group,Grade,Maximum Grade,Last modified (submission),Last modified (grade)
Participant 1,Student One,Group A,,100.00,\"Monday, 5 October 2026, 9:59 PM\",-
Participant 2,Student Two,Group A,,100.00,\"Monday, 5 October 2026, 9:59 PM\",-
Participant 3,Student Three,Group B,,100.00,\"Monday, 5 October 2026, 8:00 PM\",-
Participant 12,Student Four,Group C,,100.00,-,-
";

#[test]
fn a_changed_roster_deadline_or_policy_runs_no_test_again() {
    let class = Class::new(&[]);
    let download = [
        under("Group A_12_assignsubmission_file/", &zipped(&reference())),
        under("Group B_13_assignsubmission_file/", &starting_with(skeleton(), "let = 1")),
    ];
    write(&class.path().join("class"), &download.concat());
    assert!(class.grade("out", &["--labs=2A"]).contains("a Moodle download (--format moodle)"));

    write(class.path(), &file("class/worksheet.csv", WORKSHEET));
    let flags =
        ["--labs=2A", "--roster=class/worksheet.csv", "--due=2026-10-05 21:00 Europe/Paris"];
    let grades = |out: &str| {
        let upload = class.text(&format!("{out}/upload/grades.csv"));
        Vec::from_iter(upload.lines().skip(1).map(|row| row.split(',').nth(3).unwrap().to_owned()))
    };
    assert_eq!(unchanged(&class.grade("out", &flags)), ["12", "13"]);
    assert_eq!(grades("out"), ["100", "100", "0"]);
    write(class.path(), &file("course.toml", "version = 1\n[late]\npercent_per_day = 25"));
    assert_eq!(unchanged(&class.grade("out", &flags)), ["12", "13"]);
    assert_eq!(grades("out"), ["75", "75", "0"]);
    assert_eq!(class.students("out")["2"].raw, worth(&["2A"]));
    assert!(class.text("out/reports/3/index.html").contains("Compiler errors"));
    assert!(!class.text("out/reports/12/index.html").contains("<h2>"));
    assert_eq!(unchanged(&class.grade("out", &[&flags[..], &["--rerun=3"]].concat())), ["12"]);

    // Shards hand the roster and the deadline on to the merge.
    let findings = read(&class.path().join("out/.state"));
    for shard in ["1", "2"] {
        write(&class.path().join(shard).join(".state"), &findings);
        class.grade(shard, &[&flags[..], &[&format!("--shard={shard}/2")]].concat());
    }
    std::fs::remove_file(class.path().join("course.toml")).unwrap();
    succeeds(class.path(), &["merge", "1", "2", "--out=merged"]);
    for name in ["grades.csv", "grades.json", "upload/grades.csv", "reports/1/index.html"] {
        assert_eq!(class.text(&format!("merged/{name}")), class.text(&format!("out/{name}")));
    }
    class.grade("2", &[flags[0], flags[1], "--due=2026-10-09 21:00 UTC", "--shard=2/2"]);
    is_refused(class.path(), &["merge", "1", "2", "--out=merged"], "different --due");
    succeeds(class.path(), &["merge", "1", "2", "--out=merged", "--due=2026-10-09 21:00 UTC"]);
    assert_eq!(grades("merged"), ["100", "100", "0"]);
}

/// The release's findings are of another kit, so its tests run again, and its rows are replaced.
#[test]
fn a_folder_from_the_first_release_resumes() {
    let class = Class::new(&[]);
    let fixtures = Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/fixtures/release-0.1.0");
    write(&class.path().join("out"), &read(&fixtures.join("shard-2")));
    write(&class.path().join("out/.state"), &read(&fixtures.join("state")));
    let broken = zipped(&file("raft/src/lib.rs", "let = 1"));
    write(&class.path().join("class"), &under("studenttwo_LATE_102_9002_", &broken));
    class.grade("out", &["--labs=2A"]);
    let row = format!("102,studenttwo,0,0,{},build-failed,yes,\"It does not build", worth(&["2A"]));
    assert!(class.text("out/grades.csv").contains(&row));
}
