//! `raftlab grade`

use std::collections::BTreeSet;
use std::num::NonZeroUsize;
use std::path::{Path, PathBuf};
use std::process::ExitCode;
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering};
use std::thread;

use anyhow::{Context, Result, ensure};
use indicatif::{ProgressBar, ProgressStyle};

use super::class_options::{Class, ClassOptions};
use super::options::{PlanOptions, SECRET_VARIABLE};
use crate::class::{Identity, roster_check};
use crate::grade::Grader;
use crate::intake::{Download, Format, Submission};
use crate::output::{Columns, Folder};
use crate::results::{self, Grades, Shard, Student};
use crate::sandbox::Sandbox;
use crate::secret::Secret;
use crate::text::{count, one_line};
use crate::toolchain::{self, Toolchain};
use crate::{digest, shards};

/// Where a secret that was drawn for this output folder is kept.
const SECRET_FILE: &str = "secret.txt";

#[derive(clap::Args)]
pub struct Args {
    /// A download from Canvas, Moodle, Gradescope, Blackboard or Brightspace, or a folder with an entry for each student
    path: PathBuf,
    /// Where to write grades and reports; a second run there resumes the first
    #[arg(long, value_name = "DIR")]
    out: PathBuf,
    /// The download's layout [default: recognised from its names]
    #[arg(long)]
    format: Option<Format>,
    /// Grade only the I-th of N parts of the class, for `raftlab merge`
    #[arg(long, value_name = "I/N")]
    shard: Option<Shard>,
    /// Run these students' tests again, though nothing has changed
    #[arg(long, value_delimiter = ',', value_name = "IDS")]
    rerun: Vec<String>,
    /// How many submissions to grade at once [default: one for each core]
    #[arg(long, short, value_name = "N")]
    jobs: Option<NonZeroUsize>,
    /// Where to build [default: ~/.cache/raftlab]
    #[arg(long, value_name = "DIR")]
    cache: Option<PathBuf>,
    /// Go on where student code cannot be confined; it can then do all that you can
    #[arg(long)]
    allow_unconfined: bool,
    #[command(flatten)]
    options: PlanOptions,
    #[command(flatten)]
    class: ClassOptions,
}

pub fn run(args: Args) -> Result<ExitCode> {
    let (secret, is_secret_new) = choose_secret(&args)?;
    let course_file = args.options.course_file(Some(&args.path));
    let plan = args.options.plan(course_file.as_deref(), &secret)?;
    let settings = args.class.settings(course_file.as_deref(), &args.out)?;
    let cache = args.cache.clone().map_or_else(toolchain::default_cache, Ok)?;

    let mut own_files = vec![args.out.clone()];
    own_files.extend([&course_file, &args.options.secret_file].into_iter().flatten().cloned());
    own_files.extend(args.class.files().cloned());
    let not_submissions = [own_files.as_slice(), std::slice::from_ref(&cache)].concat();
    let inputs = settings.parse()?;
    let download = Download::open_with_roster(
        &args.path,
        args.format,
        &not_submissions,
        &roster_check(inputs.people()),
    )?;
    let submissions = &download.submissions;
    let identities: Vec<_> = submissions.iter().map(identity).collect();
    let class = Class::new(settings, inputs, &identities)?;
    let rerun = submissions_to_rerun(&args.rerun, submissions, &class)?;

    let (sandbox, missing) = Sandbox::new(args.allow_unconfined, None)?;
    if let Some(reason) = missing {
        eprintln!("warning: student code is not fully confined: {reason}");
    }
    let out = Folder::open(&args.out)?;
    if is_secret_new {
        let path = args.out.join(SECRET_FILE);
        secret.write(&path)?;
        eprintln!(
            "Drew a new secret. To get the same grades elsewhere, pass --secret-file {}",
            path.display()
        );
    }
    eprintln!(
        "Found {} in {} ({}). Grading {} tests of {}, with the points of {}.",
        count(submissions.len(), "submission"),
        download.format.describe(),
        download.format.flag(),
        plan.tests.len(),
        plan.labs.join(", "),
        course_file.map_or("the built-in course.toml".into(), |path| path.display().to_string()),
    );
    class.describe();

    let jobs = args.jobs.or(thread::available_parallelism().ok()).map_or(1, NonZeroUsize::get);
    let toolchain = Toolchain::prepare(&cache, jobs)?;
    for path in own_files.iter().chain([&args.path]) {
        check_hidden(path, &toolchain)?;
    }
    let grader = Grader::new(&plan, &toolchain, sandbox, &out, None);
    let mut ours = Vec::new();
    for (position, submission) in submissions.iter().enumerate() {
        if args.shard.is_none_or(|shard| shard.holds(position)) {
            ours.push(submission);
        }
    }
    let students = grade_all(&grader, &download, &ours, &rerun, jobs)?;

    let pages: Vec<_> = students.iter().map(|student| out.pages_of(&student.id)).collect();
    let ids = digest::hex(submissions.iter().map(|submission| &submission.id));
    let grades =
        Grades { version: results::VERSION, plan, class: ids, shard: args.shard, students };
    if args.shard.is_some() {
        publish_shard(&out, &grades, &pages, &class)?;
    } else {
        class.publish(&out, grades, &pages)?;
    }
    Ok(ExitCode::SUCCESS)
}

