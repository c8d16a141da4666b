//! Who is late, and what it costs.

use crate::systems::{DUE, POLICY};
use crate::{Class, assert_says, work};

/// A class of students `s0`, `s1`, ..., who earn 30 of 40 points and hand in at these times.
fn class_at(times: &[&str]) -> Class {
    let name = |(n, time)| format!("Lab 2_s{n}_attempt_2026-{time}_a.zip");
    let entries: Vec<_> = times.iter().enumerate().map(|entry| work(&name(entry), 30)).collect();
    Class::new(&entries)
}

#[test]
fn each_begun_day_after_the_grace_costs_until_the_cutoff() {
    let class = class_at(&[
        "10-05-21-00-00",
        "10-05-21-10-00",
        "10-05-21-10-01",
        "10-06-21-00-00",
        "10-06-21-00-01",
        "10-08-21-00-00",
        "10-08-21-00-01",
    ]);
    class.put("course.toml", POLICY).run(&[DUE]);
    assert_eq!(
        class.columns("late days_late raw deduction total"),
        [
            "no 0 30 0 30",
            "no 0 30 0 30",
            "yes 1 30 4 26",
            "yes 1 30 4 26",
            "yes 2 30 8 22",
            "yes 3 30 12 18",
            "yes 4 30 30 0",
        ]
    );
    class
        .put("course.toml", "version = 1\n[late]\npoints_per_day = 12.25")
        .run(&["--due=2026-10-05T21:00Z"]);
    assert_eq!(class.columns("total"), ["30", "17.75", "17.75", "17.75", "5.5", "0", "0"]);
}

#[test]
fn without_a_policy_or_a_due_date_nothing_is_deducted() {
    let class = class_at(&["10-05-20-00-00", "10-09-20-00-00"]);
    class.run(&["--due=2026-10-05T21:00:00-04:00"]);
    assert_eq!(class.columns("late total"), ["no 30", "yes 30"]);
    class.run(&[]);
    assert!(class.text("grades.csv").starts_with("id,name,2A,total,max,status,late,note\n"));
    assert_eq!(class.columns("late total"), ["unknown 30", "unknown 30"]);
    assert_says(&class.put("course.toml", POLICY).run(&[]), "a late policy but no --due");
    assert_eq!(class.columns("late total"), ["unknown 30", "unknown 30"]);
}

#[test]
fn an_extension_moves_one_students_due_date() {
    let class = class_at(&["10-07-21-00-00"; 4]);
    let extensions = "[late.extensions]\ns0 = 2\nS1 = 2026-10-06T21:00:00\n\
        s2 = '2026-09-01 10:00 UTC'\ns9 = 1";
    let printed = class.put("course.toml", format!("{POLICY}{extensions}")).run(&[DUE]);
    assert_eq!(class.columns("late total"), ["no 30", "yes 26", "yes 22", "yes 22"]);
    assert_says(&printed, "these extensions are for nobody in the class: s9");
}

#[test]
fn times_without_a_zone_are_read_in_the_one_that_is_printed() {
    // New York's clocks go back on 1 November.
    let class = class_at(&["11-02-20-30-00"]);
    let due = "--due=2026-11-03T01:00:00Z";
    assert_says(&class.run(&[due]), "Times without a zone are read as UTC.");
    assert_eq!(class.columns("late"), ["no"]);
    class.run(&[due, "--time-zone=America/New_York"]);
    assert_eq!(class.columns("late handed_in"), ["yes 2026-11-02 20:30:00 -05:00"]);
    class.run(&[due, "--time-zone", "-04:00"]);
    assert_eq!(class.columns("late"), ["no"]);
    class.refuses(&[DUE], "has no time zone");
    class.refuses(&["--due=2026-10-05"], "it has no time of day");
}

#[test]
fn moodle_gives_its_own_mark_its_extensions_and_times_that_may_be_unreadable() {
    let folder = |n| work(&format!("S{n}_{n}_assignsubmission_file/a.zip"), 30);
    let class = Class::new(&[1, 2, 3].map(folder));
    let worksheet = "\
Identifier,Status,Grade,Last modified (submission),Last modified (grade)
Participant 1,Submitted for grading - 59 mins late,,\"Monday, 5 October 2026, 9:59 PM\",-
Participant 2,\"Submitted for grading - Extension granted until: Friday, 9 October 2026, 9:00 PM\",,\
\"Thursday, 8 October 2026, 9:59 PM\",-
Participant 3,Submitted for grading,,05/10/2026 21:59,-
";
    class.run_with(worksheet, &[]);
    assert_eq!(class.columns("late"), ["yes", "no", "no"]);
    let printed = class.put("course.toml", POLICY).run_with(worksheet, &[DUE]);
    assert_eq!(class.columns("late total"), ["yes 26", "no 30", "unknown 30"]);
    assert_says(&printed, "line 4: cannot read the time `05/10/2026 21:59`");
    class.run(&[DUE]);
    assert_eq!(class.columns("late total"), ["unknown 30"; 3]);
}

#[test]
fn mistakes_in_the_policy_are_named_with_their_lines() {
    let class = class_at(&["10-05-20-00-00"]);
    for (policy, cause) in [
        ("percent_a_day = 10", "line 3: unknown field `percent_a_day`, expected one of"),
        ("percent_per_day = '10%'", "line 3: percent_per_day must be a number from 0 to 100"),
        ("grace_minutes = -1", "line 3: grace_minutes must be a number"),
        ("cutoff_days = nan", "line 3: cutoff_days must be a number"),
        ("percent_per_day = 1\npoints_per_day = 1", "keep one"),
        ("time_zone = 'EST'", "line 3: `EST` is not a time zone"),
        (
            "[late.extensions]\njane.doe = 1",
            "line 4: the extension of jane: an id that holds a dot",
        ),
        ("[late.extensions]\ns0 = 2026-10-07", "it has no time of day"),
        ("[late.extensions]\ns0 = '2 days'", "write a number of days"),
    ] {
        class.put("course.toml", format!("version = 1\n[late]\n{policy}")).refuses(&[], cause);
    }
    class.put("mine.toml", "version = 1\n[Late]\npercent_per_day = 10");
    class.refuses(&["--course=mine.toml"], "line 2: there is no key `Late`; did you mean `late`?");
}
