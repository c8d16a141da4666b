//! A class of each system goes from its download to an upload that the system would take.

use crate::common::{file, under};
use crate::{Class, assert_says, importers, sources, unzip, work};

pub const POLICY: &str = "version = 1\n[late]\ntime_zone = 'America/New_York'\n\
    grace_minutes = 10\npercent_per_day = 10\ncutoff_days = 3\n";
pub const DUE: &str = "--due=2026-10-05 21:00";

pub const CANVAS: &str = "\
Student,ID,SIS User ID,SIS Login ID,Section,Lab 1 (554),Lab 2 (555),Final Score
,,,,,,Manual Posting,
    Points Possible,,,,,10.00,100.00,(read only)
\"Ünal, Zoë\",101,s1,zoe@example.edu,Section 1,9.50,,95.00
\"=1+1, Two\",102,s2,two@example.edu,Section 1,,,
\"Three, Student\",103,s3,three@example.edu,Section 1,7.00,55.00,70.00
\"Four, Student\",104,s4,four@example.edu,Section 1,8.00,,80.00
Points Possible,105,s5,five@example.edu,Section 1,8.00,,80.00
\"Six, Student\",106,s6,six@example.edu,Section 1,8.00,EX,80.00
\"Seven, Student\",107,s7,seven@example.edu,Section 1,8.00,12.00,80.00
\"Student, Test\",999,,a1b2,Section 1,,,
";

