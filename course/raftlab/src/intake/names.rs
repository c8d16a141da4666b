//! Whose file is it? Canvas and Moodle say so in its name.

/// What the name of a file or folder in a download says.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Label {
    pub id: String,
    pub name: String,
    pub late: bool,
    /// What the student called the file; empty for a folder that the platform made.
    pub file: String,
}

fn is_number(word: &str) -> bool {
    !word.is_empty() && word.bytes().all(|byte| byte.is_ascii_digit())
}

/// Reads `<Full Name>_<id>_assignsubmission_<kind>[_<file>]`.
pub fn moodle(entry: &str) -> Option<Label> {
    let (who, what) = entry.split_once("_assignsubmission_")?;
    let (name, id) = who.rsplit_once('_').filter(|(_, id)| is_number(id))?;
    let file = what.split_once('_').map_or("", |(_kind, file)| file);
    Some(Label { id: id.into(), name: name.into(), late: false, file: file.into() })
}

/// Every way to read `<name>_[LATE_]<user id>_<attachment id>_<file>`, each with its attachment
/// id. There are several if the name ends in a number, or the file's name starts with one.
fn canvas_readings(entry: &str) -> Vec<(u64, Label)> {
    let words: Vec<&str> = entry.split('_').collect();
    let reading = |at: usize| {
        let is_anonymous = at == 1 && words[0] == "anon";
        if !is_number(words[at + 1]) || !(is_number(words[at]) || is_anonymous) {
            return None;
        }
        let late = words[at - 1] == "LATE";
        let name =
            if is_anonymous { String::new() } else { words[..at - usize::from(late)].join("_") };
        let label = Label { id: words[at].into(), name, late, file: words[at + 2..].join("_") };
        Some((words[at + 1].parse().ok()?, label))
    };
    let mut readings: Vec<_> = (1..words.len().saturating_sub(2)).filter_map(reading).collect();
    if readings.iter().any(|(_, label)| label.late) {
        readings.retain(|(_, label)| label.late);
    }
    readings
}

/// Reads the names of a whole Canvas download. Canvas numbers attachments in sequence, so of
/// several readings the true one has its attachment id nearest to those of the class.
pub fn canvas(entries: &[&str]) -> Vec<Option<Label>> {
    let readings: Vec<_> = entries.iter().map(|entry| canvas_readings(entry)).collect();
    let mut certain: Vec<u64> = readings.iter().filter(|r| r.len() == 1).map(|r| r[0].0).collect();
    certain.sort_unstable();
    let typical = certain.get(certain.len() / 2).copied().unwrap_or(u64::MAX);
    let nearest = |readings: Vec<(u64, Label)>| {
        readings.into_iter().min_by_key(|(attachment, _)| attachment.abs_diff(typical))
    };
    readings.into_iter().map(|readings| Some(nearest(readings)?.1)).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    fn label(id: &str, name: &str, late: bool, file: &str) -> Option<Label> {
        Some(Label { id: id.into(), name: name.into(), late, file: file.into() })
    }

    #[test]
    fn canvas_names() {
        let entries = [
            "studentone_123_4567_submission.zip",
            "étudiant_deux_LATE_124_4568_submission-1.zip",
            "anon_x7Kp2_4569_lab.tgz",
            "student_4_126_4570_lab.zip",
            "studentfive_127_4571_2026_lab.zip",
            "notes.txt",
        ];
        let expected = [
            label("123", "studentone", false, "submission.zip"),
            label("124", "étudiant_deux", true, "submission-1.zip"),
            label("x7Kp2", "", false, "lab.tgz"),
            label("126", "student_4", false, "lab.zip"),
            label("127", "studentfive", false, "2026_lab.zip"),
            None,
        ];
        assert_eq!(canvas(&entries), expected);
    }

    #[test]
    fn moodle_names_in_all_three_spellings() {
        let folder = label("7", "Étudiant Un", false, "");
        assert_eq!(moodle("Étudiant Un_7_assignsubmission_file"), folder);
        assert_eq!(moodle("Étudiant Un_7_assignsubmission_file_"), folder);
        assert_eq!(
            moodle("Student_Two_8_assignsubmission_file_my_lab.zip"),
            label("8", "Student_Two", false, "my_lab.zip")
        );
        assert_eq!(moodle("Student Two_assignsubmission_file"), None);
    }
}
