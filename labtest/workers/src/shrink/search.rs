//! Decides what to leave out of a failing run next.
//!
//! It begins with large steps: whole kinds of faults, the end of the run, and its beginning. Then it
//! removes ever smaller groups of single faults, as in delta debugging, and last operations and rounds.
//!
//! Early faults seldom cause a failure, but they do decide who leads when the later ones come. So a
//! calm beginning is tried with several [timings](Timing), one of which may lead to the same place.
//! If too many faults are left in the end, it starts afresh from another failing run of the seed.

use std::collections::BTreeSet;
use std::time::Duration;

use labrt::choice::{Choice, Id, Kind, Period, Script, Timing};

use super::trials::{Budget, Found, RunScript, Shrunk, Stop, Trials};
use crate::worker::Error;

/// After its first descent, the search is content with so many faults; after each further one, with
/// one more.
const FEW: usize = 2;
/// Into how many groups a pass of the least effort divides the faults, at most.
const GROUPS: usize = 8;
const MAX_EFFORT: usize = 4;
/// A fresh start has only these kinds of faults, if any of these mixes breaks the rule. The sparse
/// ones come first, since they are the easiest to cut down.
const MIXES: &[&[Kind]] = {
    use Kind::*;
    &[
        &[Crash, Cut],
        &[Stall],
        &[Crash, Cut, Stall],
        &[Crash, Cut, Delay],
        &[Crash, Cut, Duplicate],
        &[Crash, Cut, Loss],
        &[Crash, Cut, Delay, Duplicate, Stall],
        &[Crash, Cut, Loss, Delay, Duplicate, SlowFailure, Stall],
    ]
};
/// The calm rounds that are kept before the first fault last this long, so that a leader is in place.
const LEAD_IN: Duration = Duration::from_secs(2);

/// Looks for the smallest run that fails as `first` does. `on_progress` is called after each run.
pub fn shrink<'a>(
    first: Found,
    budget: Budget,
    run: &'a mut RunScript<'a>,
    on_progress: &'a mut dyn FnMut(&Shrunk),
) -> Result<Shrunk, Error> {
    let mut search = Search { trials: Trials::new(first, budget, run, on_progress), variant: 0 };
    // Faults come first, but must leave something for the operations.
    search.trials.budget.runs -= budget.runs / 8;
    search.within_budget(Search::remove_faults)?;
    search.trials.budget = budget;
    search.trials.current = search.trials.so_far.best.clone();
    search.within_budget(Search::remove_the_rest)?;
    Ok(search.trials.so_far)
}

struct Search<'a> {
    trials: Trials<'a>,
    /// The last variant of the timing that was tried.
    variant: u32,
}

