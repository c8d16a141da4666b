//! A class of honest submissions gets the right grades, in every output.

use raftlab::results::{Status, Verdict};

use crate::common::{Tree, file, is_refused, under, write, zip};
use crate::{
    Class, first_test, reference, replaced, skeleton, sources, starting_with, worth, zipped,
};

const LAB_2: [&str; 5] = ["2A", "2B", "2C", "2D", "2E"];

fn kvraft() -> Tree {
    sources("kvraft", "kvraft/src")
}

/// A Raft as it stands after Lab 2B: it forgets all in a crash, and has no snapshots or changes.
fn up_to_2b() -> Tree {
    let forgetful = starting_with(
        reference(),
        "let mut setup = setup; setup.persister = contract::Persister::new()",
    );
    let unwritten = [
        "fn snapshot(&self, index: Index, data: Bytes) {",
        "fn change_members(&self, members: Members) -> Result<(), ChangeRefused> {",
    ];
    unwritten
        .into_iter()
        .fold(forgetful, |raft, start| replaced(raft, start, &format!("{start} todo!();")))
}

#[test]
fn each_solution_gets_its_part() {
    let class = Class::new(&[
        ("reference", [reference(), kvraft()].concat()),
        ("skeleton", [skeleton(), sources("kvraft", "course/skeletons/kvraft")].concat()),
        ("partial", up_to_2b()),
        ("broken_lab_3", [reference(), file("kvraft/src/lib.rs", "not Rust")].concat()),
    ]);
    write(class.path(), &file("course.toml", "version = 1\nsecret_seeds = 1"));
    class.grade("out", &["--labs=2,3"]);
    let students = class.students("out");
    let grade = |id: &str| (students[id].total, students[id].status);
    let everything = worth(&[&LAB_2[..], &["3A", "3B"]].concat());
    assert_eq!(grade("reference"), (everything, Status::Graded), "{}", students["reference"].note);
    assert_eq!(grade("skeleton"), (0.into(), Status::Graded));
    assert_eq!(grade("broken_lab_3"), (worth(&LAB_2), Status::BuildFailed));
    let partial = &students["partial"];
    assert_eq!(
        (partial.labs["2A"], partial.labs["2B"]),
        (worth(&["2A"]), worth(&["2B"])),
        "{}",
        partial.note
    );
    assert!(partial.labs["2C"] < worth(&["2C"]) && partial.labs["2D"] < worth(&["2D"]));
    assert_eq!(partial.labs["3A"], 0.into());

    let failed = partial.tests.iter().find(|test| test.verdict == Verdict::Fail).unwrap();
    let (rule, report) =
        (failed.rule.as_ref().unwrap(), class.text("out/reports/partial/index.html"));
    let replay =
        format!("LAB_SEED={} RUST_LOG=debug cargo test {}", failed.seed.unwrap(), failed.test);
    assert!(report.contains(rule) && report.contains(&replay));
    assert!(class.text("out/summary.html").contains(rule));
    assert!(class.text("out/junit.xml").contains(&format!("type=\"{rule}\"")));
    assert!(class.text("out/reports/broken_lab_3/index.html").contains("kvraft/src/lib.rs:1"));
}

#[test]
fn a_crate_that_does_not_build_costs_only_the_labs_that_use_it() {
    let (kvsrv, broken) = (|| sources("kvsrv", "kvsrv/src"), "not Rust");
    let class = Class::new(&[
        ("broken_kvsrv", [file("kvsrv/src/lib.rs", broken), reference()].concat()),
        ("broken_raft", [kvsrv(), file("raft/src/lib.rs", broken), kvraft()].concat()),
        ("lacks_a_type", [file("kvsrv/src/lib.rs", "pub struct Server;"), reference()].concat()),
        ("before_lab_1", reference()),
    ]);
    write(class.path(), &file("course.toml", "version = 1\nsecret_seeds = 0"));
    class.grade("out", &["--labs=1,2A,3A"]);
    let students = class.students("out");
    let cases = [
        ("broken_kvsrv", &["2A"][..], Status::BuildFailed, "Lab 1 does not build: error"),
        ("broken_raft", &["1A", "1B"], Status::BuildFailed, "Labs 2 and 3 do not build: error"),
        ("lacks_a_type", &["2A"], Status::BuildFailed, "Lab 1 does not build: error"),
        ("before_lab_1", &["2A"], Status::Graded, "It holds no kvsrv/src."),
    ];
    for (id, labs, status, note) in cases {
        let student = &students[id];
        assert_eq!((student.total, student.status), (worth(labs), status), "{}", student.note);
        assert!(student.note.starts_with(note), "{}", student.note);
    }
    assert!(class.text("out/reports/broken_raft/index.html").contains("raft/src/lib.rs:1"));
}

