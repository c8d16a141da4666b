//! A roster reads the same however it was saved, or is refused with its cause.

use encoding_rs::{Encoding, SHIFT_JIS, WINDOWS_1251, WINDOWS_1252};
use raftlab::roster::{self, Roster};
use raftlab::text::TextFile;

use crate::systems::{BLACKBOARD, BRIGHTSPACE, CANVAS, DUE, MOODLE, POLICY};
use crate::{Class, assert_says, importers, work};

const PLAIN: &str =
    "Student ID,Name,Email\n1,\"Ünal, Zoë\",zoe@example.edu\n2,Two,two@example.edu\n";

fn read(bytes: &[u8]) -> anyhow::Result<Roster> {
    roster::read(&TextFile::decode("roster.csv", bytes)?)
}

/// All that grading takes from a roster.
fn meaning(bytes: &[u8]) -> String {
    let roster = read(bytes).unwrap();
    let mut meaning = format!("{:?}", roster.system);
    for person in &roster.people {
        let time = person.time.as_ref().map(|time| time.as_ref().unwrap());
        meaning +=
            &format!("{:?}", (&person.id, &person.name, &person.other_ids, &person.group, time));
    }
    for column in &roster.grade_columns {
        let maximum = column.maximum.as_deref().map(|maximum| roster::number(maximum).unwrap());
        meaning += &format!("{:?}", (column.title.to_lowercase(), &column.number, maximum));
    }
    meaning
}

/// The same table with another separator, after `change` has had its rows.
fn rewritten(text: &str, separator: u8, change: impl Fn(&mut Vec<Vec<String>>)) -> Vec<u8> {
    let mut reader = csv::ReaderBuilder::new().has_headers(false).from_reader(text.as_bytes());
    let mut rows: Vec<Vec<String>> = reader.deserialize().map(Result::unwrap).collect();
    change(&mut rows);
    let mut writer =
        csv::WriterBuilder::new().delimiter(separator).flexible(true).from_writer(vec![]);
    for row in rows {
        writer.write_record(row).unwrap();
    }
    writer.into_inner().unwrap()
}

fn savings(text: &str) -> Vec<(&'static str, Vec<u8>)> {
    let tabs = String::from_utf8(rewritten(text, b'\t', |_| {})).unwrap().replace('\n', "\r\n");
    let utf16 = |text: &str| text.encode_utf16().flat_map(u16::to_le_bytes).collect();
    let each_cell = |change: fn(&str) -> String| {
        move |rows: &mut Vec<Vec<String>>| {
            for cell in rows.iter_mut().flatten() {
                *cell = change(cell);
            }
        }
    };
    let with_comma = |cell: &str| match cell.parse::<f64>() {
        Ok(_) => cell.replace('.', ","),
        Err(_) => cell.into(),
    };
    vec![
        ("byte-order mark", format!("\u{feff}{text}").into()),
        ("old Mac line ends", text.replace('\n', "\r").into()),
        ("Unicode text", utf16(&format!("\u{feff}{tabs}"))),
        ("UTF-16 without a mark", utf16(&tabs)),
        ("Windows-1252", WINDOWS_1252.encode(text).0.into()),
        ("separate accents", text.replace('ë', "e\u{308}").into()),
        ("decimal commas", rewritten(text, b';', each_cell(with_comma))),
        ("spaces round cells", rewritten(text, b',', each_cell(|cell| format!(" {cell}\u{a0}")))),
        ("spaces before quotes", text.replace(",\"", ", \"").into()),
        ("title", format!("Student\nCourse ID,5\n\n{text}").into()),
        ("sep line", [b"sep=|\n".to_vec(), rewritten(text, b'|', |_| {})].concat()),
        ("empty rows", text.replace('\n', "\n\n,,\n").into()),
        ("totals", format!("{text}Total,,12\n").into()),
        ("trailing separators", text.replace('\n', ",\n").into()),
        ("reversed", rewritten(text, b',', |rows| rows.iter_mut().for_each(|row| row.reverse()))),
    ]
}

#[test]
fn every_roster_reads_the_same_however_it_was_saved() {
    let one_assignment = CANVAS.replace("Lab 1 (554)", "Current Score");
    for text in [&one_assignment, MOODLE, BLACKBOARD, BRIGHTSPACE, PLAIN] {
        for (how, bytes) in savings(text) {
            assert_eq!(meaning(&bytes), meaning(text.as_bytes()), "{how}");
        }
    }
}

#[test]
fn canvas_takes_the_upload_however_the_roster_was_saved() {
    let class = Class::new(&[work("ünalzoë_101_9001_a.zip", 35)]);
    for (how, bytes) in savings(CANVAS) {
        class.run_with(bytes, &["--column=555"]);
        let upload = class.text("upload/grades.csv");
        assert_eq!(importers::canvas(&upload, 555), ["101=87.5"], "{how}");
        assert_eq!(upload.contains("87,5"), how == "decimal commas");
    }
}

#[test]
fn legacy_encodings_are_recognised() {
    let cases: [(&Encoding, &str); 2] =
        [(WINDOWS_1251, "Иванова Мария"), (SHIFT_JIS, "やまだ 太郎")];
    for (encoding, name) in cases {
        let roster = read(&encoding.encode(&format!("id,name\n1,{name}\n")).0).unwrap();
        assert_eq!(roster.people[0].name, name);
        assert_says(&roster.warnings[0], encoding.name());
    }
}

