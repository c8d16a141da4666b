//! The record of calls and returns.

use std::collections::BTreeMap;

use super::model::{Model, Moment, NEVER, OpId, Operation, Part};
use super::{Budget, Verdict, search};

/// Calls with inputs `I` and returns with outputs `O`, in real-time order.
///
/// Threads share a history under a lock. Each records its call before it sends
/// the request, and its return after it has the reply.
#[derive(Clone, Debug)]
pub struct History<I, O> {
    operations: Vec<Operation<I, O>>,
    keys: Vec<String>,
    key_numbers: BTreeMap<String, usize>,
    now: Moment,
}

impl<I, O> Default for History<I, O> {
    fn default() -> Self {
        Self { operations: Vec::new(), keys: Vec::new(), key_numbers: BTreeMap::new(), now: 0 }
    }
}

impl<I, O> History<I, O> {
    /// An empty history.
    pub fn new() -> Self {
        Self::default()
    }

    /// Records that `client` begins an operation on `key`.
    pub fn call(&mut self, client: usize, key: &str, input: I) -> OpId {
        let key = self.key_numbers.get(key).copied().unwrap_or_else(|| {
            self.key_numbers.insert(key.to_owned(), self.keys.len());
            self.keys.push(key.to_owned());
            self.keys.len() - 1
        });
        let id = OpId(self.operations.len());
        self.now += 1;
        let (called, returned) = (self.now, NEVER);
        self.operations.push(Operation { id, client, key, input, output: None, called, returned });
        id
    }

    /// Records that an operation has returned.
    ///
    /// # Panics
    ///
    /// If it had returned already.
    pub fn finish(&mut self, id: OpId, output: O) {
        let operation = &mut self.operations[id.0];
        assert!(operation.output.is_none(), "operation {} has returned already", id.0);
        self.now += 1;
        operation.returned = self.now;
        operation.output = Some(output);
    }

    /// Searches for an order that `model` allows. A violation on any key is
    /// reported even if another key stays undecided.
    pub fn check(&self, model: &impl Model<Input = I, Output = O>, budget: Budget) -> Verdict {
        worst(self.parts().iter().map(|part| search::decide(part, model, budget)))
    }

    /// The operation with that name, and its key.
    pub(super) fn get(&self, id: OpId) -> (&Operation<I, O>, &str) {
        let operation = &self.operations[id.0];
        (operation, &self.keys[operation.key])
    }

    /// The history divided by key, in the order of the keys' numbers.
    pub(super) fn parts(&self) -> Vec<Part<'_, I, O>> {
        let mut parts: Vec<_> =
            self.keys.iter().map(|key| Part { key, operations: Vec::new() }).collect();
        for operation in &self.operations {
            parts[operation.key].operations.push(operation);
        }
        parts
    }
}

/// The verdict on a whole history, from those on its keys. Stops at a violation.
pub(super) fn worst(verdicts: impl Iterator<Item = Verdict>) -> Verdict {
    let mut worst = Verdict::Linearizable;
    for verdict in verdicts {
        match verdict {
            Verdict::NotLinearizable(_) => return verdict,
            Verdict::Undecided { .. } if worst == Verdict::Linearizable => worst = verdict,
            _ => {}
        }
    }
    worst
}
