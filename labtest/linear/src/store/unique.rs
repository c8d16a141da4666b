//! Decides a key without a search, when each get tells which writes it saw.
//!
//! Call an *era* a put (or the empty start), the appends that gets saw on top
//! of it, and those gets. In any valid order an era is unbroken, and its inner
//! order is fixed by the values. A write that nobody saw is an era by itself.
//! So the key is linearizable exactly if
//!
//! 1. the writes can make every value that was read,
//! 2. no append was seen in two places, and no two in the same place,
//! 3. the inner order of each era agrees with real time, and
//! 4. no two eras each have an operation that returned before one of the other's began.
//!
//! The last suffices to order the eras: in a longer cycle, the era with the
//! earliest return would form such a pair with the one before it.

use rustc_hash::FxHashMap;

use super::spelling::{Spelling, Version};
use super::{Operation, Part, Reads, Request};
use crate::model::Moment;
use crate::{Flaw, OpId, Violation};

/// Decides the key, or returns `None` if its values are not unique enough.
pub(super) fn decide(part: &Part<'_>, reads: &Reads) -> Option<Result<(), Violation>> {
    let Spelling { versions, unspelt, complete, .. } = Spelling::of(part, reads)?;
    let mut witnesses: Vec<_> = versions.iter().map(|v| v.gets.first().copied()).collect();
    for (number, version) in versions.iter().enumerate().rev() {
        if let Some(parent) = version.parent {
            let both = [witnesses[parent], witnesses[number]];
            witnesses[parent] = both.into_iter().flatten().min_by_key(|get| get.returned);
        }
    }
    let key = Key { part, reads, versions, witnesses };
    let outcome = unspelt.map_or_else(|| key.check(), |get| Err(key.invented(get)));
    // Leaving gets out can hide a violation, but cannot make one.
    (complete || outcome.is_err()).then_some(outcome)
}

struct Key<'a> {
    part: &'a Part<'a>,
    reads: &'a Reads,
    versions: Vec<Version<'a>>,
    /// For each version, an early get whose value begins with it, if there is one.
    witnesses: Vec<Option<&'a Operation>>,
}

/// An operation of an era, and a get that shows it to be there.
#[derive(Clone, Copy)]
struct Member<'a> {
    operation: &'a Operation,
    /// `None` for a write that nobody saw.
    witness: Option<&'a Operation>,
}

struct Era<'a> {
    /// `None` for the empty start, which is there before anything is called.
    first_to_return: Option<Member<'a>>,
    last_called: Member<'a>,
}

impl Era<'_> {
    /// The era has begun by this moment.
    fn begun(&self) -> Moment {
        self.first_to_return.map_or(0, |first| first.operation.returned)
    }

    /// The era lasts at least until this moment.
    fn lasts(&self) -> Moment {
        self.last_called.operation.called
    }
}

impl<'a> Key<'a> {
    fn check(&self) -> Result<(), Violation> {
        let places = self.place_writes()?;
        let successors = self.link_versions()?;
        let mut eras = Vec::new();
        for (number, version) in self.versions.iter().enumerate() {
            if version.parent.is_none() {
                eras.extend(self.walk_era(number, &successors)?);
            }
        }
        // A get that misses what another get saw is the plainer evidence, so it comes first.
        self.order_eras(&mut eras)?;
        for &operation in &self.part.operations {
            let changes_value = match &operation.input {
                Request::Get => false,
                Request::Put(_) => true,
                Request::Append(more) => !more.is_empty(),
            };
            if changes_value && !places.contains_key(&operation.id) {
                let unseen = Member { operation, witness: None };
                eras.push(Era { first_to_return: Some(unseen), last_called: unseen });
            }
        }
        self.order_eras(&mut eras)
    }

    /// Each version that a get saw: its number, its write and that get.
    fn seen(&self) -> impl Iterator<Item = (usize, &'a Operation, &'a Operation)> {
        let versions = self.versions.iter().zip(&self.witnesses).enumerate();
        versions.filter_map(|(number, (version, &get))| Some((number, version.write?, get?)))
    }

