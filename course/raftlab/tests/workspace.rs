//! `raftlab new` and `raftlab update`. What needs a build of the handout is in `.ci/handout`.

mod common;

use std::fs;
use std::path::Path;

use common::{Tree, file, is_refused, read, succeeds, write};
use labtest::submit::{WORKSPACE_RECORD, fingerprint};
use raftlab::intake::{Download, Limits, STUDENT_CRATES};
use raftlab::project;
use serde_json::Value;
use tempfile::TempDir;

fn new(args: &[&str]) -> TempDir {
    let folder = tempfile::tempdir().unwrap();
    succeeds(folder.path(), &[&["new", "."], args].concat());
    folder
}

fn edit_record(folder: &Path, edit: impl FnOnce(&mut Value)) {
    let path = folder.join(WORKSPACE_RECORD);
    let mut record = serde_json::from_slice(&fs::read(&path).unwrap()).unwrap();
    edit(&mut record);
    fs::write(path, record.to_string()).unwrap();
}

/// The files of `folder` in the project whose content is, whole or in large part, in a handout.
fn leaked(handout: &Tree, folder: &str) -> Vec<&'static str> {
    let lines =
        |bytes| Vec::from_iter(str::from_utf8(bytes).unwrap_or_default().lines().map(str::trim));
    let handed_out: std::collections::HashSet<&str> =
        handout.iter().flat_map(|(_, bytes)| lines(bytes)).collect();
    let is_leaked = |bytes| {
        let mut telling = lines(bytes);
        telling.retain(|line| line.len() > 30 && !line.starts_with("use "));
        2 * telling.iter().filter(|line| handed_out.contains(*line)).count() > telling.len()
    };
    project::below(folder).filter(|(_, bytes)| is_leaked(bytes)).map(|(path, _)| path).collect()
}

#[test]
fn a_handout_holds_no_solution_and_no_gallery() {
    let handout = read(new(&[]).path());
    for folder in
        STUDENT_CRATES.map(|name| [format!("{name}/src"), format!("{name}/tests")]).concat()
    {
        assert_eq!(leaked(&handout, &folder), [""; 0], "in {folder}");
    }
    assert_eq!(leaked(&handout, "course/gallery/src"), [""; 0]);
    let paths = Vec::from_iter(handout.iter().map(|(path, _)| path.as_str()));
    assert!(!paths.iter().any(|path| path.starts_with("course/")));
    for path in [
        "Cargo.lock",
        ".gitignore",
        ".cargo/config.toml",
        "kvraft/clippy.toml",
        "labtest/viewer/src/page.html",
        "labtest/viewer/src/page.css",
        "labtest/viewer/src/script/main.js",
        ".github/workflows/test.yml",
    ] {
        assert!(paths.contains(&path), "{path}");
    }
}

#[test]
fn the_handouts_lock_file_is_what_cargo_keeps_of_the_projects() {
    let folder = new(&[]);
    let lock = folder.path().join("Cargo.lock");
    let handed_out = fs::read_to_string(&lock).unwrap();
    fs::write(&lock, project::text("Cargo.lock").unwrap()).unwrap();
    let mut cargo = std::process::Command::new(env!("CARGO"));
    cargo.args(["update", "--workspace", "--offline", "--quiet"]).current_dir(folder.path());
    assert!(cargo.status().unwrap().success());

    if std::env::var_os("UPDATE_DOCS").is_some() {
        fs::copy(&lock, concat!(env!("CARGO_MANIFEST_DIR"), "/../skeletons/Cargo.lock")).unwrap();
    } else {
        let advice = "run `UPDATE_DOCS=1 cargo test -p raftlab --test workspace lock_file`";
        assert!(fs::read_to_string(&lock).unwrap() == handed_out, "it is out of date: {advice}");
    }
}

#[test]
fn solved_2_gives_raft_and_no_more() {
    let handout = read(new(&["--solved", "2"]).path());
    for (path, bytes) in project::below("raft/src") {
        assert!(handout.contains(&(format!("raft/src/{path}"), bytes.to_vec())), "{path}");
    }
    assert!(!leaked(&handout, "raft/src").is_empty());
    for name in STUDENT_CRATES.into_iter().filter(|name| *name != "raft") {
        assert_eq!(leaked(&handout, &format!("{name}/src")), [""; 0], "in {name}");
    }
}