#[test]
fn canvas() {
    let class = Class::new(&[
        work("ünalzoë_101_9001_lab.tar-1.gz", 40),
        work("11two_LATE_102_9002_submission.zip", 30),
        work("group1_104_9004_submission.zip", 35),
        file("group1_104_9005_report.pdf", "%PDF"),
        work("sixstudent_106_9006_submission.zip", 40),
        file("sevenstudent_107_text.html", "Sorry."),
        work("dropped_108_9008_submission.zip", 20),
    ]);
    let groups = "name,canvas_user_id,user_id,login_id,sections,group_name,canvas_group_id,group_id\n\
        a,104,s4,four@example.edu,1,Group 1,77,\nb,105,s5,five@example.edu,1,Group 1,77,\n\
        c,101,s1,zoe@example.edu,1,,,\n";
    class.put("course.toml", POLICY).put("groups.csv", groups).put("roster.csv", CANVAS);
    class.refuses(&["--roster=roster.csv"], r#"--column with one of "Lab 1" (or 554), "Lab 2""#);

    let flags = ["--groups=groups.csv", "--column=lab 2", DUE];
    let printed = class.run_with(CANVAS, &flags);
    assert_eq!(
        class.columns("id status late total group"),
        [
            "101 graded no 40",
            "102 review yes 30",
            "103 missing  0",
            "104 graded no 35 Group 1",
            "105 graded no 35 Group 1",
            "106 graded no 40",
            "107 empty no 0",
            "108 unmatched no 20",
        ]
    );
    assert_eq!(class.columns("name")[..2], ["Ünal, Zoë", "'=1+1, Two"]);
    assert_says(&printed, "it is unknown when these were handed in, so nothing is deducted: 102");
    assert_says(&printed, "keep what they have: 103, 107.");
    assert_says(&printed, "In Canvas's gradebook, choose Import");

    class.put("times.csv", "id,submitted_at\n102,2026-10-07T01:30:00Z\n");
    class.run_with(CANVAS, &[&flags[..], &["--times=times.csv"]].concat());
    let upload = class.text("upload/grades.csv");
    let expected = ["101=100", "102=55", "104=87.5", "105=87.5"];
    assert_eq!(importers::canvas(&upload, 555), expected);
    assert_eq!(importers::canvas(&upload, 554), ["101=9.50", "102=", "104=8.00", "105=8.00"]);
    assert_says(&upload, "\n\"'=1+1, Two\",102,");
    let one_column = class.text("upload/one-column.csv");
    assert_eq!(importers::canvas(&one_column, 555), expected);
    assert!(!one_column.contains("554"));

    let feedback = class.feedback();
    let comments = ["101/9001", "102/9002", "104/9004", "106/9006", "108/9008"];
    assert_eq!(importers::canvas_comments(&feedback), comments);
    assert!(feedback[0].0.ends_with(".tar.gz") && feedback[0].1.starts_with(&[0x1f, 0x8b]));
    let report = String::from_utf8(unzip(&feedback[1].1).remove(0).1).unwrap();
    assert_says(&report, "30 points from the tests, less 8 for being late.");
    assert_says(&report, "<h2>Worth 30</h2></body></html>");
}

#[test]
fn an_anonymous_canvas_class_gets_its_reports_but_no_grades() {
    let class =
        Class::new(&[work("LATE_anon_x7Kp2_9002_a.zip", 40), work("anon_10101_9003_a.zip", 9)]);
    class.run_with("Student,ID,Section,Lab 2 (555)\nOne,10101,1,50\n", &[]);
    let rows = ["10101 missing", "unmatched-10101 unmatched", "x7Kp2 unmatched"];
    assert_eq!(class.columns("id status"), rows);
    assert_eq!(importers::canvas(&class.text("upload/grades.csv"), 555), [""; 0]);
    assert_eq!(importers::canvas_comments(&class.feedback()), ["10101/9003", "x7Kp2/9002"]);
}

pub const MOODLE: &str = "\
Identifier,Full name,Email address,Status,Group,Grade,Maximum Grade,Grade can be changed,\
Last modified (submission),Last modified (grade),Feedback comments
Participant 7,Zoë_Ünal,zoe@example.edu,Submitted for grading,Group A,,20.00,Yes,\
\"Monday, 5 October 2026, 8:59 PM\",-,
Participant 8,\"=Two, Jr.\",two@example.edu,Submitted for grading,Group A,3.00,20.00,Yes,\
\"Monday, 5 October 2026, 8:59 PM\",\"Tuesday, 6 October 2026, 9:00 AM\",- Good <b>start</b>
Participant 9,Student Three,three@example.edu,Submitted for grading - 1 day 2 hours late,R&D_2,,\
20.00,Yes,\"Tuesday, 6 October 2026, 11:00 PM\",-,
Participant 12,Student Four,four@example.edu,No submission,Group C,5.00,20.00,Yes,-,-,Keep this
";

#[test]
fn moodle() {
    let class = Class::new(&[
        under("Group A_12_assignsubmission_file/", &work("submission.zip", 40)),
        under("Group A_12_assignsubmission_onlinetext/", &file("onlinetext.html", "")),
        under("RD 2_7_assignsubmission_file/", &sources(30)),
    ]);
    class.put("course.toml", POLICY).run_with(MOODLE, &[DUE]);
    assert_eq!(
        class.columns("id status late raw total handed_in"),
        [
            "12 missing  0 0",
            "7 graded no 40 40 2026-10-05 20:59:00 -04:00",
            "8 graded no 40 40 2026-10-05 20:59:00 -04:00",
            "9 graded yes 30 22 2026-10-06 23:00:00 -04:00",
        ]
    );
    let upload = class.text("upload/grades.csv");
    assert_eq!(importers::moodle(&upload, MOODLE), ["7=20", "8=20", "9=11"]);
    assert_says(&upload, "\"'=Two, Jr.\"");
    let feedback = class.feedback();
    let files = ["7/report.html", "8/report.html", "9/report.html"];
    assert_eq!(importers::moodle_files(&feedback), files);
    assert_says(&String::from_utf8_lossy(&feedback[2].1), "Worth 30");
}

pub const BLACKBOARD: &str = "\
\"Last Name\",\"First Name\",\"Username\",\"Student ID\",\"Total [Total Pts: up to 60 Score] |1\",\
\"Lab 2 [Total Pts: 50 Score] |555\",\"Tutor [Total Pts: 0 Text] |2\"
\"Ünal\",\"Zoë\",\"z_unal\",\"001\",\"\",\"Needs Grading\",\"a\"
\"Two, Jr.\",\"=1+1\",\"unal\",\"002\",\"\",\"Needs Grading\",\"b\"
\"Three\",\"Student\",\"three\",\"003\",\"9\",\"9.00\",\"c\"
\"Four\",\"Student\",\"four\",\"004\",\"\",\"\",\"d\"
\"Five\",\"Student\",\"five\",\"005\",\"\",\"\",\"e\"
";

#[test]
fn blackboard() {
    let attempt = |user: &str, who: &str, time: &str, points| {
        let name = format!("Lab_2_{user}_attempt_2026-10-{time}");
        let receipt = format!("Name: {who}\nAssignment: Lab_2\nComments:\nName: X (three)\n");
        [file(&format!("{name}.txt"), receipt), work(&format!("{name}_lab.zip"), points)].concat()
    };
    let class = Class::new(&[
        attempt("z_unal", "Zoë Ünal (z_unal)", "04-10-00-00", 40),
        attempt("z_unal", "Zoë Ünal (z_unal)", "05-21-09-59", 20),
        attempt("unal", "=1+1 (three) Two (unal)", "05-21-10-01", 40),
        attempt("Team Rocket", "Team Rocket", "05-12-00-00", 10),
    ]);
    let groups = "group,members\nTeam Rocket,four; five\n";
    class.put("course.toml", POLICY).put("groups.csv", groups);
    class.run_with(BLACKBOARD, &[DUE, "--groups=groups.csv"]);
    assert_eq!(
        class.columns("id status late raw total"),
        [
            "five graded no 10 10",
            "four graded no 10 10",
            "three missing  0 0",
            "unal graded yes 40 36",
            "z_unal graded no 20 20",
        ]
    );
    assert_says(
        &class.columns("note")[4],
        "within the grace period. It is the last of 2 attempts.",
    );
    let upload = class.text("upload/grades.csv");
    let grades = ["z_unal=25", "unal=45", "four=12.5", "five=12.5"];
    assert_eq!(importers::blackboard(&upload, 555), grades);
    assert_says(&upload, "\"Two, Jr.\",\"'=1+1\"");
}

pub const BRIGHTSPACE: &str = "\
OrgDefinedId,Username,Last Name,First Name,Email,Lab 2 Points Grade <Numeric MaxPoints:10 Weight:5>,\
Calculated Final Grade Numerator,End-of-Line Indicator
#1001,#zoe,Ünal,Zoë,zoe@example.edu,,0,#
#1002,#two,\"Two, Jr.\",=1+1,two@example.edu,,0,#
#1003,#three,Three,Student,three@example.edu,4,4,#
#1004,#four,Four,Student,four@example.edu,,0,#
#1005,#five,Five,Student,five@example.edu,,0,#
";

#[test]
fn brightspace() {
    // The first numbers are not the roster's, though they look like it.
    let class = Class::new(&[
        under("1003-555 - Zoë Ünal - Oct 5, 2026 959 AM/", &work("lab.zip", 10)),
        under("1003-555 - Zoë Ünal - Oct 5, 2026 1201 PM/", &work("lab.zip", 40)),
        work("1001-555 - =1+1 Two, Jr. - Oct 9, 2026 959 PM - lab.zip", 40),
        under("77-555 - Group 1 - Student Four - Oct 6, 2026 100 AM/", &sources(30)),
        file("index.html", "<html>"),
    ]);
    let groups = "Group,Member 1,Member 2\nGroup 1,#1004,five@example.edu\n";
    class.put("course.toml", POLICY).put("groups.csv", groups);
    class.run_with(BRIGHTSPACE, &[DUE, "--groups=groups.csv"]);
    assert_eq!(
        class.columns("id status late raw total"),
        [
            "five graded yes 30 26",
            "four graded yes 30 26",
            "three missing  0 0",
            "two graded yes 40 0",
            "zoe graded no 40 40",
        ]
    );
    let grades = ["zoe=10", "two=0", "four=6.5", "five=6.5"];
    assert_eq!(importers::brightspace(&class.text("upload/grades.csv"), "Lab 2"), grades);
}

#[test]
fn gradescope_export_into_canvas() {
    let metadata = "\
submission_1:
  :submitters:
  - { :name: Zoë Ünal, :sid: s1, :email: zoe@example.edu }
  - { :name: \"=1+1, Two\", :sid: '0', :email: TWO@example.edu }
  :created_at: 2026-10-06 00:59:01.000000000 Z
submission_2:
  :submitters:
  - { :name: Student Four, :sid: s4, :email: private@example.org }
  :created_at: 2026-10-06 04:59:01.000000000 Z
submission_3:
  :submitters:
  - { :name: Impostor, :sid: s1, :email: impostor@example.org }
  :created_at: 2026-10-06 09:00:00.000000000 Z
";
    let export = [
        file("submission_metadata.yml", metadata),
        under("submission_1/", &sources(40)),
        under("submission_2/", &sources(20)),
        under("submission_3/", &sources(1)),
    ];
    let class = Class::new(&[under("assignment_1_export/", &export.concat())]);
    class.put("course.toml", POLICY).run_with(CANVAS, &[DUE, "--column=555"]);
    let rows = class.columns("id status late total");
    assert_eq!(
        rows[..4],
        ["101 graded no 40", "102 graded no 40", "103 missing  0", "104 graded yes 16"]
    );
    assert_eq!(rows[7..], ["impostor@example.org unmatched yes 0"]);
    let upload = class.text("upload/grades.csv");
    assert_eq!(importers::canvas(&upload, 555), ["101=100", "102=100", "104=40"]);
}

#[test]
fn a_plain_folder_into_a_plain_table() {
    let class = Class::new(&[work("007.zip", 40), work("Two.tgz", 15), work("stranger.zip", 1)]);
    let roster = "id;name;email;submitted;score\n7;Zoë;z@example.edu;06.10.2026 08:00;\n\
        8;=Two;two@example.edu;;1,5\n9;Three;three@example.edu;;2,5\n";
    class.put("course.toml", POLICY).run_with(roster, &[DUE, "--out-of=10"]);
    let rows =
        ["7 graded yes 36", "8 graded unknown 15", "9 missing  0", "stranger unmatched unknown 1"];
    assert_eq!(class.columns("id status late total"), rows);
    assert_eq!(
        class.text("upload/grades.csv"),
        "id;name;email;submitted;score\n7;Zoë;z@example.edu;06.10.2026 08:00;9\n\
         8;'=Two;two@example.edu;;3,75\n9;Three;three@example.edu;;2,5\n"
    );
}

#[test]
fn junit_is_well_formed_whatever_a_name_holds() {
    let class = Class::new(&[
        work("A\u{ffff}\u{1}B_7_assignsubmission_file_a.zip", 1),
        work("\u{fffe}.zip", 1),
    ]);
    class.run(&[]);
    let xml = class.text("junit.xml");
    assert!(!xml.contains(['\u{ffff}', '\u{fffe}', '\u{1}']), "{xml}");
    assert_says(&xml, "A\u{fffd}\u{fffd}B");
}
