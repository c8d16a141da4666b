//! What release 0.1.0 saved still opens and merges. That release wrote the fixtures.

use std::path::Path;

use crate::common::{read, succeeds, write};
use crate::{Class, assert_says, importers};

fn saved_by_the_release() -> Class {
    let class = Class(tempfile::tempdir().unwrap());
    let fixtures = Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/fixtures/release-0.1.0");
    write(class.path(), &read(&fixtures));
    class
}

#[test]
fn its_shards_merge_into_the_same_grades_and_reports() {
    let class = saved_by_the_release();
    succeeds(class.path(), &["merge", "shard-1", "shard-2", "--out=out"]);
    let bytes = |path: &str| std::fs::read(class.path().join(path)).unwrap();
    assert_eq!(bytes("out/grades.csv"), bytes("grades.csv"));
    let body = |path: &str| {
        let page = String::from_utf8(bytes(path)).unwrap();
        page[page.find("<body>").unwrap()..].to_owned()
    };
    for (shard, id) in [(1, 101), (2, 102), (1, 103)] {
        let page = format!("reports/{id}/index.html");
        assert_eq!(body(&format!("out/{page}")), body(&format!("shard-{shard}/{page}")));
    }

    // Every field that the release wrote is still there, with its value.
    let json = |path: &str| serde_json::from_slice::<serde_json::Value>(&bytes(path)).unwrap();
    let (old, new) = (json("shard-2/grades.json"), json("out/grades.json"));
    for (field, value) in old["students"][0].as_object().unwrap() {
        assert_eq!(&new["students"][1][field], value, "{field}");
    }
    assert_eq!(new["version"], old["version"]);
}

#[test]
fn its_shards_take_a_roster() {
    let class = saved_by_the_release();
    let roster =
        "Student,ID,Section,Lab 2 (555)\nPoints Possible,,,10\nA,101,1,\nB,102,1,\nC,104,1,\n";
    class.put("roster.csv", roster);
    let merge = ["merge", "shard-1", "shard-2", "--out=out", "--roster=roster.csv"];
    assert_says(&succeeds(class.path(), &merge), "Return the reports yourself");
    assert_eq!(importers::canvas(&class.text("upload/grades.csv"), 555), ["101=10", "102=0"]);
}

#[test]
fn its_course_file_opens() {
    let class = saved_by_the_release();
    let course = raftlab::plan::read_course(Some(&class.path().join("course.toml"))).unwrap();
    assert_eq!((course.name.as_str(), course.secret_seeds), ("Raftlab", 3));
}
