//! Finds, for each configuration, the change that made it.
//!
//! Clients work at once, so the order of their changes is not known. The configurations show it:
//! the audit looks for an order that explains them all, and in which a change that returned before
//! another was called comes first.

use std::collections::BTreeSet;

use contract::shard::{Config, Groups};
use labtest::{Failure, Rule};
use suites::harness::client_name;

use super::ledger::{Asked, Change};
use super::shares::{self, in_words};
use crate::rules;

/// How many changes a report shows, when it cannot tell which is at fault.
const SHOWN: usize = 4;

/// A step of the search: the changes that are left when the first so many configurations are explained.
#[derive(Clone, PartialEq, Eq, PartialOrd, Ord)]
struct Partial {
    /// The number of the last configuration that is explained.
    number: usize,
    /// Places among all changes, in the order of their calls.
    left: Vec<usize>,
}

/// `configs` are all of them, from number 0. Every one of the `changes` has returned.
pub fn check(changes: &[Asked], configs: &[&Config]) -> Result<(), Box<Failure>> {
    let mut open = vec![Partial { number: 0, left: (0..changes.len()).collect() }];
    let mut tried = BTreeSet::new();
    let mut furthest = open[0].clone();
    while let Some(partial) = open.pop() {
        if partial.left.is_empty() && partial.number + 1 == configs.len() {
            return Ok(());
        }
        if (partial.number, furthest.left.len()) > (furthest.number, partial.left.len()) {
            furthest = partial.clone();
        }
        let (old, new) = (configs[partial.number], configs.get(partial.number + 1));
        for place in may_be_next(changes, &partial.left) {
            let change = &changes[place].change;
            let left: Vec<usize> = partial.left.iter().copied().filter(|&it| it != place).collect();
            let mut steps = Vec::new();
            if matches!(*change, Change::Move(shard, group) if old.owners[shard] == group) {
                steps.push(Partial { number: partial.number, left: left.clone() });
            }
            if let Some(new) = new.filter(|new| makes(change, old, new)) {
                check_shares(&changes[place], old, new)?;
                steps.push(Partial { number: partial.number + 1, left });
            }
            open.extend(steps.into_iter().filter(|step| tried.insert(step.clone())));
        }
    }
    Err(Box::new(unexplained(changes, configs, &furthest)))
}

/// Those of the changes `left` that no other of them has to come before.
fn may_be_next(changes: &[Asked], left: &[usize]) -> Vec<usize> {
    let first_return = left.iter().filter_map(|&place| changes[place].returned).min();
    left.iter().copied().take_while(|&place| place < first_return.unwrap_or(usize::MAX)).collect()
}

fn groups_after(change: &Change, old: &Config) -> Groups {
    let mut groups = old.groups.clone();
    match change {
        Change::Join(joining) => groups.extend(joining.clone()),
        Change::Leave(leaving) => groups.retain(|group, _| !leaving.contains(group)),
        Change::Move(..) => {}
    }
    groups
}

/// Whether `new` is what `change` makes of `old`, apart from how a rebalance shares the shards out.
fn makes(change: &Change, old: &Config, new: &Config) -> bool {
    if let Change::Move(shard, group) = *change {
        let mut owners = old.owners;
        owners[shard] = group;
        return new.owners == owners && new.groups == old.groups;
    }
    new.groups == groups_after(change, old)
}

fn check_shares(asked: &Asked, old: &Config, new: &Config) -> Result<(), Box<Failure>> {
    if matches!(asked.change, Change::Move(..)) {
        return Ok(());
    }
    shares::check_rebalance(old, new).map_err(|(rule, what)| {
        let what = format!("Configuration {} {what}.", new.number);
        Box::new(with_change(between(rule, what, old, new), asked))
    })
}

/// Says why the search got no further than `furthest`.
fn unexplained(changes: &[Asked], configs: &[&Config], furthest: &Partial) -> Failure {
    let old = configs[furthest.number];
    let candidates: Vec<&Asked> =
        may_be_next(changes, &furthest.left).into_iter().map(|place| &changes[place]).collect();
    let Some(new) = configs.get(furthest.number + 1) else {
        let asked = candidates[0];
        let what = format!("{} has returned, but no configuration shows it.", asked.change);
        let is_move = matches!(asked.change, Change::Move(..));
        let rule = if is_move { &rules::MOVE_ONE_SHARD } else { &rules::ONE_CONFIG_A_CHANGE };
        let latest = format!("The latest is {}.", in_words(old));
        return with_change(rule.broken(what).details([latest]), asked);
    };

    let number = new.number;
    let is_used = |place: &usize| !furthest.left.contains(place);
    let mut used = (0..changes.len()).rev().filter(is_used).map(|place| &changes[place]);
    let has_too_many = configs.len() - 1 - furthest.number > furthest.left.len();
    if let Some(asked) = used.find(|asked| makes(&asked.change, old, new)).filter(|_| has_too_many)
    {
        let what = format!("Configuration {number} is what a second {} would make.", asked.change);
        return with_change(between(&rules::ONE_CONFIG_A_CHANGE, what, old, new), asked);
    }

    let is_move = |asked: &&Asked| matches!(asked.change, Change::Move(..));
    let is_skipped =
        |place: &usize| new.groups != old.groups && makes(&changes[*place].change, old, new);
    let rule = if candidates.is_empty() || furthest.left.iter().any(is_skipped) {
        &rules::ONE_CONFIG_A_CHANGE
    } else if new.groups == old.groups && candidates.iter().any(is_move) {
        &rules::MOVE_ONE_SHARD
    } else {
        &rules::CONFIG_GROUPS
    };
    let mut failure = match candidates[..] {
        [asked] => {
            let what = format!(
                "Configuration {number} is not what {} makes of the one before.",
                asked.change
            );
            between(rule, what, old, new)
                .details(wrong_names(&groups_after(&asked.change, old), new))
        }
        _ => between(
            rule,
            format!("Configuration {number} follows from no change that was due."),
            old,
            new,
        ),
    };
    for asked in candidates.into_iter().take(SHOWN) {
        failure = with_change(failure, asked);
    }
    failure
}

/// A line for the first group of `new` whose servers are not those that are `wanted`.
fn wrong_names(wanted: &Groups, new: &Config) -> Option<String> {
    new.groups.iter().find_map(|(group, names)| {
        let wanted = wanted.get(group).filter(|wanted| *wanted != names)?;
        Some(format!("{group} has the servers {names:?}, but joined with {wanted:?}."))
    })
}

fn between(rule: &'static Rule, what: String, old: &Config, new: &Config) -> Failure {
    let lines = [format!("Before: {}.", in_words(old)), format!("After:  {}.", in_words(new))];
    rule.broken(what).details(lines)
}

fn with_change(failure: Failure, asked: &Asked) -> Failure {
    failure.event(asked.called, client_name(asked.client), format!("calls {}", asked.change))
}

/// Adds the last few of `changes` to `failure`, as events.
pub fn with_last_changes(failure: Failure, changes: &[Asked]) -> Failure {
    changes.iter().rev().take(SHOWN).fold(failure, with_change)
}
