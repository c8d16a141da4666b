//! `raftlab grade`

use std::num::NonZeroUsize;
use std::path::{Path, PathBuf};
use std::process::ExitCode;
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering};
use std::thread;

use anyhow::{Context, Result, bail, ensure};
use indicatif::{ProgressBar, ProgressStyle};

use super::options::{PlanOptions, SECRET_VARIABLE};
use crate::digest;
use crate::grade::results::{self, Grades, Shard, Student};
use crate::grade::{Grader, Secret};
use crate::intake::{Download, Format, Submission};
use crate::output::{Folder, one_line};
use crate::sandbox::Sandbox;
use crate::toolchain::{self, Toolchain};

/// Where a secret that was drawn for this output folder is kept.
const SECRET_FILE: &str = "secret.txt";

#[derive(clap::Args)]
pub struct Args {
    /// A download from Canvas, Moodle or Gradescope, or a folder with an entry for each student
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
}

pub fn run(args: Args) -> Result<ExitCode> {
    let given = args.options.secret()?;
    ensure!(
        given.is_some() || args.shard.is_none(),
        "all shards need the same secret; pass --secret-file, or set {SECRET_VARIABLE}"
    );
    let kept_at = args.out.join(SECRET_FILE);
    let is_new = given.is_none() && !kept_at.exists();
    let secret =
        given.map_or_else(|| if is_new { Secret::random() } else { Secret::read(&kept_at) }, Ok)?;
    let course_file = args.options.course_file(Some(&args.path));
    let plan = args.options.plan(course_file.as_deref(), &secret)?;
    let cache = args.cache.clone().map_or_else(toolchain::default_cache, Ok)?;

    let mut own = vec![args.out.clone()];
    own.extend([&course_file, &args.options.secret_file].into_iter().flatten().cloned());
    let download = Download::open(
        &args.path,
        args.format,
        &[own.as_slice(), std::slice::from_ref(&cache)].concat(),
    )?;
    let class = &download.submissions;
    if let Some(id) =
        args.rerun.iter().find(|id| class.iter().all(|submission| submission.id != **id))
    {
        bail!("--rerun names {id}, but no submission has that id");
    }
    let (sandbox, missing) = Sandbox::new(args.allow_unconfined, None)?;
    if let Some(reason) = missing {
        eprintln!("warning: student code is not fully confined: {reason}");
    }
    let out = Folder::open(&args.out)?;
    if is_new {
        secret.write(&kept_at)?;
        eprintln!(
            "Drew a new secret. To get the same grades elsewhere, pass --secret-file {}",
            kept_at.display()
        );
    }
    eprintln!(
        "Found {} in {}. Grading {} tests of {}, with the points of {}.",
        if class.len() == 1 {
            "1 submission".into()
        } else {
            format!("{} submissions", class.len())
        },
        download.format.describe(),
        plan.tests.len(),
        plan.labs.join(", "),
        course_file.map_or("the built-in course.toml".into(), |path| path.display().to_string()),
    );

    let jobs = args.jobs.or(thread::available_parallelism().ok()).map_or(1, NonZeroUsize::get);
    let toolchain = Toolchain::prepare(&cache, jobs)?;
    own.iter().chain([&args.path]).try_for_each(|path| check_hidden(path, &toolchain))?;
    let grader = Grader::new(&plan, &toolchain, sandbox, &out, None)?;

    let is_ours =
        |&(position, _): &(usize, _)| args.shard.is_none_or(|shard| shard.holds(position));
    let ours: Vec<_> =
        class.iter().enumerate().filter(is_ours).map(|(_, submission)| submission).collect();
    let students = grade_all(&grader, &download, &ours, &args.rerun, jobs)?;
    let class = digest::hex(class.iter().map(|submission| &submission.id));
    out.write_class(&Grades {
        version: results::VERSION,
        plan,
        class,
        shard: args.shard,
        students,
    })?;
    Ok(ExitCode::SUCCESS)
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
    rerun: &[String],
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
                .grade(download, submission, rerun.contains(&submission.id))
                .inspect_err(|_| has_failed.store(true, Ordering::Relaxed))
                .with_context(|| {
                    format!("grading stopped at {id}, and the same command will resume it")
                })?;
            let (total, most, status) =
                (graded.student.total, grader.plan.most(None), graded.student.status.word());
            let unchanged = if graded.is_unchanged { ", unchanged" } else { "" };
            bar.suspend(|| eprintln!("{id}: {total} of {most}, {status}{unchanged}"));
            bar.inc(1);
            students.push(graded.student);
        }
        Ok(students)
    };
    let shares = thread::scope(|scope| {
        let workers: Vec<_> = (0..jobs.min(submissions.len())).map(|_| scope.spawn(work)).collect();
        let join = |worker: thread::ScopedJoinHandle<'_, _>| {
            worker.join().unwrap_or_else(|p| std::panic::resume_unwind(p))
        };
        workers.into_iter().map(join).collect::<Result<Vec<_>>>()
    });
    bar.finish_and_clear();
    let mut students: Vec<Student> = shares?.into_iter().flatten().collect();
    students.sort_by(|a, b| a.id.cmp(&b.id));
    Ok(students)
}
