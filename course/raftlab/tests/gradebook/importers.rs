//! Each system's rules for an import, as docs/rosters.md lists them. A function here panics where
//! the system would refuse a file, and returns what the system would store.

use crate::common::Tree;
use crate::parse_csv;

fn is_number(word: &str) -> bool {
    !word.is_empty() && word.bytes().all(|byte| byte.is_ascii_digit())
}

/// The grades of the assignment with this number, as `ID=grade`. An empty one erases a grade.
pub fn canvas(file: &str, assignment: u32) -> Vec<String> {
    let first_line = file.lines().next().unwrap();
    let separator = if first_line.contains(';') { ';' } else { ',' };
    let header: Vec<&str> = first_line.split(separator).collect();
    let section = header.iter().position(|name| *name == "Section").unwrap();
    let other_ids = match &header[..section] {
        ["Student", "ID", rest @ ..] | ["LastName", "FirstName", "ID", rest @ ..] => rest,
        other => panic!("invalid header {other:?}"),
    };
    let all = ["SIS User ID", "SIS Login ID", "Integration ID", "Root Account"];
    assert!(
        matches!(other_ids, [] | ["SIS Login ID"])
            || (other_ids.len() > 1 && all.starts_with(other_ids))
    );
    for name in &header[section + 1..] {
        assert!(
            name.ends_with(')') || name.ends_with(" Score"),
            "{name} would be a new assignment"
        );
    }
    let column = header.iter().find(|name| name.ends_with(&format!("({assignment})"))).unwrap();
    let mut grades = Vec::new();
    for row in parse_csv(file, separator as u8) {
        let is_posting = row.values().all(|cell| cell.is_empty() || cell == "Manual Posting");
        if row[header[0]].contains("Points Possible") {
            assert_eq!(row["ID"], "", "a student's row would be taken for the maxima");
        } else if !is_posting {
            assert!(is_number(&row["ID"]));
            grades.push(format!("{}={}", row["ID"], row[*column].replace(',', ".")));
        }
    }
    grades
}

/// The user and the attachment of each comment, as `user/attachment`.
pub fn canvas_comments(zip: &Tree) -> Vec<String> {
    let comment = |(name, _): &(String, Vec<u8>)| {
        let words: Vec<&str> = name.split('_').collect();
        assert!(!words.last().unwrap().starts_with("link"));
        let ids: Vec<&str> = match words.as_slice() {
            ["anon", id, attachment, ..] => vec![id, attachment],
            _ => words.into_iter().filter(|word| is_number(word)).take(2).collect(),
        };
        ids.join("/")
    };
    zip.iter().map(comment).collect()
}

/// The grades, as `participant=grade`, of an upload that was made from the English `worksheet`.
pub fn moodle(file: &str, worksheet: &str) -> Vec<String> {
    let before = parse_csv(worksheet, b',');
    let mut grades = Vec::new();
    // The reader refuses a row with another number of cells than the header, as Moodle does.
    for row in parse_csv(file, b',') {
        let old = before.iter().find(|old| old["Identifier"] == row["Identifier"]).unwrap();
        for unchanged in ["Last modified (grade)", "Feedback comments"] {
            assert_eq!(row[unchanged], old[unchanged]);
        }
        let maximum: f64 = old["Maximum Grade"].parse().unwrap();
        assert!((0.0..=maximum).contains(&row["Grade"].parse().unwrap()));
        let participant = row["Identifier"].strip_prefix("Participant ").unwrap();
        grades.push(format!("{participant}={}", row["Grade"]));
    }
    grades
}

/// The feedback files, as `participant/file`.
pub fn moodle_files(zip: &Tree) -> Vec<String> {
    let stored = |(path, _): &(String, Vec<u8>)| {
        let (folder, name) = path.split_once('/').unwrap();
        let words: Vec<&str> = folder.split('_').collect();
        assert!(is_number(words[1]) && words[2..] == ["assignsubmission", "file"], "{path}");
        assert!(!name.starts_with(['.', '~']));
        format!("{}/{name}", words[1])
    };
    zip.iter().map(stored).collect()
}

/// The grades of the column with this number, as `user=grade`.
pub fn blackboard(file: &str, column: u32) -> Vec<String> {
    let rows = parse_csv(file, b',');
    for line in file.lines() {
        let is_quoted = line.starts_with('"') && line.ends_with('"');
        assert!(is_quoted && line.split("\",\"").count() == rows[0].len(), "{line}");
    }
    let own = ["Last Name", "First Name", "Username", "Student ID", "Last Access", "Availability"];
    for name in rows[0].keys() {
        assert!(own.contains(&name.as_str()) || name.contains('|'), "{name} would be a new column");
    }
    let column = rows[0].keys().find(|name| name.ends_with(&format!("|{column}"))).unwrap();
    rows.iter().map(|row| format!("{}={}", row["Username"], row[column])).collect()
}

/// The grades of the item with this name, as `user=grade`.
pub fn brightspace(file: &str, item: &str) -> Vec<String> {
    assert!(file.lines().next().unwrap().ends_with(",End-of-Line Indicator"));
    assert!(file.lines().skip(1).all(|line| line.ends_with(",#")));
    let rows = parse_csv(file, b',');
    for name in rows[0].keys() {
        let is_known = ["OrgDefinedId", "Username", "End-of-Line Indicator"].contains(&&**name);
        assert!(is_known || name.contains(" Points Grade"), "{name} cannot be imported");
    }
    let column = rows[0].keys().find(|name| name.starts_with(&format!("{item} Points Grade")));
    let grade = |row: &std::collections::BTreeMap<String, String>| {
        format!("{}={}", row["Username"].trim_start_matches('#'), row[column.unwrap()])
    };
    rows.iter().map(grade).collect()
}
