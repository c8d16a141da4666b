//! Decides whether a history is one that a right store could have given.

use contract::kvsrv::{PutError, Version};
use labtest::Failure;
use labtest::linear::{self, Budget, Model, Verdict};

use crate::history::{Event, History};
use crate::operation::{Action, Operation};
use crate::{diagnose, rules};

/// One key, as it behaves when operations come one at a time.
struct VersionedKey<'a>(&'a History);

/// A step that needs a place in the order.
#[derive(Clone, Copy)]
enum Step {
    /// The operation with this number, which gives the result that it gave.
    Operation(usize),
    /// A copy of that put, which may reach the server at any later time or never.
    LateCopy(usize),
}

impl Step {
    fn number(self) -> usize {
        let (Step::Operation(number) | Step::LateCopy(number)) = self;
        number
    }
}

impl<'a> Model for VersionedKey<'a> {
    type Input = Step;
    /// The history has the results, so that [`Model::only_reads`] can go by them.
    type Output = ();
    /// The value and the version. A missing key is at version 0.
    type State = (&'a str, Version);

    fn initial(&self) -> Self::State {
        ("", Version(0))
    }

    fn step(&self, &state: &Self::State, step: &Step, _: Option<&()>) -> Option<Self::State> {
        let (present_value, present) = state;
        let exists = present != Version(0);
        let is_possible = match &self.0.operations[step.number()].action {
            Action::Get { result: None } => true,
            Action::Get { result: Some(None) } => !exists,
            Action::Get { result: Some(Some((value, version))) } => {
                exists && *version == present && value == present_value
            }
            Action::Put { value, version, result } => {
                let result = if let Step::LateCopy(_) = step { None } else { *result };
                match result {
                    None | Some(Ok(()) | Err(PutError::Maybe)) if *version == present => {
                        return Some((value, present + 1));
                    }
                    None | Some(Ok(())) => false,
                    Some(Err(PutError::Maybe)) => true,
                    Some(Err(PutError::WrongVersion)) => exists && *version != present,
                    Some(Err(PutError::NoKey)) => !exists && *version != present,
                }
            }
        };
        if is_possible { Some(state) } else { None }
    }

    fn only_reads(&self, step: &Step) -> bool {
        let Step::Operation(number) = *step else { return false };
        let operation = &self.0.operations[number];
        match operation.action {
            Action::Get { .. } => true,
            Action::Put { version, .. } => {
                operation.is_refused() || version < operation.known_version
            }
        }
    }

    fn describe(&self, _key: &str, step: &Step, _: Option<&()>) -> String {
        self.0.operations[step.number()].to_string()
    }
}

/// Whether a put may take effect after it has returned, through no fault of the solution's. That
/// takes a second copy, and a version that the key had yet to reach.
fn may_land_late(operation: &Operation) -> bool {
    let Action::Put { version, result: Some(Err(_)), .. } = operation.action else { return false };
    version > operation.known_version && (operation.was_resent() || operation.wire.was_copied)
}

/// Why the history is not linearizable, if it is not.
pub fn find_violation(history: &History) -> Option<Failure> {
    let mut steps = linear::History::new();
    // The checker's name for each operation, and the operation of each of the checker's steps.
    let (mut ids, mut numbers) = (Vec::new(), Vec::new());
    for &event in &history.events {
        match event {
            Event::Called(number) => {
                let operation = &history.operations[number];
                ids.push(steps.call(operation.client, &operation.key, Step::Operation(number)));
                numbers.push(number);
                if may_land_late(operation) {
                    steps.call(operation.client, &operation.key, Step::LateCopy(number));
                    numbers.push(number);
                }
            }
            Event::Returned(number) => steps.finish(ids[number], ()),
        }
    }
    match steps.check(&VersionedKey(history), Budget::default()) {
        Verdict::Linearizable => None,
        Verdict::NotLinearizable(violation) => diagnose::find_flaw(history).or_else(|| {
            let shown = violation.operations.iter().map(|id| numbers[id.index()]);
            let shown: Vec<usize> = shown.collect();
            Some(history.failure(&rules::STORE_LINEARIZABLE, violation.reason, &shown))
        }),
        Verdict::Undecided { key } => diagnose::find_flaw(history).or_else(|| {
            let what = format!("The checker could not decide the history of key {key:?}.");
            Some(labtest::rules::KIT_FAULT.broken(what))
        }),
    }
}

#[cfg(test)]
mod tests;
