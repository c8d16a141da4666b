//! Grades submissions: builds each, runs its tests, and adds up the points.

mod run;
mod score;

use std::path::Path;
use std::sync::{Mutex, PoisonError, RwLock};
use std::time::{Duration, Instant};

use anyhow::{Context, Result, bail};

use self::run::{CRASH, EARLY_EXIT, TIME_LIMIT, TestRun};
use crate::intake::{Download, Limits, Problem, Sources, Submission, folders_of};
use crate::output::Folder;
use crate::results::{BuildError, Failure, Finding, Findings, Student};
use crate::sandbox::Sandbox;
use crate::toolchain::{Built, Toolchain};
use crate::{digest, files, project};

// The paths that these had in release 0.1.0.
pub use crate::plan::{Caps, Plan, PlannedTest, read_course};
pub use crate::secret::Secret;
pub use crate::{results, shards as merge};

/// How many of a student's tests may use up the time limit twice over.
const MAX_FULL_TIMEOUTS: usize = 2;
/// The student's other tests then get the limit divided by this, and one try.
const SHORT_LIMIT_DIVISOR: u32 = 20;
/// The most pictures in one student's report.
const MAX_PICTURES: usize = 8;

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
    is_checked: Mutex<bool>,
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
    ) -> Self {
        let (machine, is_checked) = Default::default();
        Grader { plan, toolchain, sandbox, out, deadline, machine, is_checked }
    }

    /// Makes sure that this machine can grade, so that a fault of its own stops the grading instead
    /// of failing every student. It is done once, before the first build.
    pub fn check_setup(&self) -> Result<()> {
        let mut is_checked = self.is_checked.lock().unwrap_or_else(PoisonError::into_inner);
        if !*is_checked {
            self.try_bare_handout()?;
            *is_checked = true;
        }
        Ok(())
    }

    /// Builds the bare handout in the sandbox, and has it run a test.
    fn try_bare_handout(&self) -> Result<()> {
        let scratch = self.toolchain.scratch()?;
        let program = match self.build(scratch.path(), &Sources::default())? {
            Built { program: Some(program), .. } => program,
            Built { program: None, error } => {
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

    /// Grades a submission and writes its page. Unless `rerun`, what an earlier run found for
    /// the same sources is not run again. An error is the machine's, never the student's.
    pub fn grade(
        &self,
        download: &Download,
        submission: &Submission,
        rerun: bool,
    ) -> Result<Graded> {
        let sources =
            download.read(submission, Limits::default()).and_then(|all| self.sources_to_build(all));
        let (findings, is_unchanged) = match &sources {
            Ok(sources) => self.build_and_test(&submission.id, sources, rerun)?,
            Err(_) => (Findings::default(), false),
        };
        let student = score::student(
            self.plan,
            &self.toolchain.handout,
            submission,
            sources.as_ref(),
            &findings,
        );
        self.out.write_submission(self.plan, &student, &findings)?;
        Ok(Graded { student, findings, is_unchanged })
    }

    /// Leaves out the crates that these labs do not need, so that they cannot break the build, and
    /// adds the one that is given.
    fn sources_to_build(&self, mut sources: Sources) -> Result<Sources, Problem> {
        let wanted = self.plan.student_crates();
        sources.crates.retain(|name, _| wanted.contains(name));
        if sources.crates.is_empty() {
            return Err(Problem::Empty(format!("it holds no {}", folders_of(&wanted))));
        }
        if let Some(name) = self.plan.solved.map(|solved| solved.package())
            && self.plan.tests.iter().any(|test| test.needs(name))
        {
            let folder = format!("{name}/src");
            let given = project::below(&folder).map(|(path, bytes)| (path.into(), bytes.into()));
            sources.crates.insert(name, given.collect());
        }
        Ok(sources)
    }

    fn build_and_test(&self, id: &str, sources: &Sources, rerun: bool) -> Result<(Findings, bool)> {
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
            .filter(|saved: &Findings| saved.key == key && !rerun)
            .unwrap_or(Findings { key, ..Findings::default() });
        for test in &self.plan.tests {
            findings
                .tests
                .retain(|name, found| *name != test.name || found.seeds == test.seeds_digest());
        }
        if self.plan.tests.iter().all(|test| !findings.lacks(test)) {
            return Ok((findings, true));
        }

        self.check_setup()?;
        let scratch = self.toolchain.scratch()?;
        let Built { program, error } = self.build(scratch.path(), sources)?;
        findings.build_error = error;
        files::replace_json(&saved_at, &findings)?;
        let Some(program) = program else { return Ok((findings, false)) };
        // An optional test must not use up time that a required one needs.
        let mut tests: Vec<&PlannedTest> = self.plan.tests.iter().collect();
        tests.sort_by_key(|test| test.is_optional);
        for test in tests {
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

    /// Builds the tests. If the clock stops the compiler, it gets a second try with the machine to itself.
    fn build(&self, folder: &Path, sources: &Sources) -> Result<Built> {
        let compile = |name: &str| {
            let budget = self.plan.caps.for_build();
            self.toolchain.compile(&folder.join(name), sources, self.sandbox, budget)
        };
        let built = self.with_others(|| compile("first"))?;
        let has_timed_out = built.error.as_ref().is_some_and(|error| error.timed_out);
        if has_timed_out && self.deadline.is_none() {
            return self.alone(|| compile("second"));
        }
        Ok(built)
    }

    fn test(
        &self,
        id: &str,
        program: &Path,
        test: &PlannedTest,
        so_far: &Findings,
    ) -> Result<Option<Failure>> {
        let failures = || self.plan.tests.iter().filter_map(|test| so_far.failure(&test.name));
        let has_short_limit =
            failures().filter(|failure| failure.rule == TIME_LIMIT).count() >= MAX_FULL_TIMEOUTS;
        let pictured: Vec<String> =
            failures().filter(|f| f.picture.is_some()).map(|f| f.rule.clone()).collect();
        let once = || {
            let mut budget = self.plan.caps.for_test();
            budget.time = (budget.time / if has_short_limit { SHORT_LIMIT_DIVISOR } else { 1 })
                .min(self.time_left());
            let pictures = (pictured.len() < MAX_PICTURES).then(|| self.out.pages_of(id));
            let run = TestRun { program, test, budget, pictures, pictured: &pictured };
            run.run(self.sandbox, self.toolchain.scratch()?.path())
        };
        match self.with_others(once)? {
            Some(failure) if failure.rule == TIME_LIMIT && !has_short_limit => self.alone(once),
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