#[test]
fn a_worksheet_may_be_in_any_language() {
    let class = Class::new(&[work("Zoë Ünal_7_assignsubmission_file/a.zip", 35)]);
    class.put("course.toml", POLICY);
    let german = "ID,Vollständiger Name,Status,Bewertung,Bestwertung,Zuletzt geändert (Abgabe),\
        Zuletzt geändert (Bewertung)\nTeilnehmer/in7,Zoë Ünal,Zur Bewertung abgegeben,,\"10,00\",\
        \"Montag, 5. Oktober 2026, 21:59\",-\n";
    // No name of a column here is known.
    let finnish = "Tunniste,Koko nimi,Sähköposti,Tila,Arvosana,Maksimi,Muokattu (palautus),\
        Muokattu (arvosana)\nOsallistuja 7,Zoë Ünal,z@example.edu,Lähetetty,,\"10,00\",\
        \"maanantai, 5. lokakuuta 2026, 21:59\",-\n";
    for worksheet in [german, finnish] {
        class.run_with(worksheet, &[DUE]);
        assert_eq!(class.columns("id name late total"), ["7 Zoë Ünal yes 31"]);
        assert_eq!(class.text("upload/grades.csv"), worksheet.replace(",,", ",\"7,75\","));
    }
}

#[test]
fn other_gradebooks_may_be_translated_too() {
    let canvas = read(CANVAS.replacen("Points Possible", "Mögliche Punkte", 1).as_bytes()).unwrap();
    assert_eq!(canvas.grade_columns[1].maximum.as_deref(), Some("100.00"));
    let blackboard = "Efternamn\tFörnamn\tAnvändarnamn\tLab [Totalt: 12,5 Poäng] |5\nA\tB\tab\t\n";
    let blackboard = read(blackboard.as_bytes()).unwrap();
    assert_eq!((&*blackboard.people[0].id, blackboard.decimal_mark()), ("ab", ','));
}

#[test]
fn a_students_text_cannot_pass_for_a_header() {
    let text = "\"\nStudent;ID;SIS Login ID;Section\nEnd-of-Line Indicator\n\"";
    assert_eq!(meaning(MOODLE.replace("Keep this", text).as_bytes()), meaning(MOODLE.as_bytes()));
}

#[test]
fn blind_marking_matches_by_number_but_another_assignments_worksheet_does_not() {
    let blind = Class::new(&[work("Participant_9_assignsubmission_file/a.zip", 40)]);
    blind.run_with(MOODLE, &[]);
    assert_eq!(blind.columns("id total")[3], "9 40");

    let other = Class::new(&[work("Student Four_9_assignsubmission_file/a.zip", 40)]);
    other.run_with(MOODLE, &[]);
    assert_eq!(other.columns("id status")[3..], ["9 missing", "unmatched-9 unmatched"]);
}

#[test]
fn a_list_of_ids_needs_no_header() {
    let class = Class::new(&[work("s1.zip", 40)]);
    for list in ["s1\ns2\n", "Lab 2 students\n\ns1\ns2", "Andrew ID\ns1\ns2", "student\ns1\ns2"] {
        class.run_with(list, &[]);
        assert_eq!(class.columns("id status"), ["s1 graded", "s2 missing"], "{list}");
        assert!(class.text("upload/grades.csv").ends_with(",grade\ns1,40\ns2,\n"));
    }
}

#[test]
fn what_cannot_be_read_is_refused_with_its_cause() {
    let class = Class::new(&[work("one_101_9001_a.zip", 40)]);
    let canvas =
        |maximum| format!("Student,ID,Section,A (1)\nPoints Possible,,,{maximum}\nOne,101,1,\n");
    let cases: [(&[u8], &str); 14] = [
        (b"", "it is empty"),
        (b"id,name\n", "it lists no students"),
        (b"PK\x03\x04", "save it as CSV"),
        (b"name,points\nOne,3\n", "call that column `id`"),
        (b"id,name\n\n101,One, Student\n", "line 3 has 3 cells, but the header has 2"),
        (b"id,name\n101,\"One\n102,Two\n", "line 2 opens a quotation mark"),
        (b"id,name\n101,One\n101,Two\n", "lines 2 and 3 give the id 101 to different people"),
        (b"id\n1.23457E+11\n", "a spreadsheet has rounded"),
        (b"Student,ID,Section,A (1)\nOne,s1,1,\n", "line 2 has the ID `s1`"),
        (b"ID,Section,A (1)\n101,1,\n", "has no column Student"),
        (MOODLE.as_bytes(), "a Canvas download, but the roster is a Moodle grading worksheet"),
        (&canvas("1.000").into_bytes(), "could have decimals or thousands"),
        (&canvas("0.00").into_bytes(), "give it with --out-of"),
        (
            b"Identifier,Grade,Scale,Last modified (grade)\nParticipant 1,,A,-\n",
            "graded on a scale",
        ),
    ];
    for (roster, cause) in cases {
        class.put("roster.csv", roster).refuses(&["--roster=roster.csv"], cause);
    }
    class
        .put("roster.csv", CANVAS)
        .refuses(&["--roster=roster.csv", "--column=Lab 3"], "no column `Lab 3`");
    class.refuses(&["--column=Lab 2"], "pass --roster too");
}

#[test]
fn an_upload_is_never_older_than_the_grades_nor_overwrites_its_roster() {
    let class = Class::new(&[work("1.zip", 40)]);
    class.run_with(PLAIN, &[]);
    let again = ["merge", "shard", "--out=out", "--roster=out/upload/grades.csv"];
    crate::common::is_refused(class.path(), &again, "would be overwritten");
    class.run(&[]);
    assert!(crate::common::read(&class.path().join("out/upload")).is_empty());
}
