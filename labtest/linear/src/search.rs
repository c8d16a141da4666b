//! The search for an order, which works for any model.
//!
//! It builds an order from the front, depth first, and remembers the points
//! from which it found no way on (the method of Wing and Gong, with Lowe's
//! memory of visited states). A point names only the operations that are open
//! at that moment, so its size depends on the number of clients and not on the
//! length of the history.

use rustc_hash::FxHashSet;

use super::model::{NEVER, Operation, Part};
use super::{Budget, Flaw, Model, Verdict, Violation};

/// How many overlapping operations a violation shows at most.
const MOST_SHOWN: usize = 6;

type Op<M> = Operation<<M as Model>::Input, <M as Model>::Output>;

/// All that matters about a partial order for how it can go on.
#[derive(Clone, PartialEq, Eq, Hash)]
struct Point<S> {
    /// The operations before this number are either placed or open.
    admitted: usize,
    /// The operations that may come next, the first to return in front: those
    /// that are not placed, and were called before any of them returned.
    open: Vec<u32>,
    state: S,
}

/// A point on the present path.
struct Frame<S> {
    point: Point<S>,
    /// How many of the open operations have been tried as the next.
    tried: usize,
    /// The last operation placed that may have changed the state.
    last_change: Option<u32>,
}

struct Search<'a, M: Model> {
    model: &'a M,
    operations: Vec<&'a Op<M>>,
}

/// Decides the operations on one key.
pub(super) fn decide<M: Model>(
    part: &Part<'_, M::Input, M::Output>,
    model: &M,
    budget: Budget,
) -> Verdict {
    // A read that never returned neither changes nor claims anything.
    let matters = |op: &&Op<M>| op.output.is_some() || !model.only_reads(&op.input);
    let operations = part.operations.iter().copied().filter(matters).collect();
    let search = Search { model, operations };

    let start = search.settle(Point { admitted: 0, open: Vec::new(), state: model.initial() });
    let mut path = vec![Frame { point: start, tried: 0, last_change: None }];
    let mut dead_ends = FxHashSet::default();
    // The latest operation that any order got stuck on, and the change before it.
    let mut furthest: Option<(&Op<M>, Option<u32>)> = None;

    while let Some(frame) = path.last_mut() {
        let due = frame.point.open.first().map(|&first| search.operation(first));
        let Some(due) = due.filter(|due| due.returned != NEVER) else {
            return Verdict::Linearizable;
        };
        if furthest.is_none_or(|(stuck, _)| stuck.returned < due.returned) {
            furthest = Some((due, frame.last_change));
        }
        if let Some(&next) = frame.point.open.get(frame.tried) {
            frame.tried += 1;
            let point = search.place(&frame.point, next).filter(|to| !dead_ends.contains(to));
            path.extend(point.map(|point| Frame { point, tried: 0, last_change: Some(next) }));
        } else if dead_ends.len() as u64 == budget.0 {
            return Verdict::Undecided { key: part.key.to_owned() };
        } else {
            dead_ends.extend(path.pop().map(|frame| frame.point));
        }
    }
    let (stuck, last_change) = furthest.expect("the search looked at its start");
    Verdict::NotLinearizable(search.explain(part.key, stuck, last_change))
}

impl<'a, M: Model> Search<'a, M> {
    fn operation(&self, number: u32) -> &'a Op<M> {
        self.operations[number as usize]
    }

    fn step(&self, state: &M::State, number: u32) -> Option<M::State> {
        let operation = self.operation(number);
        self.model.step(state, &operation.input, operation.output.as_ref())
    }

    /// The point reached by placing `next`, if the model allows it.
    fn place(&self, from: &Point<M::State>, next: u32) -> Option<Point<M::State>> {
        let state = self.step(&from.state, next)?;
        let open = from.open.iter().copied().filter(|&other| other != next).collect();
        Some(self.settle(Point { admitted: from.admitted, open, state }))
    }

    /// Opens every operation that may come next, and places the reads that fit.
    /// Placing a read at once loses nothing, since it changes no state.
    fn settle(&self, mut point: Point<M::State>) -> Point<M::State> {
        let fits = |number| {
            self.model.only_reads(&self.operation(number).input)
                && self.step(&point.state, number).is_some()
        };
        point.open.retain(|&number| !fits(number));
        while let Some(next) = self.operations.get(point.admitted) {
            if point.open.first().is_some_and(|&due| self.operation(due).returned < next.called) {
                break;
            }
            let number = u32::try_from(point.admitted).expect("under 2^32 operations on a key");
            point.admitted += 1;
            if !fits(number) {
                let is_sooner = |&other: &u32| self.operation(other).returned <= next.returned;
                point.open.insert(point.open.partition_point(is_sooner), number);
            }
        }
        point
    }

    fn explain(&self, key: &str, stuck: &Op<M>, last_change: Option<u32>) -> Violation {
        let last_change = last_change.map(|number| self.operation(number));
        let overlapping = self.operations.iter().copied().rev().filter(|op| {
            op.id != stuck.id && op.called < stuck.returned && stuck.called < op.returned
        });
        let shown = overlapping.take(MOST_SHOWN).chain(last_change).chain([stuck]);

        let mut reason = format!(
            "No order explains {}. The operations that returned before it can be ordered, \
             but none of those orders lets it give this result.",
            stuck.describe(key, self.model)
        );
        if let Some(change) = last_change {
            let change = change.describe(key, self.model);
            reason += &format!(" In one of them, the last change is {change}.");
        }
        Violation::new(key, Flaw::Unordered, shown.map(|op| op.id).collect(), reason)
    }
}
