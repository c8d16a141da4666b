//! What to make of the paths inside a submission.

/// Folders that tools leave behind.
const TOOL_FOLDERS: [&str; 5] = ["target", ".git", ".raftlab", "node_modules", "__MACOSX"];

/// Endings of the archives that are opened.
const ARCHIVE_ENDINGS: [&str; 4] = [".tar.gz", ".tgz", ".tar", ".zip"];

/// Splits a path at either kind of slash.
pub fn split(path: &str) -> Vec<String> {
    path.split(['/', '\\']).filter(|part| !matches!(*part, "" | ".")).map(String::from).collect()
}

/// Whether a path starts at the root of a file system, or at a drive.
fn is_absolute(path: &str) -> bool {
    matches!(path.as_bytes(), [b'/' | b'\\', ..] | [b'A'..=b'Z' | b'a'..=b'z', b':', ..])
}

/// Whether unpacking `path` could write outside the folder that it is unpacked to.
pub fn escapes(path: &str) -> bool {
    is_absolute(path) || path.contains('\0') || split(path).iter().any(|part| part == "..")
}

/// Whether a link to `target` leads out of the submission from `depth` folders inside it.
pub fn link_escapes(depth: usize, target: &str) -> bool {
    let step = |depth: usize, part: &String| match part.as_str() {
        ".." => depth.checked_sub(1),
        _ => Some(depth + 1),
    };
    is_absolute(target) || split(target).iter().try_fold(depth, step).is_none()
}

/// Whether an operating system wrote this name for its own use.
pub fn is_system_file(name: &str) -> bool {
    name.starts_with("._") || matches!(name, "__MACOSX" | ".DS_Store" | "Thumbs.db" | "desktop.ini")
}

/// Whether a path is passed over unread. A module may be called `target`, so that name counts
/// only outside `src`.
pub fn is_skipped(parts: &[String]) -> bool {
    parts.iter().enumerate().any(|(at, part)| {
        let is_module = part == "target" && is_in_student_src(&parts[..at]);
        is_system_file(part) || (TOOL_FOLDERS.contains(&part.as_str()) && !is_module)
    })
}

/// Whether a path lies in the `src` of one of the student's crates.
pub fn is_in_student_src(parts: &[String]) -> bool {
    parts.windows(2).any(|pair| super::STUDENT_CRATES.contains(&&*pair[0]) && pair[1] == "src")
}

/// An archive's name without its ending, or `None` for any other file.
pub fn archive_stem(name: &str) -> Option<&str> {
    if let Some(stem) = ARCHIVE_ENDINGS.iter().find_map(|ending| strip_ending(name, ending)) {
        return Some(stem);
    }
    // A second upload is renamed before its last dot, as in `lab.tar-1.gz` or `lab.tar (1).gz`.
    let renamed = strip_ending(name, ".gz")?;
    let at = renamed.to_ascii_lowercase().rfind(".tar")?;
    renamed[at + ".tar".len()..].starts_with(['-', '_', ' ', '(', '.']).then(|| &renamed[..at])
}

fn strip_ending<'a>(name: &'a str, ending: &str) -> Option<&'a str> {
    let (stem, end) = name.split_at_checked(name.len().checked_sub(ending.len())?)?;
    end.eq_ignore_ascii_case(ending).then_some(stem)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn paths_that_leave_the_folder_escape() {
        for path in ["../x", "a/../../x", "a\\..\\x", "/etc/x", "\\x", "C:\\x", "target/../x"] {
            assert!(escapes(path), "{path}");
        }
        for path in ["raft/src/lib.rs", "./raft", "a..b/..c", "raft\\src\\lib.rs"] {
            assert!(!escapes(path), "{path}");
        }
    }

    #[test]
    fn a_link_may_climb_only_as_far_as_it_is_deep() {
        assert!(!link_escapes(2, "../../README.md"));
        assert!(link_escapes(2, "../../../other"));
        assert!(link_escapes(0, "a/../../a"));
        assert!(link_escapes(5, "/etc"));
    }

    #[test]
    fn target_is_skipped_unless_it_is_a_module() {
        assert!(is_skipped(&split("lab/target/debug/raft/src/lib.rs")));
        assert!(is_skipped(&split("raft/target/x")));
        assert!(!is_skipped(&split("lab/raft/src/target/mod.rs")));
    }

    #[test]
    fn archive_endings_match_in_any_case() {
        assert_eq!(archive_stem("é.TAR.Gz"), Some("é"));
        assert_eq!(archive_stem("a.b.Zip"), Some("a.b"));
        assert_eq!(archive_stem("ééé"), None);
        assert_eq!(archive_stem("lab.tar (1).gz"), Some("lab"));
        assert_eq!(archive_stem("lab.targets.gz"), None);
    }
}