    /// Finds the one version that each write was seen to make, and who saw it.
    fn place_writes(&self) -> Result<FxHashMap<OpId, (usize, &'a Operation)>, Violation> {
        let mut places = FxHashMap::default();
        for (number, write, get) in self.seen() {
            let Some((earlier, other_get)) = places.insert(write.id, (number, get)) else {
                continue;
            };
            let [w, g, o] = [write, get, other_get].map(|operation| self.name(operation));
            if self.ancestors(number).any(|ancestor| ancestor == earlier) {
                let reason = format!("{w} took effect twice: {g} holds its value two times.");
                return Err(self.violation(Flaw::Repeated, [write, get], reason));
            }
            // Otherwise one of the two values lacks an earlier write, which the later checks find.
            if !self.lacks_earlier_write(write, earlier, number) {
                let reason = format!(
                    "{w} took effect in two places: {o} and {g} both hold its value, \
                     but with different text before it."
                );
                return Err(self.violation(Flaw::Repeated, [write, get, other_get], reason));
            }
        }
        Ok(places)
    }

    /// Version `number`, and those that it was made from, back to the start of its era.
    fn ancestors(&self, number: usize) -> impl Iterator<Item = usize> {
        std::iter::successors(Some(number), |&number| self.versions[number].parent)
    }

    /// Whether two versions that `write` has made differ by more than its running again would explain:
    /// they begin with the same put, or one lacks a put that had returned before `write` began.
    fn lacks_earlier_write(&self, write: &Operation, one: usize, other: usize) -> bool {
        let starts = [one, other].map(|number| self.ancestors(number).last().unwrap_or(number));
        let [one, other] = starts.map(|start| self.versions[start].write);
        let replaces = |new: Option<&Operation>, old: Option<&Operation>| {
            new.is_some_and(|new| {
                new.returned < write.called && old.is_none_or(|old| old.returned < new.called)
            })
        };
        starts[0] == starts[1] || replaces(one, other) || replaces(other, one)
    }

    /// Finds for each version the one that was seen to follow it.
    fn link_versions(&self) -> Result<Vec<Option<usize>>, Violation> {
        let mut successors = vec![None; self.versions.len()];
        for (number, write, get) in self.seen() {
            let Some(parent) = self.versions[number].parent else { continue };
            if let Some((_, rival, rival_get)) = successors[parent].replace((number, write, get)) {
                let shown = [write, get, rival, rival_get];
                let [w, g, r, rg] = shown.map(|operation| self.name(operation));
                let reason = format!(
                    "One of two appends was undone: {rg} holds {r} at the very place \
                     where {g} holds {w}."
                );
                return Err(self.violation(Flaw::Lost, shown, reason));
            }
        }
        Ok(successors.into_iter().map(|next| next.map(|(number, ..)| number)).collect())
    }

