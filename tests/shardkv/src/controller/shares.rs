//! Checks how one configuration shares the shards out, given the one before.

use contract::shard::{Config, GroupId, SHARDS};
use labtest::Rule;

use crate::rules;

/// A rule that is broken, and words that follow "Configuration N".
pub type Flaw = (&'static Rule, String);

/// A configuration in one line, without the servers' names.
pub fn in_words(config: &Config) -> String {
    let (number, owners, groups) = (config.number, config.owners, config.groups.keys());
    format!("number {number}, with the groups {groups:?} and the owners {owners:?}")
}

fn count(config: &Config, group: GroupId) -> usize {
    config.owners.iter().filter(|&&owner| owner == group).count()
}

/// Checks `new`, which a join or a leave has made of `old`.
pub fn check_rebalance(old: &Config, new: &Config) -> Result<(), Flaw> {
    for (shard, owner) in new.owners.iter().enumerate() {
        let is_valid = if new.groups.is_empty() {
            *owner == GroupId::NOBODY
        } else {
            new.groups.contains_key(owner)
        };
        if !is_valid {
            let what = format!("gives shard {shard} to {owner}, which is not one of its groups");
            return Err((&rules::SHARDS_ASSIGNED, what));
        }
    }

    let shares = || new.groups.keys().map(|&group| (count(new, group), group));
    let (Some((fewest, poorest)), Some((most, richest))) = (shares().min(), shares().max()) else {
        return Ok(());
    };
    if most > fewest + 1 {
        let what = format!("gives {most} shards to {richest}, and only {fewest} to {poorest}");
        return Err((&rules::SHARDS_BALANCED, what));
    }

    let moved = (0..SHARDS).filter(|&shard| old.owners[shard] != new.owners[shard]).count();
    let needed = fewest_moves(old, new);
    if moved > needed {
        return Err((
            &rules::FEWEST_MOVES,
            format!("moves {moved} shards, where {needed} would do"),
        ));
    }
    Ok(())
}

/// Any group can keep as many shards as the smaller share. One that had more can keep one more,
/// for as long as the larger shares last.
fn fewest_moves(old: &Config, new: &Config) -> usize {
    let (smaller, larger_shares) = (SHARDS / new.groups.len(), SHARDS % new.groups.len());
    let had = || new.groups.keys().map(|&group| count(old, group));
    let kept: usize = had().map(|had| had.min(smaller)).sum();
    SHARDS - kept - had().filter(|&had| had > smaller).count().min(larger_shares)
}

#[cfg(test)]
mod tests {
    use super::*;

    fn config(owners: [u64; SHARDS], groups: &[u64]) -> Config {
        let groups = groups.iter().map(|&id| (GroupId(id), Vec::new())).collect();
        Config { number: 1, owners: owners.map(GroupId), groups }
    }

    #[test]
    fn each_flaw_has_its_rule() {
        let old = config([1, 1, 1, 2, 2, 2, 2, 2, 2, 2], &[1, 2]);
        let rule =
            |owners| check_rebalance(&old, &config(owners, &[1, 2, 3])).err().map(|it| it.0.id);
        assert_eq!(rule([1, 1, 1, 3, 2, 3, 2, 3, 2, 2]), None);
        assert_eq!(rule([1, 1, 1, 1, 2, 2, 2, 3, 3, 3]), Some("fewest-moves"));
        assert_eq!(rule([1, 1, 1, 2, 2, 2, 2, 2, 3, 3]), Some("shards-balanced"));
        assert_eq!(rule([1, 1, 1, 2, 2, 2, 0, 3, 3, 3]), Some("shards-assigned"));
        assert!(check_rebalance(&old, &config([0; SHARDS], &[])).is_ok());
        assert!(check_rebalance(&old, &config([2; SHARDS], &[])).is_err());
    }
}
