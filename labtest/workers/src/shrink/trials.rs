//! Runs one script after another within a budget, and keeps the smallest that breaks the rule.

use std::collections::BTreeSet;
use std::hash::{DefaultHasher, Hash, Hasher};
use std::time::Duration;

use labrt::choice::{Choice, Kind, Script, Timing};

use crate::worker::Error;

/// A trial is ended this long after the time at which the current run fails, plus half that time.
const GRACE: Duration = Duration::from_secs(5);

/// How much a search may spend. Neither part depends on the machine, so a search repeats exactly.
#[derive(Clone, Copy, Debug)]
pub struct Budget {
    /// Runs, the first included.
    pub runs: u64,
    /// Calls, in all runs together.
    pub rpcs: u64,
}

/// How much happens in a run. Fewer faults always count for more than fewer operations.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub struct Size {
    /// Crashes, cuts, losses, delays, duplicates and stalls, whether or not they can be removed.
    pub faults: usize,
    /// Operations of clients that can be removed.
    pub operations: usize,
    /// Rounds of the test.
    pub rounds: usize,
}

/// A run that breaks the rule.
#[derive(Clone, Debug)]
pub struct Found {
    /// What it chose, in the order of time.
    pub choices: Vec<Choice>,
    /// The timing that it had.
    pub timing: Vec<Timing>,
    /// When it failed.
    pub at: Duration,
}

impl Found {
    /// How much happens in it.
    pub fn size(&self) -> Size {
        let mut size = Size::default();
        for choice in &self.choices {
            match choice.kind {
                Kind::Round => size.rounds += 1,
                Kind::Operation => size.operations += 1,
                _ => size.faults += 1,
            }
        }
        size
    }

    /// Those of its choices that a script can remove.
    pub fn removable(&self) -> impl Iterator<Item = &Choice> {
        self.choices.iter().filter(|choice| choice.id.is_some())
    }

    /// The script that repeats it.
    pub fn script(&self) -> Script {
        self.script_of(&|_| true)
    }

    /// The script that lists those of its choices that `is_kept` picks.
    pub(super) fn script_of(&self, is_kept: &dyn Fn(&Choice) -> bool) -> Script {
        let kept = self.choices.iter().filter(|choice| is_kept(choice));
        let listed = kept.filter_map(|choice| Some((choice.id?, choice.hold))).collect();
        Script { listed, spans: Vec::new(), timing: self.timing.clone() }
    }
}

/// What a search has come to so far.
#[derive(Clone, Debug)]
pub struct Shrunk {
    /// The size of the seed's own run.
    pub before: Size,
    /// The smallest run that breaks the rule.
    pub best: Found,
    /// How many runs have been made, the first included.
    pub runs: u64,
    /// Whether the budget ended before the search did.
    pub is_out_of_budget: bool,
}

/// What came of one script.
pub struct Trial {
    /// The run, if it broke the rule.
    pub found: Option<Found>,
    /// The calls that it made.
    pub rpcs: u64,
}

/// Runs a script, for so much of the run's own time at most.
pub type RunScript<'a> = dyn FnMut(&Script, Duration) -> Result<Trial, Error> + 'a;

/// Why a search goes no further.
pub(super) enum Stop {
    OutOfBudget,
    Worker(Error),
}

pub(super) struct Trials<'a> {
    pub so_far: Shrunk,
    /// The run that is being cut down. After a fresh start it is larger than the best, for a while.
    pub current: Found,
    pub budget: Budget,
    rpcs: u64,
    /// Hashes of the scripts so far. A script repeats its run, so none is tried twice.
    tried: BTreeSet<u64>,
    run: &'a mut RunScript<'a>,
    on_progress: &'a mut dyn FnMut(&Shrunk),
}

impl<'a> Trials<'a> {
    pub(super) fn new(
        first: Found,
        budget: Budget,
        run: &'a mut RunScript<'a>,
        on_progress: &'a mut dyn FnMut(&Shrunk),
    ) -> Trials<'a> {
        let so_far =
            Shrunk { before: first.size(), best: first.clone(), runs: 1, is_out_of_budget: false };
        Trials { so_far, current: first, budget, rpcs: 0, tried: BTreeSet::new(), run, on_progress }
    }

    /// Runs `script`. If it fails and is smaller than the current run, it takes that one's place.
    pub(super) fn improves(&mut self, script: &Script) -> Result<bool, Stop> {
        let found = self.run(script, self.current.at * 3 / 2 + GRACE)?;
        let Some(better) = found.filter(|found| found.size() < self.current.size()) else {
            return Ok(false);
        };
        self.current = better;
        Ok(true)
    }

    /// The run of `script`, if it breaks the rule within `time_limit` and has not been tried before.
    pub(super) fn run(
        &mut self,
        script: &Script,
        time_limit: Duration,
    ) -> Result<Option<Found>, Stop> {
        if self.so_far.runs >= self.budget.runs || self.rpcs >= self.budget.rpcs {
            return Err(Stop::OutOfBudget);
        }
        let mut hasher = DefaultHasher::new();
        script.hash(&mut hasher);
        if !self.tried.insert(hasher.finish()) {
            return Ok(None);
        }
        let Trial { found, rpcs } = (self.run)(script, time_limit).map_err(Stop::Worker)?;
        self.so_far.runs += 1;
        self.rpcs += rpcs;
        if let Some(found) = found.as_ref().filter(|it| it.size() < self.so_far.best.size()) {
            self.so_far.best = found.clone();
        }
        (self.on_progress)(&self.so_far);
        Ok(found)
    }
}
