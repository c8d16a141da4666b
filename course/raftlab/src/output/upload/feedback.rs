//! `upload/feedback.zip`: each student's report, under a name by which the system knows whose it is.

use std::collections::BTreeSet;
use std::fs::{self, File};
use std::io::{BufWriter, Cursor, Seek, Write};
use std::path::Path;

use anyhow::Result;
use zip::write::SimpleFileOptions;
use zip::{CompressionMethod, ZipWriter};

use super::Upload;
use crate::class::Row;
use crate::files;
use crate::intake::{self, Format};
use crate::results::{REPORT_PAGE, Status, folder_name, report_folder};
use crate::roster::System;
use crate::text;

/// The name of a report's page for the student.
const PAGE: &str = "report.html";
const MAX_NAME_CHARS: usize = 60;

/// What went into the zip.
pub struct Feedback {
    /// The system for which it is laid out.
    pub system: System,
    /// How many reports it holds.
    pub reports: usize,
    /// The ids of those whose report Canvas could not take.
    pub left_out: Vec<String>,
}

/// The files of one report, each with its name.
type Report = Vec<(String, Vec<u8>)>;

/// Writes the zip to `path`, from the reports in the output folder `root`.
pub fn write(upload: &Upload<'_>, root: &Path, path: &Path) -> Result<Feedback> {
    let origins = || upload.submissions.iter().filter_map(|student| student.origin.as_ref());
    let system = if origins().any(|origin| origin.format == Some(Format::Canvas)) {
        System::Canvas
    } else if upload.roster.system == System::Moodle {
        System::Moodle
    } else {
        System::Plain
    };
    let mut feedback = Feedback { system, reports: 0, left_out: Vec::new() };
    files::replace_with(path, |file: &mut File| {
        let mut zip = ZipWriter::new(BufWriter::new(file));
        if system == System::Canvas {
            add_comments(upload, root, &mut zip, &mut feedback)?;
        } else {
            add_folders(upload, root, &mut zip, &mut feedback)?;
        }
        Ok(zip.finish()?.flush()?)
    })?;
    Ok(feedback)
}

/// Moodle's layout, or else a folder for each id.
fn add_folders(
    upload: &Upload<'_>,
    root: &Path,
    zip: &mut ZipWriter<impl Write + Seek>,
    feedback: &mut Feedback,
) -> Result<()> {
    for row in upload.rows {
        // The id of an unmatched submission may be somebody else's.
        if row.person.is_none() || row.student.status == Status::Missing {
            continue;
        }
        let folder = match feedback.system {
            System::Moodle => moodle_folder(row),
            _ => folder_name(&row.student.id),
        };
        for (name, bytes) in read_report(root, row)? {
            zip.start_file(format!("{folder}/{name}"), SimpleFileOptions::default())?;
            zip.write_all(&bytes)?;
        }
        feedback.reports += 1;
    }
    Ok(())
}

/// Moodle takes what follows the first `_` for the participant's number, so the name has none.
fn moodle_folder(row: &Row) -> String {
    let is_safe = |c: char| c.is_alphanumeric() || c == '-';
    let name: String = row.student.name.chars().take(MAX_NAME_CHARS).collect();
    let words: Vec<&str> = name.split(|c| !is_safe(c)).filter(|word| !word.is_empty()).collect();
    let name = if words.is_empty() { "Participant".into() } else { words.join(" ") };
    format!("{name}_{}_assignsubmission_file", row.student.id)
}

/// Canvas's layout: a file for each submission, which becomes a comment on it. The student sees the
/// file under the name of their own upload, so it must be an archive of the same kind.
fn add_comments(
    upload: &Upload<'_>,
    root: &Path,
    zip: &mut ZipWriter<impl Write + Seek>,
    feedback: &mut Feedback,
) -> Result<()> {
    let mut commented = BTreeSet::new();
    for row in upload.rows {
        let Some(own) = row.own_submission.map(|own| &upload.submissions[own]) else { continue };
        let is_archive = |file: &str| intake::archive_stem(file).is_some();
        let Some((user, attachment)) = row.attachment.as_ref().filter(|(_, a)| is_archive(&a.file))
        else {
            feedback.left_out.push(row.student.id.clone());
            continue;
        };
        // A comment on a group's upload reaches every member.
        if row.student.group.is_some() && !commented.insert((&row.student.group, attachment.id)) {
            continue;
        }
        // Canvas takes the first two words that are numbers, so the name is one word with a letter.
        let mut name: String =
            text::ascii_letters(&own.name).chars().take(MAX_NAME_CHARS).collect();
        if own.origin.as_ref().is_some_and(|origin| origin.is_anonymous) {
            name = "anon".into();
        } else if name.is_empty() || text::is_number(&name) || name == "anon" {
            name.insert_str(0, "student");
        }
        let (ending, archive) = pack(&attachment.file, read_report(root, row)?)?;
        let stored = SimpleFileOptions::default().compression_method(CompressionMethod::Stored);
        zip.start_file(format!("{name}_{user}_{}_report.{ending}", attachment.id), stored)?;
        zip.write_all(&archive)?;
        feedback.reports += 1;
    }
    Ok(())
}

/// Packs a report as the file called `like` is packed, and returns the ending with the archive.
fn pack(like: &str, report: Report) -> Result<(&'static str, Vec<u8>)> {
    let like = like.to_lowercase();
    if like.ends_with(".zip") {
        let mut zip = ZipWriter::new(Cursor::new(Vec::new()));
        for (name, bytes) in report {
            zip.start_file(name, SimpleFileOptions::default())?;
            zip.write_all(&bytes)?;
        }
        return Ok(("zip", zip.finish()?.into_inner()));
    }
    let mut tar = tar::Builder::new(Vec::new());
    for (name, bytes) in report {
        let mut header = tar::Header::new_gnu();
        header.set_size(bytes.len() as u64);
        header.set_mode(0o644);
        tar.append_data(&mut header, name, bytes.as_slice())?;
    }
    let tar = tar.into_inner()?;
    if like.ends_with(".tar") {
        return Ok(("tar", tar));
    }
    let mut gzip = flate2::write::GzEncoder::new(Vec::new(), flate2::Compression::default());
    gzip.write_all(&tar)?;
    Ok(("tar.gz", gzip.finish()?))
}

fn read_report(root: &Path, row: &Row) -> Result<Report> {
    let folder = root.join(report_folder(&row.student.id));
    let mut report = Vec::new();
    for name in files::pages_in(&folder)? {
        let bytes = fs::read(folder.join(&name))?;
        report.push((if name == REPORT_PAGE { PAGE.into() } else { name }, bytes));
    }
    Ok(report)
}
