//! Whatever a student hands in, in whatever download, the grader finds the same sources or says why not.

mod common;

use common::{Tree, file, gzip, tgz, under, write, zip};
use proptest::prelude::*;
use proptest::test_runner::RngSeed;
use raftlab::intake::{Download, Format, Limits, Problem, Sources};

type Read = Result<Sources, Problem>;

fn clean() -> Tree {
    [file("raft/src/lib.rs", "mod log;\n// é\n"), file("raft/src/log/mod.rs", "struct Log;\n")]
        .concat()
}

fn clean_archive() -> Vec<u8> {
    zip(&[clean(), file("raftlab-submission.json", r#"{"version": 1}"#)].concat())
}

/// Each way to hand the same work in, as the files that the student uploads.
fn forms() -> Vec<(&'static str, Tree)> {
    let workspace = [
        clean(),
        file("Cargo.toml", "[workspace]"),
        file("raft/Cargo.toml", "[package]\nname = \"raft\"\nbuild = \"edited.rs\""),
        file("tests/src/lib.rs", "// edited"),
        file("target/lab/submit/workspace/raft/src/lib.rs", "// older"),
        file("target/submission.zip", zip(&file("raft/src/lib.rs", "// older"))),
        file(".git/objects/raft/src/lib.rs", "// older"),
    ]
    .concat();
    let changed = |change: fn(&str, &str) -> (String, String)| -> Tree {
        let one =
            |(path, bytes): (String, Vec<u8>)| change(&path, std::str::from_utf8(&bytes).unwrap());
        clean().into_iter().map(one).map(|(path, text)| (path, text.into_bytes())).collect()
    };
    let litter = [
        under("__MACOSX/", &clean()),
        file("raft/src/.DS_Store", "x"),
        file("raft/src/._lib.rs", "x"),
    ];
    let inside_raft =
        [changed(|p, t| (p[5..].into(), t.into())), file("Cargo.toml", "package.name = 'raft'")];
    vec![
        ("clean", file("submission.zip", clean_archive())),
        ("workspace", file("lab.zip", zip(&workspace))),
        ("one wrapper", file("lab.zip", zip(&under("my lab/", &workspace)))),
        ("two wrappers", file("lab.tgz", tgz(&under("raft/été/", &workspace)))),
        ("long wrapper", file("lab.tar.gz", tgz(&under(&"long-name/".repeat(15), &clean())))),
        ("second archive", file("lab.zip", zip(&file("in/submission.zip", clean_archive())))),
        ("zip in tar", file("LAB.TAR.GZ", tgz(&file("submission.ZIP", clean_archive())))),
        ("wrong ending", file("lab.Tgz", clean_archive())),
        ("only raft", file("raft.zip", zip(&clean()))),
        ("inside of raft", file("lab-1.zip", zip(&inside_raft.concat()))),
        ("litter", file("lab.zip", zip(&[clean(), litter.concat()].concat()))),
        ("backslashes", file("lab.zip", zip(&changed(|p, t| (p.replace('/', "\\"), t.into()))))),
        ("crlf", file("lab.zip", zip(&changed(|p, t| (p.into(), t.replace('\n', "\r\n")))))),
        ("bom", file("lab.zip", zip(&changed(|p, t| (p.into(), format!("\u{feff}{t}")))))),
        (
            "same twice",
            file("lab.zip", zip(&[clean(), file("submission.zip", clean_archive())].concat())),
        ),
        (
            "with a report",
            [file("report.pdf", "%PDF"), file("submission.zip", clean_archive())].concat(),
        ),
    ]
}

/// Lists and reads a download, both as a folder and as a zip, which must agree.
fn open(tree: &Tree, limits: Limits) -> (Format, Vec<(String, String, Read)>) {
    let folder = tempfile::tempdir().unwrap();
    write(
        folder.path(),
        &[under("class/", tree), file("class.zip", zip(&under("wrapped/", tree)))].concat(),
    );
    let [unzipped, zipped] = ["class", "class.zip"].map(|name| {
        let download = Download::open(&folder.path().join(name), None, &[]).unwrap();
        let read = download
            .submissions
            .iter()
            .map(|s| (s.id.clone(), s.name.clone(), download.read(s, limits)));
        (download.format, read.collect::<Vec<_>>())
    });
    assert_eq!(unzipped, zipped);
    zipped
}

fn read_within(limits: Limits, archive: &[u8]) -> Read {
    open(&file("one.zip", archive), limits).1.remove(0).2
}

fn read(archive: &[u8]) -> Read {
    read_within(Limits::default(), archive)
}

#[track_caller]
fn assert_refused(read: Read, cause: &str) {
    assert!(matches!(&read, Err(Problem::Refused(why)) if why.contains(cause)), "{read:?}");
}

#[test]
fn every_form_in_every_download_gives_the_clean_sources() {
    let expected = read(&clean_archive()).unwrap().crates;
    assert_eq!(Vec::from_iter(expected["raft"].keys()), ["lib.rs", "log/mod.rs"]);
    let layouts = [
        (Format::Plain, "{id}/", ""),
        (Format::Canvas, "étudiant_un_{id}_9{id}_", "étudiant_un"),
        (Format::Canvas, "same_LATE_{id}_9{id}_", "same"),
        (Format::Canvas, "anon_{id}_9{id}_", ""),
        (Format::Moodle, "Étudiant Un_{id}_assignsubmission_file/", "Étudiant Un"),
        (Format::Moodle, "Étudiant Un_{id}_assignsubmission_file_/", "Étudiant Un"),
        (Format::Moodle, "Étudiant Un_{id}_assignsubmission_file_", "Étudiant Un"),
        (Format::Gradescope, "assignment_1_export/submission_7{id}/", "Étudiant Un"),
    ];
    for (format, prefix, name) in layouts {
        let (mut tree, mut metadata) = (Tree::new(), String::new());
        for (id, (_, form)) in (100..).zip(forms()) {
            tree.extend(under(&prefix.replace("{id}", &id.to_string()), &form));
            metadata += &format!(
                "submission_7{id}:\n  :submitters:\n  - :name: {name}\n    :sid: '{id}'\n"
            );
        }
        if format == Format::Gradescope {
            tree.extend(file("assignment_1_export/submission_metadata.yml", metadata));
        }
        let (found_format, students) = open(&tree, Limits::default());
        assert_eq!((found_format, students.len()), (format, forms().len()), "{prefix}");
        for ((id, (form, _)), student) in (100..).zip(forms()).zip(students) {
            let found = (student.0, student.1.as_str(), student.2.map(|sources| sources.crates));
            assert_eq!(found, (id.to_string(), name, Ok(expected.clone())), "{form} in {prefix}");
        }
    }
}

#[test]
fn nobody_is_dropped() {
    let archive = clean_archive();
    let tree = [
        file("a.zip", ""),
        file("b.zip", &archive[..archive.len() / 2]),
        file("c.tgz", &tgz(&clean())[..60]),
        file("d.zip", zip(&Tree::new())),
        file("e.rar", "Rar!"),
        under("f/", &[under("new/", &clean()), file("old/raft/src/lib.rs", "")].concat()),
        under("g/", &clean()),
        file("g.zip", zip(&file("raft/src/lib.rs", ""))),
    ];
    let students = open(&tree.concat(), Limits::default()).1;
    let kinds = students.iter().map(|(id, _, read)| match read {
        Err(Problem::Corrupt(_)) => format!("{id} corrupt"),
        Err(Problem::Empty(_)) => format!("{id} empty"),
        Err(Problem::Ambiguous(_)) => format!("{id} ambiguous"),
        other => panic!("{id}: {other:?}"),
    });
    let expected = [
        "a corrupt",
        "b corrupt",
        "c corrupt",
        "d empty",
        "e.rar empty",
        "f ambiguous",
        "g ambiguous",
    ];
    assert_eq!(Vec::from_iter(kinds), expected);
}

#[test]
fn gradescope_groups_and_strays_all_have_rows() {
    let metadata = "submission_1:\n  :submitters:\n  - :name: Student One\n    :sid: '007'\n  \
        - :name: Student Two\n    :sid:\n    :email: two@example.edu\n  :created_at: 2026-01-01 10:00:00 Z\n\
        submission_2:\n  :submitters:\n  - :name: Student Three\n    :sid: 3\n";
    let tree = [
        file("submission_metadata.yml", metadata),
        under("submission_1/", &clean()),
        under("submission_9/", &clean()),
    ];
    let students = open(&tree.concat(), Limits::default()).1;
    let found = Vec::from_iter(students.iter().map(|(id, _, read)| (id.as_str(), read.is_ok())));
    assert_eq!(
        found,
        [("007", true), ("3", false), ("submission_9", true), ("two@example.edu", true)]
    );
}

/// A tar of one entry, whose header is not checked as the tar crate would.
fn raw_tar(name: &str, kind: tar::EntryType, link: &str, size: u64) -> Vec<u8> {
    let mut header = tar::Header::new_gnu();
    header.as_old_mut().name[..name.len()].copy_from_slice(name.as_bytes());
    header.as_old_mut().linkname[..link.len()].copy_from_slice(link.as_bytes());
    header.set_entry_type(kind);
    header.set_size(size);
    header.set_cksum();
    gzip(&[header.as_bytes().as_slice(), &[0; 1024]].concat())
}

#[test]
fn paths_and_links_that_escape_are_refused() {
    use tar::EntryType::{Link, Regular, Symlink};
    for path in ["../x", "raft/src/../../../x", "/x", "..\\x", "C:\\x", "target/../../x"] {
        assert_refused(read(&zip(&[clean(), file(path, "")].concat())), "leads outside");
        assert_refused(read(&raw_tar(path, Regular, "", 0)), "leads outside");
    }
    for (kind, target) in [(Symlink, "/x"), (Symlink, "../../../x"), (Link, "../x")] {
        assert_refused(read(&raw_tar("raft/src/lib.rs", kind, target, 0)), "leads outside");
    }
    assert_refused(read(&raw_tar("raft/src/lib.rs", Symlink, "other.rs", 0)), "is a link");

    let mut archive = zip::ZipWriter::new(std::io::Cursor::new(Vec::new()));
    archive.add_symlink("raft", "../other/raft", zip::write::SimpleFileOptions::default()).unwrap();
    assert_refused(read(&archive.finish().unwrap().into_inner()), "leads outside");
}

#[test]
fn an_entry_that_escapes_the_download_has_a_row_and_spoils_no_other() {
    let folder = tempfile::tempdir().unwrap();
    let tree = [
        under("a/", &clean()),
        file("a/../b/x", ""),
        under("b/", &clean()),
        file("../x", ""),
        file("/y", ""),
    ];
    write(folder.path(), &file("class.zip", zip(&tree.concat())));
    let download = Download::open(&folder.path().join("class.zip"), None, &[]).unwrap();
    let found = download
        .submissions
        .iter()
        .map(|s| (s.id.as_str(), download.read(s, Limits::default()).is_ok()));
    assert_eq!(Vec::from_iter(found), [("../x", false), ("/y", false), ("a", false), ("b", true)]);
}

#[cfg(unix)]
#[test]
fn a_link_in_a_folder_is_not_followed() {
    let folder = tempfile::tempdir().unwrap();
    write(folder.path(), &[under("a/", &clean()), file("b/notes.txt", "")].concat());
    std::os::unix::fs::symlink("../a/raft", folder.path().join("b/raft")).unwrap();
    let download = Download::open(folder.path(), None, &[]).unwrap();
    assert_refused(download.read(&download.submissions[1], Limits::default()), "leads outside");
}

#[test]
fn limits_hold_but_target_does_not_count() {
    let limits = Limits { files: 10, bytes: 1000, source_bytes: 100, ..Limits::default() };
    let many: Tree = (0..20).flat_map(|n| file(&format!("{n}.txt"), "")).collect();
    for pack in [zip, tgz] {
        let with = |more: Tree| read_within(limits, &pack(&[clean(), more].concat()));
        assert_refused(with(many.clone()), "more than 10 files");
        assert_refused(with(file("log.txt", [0; 1000])), "it unpacks to more than");
        assert_refused(with(file("raft/src/data", [0; 100])), "its sources take more than");
        assert!(with(under("target/", &[many.clone(), file("big", [0; 5000])].concat())).is_ok());
    }
    let nest = |depth| (1..depth).fold(clean_archive(), |inner, _| zip(&file("inner.zip", inner)));
    assert!(read(&nest(3)).is_ok());
    assert_refused(read(&nest(4)), "nested more than 3 deep");
}

/// None of these archives holds the bytes that it announces, so reading them would fail otherwise.
#[test]
fn a_huge_entry_is_refused_from_its_header() {
    use tar::EntryType::{GNULongName, Regular};
    assert_refused(read(&raw_tar("data", Regular, "", 1 << 30)), "more than 256 MiB");
    assert_refused(read(&raw_tar("target/data", Regular, "", 1 << 40)), "more than 4096 MiB");
    assert_refused(read(&raw_tar("name", GNULongName, "", 1 << 30)), "a header");
}

#[test]
fn a_newer_archive_is_refused() {
    let archive =
        zip(&[clean(), file("raftlab-submission.json", r#"{"version": 2, "more": []}"#)].concat());
    assert_refused(read(&archive), "version 2");
}

proptest! {
    #![proptest_config(ProptestConfig {
        cases: 128,
        rng_seed: RngSeed::Fixed(8),
        failure_persistence: None,
        ..ProptestConfig::default()
    })]

    #[test]
    fn any_sources_survive_any_wrapping(
        sources in prop::collection::btree_map("([a-z]{1,6}/){0,2}[a-zé]{1,6}\\.rs", "[ -~\né]{0,60}", 1..6),
        wrappers in prop::collection::vec(("([A-Zé][a-z ]{0,5}/){0,2}", any::<bool>()), 1..=3),
    ) {
        let sources: Tree = sources.iter().flat_map(|(path, text)| file(path, text)).collect();
        let packed = wrappers.iter().fold(under("raft/src/", &sources), |tree, (folder, is_zip)| match is_zip {
            true => file("a.zip", zip(&under(folder, &tree))),
            false => file("a.tgz", tgz(&under(folder, &tree))),
        });
        let found = read(&packed[0].1).unwrap();
        prop_assert_eq!(Vec::from_iter(found.crates["raft"].clone()), sources);
    }

    /// A zip has no checksum of its names, so damage may rename a file; it may never change one.
    #[test]
    fn damage_never_yields_altered_sources(
        is_zip: bool,
        flips in prop::collection::vec((any::<prop::sample::Index>(), 1..=255u8), 1..4),
    ) {
        let mut archive = if is_zip { zip(&clean()) } else { tgz(&clean()) };
        for (at, bits) in flips {
            *at.get_mut(&mut archive) ^= bits;
        }
        for bytes in read(&archive).iter().flat_map(|sources| sources.crates.values().flat_map(|files| files.values())) {
            prop_assert!(clean().iter().any(|(_, original)| original == bytes));
        }
    }
}
