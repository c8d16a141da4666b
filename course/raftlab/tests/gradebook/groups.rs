//! Every member of a group gets its grade, and nobody else does.

use crate::common::file;
use crate::systems::MOODLE;
use crate::{Class, assert_says, work};

const ROSTER: &str = "Student,ID,SIS Login ID,Section,Lab 2 (555)\n\
    \"Five, Student\",105,five,1,\n\"Six, Student\",106,six,1,\n\"Seven, Student\",107,seven,1,\n";
const WARNING: &str = "look like the work of groups whose members are unknown";

#[test]
fn a_group_whose_members_are_unknown_is_warned_of() {
    for name in [
        "group1_105_9005_submission.zip",
        "Group A_12_assignsubmission_file/a.zip",
        "Lab 2_The Rafters_attempt_2026-10-05-21-59-01_a.zip",
        "7-5 - Rafters - Al Bo - Oct 5, 2026 959 PM/a.zip",
    ] {
        assert_says(&Class::new(&[work(name, 1)]).run(&[]), WARNING);
    }
    // Only the roster shows that this is not student 105's name.
    assert_says(&Class::new(&[work("rafters_105_9005_a.zip", 1)]).run_with(ROSTER, &[]), WARNING);
    let alone = Class::new(&[work("fivestudent_105_9005_a.zip", 1)]);
    assert!(!alone.run_with(ROSTER, &[]).contains(WARNING) && !alone.run(&[]).contains(WARNING));
}

#[test]
fn every_layout_of_the_groups_file_gives_the_same_grades() {
    let class = Class::new(&[work("team_1_105_9005_a.zip", 30)]);
    for groups in [
        "group,id\nTeam_1,105\nTeam_1,106\n,107\n",
        "Groups for Lab 2\n\nUsername;Team\nFIVE;Team_1\nsix;Team_1\n",
        "team\tmembers\nTeam_1\t105 106\n",
        "Group,Student 1,Student 2,Student 3\nTeam_1,105,six,\n",
        "name,group\nStudent Five,Team_1\n\"Six, Student\",Team_1\n",
        "student,group\n105,Team_1\n106,Team_1\n",
    ] {
        let printed = class.put("groups.csv", groups).run_with(ROSTER, &["--groups=groups.csv"]);
        let rows = ["105 graded 30", "106 graded 30", "107 missing 0"];
        assert_eq!(class.columns("id status total"), rows, "{groups}");
        assert!(!printed.contains("warning"), "{printed}");
    }
}

#[test]
fn groups_need_no_roster() {
    for name in ["group1_105_9005_a.zip", "Group 1_12_assignsubmission_file/a.zip", "group-1.zip"] {
        let class = Class::new(&[work(name, 30)]);
        class
            .put("groups.csv", "group,id\nGroup 1,105\nGroup 1,106\n")
            .run(&["--groups=groups.csv"]);
        assert_eq!(class.columns("id total group"), ["105 30 Group 1", "106 30 Group 1"], "{name}");
    }
}

#[test]
fn of_a_groups_submissions_the_last_with_sources_counts() {
    let groups = "group,id\nA,105\nA,106\nA,107\n";
    let class = Class::new(&[
        work("five_105_9006_a.zip", 10),
        work("six_106_9005_a.zip", 40),
        file("seven_107_9007_a.pdf", ""),
    ]);
    class.put("groups.csv", groups).run(&["--groups=groups.csv"]);
    assert_eq!(class.columns("total"), ["10"; 3]);
    assert_says(&class.columns("note")[0], "The submission 105 counts, and not 106, 107.");

    let without_order = Class::new(&[work("105.zip", 10), work("106.zip", 40)]);
    without_order.put("groups.csv", groups).run_with(ROSTER, &["--groups=groups.csv"]);
    assert_eq!(without_order.columns("status"), ["ambiguous"; 3]);
    assert_eq!(without_order.text("upload/grades.csv").lines().count(), 1);
}

#[test]
fn a_groups_number_is_never_taken_for_a_participants() {
    let class = Class::new(&[work("Group Z_12_assignsubmission_file/a.zip", 40)]);
    for roster in [MOODLE, "id\n12\n"] {
        class.run_with(roster, &[]);
        let rows = class.columns("id status");
        assert_eq!([&rows[0], rows.last().unwrap()], ["12 missing", "unmatched-12 unmatched"]);
        assert!(class.feedback().is_empty());
    }
}

#[test]
fn older_moodle_has_a_folder_for_each_member() {
    let class = Class::new(&[
        work("Group A-Zoë Ünal_7_assignsubmission_file_/a.zip", 40),
        work("Group A-=Two, Jr._8_assignsubmission_file_/a.zip", 40),
    ]);
    assert!(!class.run_with(MOODLE, &[]).contains("warning"));
    assert_eq!(class.columns("id total group")[1..3], ["7 40 Group A", "8 40 Group A"]);
}

#[test]
fn mistakes_in_the_groups_file_are_named() {
    let class = Class::new(&[work("five_105_9005_a.zip", 10)]);
    class.put("roster.csv", ROSTER);
    let flags = ["--roster=roster.csv", "--groups=groups.csv"];
    for (groups, cause) in [
        ("A,105\nA,106\n", "such as `group,id`"),
        ("group,id\n", "it puts nobody in a group"),
        (
            "group,id\nA,105\nB,five\n",
            "line 3 of the groups file puts five in B, but they are in A",
        ),
    ] {
        class.put("groups.csv", groups).refuses(&flags, cause);
    }
    class.put("groups.csv", "group,id\nA,105\nA,160\n");
    assert_says(&class.run(&flags), "not on the roster: 160 (line 3)");
}