    /// Checks the inner order of the era that starts with version `first`.
    fn walk_era(
        &self,
        first: usize,
        successors: &[Option<usize>],
    ) -> Result<Option<Era<'a>>, Violation> {
        let mut first_to_return: Option<Member> = None;
        let mut last_called: Option<Member> = None;
        for number in std::iter::successors(Some(first), |&number| successors[number]) {
            let (version, witness) = (&self.versions[number], self.witnesses[number]);
            if witness.is_none() {
                break;
            }
            let write = version.write.map(|operation| Member { operation, witness });
            // Gets of one value may come in any order, so that of their calls will do.
            let gets =
                version.gets.iter().map(|&get| Member { operation: get, witness: Some(get) });
            for member in write.into_iter().chain(gets) {
                let Operation { called, returned, .. } = *member.operation;
                match last_called {
                    Some(before) if returned < before.operation.called => {
                        return Err(self.out_of_order(before, member));
                    }
                    Some(before) if called < before.operation.called => {}
                    _ => last_called = Some(member),
                }
                if first_to_return.is_none_or(|first| returned < first.operation.returned) {
                    first_to_return = Some(member);
                }
            }
        }
        let first_to_return = self.versions[first].write.and(first_to_return);
        Ok(last_called.map(|last_called| Era { first_to_return, last_called }))
    }

    fn order_eras(&self, eras: &mut [Era<'a>]) -> Result<(), Violation> {
        eras.sort_by_key(Era::begun);
        // For each era, the one that lasts longest among it and those begun before.
        let mut longest: Vec<&Era> = Vec::with_capacity(eras.len());
        for era in &*eras {
            let before = eras[..longest.len()].partition_point(|old| old.begun() < era.lasts());
            if let Some(old) = longest[..before].last().filter(|old| era.begun() < old.lasts()) {
                return Err(self.interleaved(old, era));
            }
            longest
                .push(longest.last().copied().filter(|l| l.lasts() > era.lasts()).unwrap_or(era));
        }
        Ok(())
    }

    fn invented(&self, get: &'a Operation) -> Violation {
        let reason = format!(
            "{} returned a value that the puts and appends of this key cannot make, in any order.",
            self.name(get)
        );
        self.violation(Flaw::Invented, [get], reason)
    }

    /// The values put `before` ahead of `after`, which returned before it began.
    fn out_of_order(&self, before: Member<'a>, after: Member<'a>) -> Violation {
        let [b, a] = [before, after].map(|member| self.name(member.operation));
        let is_get = |member: Member| matches!(member.operation.input, Request::Get);
        let (flaw, reason) = match (is_get(before), is_get(after)) {
            (true, true) => {
                (Flaw::Stale, format!("{b} began after {a} had returned, yet got an older value."))
            }
            (true, false) => {
                (Flaw::Stale, format!("{b} began after {a} had returned, yet does not hold it."))
            }
            (false, true) => {
                (Flaw::Invented, format!("{a} holds {b}, which began only after it had returned."))
            }
            (false, false) => {
                let get = after.witness.map(|get| self.name(get)).unwrap_or_default();
                let reason = format!("{a} returned before {b} began, yet {get} has them reversed.");
                (Flaw::Unordered, reason)
            }
        };
        let shown = [before.operation, after.operation].into_iter().chain(after.witness);
        self.violation(flaw, shown, reason)
    }

    /// Era `new` cuts into era `old`, which began before it.
    fn interleaved(&self, old: &Era<'a>, new: &Era<'a>) -> Violation {
        let (late, cut) = (old.last_called, new.first_to_return.unwrap_or(new.last_called));
        let get = late.witness.unwrap_or(late.operation);
        let [l, c, g] = [late.operation, cut.operation, get].map(|op| self.name(op));
        let mut reason = if get.id == late.operation.id {
            format!("{g} began after {c} had returned, yet shows no trace of it.")
        } else {
            format!("{l} began after {c} had returned, yet {g} holds the one without the other.")
        };
        let mut shown = vec![late.operation, cut.operation, get];
        shown.extend(cut.witness);
        if let Some(Member { operation: early, .. }) = old.first_to_return {
            let newer = new.last_called.operation;
            let [e, n] = [early, newer].map(|operation| self.name(operation));
            reason += &format!(" Its value goes back to {e}, which returned before {n} began");
            reason += if newer.id == cut.operation.id { "." } else { " on that other value." };
            shown.extend([early, newer]);
        }
        self.violation(if cut.witness.is_some() { Flaw::Stale } else { Flaw::Lost }, shown, reason)
    }

    fn name(&self, operation: &Operation) -> String {
        operation.describe(self.part.key, self.reads)
    }

    fn violation(
        &self,
        flaw: Flaw,
        shown: impl IntoIterator<Item = &'a Operation>,
        reason: String,
    ) -> Violation {
        Violation::new(self.part.key, flaw, shown.into_iter().map(|op| op.id).collect(), reason)
    }
}
