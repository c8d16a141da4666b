//! Each system's names are read as it writes them, and no student's choice changes another's row.

use proptest::prelude::*;
use proptest::test_runner::RngSeed;
use raftlab::intake::{Download, Format, Limits, Sources};
use raftlab::roster;
use raftlab::text::TextFile;

use crate::common::{Tree, file, under, write, zip};
use crate::{Class, assert_says, sources, work};

fn open(entries: &[Tree], format: Option<Format>) -> anyhow::Result<(Download, tempfile::TempDir)> {
    let folder = tempfile::tempdir().unwrap();
    write(folder.path(), &file("class.zip", zip(&entries.concat())));
    Ok((Download::open(&folder.path().join("class.zip"), format, &[])?, folder))
}

fn read(download: &Download, position: usize) -> Option<Sources> {
    download.read(&download.submissions[position], Limits::default()).ok()
}

fn people_on(roster: &str) -> Vec<roster::Person> {
    roster::read(&TextFile::decode("", roster.as_bytes()).unwrap()).unwrap().people
}

/// The format of a download with files of these names, and `id|name|late|time` for each submission.
fn listed(names: &[&str]) -> (Format, Vec<String>) {
    let entries: Vec<Tree> = names.iter().map(|name| work(name, 1)).collect();
    let (download, _folder) = open(&entries, None).unwrap();
    let mut rows = Vec::new();
    for submission in &download.submissions {
        let late = if submission.origin.marked_late == Some(true) { "late" } else { "" };
        let time = submission.origin.time.as_ref().map(|time| time.to_string()).unwrap_or_default();
        let row = format!("{}|{}|{late}|{time}", submission.id, submission.name);
        rows.push(row.trim_end_matches('|').to_owned());
    }
    (download.format, rows)
}

#[test]
fn every_spelling_of_every_system_is_read() {
    use Format::{Blackboard, Brightspace, Canvas, Moodle};
    let cases = [
        (Canvas, "studentone_101_9001_20261234_lab2.zip", "101|studentone"),
        (Canvas, "studenttwo_102_9002_x_LATE_101_9001_y.zip", "102|studenttwo"),
        (Canvas, "étudiant_deux_LATE_124_4568_submission-1.zip", "124|étudiant_deux|late"),
        (Canvas, "one--student_late_101_9001_a.zip", "101|one--student|late"),
        (Canvas, "one--student-late_101_9001_a.zip", "101|one--student|late"),
        (Canvas, "student_4_LATE_126_4570_a.zip", "126|student_4|late"),
        (Canvas, "12_105_9005_a.zip", "105|12"),
        (Canvas, "_105_9005_a.zip", "105"),
        (Canvas, "LATE_anon_x7Kp2_9002_submission.zip", "x7Kp2||late"),
        (Canvas, "anon_x7Kp2_text.html", "x7Kp2"),
        (Canvas, "anon_LATE_101_9001_a.zip", "101|anon|late"),
        (Canvas, "studenttwo_102_text.html", "102|studenttwo"),
        (Canvas, "studenttwo_LATE_102_link.html", "102|studenttwo|late"),
        (Moodle, "Étudiant Un_7_assignsubmission_file/a.zip", "7|Étudiant Un"),
        (Moodle, "Étudiant Un_7_assignsubmission_file_/a.zip", "7|Étudiant Un"),
        (Moodle, "Student_Two_8_assignsubmission_file_9_assignsubmission_a.zip", "8|Student_Two"),
        (Moodle, ". Mononym_9_assignsubmission_file/a.zip", "9|. Mononym"),
        (Moodle, "Default group_assignsubmission_file/a.zip", "Default group|Default group"),
        (Blackboard, "Lab 2_a_b_attempt_2026-10-05-21-59-01_c.zip", "a_b|||2026-10-05 21:59:01"),
        (Blackboard, "Lab_2_s1_poging_2026-10-05-21-59-01_c.zip", "s1|||2026-10-05 21:59:01"),
        (Brightspace, "1-5 - A B - Oct 5, 2026 959 PM/a.zip", "1|A B||2026-10-05 21:59:00"),
        (
            Brightspace,
            "1-5 - A B 7- 5 October, 2026 9_59 PM - a.zip",
            "1|A B 7||2026-10-05 21:59:00",
        ),
        (Brightspace, "1-5 - A B - 5 Brumaire 235 - a.zip", "1|A B"),
        (Brightspace, "1-5 - A B - 05-10-2026 2159 - Oct 1, 2026 100 PM - a.zip", "1|A B"),
        (
            Brightspace,
            "1-5 - A - Oct 9, 2026 100 PM - Oct 1, 2026 100 PM - a.zip",
            "1|A||2026-10-09 13:00:00",
        ),
        (
            Brightspace,
            "1-5 - A - Oct 1, 2026 100 PM - Oct 9, 2026 100 PM/a.zip",
            "1|Oct 1, 2026 100 PM||2026-10-09 13:00:00",
        ),
    ];
    for (format, name, expected) in cases {
        assert_eq!(listed(&[name]), (format, vec![expected.to_owned()]), "{name}");
    }
}

