//! Grades submissions: builds each, runs its tests, and adds up the points.

pub mod merge;
mod plan;
pub mod results;
mod run;
mod score;
mod secret;

use std::path::{Path, PathBuf};
use std::sync::{PoisonError, RwLock};
use std::time::{Duration, Instant};

use anyhow::{Context, Result, bail};

pub use self::plan::{Caps, Plan, PlannedTest, read_course};
use self::results::{BuildError, Failure, Finding, Findings, Student};
use self::run::{CRASH, EARLY_EXIT, TIME_LIMIT, TestRun};
pub use self::secret::Secret;
use crate::intake::{Download, Limits, Problem, Sources, Submission};
use crate::output::Folder;
use crate::sandbox::Sandbox;
use crate::toolchain::Toolchain;
use crate::{digest, files, project};

/// How many of a student's tests may use up the time limit twice over.
const PATIENT_STOPS: usize = 2;
/// The student's other tests then get this fraction of it, once.
const HURRY: u32 = 20;
/// The most pictures in one student's report.
const MOST_PICTURES: usize = 8;

/// All that stays the same from one submission to the next.
pub struct Grader<'a> {
    /// What is graded, and how.
    pub plan: &'a Plan,
    toolchain: &'a Toolchain,
    sandbox: Sandbox,
    out: &'a Folder,
    deadline: Option<Instant>,
    /// Every job holds this for reading, so that one can be alone by holding it for writing.
    machine: RwLock<()>,
}

/// One submission, graded.
pub struct Graded {
    /// The grade.
    pub student: Student,
    /// The details behind it.
    pub findings: Findings,
    /// Whether it all came from an earlier run.
    pub is_unchanged: bool,
}

impl<'a> Grader<'a> {
    /// A grader that writes its reports and findings to `out`. No test goes on after `deadline`.
    pub fn new(
        plan: &'a Plan,
        toolchain: &'a Toolchain,
        sandbox: Sandbox,
        out: &'a Folder,
        deadline: Option<Instant>,
    ) -> Result<Self> {
        let grader = Grader { plan, toolchain, sandbox, out, deadline, machine: RwLock::default() };
        grader.check_setup()?;
        Ok(grader)
    }

    /// Builds the bare handout in the sandbox and has it run a test, so that a fault of this
    /// machine stops the grading instead of failing every student.
    fn check_setup(&self) -> Result<()> {
        let scratch = self.toolchain.scratch()?;
        let program = match self.build(scratch.path(), &Sources::default())? {
            (Some(program), _) => program,
            (None, error) => {
                let BuildError { summary, text, .. } =
                    error.context("a build ended without a result")?;
                bail!("the bare handout does not build in the sandbox: {summary}\n{text}");
            }
        };
        let (test, budget) = (&self.plan.tests[0], self.plan.caps.for_build());
        let run = TestRun { program: &program, test, budget, pictures: None, pictured: &[] };
        match run.run(self.sandbox, self.toolchain.scratch()?.path())? {
            Some(Failure { rule, summary, output, .. })
                if [EARLY_EXIT, CRASH].contains(&rule.as_str()) =>
            {
                bail!("the bare handout's tests do not run in the sandbox. {summary}\n{output}")
            }
            _ => Ok(()),
        }
    }

    /// Grades a submission and writes its report. Unless `afresh`, what an earlier run found for
    /// the same sources is not run again. An error is the machine's, never the student's.
    pub fn grade(
        &self,
        download: &Download,
        submission: &Submission,
        afresh: bool,
    ) -> Result<Graded> {
        let sources = download.read(submission, Limits::default()).and_then(|all| self.wanted(all));
        let (findings, is_unchanged) = match &sources {
            Ok(sources) => self.examine(&submission.id, sources, afresh)?,
            Err(_) => (Findings::default(), false),
        };
        let student = score::student(
            self.plan,
            &self.toolchain.handout,
            submission,
            sources.as_ref(),
            &findings,
        );
        self.out.write_report(self.plan, &student, &findings)?;
        Ok(Graded { student, findings, is_unchanged })
    }

    /// Leaves out the crates that these labs do not need, so that they cannot break the build, and
    /// adds the one that is given.
    fn wanted(&self, mut sources: Sources) -> Result<Sources, Problem> {
        let wanted = self.plan.student_crates();
        sources.crates.retain(|name, _| wanted.contains(name));
        if sources.crates.is_empty() {
            return Err(Problem::Empty(format!("it holds no {}/src", wanted[0])));
        }
        if self.plan.solved.is_some() {
            let given = project::below("raft/src").map(|(path, bytes)| (path.into(), bytes.into()));
            sources.crates.insert("raft", given.collect());
        }
        Ok(sources)
    }