#[test]
fn the_handouts_course_file_lists_every_test() {
    let course = raftlab::grade::read_course(Some(&new(&[]).path().join("course.toml"))).unwrap();
    assert_eq!(course.points.len(), project::tests().len());
}

/// A workspace has both `kvsrv/src`, which is the student's, and `tests/kvsrv/src`, which is not.
#[test]
fn the_grader_tells_a_students_crates_from_their_suites() {
    let handout = read(new(&[]).path());
    let mut without_manifests = handout.clone();
    without_manifests.retain(|(path, _)| path.ends_with(".rs"));
    let mut without_lab_1 = handout.clone();
    without_lab_1.retain(|(path, _)| !path.starts_with("kvsrv/"));
    for tree in [handout, without_manifests, without_lab_1] {
        let folder = tempfile::tempdir().unwrap();
        write(folder.path(), &tree);
        let download = Download::open(folder.path(), None, &[]).unwrap();
        let sources = download.read(&download.submissions[0], Limits::default()).unwrap();
        for name in STUDENT_CRATES {
            let own = tree.iter().find(|(path, _)| *path == format!("{name}/src/lib.rs"));
            let found = sources.crates.get(name).map(|files| &files["lib.rs"]);
            assert!(found == own.map(|(_, bytes)| bytes), "{name}");
        }
        assert!(sources.beside.contains_key("tests/kvsrv/src/lib.rs"));
    }
}

#[test]
fn a_folder_that_is_not_empty_is_left_as_it_was() {
    let folder = tempfile::tempdir().unwrap();
    write(folder.path(), &file(".notes", "mine"));
    is_refused(folder.path(), &["new", "."], "is not empty");
    is_refused(folder.path(), &["new", ".notes"], "is a file");
    is_refused(folder.path(), &["update", "."], "is not a workspace");
    assert_eq!(read(folder.path()), file(".notes", "mine"));
}

/// What a student and an instructor have written, and an update must leave alone.
fn their_own() -> Tree {
    let course = file("course.toml", "version = 1\nname = 'Ours'\n");
    [
        file("raft/src/lib.rs", "// mine"),
        file("kvraft/src/more.rs", "// mine"),
        file("notes.md", "mine"),
        course,
    ]
    .concat()
}

/// A workspace from an earlier kit, in which the student has edited two official files.
fn outdated() -> TempDir {
    let folder = new(&[]);
    let old =
        ["labrt/src/lib.rs", "labtest/src/lib.rs", "tests/src/gone.rs", "tests/src/gone_too.rs"];
    old.iter().for_each(|path| write(folder.path(), &file(path, "// old")));
    edit_record(folder.path(), |record| {
        old.iter().for_each(|path| record["files"][path] = fingerprint(b"// old").into())
    });
    write(
        folder.path(),
        &[their_own(), file(old[1], "// edit 1"), file(old[3], "// edit 2")].concat(),
    );
    fs::remove_file(folder.path().join("contract/src/lib.rs")).unwrap();
    folder
}

#[track_caller]
fn assert_updated(folder: &Path) {
    let expected = new(&[]);
    write(expected.path(), &their_own());
    let (backups, rest): (Tree, Tree) =
        read(folder).into_iter().partition(|(path, _)| path.contains("/backup/"));
    assert!(rest == read(expected.path()), "the workspace differs from a new one");
    let first = Vec::from_iter(
        backups.into_iter().filter(|(path, _)| path.starts_with(".raftlab/backup/1/")),
    );
    let edits =
        [file("labtest/src/lib.rs", "// edit 1"), file("tests/src/gone_too.rs", "// edit 2")];
    assert_eq!(first, common::under(".raftlab/backup/1/", &edits.concat()));
}

#[test]
fn an_update_replaces_the_kit_and_keeps_what_was_edited() {
    let folder = outdated();
    let before = read(folder.path());
    assert!(
        succeeds(folder.path(), &["update", ".", "--dry-run"])
            .contains("Would keep your edited labtest/src/lib.rs")
    );
    assert!(read(folder.path()) == before);
    succeeds(folder.path(), &["update", "."]);
    assert_updated(folder.path());
    assert!(succeeds(folder.path(), &["update", "."]).contains("up to date"));
}