#[test]
fn a_file_that_names_another_student_leaves_their_row_alone() {
    let class = Class::new(&[
        work("studentone_101_9001_y.zip", 40),
        work("studenttwo_102_9002_x_LATE_101_9001_y.zip", 10),
        work("three_101_103_9003_y.zip", 20),
    ]);
    class.run(&[]);
    let rows = ["101 graded no 40", "102 graded no 10", "three_101 graded no 20"];
    assert_eq!(class.columns("id status late total"), rows);

    class.run_with("Student,ID,Section\n\"Student, One\",101,1\nTwo,102,1\nthree_101,103,1\n", &[]);
    assert_eq!(class.columns("id total"), ["101 40", "102 10", "103 20"]);
    let comments = crate::importers::canvas_comments(&class.feedback());
    assert_eq!(comments, ["101/9001", "102/9002", "103/9003"]);
}

#[test]
fn a_roster_tells_a_students_further_files_from_those_of_an_imitator() {
    let download = [
        work("one_101_9001_lab.zip", 40),
        file("one_101_9002_103_9003_notes.txt", ""),
        work("one_101_103_9003_lab.zip", 20),
        work("two_102_9004_lab.zip", 10),
    ];
    let roster = "Student,ID,Section\nOne,101,1\nTwo,102,1\none_101,103,1\n";
    let class = Class::of_people(&download, &people_on(roster));
    class.run_with(roster, &[]);
    assert_eq!(class.columns("id total"), ["101 40", "102 10", "103 20"]);
}

#[test]
fn text_entries_have_nothing_to_build_and_spoil_no_id() {
    let pages = [file("two_102_text.html", ""), file("three_103_link.html", "")];
    let class = Class::new(&[pages.concat(), work("one_101_9001_a.zip", 40)]);
    class.run(&[]);
    assert_eq!(class.columns("id status"), ["101 graded", "102 empty", "103 empty"]);
}

#[test]
fn dates_in_plain_names_are_not_canvas_ids() {
    for names in [
        ["student-1_2026_10_05.zip", "student-2_2026_10_06.zip"],
        ["a_2025_12_31_lab.zip", "b_2026_1_1_lab.zip"],
        ["a_20261005_2159_lab.zip", "b_20261006_103000_lab.zip"],
        ["a_10_25_2026.zip", "b_25_10_2026.zip"],
        ["a_20261005_0959_lab.zip", "b_0042_1_lab.zip"],
    ] {
        let ids = names.map(|name| name.trim_end_matches(".zip").to_owned());
        assert_eq!(listed(&names), (Format::Plain, ids.into()));
    }
}

#[test]
fn a_format_in_doubt_is_asked_for() {
    let cases: [(&[&str], &str); 8] = [
        (&["a_26_10_05_lab.zip", "b_26_10_06_lab.zip"], "give different people the same id"),
        (&["lab_2_101_one.zip", "lab_2_102_two.zip"], "would all be one student's"),
        (&["a_101_20261005_lab.zip", "b_102_20261006_lab.zip"], "have a date where"),
        (&["a_101_2026_10_05.zip", "b_102_2026_10_06.zip"], "have a date where"),
        (&["a_101_9001_x.zip", "b.zip"], "--format canvas or --format plain"),
        (&["a_2_1_x.zip", "b_2_1_x.zip"], "give different people the same id"),
        (&["lab_2_77_attempt_2026-10-05-21-59-01_x.zip"], "--format blackboard or --format canvas"),
        (&["raft/src/lib.rs", "b/raft/src/lib.rs"], "--format single or --format plain"),
    ];
    for (names, cause) in cases {
        let entries: Vec<Tree> = names.iter().map(|name| file(name, "")).collect();
        assert_says(&format!("{:#}", open(&entries, None).err().unwrap()), cause);
        assert_eq!(open(&entries, Some(Format::Plain)).unwrap().0.submissions.len(), names.len());
    }
}