    fn examine(&self, id: &str, sources: &Sources, afresh: bool) -> Result<(Findings, bool)> {
        let settings =
            format!("{} {} {:?}", env!("CARGO_PKG_VERSION"), self.toolchain.digest, self.plan.caps);
        let code = sources.crates.iter().flat_map(|(name, files)| {
            files.iter().flat_map(|(path, bytes)| [name.as_bytes(), path.as_bytes(), bytes])
        });
        let key = digest::hex(code.chain([settings.as_bytes()]));
        let saved_at = self.out.findings_of(id);
        let saved =
            files::read_if_present(&saved_at)?.and_then(|json| serde_json::from_slice(&json).ok());
        let mut findings = saved
            .filter(|saved: &Findings| saved.key == key && !afresh)
            .unwrap_or(Findings { key, ..Findings::default() });
        for test in &self.plan.tests {
            findings
                .tests
                .retain(|name, found| *name != test.name || found.seeds == test.seeds_digest());
        }
        if self.plan.tests.iter().all(|test| !findings.lacks(test)) {
            return Ok((findings, true));
        }

        let scratch = self.toolchain.scratch()?;
        let program;
        (program, findings.build_error) = self.build(scratch.path(), sources)?;
        files::replace_json(&saved_at, &findings)?;
        let Some(program) = program else { return Ok((findings, false)) };
        for test in &self.plan.tests {
            if !findings.lacks(test) {
                continue;
            }
            let failure = self.test(id, &program, test, &findings)?;
            if failure.is_some() && self.time_left().is_zero() {
                break;
            }
            findings
                .tests
                .insert(test.name.clone(), Finding { seeds: test.seeds_digest(), failure });
            files::replace_json(&saved_at, &findings)?;
        }
        Ok((findings, false))
    }

    /// Builds the tests. If that fails, the student's Raft may still build without their Lab 3.
    fn build(
        &self,
        folder: &Path,
        sources: &Sources,
    ) -> Result<(Option<PathBuf>, Option<BuildError>)> {
        let compile = |name: &str, sources: &Sources| {
            let budget = self.plan.caps.for_build();
            let once = || self.toolchain.compile(&folder.join(name), sources, self.sandbox, budget);
            match self.with_others(once)? {
                Err(error) if error.timed_out && self.deadline.is_none() => self.alone(once),
                built => Ok(built),
            }
        };
        let error = match compile("all", sources)? {
            Ok(program) => return Ok((Some(program), None)),
            Err(error) => error,
        };
        let mut raft_only = sources.clone();
        let has_lab_2 = !self.plan.tests.iter().all(PlannedTest::needs_kvraft);
        if raft_only.crates.remove("kvraft").is_none() || !has_lab_2 {
            return Ok((None, Some(error)));
        }
        Ok(match compile("raft", &raft_only)? {
            Ok(program) => (Some(program), Some(BuildError { is_total: false, ..error })),
            Err(error) => (None, Some(error)),
        })
    }

    fn test(
        &self,
        id: &str,
        program: &Path,
        test: &PlannedTest,
        so_far: &Findings,
    ) -> Result<Option<Failure>> {
        let failures = || self.plan.tests.iter().filter_map(|test| so_far.failure(&test.name));
        let is_hurried =
            failures().filter(|failure| failure.rule == TIME_LIMIT).count() >= PATIENT_STOPS;
        let pictured: Vec<String> =
            failures().filter(|f| f.picture.is_some()).map(|f| f.rule.clone()).collect();
        let once = || {
            let mut budget = self.plan.caps.for_test();
            budget.time = (budget.time / if is_hurried { HURRY } else { 1 }).min(self.time_left());
            let pictures = (pictured.len() < MOST_PICTURES).then(|| self.out.reports_of(id));
            let run = TestRun { program, test, budget, pictures, pictured: &pictured };
            run.run(self.sandbox, self.toolchain.scratch()?.path())
        };
        match self.with_others(once)? {
            Some(failure) if failure.rule == TIME_LIMIT && !is_hurried => self.alone(once),
            outcome => Ok(outcome),
        }
    }

    fn time_left(&self) -> Duration {
        self.deadline
            .map_or(Duration::MAX, |deadline| deadline.saturating_duration_since(Instant::now()))
    }

    fn with_others<T>(&self, job: impl Fn() -> T) -> T {
        let _shared = self.machine.read().unwrap_or_else(PoisonError::into_inner);
        job()
    }

    fn alone<T>(&self, job: impl Fn() -> T) -> T {
        let _exclusive = self.machine.write().unwrap_or_else(PoisonError::into_inner);
        job()
    }
}