#[test]
fn a_broken_lab_3_costs_lab_4_only_if_that_uses_it() {
    let with_lab_4 = |code: &str| {
        let mut shardkv = sources("shardkv", "course/skeletons/shardkv");
        let (_, lib) = shardkv.iter_mut().find(|(path, _)| path.ends_with("/lib.rs")).unwrap();
        lib.extend(code.bytes());
        [shardkv, file("kvraft/src/lib.rs", "not Rust")].concat()
    };
    let class = Class::new(&[
        ("apart", with_lab_4("pub use raft::Raft;")),
        ("uses_it", with_lab_4("pub use kvraft as lab_3;")),
    ]);
    class.grade("out", &["--labs=4A", "--solved=2"]);
    let students = class.students("out");
    let (apart, uses_it) = (&students["apart"], &students["uses_it"]);
    assert!(apart.note.starts_with("Lab 3 does not build"), "{}", apart.note);
    assert!(apart.tests[0].summary.as_ref().unwrap().contains("Lab 4A: write"));
    assert!(uses_it.note.starts_with("Labs 3 and 4 do not build"), "{}", uses_it.note);
    assert!(uses_it.tests.iter().all(|test| test.verdict == Verdict::NotRun));
}

#[test]
fn an_optional_test_is_reported_and_costs_nothing() {
    let mut no_lock = sources("kvsrv", "kvsrv/src");
    no_lock.retain(|(path, _)| !path.ends_with("lock.rs"));
    let unwritten = raftlab::project::text("course/skeletons/kvsrv/lock.rs").unwrap();
    let class = Class::new(&[("one", [no_lock, file("kvsrv/src/lock.rs", unwritten)].concat())]);
    write(class.path(), &file("course.toml", "version = 1\nsecret_seeds = 0\noptional = ['*_1B']"));
    let full = worth(&["1A"]);
    assert!(class.grade("out", &["--labs=1"]).contains(&format!("one: {full} of {full}, graded")));
    let student = &class.students("out")["one"];
    assert_eq!((&*student.note, student.tests.last().unwrap().verdict), ("", Verdict::Fail));
    assert!(class.text("out/reports/one/index.html").contains("(Optional.)"));
}

/// The gallery's `backtrack-one-entry`, which no test of Lab 2A has a long enough log to show.
#[test]
fn a_mistake_costs_only_the_tests_that_catch_it() {
    let slow = replaced(reference(), "back_up(sent.prev, hint)", "back_up(sent.prev, sent.prev)");
    let class = Class::new(&[("one", slow)]);
    class.grade("out", &["--labs=2A,2B"]);
    let student = &class.students("out")["one"];
    assert_eq!(student.labs["2A"], worth(&["2A"]));
    assert!(worth(&[]) < student.labs["2B"] && student.labs["2B"] < worth(&["2B"]));
    assert!(student.note.contains("fast-backup"), "{}", student.note);
}