#[test]
fn a_second_upload_is_opened_under_its_new_name() {
    for name in ["lab.tar-1.gz", "lab.tar (1).gz", "lab.tar(2).gz", "lab-1.tgz", "lab (1).zip"] {
        let (download, _folder) = open(&[work(&format!("a_1_2000_{name}"), 1)], None).unwrap();
        assert!(read(&download, 0).is_some(), "{name}");
    }
    let twice = [work("a_1_999_lab.zip", 1), work("a_1_1000_lab-1.zip", 2)];
    let (download, _folder) = open(&twice, None).unwrap();
    let sources = read(&download, 0).unwrap();
    assert_eq!(sources.crates["raft"]["lib.rs"], b"2");
    assert_says(&sources.doubts[0], "only lab-1.zip counts");

    let different = [work("a_1_999_mine.zip", 1), work("a_1_1000_other.zip", 2)];
    assert!(read(&open(&different, Some(Format::Canvas)).unwrap().0, 0).is_none());
}

#[test]
fn gradescope_students_who_share_a_sid_have_a_row_each() {
    let people =
        [("0", "a@x.edu"), ("0", "b@x.edu"), ("5", "c@x.edu"), ("5", "d@x.edu"), ("0", "")];
    let mut export = Vec::new();
    let mut metadata = String::new();
    for (number, (sid, email)) in (1..).zip(people) {
        metadata += &format!(
            "submission_{number}:\n  :submitters:\n  - :sid: '{sid}'\n    :email: {email}\n"
        );
        export.push(under(&format!("submission_{number}/"), &sources(number)));
    }
    export.push(file("submission_metadata.yml", metadata));
    let class = Class::new(&export);
    class.run(&[]);
    let rows = ["a@x.edu 1", "b@x.edu 2", "c@x.edu 3", "d@x.edu 4", "submission_5 5"];
    assert_eq!(class.columns("id total"), rows);
}

#[test]
fn brightspace_names_that_repeat_get_no_grade_until_the_instructor_says_whose() {
    let attempt =
        |number: u32| work(&format!("{number}-5 - Al Bo - Oct 5, 2026 959 PM - a.zip"), number);
    let class = Class::new(&[attempt(11), attempt(12)]);
    let header = "Username,First Name,Last Name,Download ID,End-of-Line Indicator";
    class.run_with(format!("{header}\n#a,Al,Bo,,#\n#b,Al,Bo,,#\n"), &[]);
    let rows = ["11 unmatched", "12 unmatched", "a ambiguous", "b ambiguous"];
    assert_eq!(class.columns("id status"), rows);
    class.run_with(format!("{header}\n#a,Al,Bo,12,#\n#b,Al,Bo,11,#\n"), &[]);
    assert_eq!(class.columns("id total"), ["a 12", "b 11"]);
    assert!(!class.path().join("out/reports/11").exists());
}

#[test]
fn a_student_number_in_brightspaces_names_tells_namesakes_apart() {
    let attempt = |number: u32| {
        work(&format!("{number}-5 - N0{number} - Al Bo- 5 October 2026 959 PM - a.zip"), number)
    };
    let class = Class::new(&[attempt(11), attempt(12)]);
    let header = "OrgDefinedId,Username,First Name,Last Name,End-of-Line Indicator";
    let printed = class.run_with(format!("{header}\n#N012,#a,Al,Bo,#\n#N011,#b,Al,Bo,#\n"), &[]);
    assert_eq!(class.columns("id total"), ["a 12", "b 11"]);
    assert!(!printed.contains("warning"), "{printed}");
}