impl Search<'_> {
    fn within_budget(&mut self, stage: fn(&mut Self) -> Result<(), Stop>) -> Result<(), Error> {
        match stage(self) {
            Ok(()) => {}
            Err(Stop::OutOfBudget) => self.trials.so_far.is_out_of_budget = true,
            Err(Stop::Worker(error)) => return Err(error),
        }
        Ok(())
    }

    fn current(&self) -> &Found {
        &self.trials.current
    }

    /// The faults that could still be removed, in the order of time.
    fn faults(&self) -> Vec<Choice> {
        self.current().removable().filter(|choice| choice.kind.is_fault()).cloned().collect()
    }

    fn remove_faults(&mut self) -> Result<(), Stop> {
        if self.faults().is_empty() || self.trials.improves(&self.with_faults(&|_| false))? {
            return Ok(());
        }
        let mixes = mixes_of(&kinds_of(&self.faults()));
        let mut effort = 1;
        for enough in FEW.. {
            self.descend(effort)?;
            let best = self.trials.so_far.best.clone();
            if best.size().faults <= enough || best.removable().all(|it| !it.kind.is_fault()) {
                break;
            }
            if let Some(found) = self.fresh_start(&mixes, enough + 1)? {
                self.trials.current = found;
                effort = 1;
            } else {
                self.trials.current = best;
                effort = MAX_EFFORT;
            }
        }
        Ok(())
    }

    /// Removes faults from the current run, until two passes in a row have each removed less than a
    /// quarter. The `effort` scales how many timings and groups a pass tries.
    fn descend(&mut self, mut effort: usize) -> Result<(), Stop> {
        let mut was_slow = false;
        loop {
            let before = self.faults().len();
            self.remove_end()?;
            self.remove_kinds(effort)?;
            self.remove_beginning(effort)?;
            self.remove_groups(&|choice| choice.kind.is_fault(), GROUPS * effort)?;
            let left = self.faults().len();
            let is_slow = left * 4 > before * 3;
            let is_stuck = left == before && left <= GROUPS * effort;
            if left <= FEW + 1 || is_stuck || (is_slow && was_slow) {
                return Ok(());
            }
            if is_slow {
                effort = MAX_EFFORT.min(2 * effort);
            }
            was_slow = is_slow;
        }
    }

    /// Another run of the seed that breaks the rule, with one of these `mixes` in one of so many
    /// `timings`. A descent can end where each fault is needed only to bring about one exact moment,
    /// and one from elsewhere may not.
    fn fresh_start(&mut self, mixes: &[Vec<Kind>], timings: usize) -> Result<Option<Found>, Stop> {
        for mix in mixes {
            let mut script = Script::everything();
            script.spans.retain(|(kind, _)| !kind.is_fault() || mix.contains(kind));
            for _ in 0..timings {
                let script = self.retimed(script.clone(), Period::END);
                if let Some(found) = self.trials.run(&script, Duration::MAX)? {
                    return Ok(Some(found));
                }
            }
        }
        Ok(None)
    }

    fn remove_the_rest(&mut self) -> Result<(), Stop> {
        for effort in [1, 2, MAX_EFFORT] {
            let before = self.current().size();
            self.remove_groups(&|choice| choice.kind == Kind::Round, GROUPS * effort)?;
            while self.current().size().operations > GROUPS && self.halve_operations(effort)? {}
            self.remove_groups(&|choice| choice.kind == Kind::Operation, GROUPS * effort)?;
            self.remove_groups(&|choice| choice.kind.is_fault(), 2 * GROUPS * effort)?;
            let after = self.current().size();
            if after == before && after.operations <= GROUPS * effort {
                break;
            }
        }
        Ok(())
    }

    /// Tries the earlier half of the operations, and the later, in other timings. A race among clients
    /// needs few operations, but any removal moves the moment at which they met.
    fn halve_operations(&mut self, effort: usize) -> Result<bool, Stop> {
        let operations = self.current().removable().filter(|it| it.kind == Kind::Operation);
        let times: Vec<Duration> = operations.map(|operation| operation.at).collect();
        let middle = times[times.len() / 2];
        for attempt in 0..4 * effort {
            let keeps_earlier = attempt % 2 == 0;
            let is_kept =
                |it: &Choice| it.kind != Kind::Operation || (it.at < middle) == keeps_earlier;
            let script = self.retimed(self.current().script_of(&is_kept), Period::END);
            if self.trials.improves(&script)? {
                return Ok(true);
            }
        }
        Ok(false)
    }

    /// The current run with only the faults that `is_kept` picks. Its clients go on as the seed has
    /// them, since with fewer faults they may get further.
    fn with_faults(&self, is_kept: &dyn Fn(&Choice) -> bool) -> Script {
        let is_listed = |choice: &Choice| match choice.kind {
            Kind::Round => true,
            Kind::Operation => false,
            _ => is_kept(choice),
        };
        let mut script = self.current().script_of(&is_listed);
        script.spans.push((Kind::Operation, Period::default()..Period::END));
        script
    }

    /// The same, and chance may strike wherever else it has faults of those kinds in those periods.
    /// When a removal has changed who sends what, few of the listed faults would find their message.
    fn with_faults_like(&self, is_kept: &dyn Fn(&Choice) -> bool) -> Script {
        // A span covers the faults of messages, and the script stays short without them.
        let needs_listing = |choice: &Choice| !is_by_chance(choice.kind) || choice.hold.is_some();
        let mut script = self.with_faults(&|choice| is_kept(choice) && needs_listing(choice));
        let mut kept = self.faults();
        kept.retain(is_kept);
        let Some((first, last)) = kept.first().zip(kept.last()) else { return script };
        let periods = first.period..Period { part: last.period.part + 1, ..last.period };
        for kind in kinds_of(&kept) {
            script.spans.push((kind, periods.clone()));
        }
        script
    }

    /// Gives the nodes new random numbers up to `until`.
    fn retimed(&mut self, mut script: Script, until: Period) -> Script {
        self.variant += 1;
        script.timing.retain(|timing| timing.until > until);
        script.timing.insert(0, Timing { variant: self.variant, until });
        script
    }

    /// Some failures show only when the test ends. Faults that come after the harm is done can go
    /// without any effect on those before.
    fn remove_end(&mut self) -> Result<(), Stop> {
        let mut step = self.faults().len() / 2;
        while step > 0 && step * 8 >= self.faults().len() {
            let faults = self.faults();
            let Some(first_removed) = faults.len().checked_sub(step) else { break };
            let from = faults[first_removed].at;
            self.trials.improves(&self.with_faults(&|choice| choice.at < from))?;
            step /= 2;
        }
        Ok(())
    }

    /// Tries to do without each kind of fault, the commonest first.
    fn remove_kinds(&mut self, effort: usize) -> Result<(), Stop> {
        let faults = self.faults();
        let count = |kind: Kind| faults.iter().filter(|choice| choice.kind == kind).count();
        let mut kinds = Vec::from_iter(kinds_of(&faults));
        kinds.sort_by_key(|&kind| std::cmp::Reverse(count(kind)));
        for kind in kinds {
            let faults = self.faults();
            let count = faults.iter().filter(|choice| choice.kind == kind).count();
            let is_kept = |choice: &Choice| choice.kind != kind;
            if count == 0 || self.trials.improves(&self.with_faults(&is_kept))? {
                continue;
            }
            if count == faults.len() || count * 5 < faults.len() {
                continue;
            }
            let similar = self.with_faults_like(&is_kept);
            if self.trials.improves(&similar)? {
                continue;
            }
            for _ in 0..2 * effort {
                let script = self.retimed(similar.clone(), Period::END);
                if self.trials.improves(&script)? {
                    break;
                }
            }
        }
        Ok(())
    }

    /// Tries calm beginnings, the longest first.
    fn remove_beginning(&mut self, effort: usize) -> Result<(), Stop> {
        let faults = self.faults();
        let periods = Vec::from_iter(BTreeSet::from_iter(faults.iter().map(|it| it.period)));
        let mut kept_periods = 1;
        while kept_periods < periods.len() {
            let from = periods[periods.len() - kept_periods];
            if self.begin_at(from, 4 * effort)? {
                return if kept_periods > 2 { self.remove_beginning(effort) } else { Ok(()) };
            }
            kept_periods *= 2;
        }
        Ok(())
    }

    /// Tries to do without the faults before `from`, in so many other `timings` too.
    fn begin_at(&mut self, from: Period, timings: usize) -> Result<bool, Stop> {
        let is_kept = |choice: &Choice| choice.period >= from;
        let exact = self.with_faults(&is_kept);
        if self.trials.improves(&exact)? {
            return Ok(true);
        }
        let similar = self.with_faults_like(&is_kept);
        let early_rounds = self.rounds_before(from);
        for attempt in 0..timings {
            let script = if attempt % 2 == 0 { &similar } else { &exact };
            let mut script = self.retimed(script.clone(), from);
            // Such a run is much quicker, but its logs are shorter.
            if attempt % 4 != 1 {
                script.listed.retain(|(id, _)| !early_rounds.contains(id));
            }
            if self.trials.improves(&script)? {
                return Ok(true);
            }
        }
        Ok(false)
    }

    /// The rounds that end more than [`LEAD_IN`] before `period`.
    fn rounds_before(&self, period: Period) -> BTreeSet<Id> {
        let choices = &self.current().choices;
        let begins =
            choices.iter().find(|it| it.period >= period).map_or(Duration::ZERO, |it| it.at);
        let rounds = choices.iter().filter(|it| it.kind == Kind::Round && it.at + LEAD_IN < begins);
        let mut ids: Vec<Id> = rounds.filter_map(|round| round.id).collect();
        ids.pop();
        ids.into_iter().collect()
    }

    /// Tries to do without all the choices that `is_meant` picks, then without each half, each quarter
    /// and so on, up to `most_groups`. It goes from the end, since a removal changes only what follows.
    fn remove_groups(
        &mut self,
        is_meant: &dyn Fn(&Choice) -> bool,
        most_groups: usize,
    ) -> Result<(), Stop> {
        let ids = |best: &Found| -> Vec<Id> {
            best.removable().filter(|it| is_meant(it)).filter_map(|it| it.id).collect()
        };
        let mut size = ids(self.current()).len();
        while size > 0 && size * most_groups >= ids(self.current()).len() {
            let all = ids(self.current());
            for group in all.rchunks(size) {
                let group = BTreeSet::from_iter(group.iter().copied());
                let is_kept = |choice: &Choice| choice.id.is_none_or(|id| !group.contains(&id));
                if !self.current().choices.iter().all(is_kept) {
                    self.trials.improves(&self.current().script_of(&is_kept))?;
                }
            }
            size = if size == 1 { 0 } else { size.min(ids(self.current()).len()).div_ceil(2) };
        }
        Ok(())
    }
}

/// The [`MIXES`] that differ for a run in which chance has only the `present` kinds of faults.
fn mixes_of(present: &BTreeSet<Kind>) -> Vec<Vec<Kind>> {
    let mut mixes = Vec::new();
    for mix in MIXES {
        let is_present = |kind: &Kind| !is_by_chance(*kind) || present.contains(kind);
        let mix: Vec<Kind> = mix.iter().copied().filter(is_present).collect();
        if !mix.is_empty() && !mixes.contains(&mix) {
            mixes.push(mix);
        }
    }
    mixes
}

/// Whether faults of this kind strike single messages and threads, and are not a step of the test.
fn is_by_chance(kind: Kind) -> bool {
    !matches!(kind, Kind::Crash | Kind::Cut)
}

fn kinds_of(choices: &[Choice]) -> BTreeSet<Kind> {
    choices.iter().map(|choice| choice.kind).collect()
}