/// A folder in the way of a file's draft stops the update just before that file.
#[test]
fn an_interrupted_update_loses_nothing_and_can_be_finished() {
    for draft in [
        "contract/src/.lib.rs",
        "labrt/src/.lib.rs",
        "labtest/src/.lib.rs",
        ".raftlab/.workspace.json",
    ] {
        let folder = outdated();
        let obstacle = folder.path().join(format!("{draft}.draft"));
        fs::create_dir(&obstacle).unwrap();
        is_refused(folder.path(), &["update", "."], "cannot write");
        fs::remove_dir(obstacle).unwrap();
        succeeds(folder.path(), &["update", "."]);
        assert_updated(folder.path());
    }
}

/// The workspace that the first release made, in the folder `workspace`.
fn first_release() -> TempDir {
    let folder = tempfile::tempdir().unwrap();
    let archive = concat!(env!("CARGO_MANIFEST_DIR"), "/../../.ci/release-0.1.0.tar.gz");
    let archive = flate2::read::GzDecoder::new(fs::File::open(archive).unwrap());
    tar::Archive::new(archive).unpack(folder.path()).unwrap();
    folder
}

#[test]
fn an_update_adds_the_new_labs_to_a_workspace_of_the_first_release() {
    let (outer, fresh) = (first_release(), new(&[]));
    let folder = outer.path().join("workspace");
    let (old_crates, new_crates): (Vec<&str>, Vec<&str>) =
        STUDENT_CRATES.iter().partition(|name| folder.join(name).exists());
    let theirs = || {
        let sources = old_crates.iter().flat_map(|name| read(&folder.join(name).join("src")));
        (Tree::from_iter(sources), fs::read(folder.join("course.toml")).unwrap())
    };
    let before = theirs();

    // The first try stops in the middle of a skeleton.
    let obstacle = folder.join("kvsrv/src/.lock.rs.draft");
    fs::create_dir_all(&obstacle).unwrap();
    is_refused(&folder, &["update", "."], "cannot write");
    fs::remove_dir(obstacle).unwrap();
    let printed = succeeds(&folder, &["update", "."]);
    assert!(printed.contains("New labs: 1A, 1B") && !printed.contains("warning"), "{printed}");
    assert!(theirs() == before);
    for name in new_crates {
        assert_eq!(read(&folder.join(name)), read(&fresh.path().join(name)));
    }

    fs::remove_file(folder.join("kvsrv/src/lock.rs")).unwrap();
    assert!(succeeds(&folder, &["update", "."]).contains("up to date"));
    assert_eq!(labtest::submit::added_labs(&folder)[..2], ["1A", "1B"]);
}

#[test]
fn an_update_writes_no_skeleton_among_a_students_own_files() {
    let outer = first_release();
    let folder = outer.path().join("workspace");
    write(&folder, &file("kvsrv/src/lib.rs", "// mine"));
    succeeds(&folder, &["update", "."]);
    assert_eq!(read(&folder.join("kvsrv/src")), file("lib.rs", "// mine"));
}

#[test]
fn an_edited_record_cannot_turn_an_update_on_other_files() {
    let outer = tempfile::tempdir().unwrap();
    succeeds(outer.path(), &["new", "lab"]);
    let paths =
        ["../outside", "raft/src/lib.rs", "./raft/src/lib.rs", "raft//src/lib.rs", "course.toml"];
    paths.iter().for_each(|path| write(&outer.path().join("lab"), &file(path, "version = 1")));
    edit_record(&outer.path().join("lab"), |record| {
        paths.iter().for_each(|path| record["files"][path] = fingerprint(b"version = 1").into());
    });
    succeeds(outer.path(), &["update", "lab"]);
    assert!(paths.iter().all(|path| outer.path().join("lab").join(path).exists()));
}

#[test]
fn a_newer_workspace_is_refused() {
    for (key, value) in [("version", Value::from(2)), ("raftlab", "999.0.0".into())] {
        let folder = new(&[]);
        edit_record(folder.path(), |record| record[key] = value);
        is_refused(folder.path(), &["update", "."], "install a newer raftlab");
    }
}