/// What each system writes before the name of a student's file, with `#` for a digit of their id.
const PREFIXES: [&str; 8] = [
    "student_10#_900#_",
    "student_LATE_10#_900#_",
    "anon_x7Kp#_900#_",
    "Student One_10#_assignsubmission_file_",
    "Student One_10#_assignsubmission_file/",
    "Lab_2_user_10#_attempt_2026-10-05-21-59-0#_",
    "10#-555 - Student One - Oct 5, 2026 95# PM - ",
    "10#-555 - Student One - Oct 5, 2026 95# PM/",
];

/// A file's name, made of pieces of the names that systems write for the other students.
fn misleading_name() -> impl Strategy<Value = String> {
    let mut pieces: Vec<String> = PREFIXES.map(|p| p.replace('#', "1").replace('/', "")).into();
    let words =
        ["_", "101", "9001", "LATE", "anon", " - ", "text.html", ".txt", ".zip", "-1", ".."];
    pieces.extend(words.map(String::from));
    pieces.push("submission_metadata.yml".into());
    let piece = prop_oneof![4 => prop::sample::select(pieces), 1 => "[a-zé0-9_ .()=-]{1,4}"];
    prop::collection::vec(piece, 1..6).prop_map(|pieces| pieces.concat())
}

proptest! {
    #![proptest_config(ProptestConfig {
        cases: 1024,
        rng_seed: RngSeed::Fixed(16),
        failure_persistence: None,
        ..ProptestConfig::default()
    })]

    #[test]
    fn no_names_of_one_students_files_change_anothers_row(
        prefix in prop::sample::select(&PREFIXES[..]),
        others in 1..=3u32,
        chosen in prop::collection::btree_set(misleading_name(), 1..6),
    ) {
        let hand_in = |student: u32, name: &str| {
            work(&format!("{}{name}", prefix.replace('#', &student.to_string())), student)
        };
        let class_with = |names: Vec<&str>| {
            let mut entries: Vec<Tree> = (1..=others).map(|n| hand_in(n, "lab.zip")).collect();
            entries.extend(names.into_iter().map(|name| hand_in(9, name)));
            let (download, _folder) = open(&entries, None).unwrap();
            let rows = download.submissions.iter().enumerate().map(|(position, submission)| {
                let is_chooser = submission.id.ends_with('9');
                let row = (submission.origin.clone(), read(&download, position));
                (submission.id.clone(), submission.name.clone(), (!is_chooser).then_some(row))
            });
            (download.format, rows.collect::<Vec<_>>())
        };
        let honest = class_with(vec!["lab.zip"]);
        prop_assert_eq!(honest.1.len(), others as usize + 1);
        prop_assert_eq!(class_with(chosen.iter().map(String::as_str).collect()), honest);
    }
}

/// A name for a student's own account, as Canvas writes it, that holds the others' ids.
fn misleading_account_name() -> impl Strategy<Value = String> {
    let words = ["x", "one", "one_10101", "anon", "late", "10101", "10102", "9001", "team", "1"];
    prop::collection::vec(prop::sample::select(words.to_vec()), 1..5).prop_map(|w| w.join("_"))
}

proptest! {
    #![proptest_config(ProptestConfig {
        cases: 96,
        rng_seed: RngSeed::Fixed(16),
        failure_persistence: None,
        ..ProptestConfig::default()
    })]

    #[test]
    fn no_name_of_a_canvas_account_changes_anothers_row(
        name in misleading_account_name(),
        file_name in misleading_name(),
    ) {
        let download = [
            work("one_10101_9001_lab.zip", 10),
            work(&format!("{name}_LATE_10103_9003_{file_name}.zip"), 30),
            work("four_10104_9004_2026_lab.zip", 40),
        ];
        let roster =
            format!("Student,ID,Section\nOne,10101,1\nTwo,10102,1\n{name},10103,1\nFour,10104,1\n");
        let class = Class::of_people(&download, &people_on(&roster));
        class.run_with(roster, &[]);
        prop_assert_eq!(
            class.columns("id status late total"),
            ["10101 graded no 10", "10102 missing  0", "10103 graded yes 30", "10104 graded no 40"]
        );
    }
}