#[test]
fn a_report_links_to_a_picture_of_the_broken_rule() {
    let class = Class::new(&[("one", replaced(reference(), "&& free && up_to_date;", "&& free;"))]);
    class.grade("out", &["--labs=2B"]);
    let report = class.text("out/reports/one/index.html");
    let pictures = crate::common::read(&class.path().join("out/reports/one"));
    let shows_the_rule = |(name, page): &(String, Vec<u8>)| {
        report.contains(&format!("href=\"{name}\""))
            && String::from_utf8_lossy(page).contains(r#""rule":"election-restriction""#)
    };
    assert!(pictures.iter().any(shows_the_rule), "{report}");
}

#[test]
fn lab_3_can_stand_on_the_reference_raft() {
    let class = Class::new(&[("one", [skeleton(), kvraft()].concat())]);
    write(class.path(), &file("course.toml", "version = 1\nsecret_seeds = 0"));
    class.grade("out", &["--labs=3A", "--solved=2"]);
    assert_eq!(class.students("out")["one"].total, worth(&["3A"]));
}

/// The solution keeps count of its runs, and is wrong from the first secret seed on.
#[test]
fn secret_seeds_count() {
    let test = first_test();
    let overfitted = format!(
        "static RUNS: std::sync::atomic::AtomicU64 = std::sync::atomic::AtomicU64::new(0);
         assert!(setup.me.0 > 0 || RUNS.fetch_add(1, std::sync::atomic::Ordering::Relaxed) < {})",
        test.seeds
    );
    let class = Class::new(&[("one", starting_with(reference(), &overfitted))]);
    class.grade("out", &["--labs=2A"]);
    let secret_seed =
        raftlab::secret::Secret::new(crate::SECRET).unwrap().seeds(&test.name, 1).next();
    assert_eq!(class.students("out")["one"].tests[0].seed, secret_seed);
}

#[test]
fn every_student_has_a_row_and_names_stay_text() {
    let class = Class::new(&[]);
    let student = |name: &str, id: u32, tree: &Tree| {
        under(&format!("{name}_{id}_assignsubmission_file/"), tree)
    };
    let download = [
        student("=1+1", 1, &zipped(&reference())),
        student("<b>Étudiant Deux", 2, &file("<b>.txt", "")),
        student("Student Three", 3, &file("lab.zip", "not a zip")),
        student("Student Three", 4, &[zipped(&reference()), skeleton()].concat()),
        student("Student Five", 5, &file("lab.zip", zip(&file("../x", "")))),
    ];
    write(&class.path().join("class"), &download.concat());
    class.grade("out", &["--labs=2a"]);

    let (csv, full) = (class.text("out/grades.csv"), worth(&["2A"]));
    let starts = [
        "\u{feff}id,name,2A,total,max,status,late,note".into(),
        format!("1,'=1+1,{full},{full},{full},graded,unknown,"),
        format!("2,<b>Étudiant Deux,0,0,{full},empty,unknown,\"it holds no kvsrv/src, raft/src"),
        format!("3,Student Three,0,0,{full},corrupt,unknown,lab.zip cannot be read"),
        format!("4,Student Three,0,0,{full},ambiguous,unknown,\"it holds two different copies"),
        format!("5,Student Five,0,0,{full},refused,unknown,the path ../x leads outside"),
    ];
    assert!(
        csv.lines().count() == starts.len()
            && csv.lines().zip(starts).all(|(l, s)| l.starts_with(&s)),
        "{csv}"
    );
    for output in ["summary.html", "reports/2/index.html", "junit.xml"] {
        let text = class.text(&format!("out/{output}"));
        assert!(text.contains("&lt;b&gt;Étudiant Deux") && !text.contains("<b>"), "{output}");
    }
}

#[test]
fn wrong_use_is_refused_before_anything_is_written() {
    let class = Class::new(&[("one", skeleton())]);
    let theirs = [
        file("theirs/grades.csv", "mine"),
        file("bad.toml", "version = 1\nnme = 'x'"),
        file("blank", " \n"),
    ];
    write(class.path(), &theirs.concat());
    let cases: [(&[&str], &str); 9] = [
        (&["class", "--labs=2A,2Z"], "there is no lab 2Z"),
        (&["class", "--labs=2A", "--solved=2"], "only Lab 3"),
        (&["class", "--labs=2A", "--course=bad.toml"], "bad.toml, line 2"),
        (&["class", "--labs=2A", "--secret-file=blank"], "the secret is empty"),
        (&["class", "--labs=2A", "--shard=1/2"], "the same secret"),
        (&["class", "--labs=2A", "--shard=0/2"], "from 1 to N"),
        (&["class", "--labs=2A", "--rerun=two"], "no submission has that id"),
        (&["missing", "--labs=2A"], "cannot open missing"),
        (&["bad.toml", "--labs=2A"], "neither a folder nor"),
    ];
    for (args, cause) in cases {
        is_refused(class.path(), &[&["grade", "--out=out"], args].concat(), cause);
        assert!(!class.path().join("out").exists(), "{args:?}");
    }
    is_refused(
        class.path(),
        &["grade", "class", "--labs=2A", "--out=theirs"],
        "not from an earlier run",
    );
    assert_eq!(class.text("theirs/grades.csv"), "mine");
}