/// The secret that was given, else the one kept in the output folder, else a new one. Also says
/// whether it is new.
fn choose_secret(args: &Args) -> Result<(Secret, bool)> {
    if let Some(secret) = args.options.secret()? {
        return Ok((secret, false));
    }
    ensure!(
        args.shard.is_none(),
        "all shards need the same secret; pass --secret-file, or set {SECRET_VARIABLE}"
    );
    let kept = args.out.join(SECRET_FILE);
    if kept.exists() { Ok((Secret::read(&kept)?, false)) } else { Ok((Secret::random()?, true)) }
}

fn identity(submission: &Submission) -> Identity<'_> {
    Identity { id: &submission.id, name: &submission.name, origin: &submission.origin }
}

/// The ids of the submissions that `--rerun` means. It may name students or submissions.
fn submissions_to_rerun<'a>(
    ids: &[String],
    submissions: &'a [Submission],
    class: &Class,
) -> Result<BTreeSet<&'a str>> {
    let mut rerun = BTreeSet::new();
    for id in ids {
        let mut meant = class.matching.submissions_of(id).to_vec();
        meant.extend(submissions.iter().position(|submission| submission.id == *id));
        ensure!(!meant.is_empty(), "--rerun names {id}, but no submission has that id");
        rerun.extend(meant.into_iter().map(|position| submissions[position].id.as_str()));
    }
    Ok(rerun)
}

/// Writes the results of a shard, with a row for each of its submissions.
fn publish_shard(out: &Folder, grades: &Grades, pages: &[PathBuf], class: &Class) -> Result<()> {
    out.remove_outdated(grades)?;
    shards::save_settings(out.path(), &class.settings)?;
    for (submission, source) in grades.students.iter().zip(pages) {
        out.write_report(&grades.plan, submission, Some(source))?;
    }
    print!("{}", out.write_class(grades, Columns::Scores)?);
    if class.settings.adds_to_scores() {
        println!(
            "Next: `raftlab merge` joins the shards, and applies the roster and the deadline."
        );
    }
    Ok(())
}

/// Refuses a file of the instructor's that lies in a folder which the compiler must be able to read.
fn check_hidden(path: &Path, toolchain: &Toolchain) -> Result<()> {
    let real = path.canonicalize().unwrap_or_default();
    for folder in toolchain.readable().iter().filter_map(|folder| folder.canonicalize().ok()) {
        let (path, shown) = (path.display(), folder.display());
        ensure!(
            !real.starts_with(&folder),
            "student code could read {path}; move it out of {shown}"
        );
    }
    Ok(())
}

fn grade_all(
    grader: &Grader<'_>,
    download: &Download,
    submissions: &[&Submission],
    rerun: &BTreeSet<&str>,
    jobs: usize,
) -> Result<Vec<Student>> {
    let style = ProgressStyle::with_template(
        "{bar:32} {pos}/{len} graded, {elapsed} gone, about {eta} left",
    )?;
    let bar = ProgressBar::new(submissions.len() as u64).with_style(style);
    bar.enable_steady_tick(std::time::Duration::from_secs(1));
    let (next, has_failed) = (AtomicUsize::new(0), AtomicBool::new(false));
    let work = || -> Result<Vec<Student>> {
        let mut students = Vec::new();
        while let Some(submission) = submissions.get(next.fetch_add(1, Ordering::Relaxed))
            && !has_failed.load(Ordering::Relaxed)
        {
            let id = one_line(&submission.id);
            let graded = grader
                .grade(download, submission, rerun.contains(submission.id.as_str()))
                .inspect_err(|_| has_failed.store(true, Ordering::Relaxed))
                .with_context(|| {
                    format!("grading stopped at {id}, and the same command will resume it")
                })?;
            let (total, max, status) =
                (graded.student.total, grader.plan.max_points(None), graded.student.status.word());
            let unchanged = if graded.is_unchanged { ", unchanged" } else { "" };
            bar.suspend(|| eprintln!("{id}: {total} of {max}, {status}{unchanged}"));
            bar.inc(1);
            students.push(graded.student);
        }
        Ok(students)
    };
    let by_worker = thread::scope(|scope| {
        let workers: Vec<_> = (0..jobs.min(submissions.len())).map(|_| scope.spawn(work)).collect();
        let join = |worker: thread::ScopedJoinHandle<'_, _>| {
            worker.join().unwrap_or_else(|p| std::panic::resume_unwind(p))
        };
        workers.into_iter().map(join).collect::<Result<Vec<_>>>()
    });
    bar.finish_and_clear();
    let mut students: Vec<Student> = by_worker?.into_iter().flatten().collect();
    students.sort_by(|a, b| a.id.cmp(&b.id));
    Ok(students)
}
