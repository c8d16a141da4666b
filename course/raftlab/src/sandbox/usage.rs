//! What a running job uses. Without `/proc`, only its folder and the wall clock are measured.

use std::fs;
use std::path::Path;
use std::time::Duration;

use walkdir::WalkDir;

/// Linux reports processor time in hundredths of a second on every architecture.
const CLOCK_TICK: Duration = Duration::from_millis(10);

#[derive(Default)]
pub struct Usage {
    pub processor_time: Duration,
    /// The most bytes that were resident so far.
    pub peak_memory: u64,
    pub threads: u64,
    /// Whether a thread is running, or waiting for a processor or a disk.
    pub is_working: bool,
}

/// The fields of a `stat` file from the third on. The second is a name, which may hold anything.
fn stat(folder: &Path) -> Option<Vec<String>> {
    let text = String::from_utf8_lossy(&fs::read(folder.join("stat")).ok()?).into_owned();
    Some(text.rsplit_once(") ")?.1.split(' ').map(String::from).collect())
}

pub fn of_process(id: u32) -> Option<Usage> {
    let folder = Path::new("/proc").join(id.to_string());
    let fields = stat(&folder)?;
    let number = |field: usize| fields.get(field - 3)?.parse::<u32>().ok();
    let status = String::from_utf8_lossy(&fs::read(folder.join("status")).ok()?).into_owned();
    let kibibytes = |key| {
        let value = status.lines().find_map(|line| line.strip_prefix(key))?;
        value.trim().strip_suffix(" kB")?.parse::<u64>().ok()
    };
    let is_working = fs::read_dir(folder.join("task")).ok()?.flatten().any(|thread| {
        stat(&thread.path()).is_some_and(|fields| matches!(fields[0].as_str(), "R" | "D"))
    });
    Some(Usage {
        processor_time: CLOCK_TICK * (number(14)? + number(15)?),
        peak_memory: kibibytes("VmHWM:").or_else(|| kibibytes("VmRSS:")).unwrap_or(0) * 1024,
        threads: number(20)?.into(),
        is_working,
    })
}

/// The bytes of the files that a process has deleted but holds open, which no folder shows.
pub fn deleted_bytes(id: u32) -> u64 {
    use std::os::unix::fs::MetadataExt;
    let open = fs::read_dir(format!("/proc/{id}/fd")).into_iter().flatten().flatten();
    let files = open.filter_map(|entry| fs::metadata(entry.path()).ok());
    files.filter(|file| file.is_file() && file.nlink() == 0).map(|file| file.len()).sum()
}

/// Whether a folder holds more than `bytes`, or more files than any job may have.
pub fn is_overfull(folder: &Path, bytes: u64) -> bool {
    let mut used = 0;
    WalkDir::new(folder).into_iter().enumerate().any(|(seen, entry)| {
        let file = entry.and_then(|entry| entry.metadata()).ok().filter(fs::Metadata::is_file);
        used += file.map_or(0, |file| file.len());
        seen > super::MAX_FILES || used > bytes
    })
}
