//! Spreads the shards evenly over the groups, and moves as few as it can.

use std::cmp::Reverse;
use std::collections::BTreeMap;

use contract::shard::{Config, GroupId, SHARDS};

/// Makes `config.owners` fit `config.groups`. The result follows from the configuration alone, so
/// every server of the controller gets the same.
pub fn rebalance(config: &mut Config) {
    let mut room = quotas(config);

    // A group keeps what it has, up to its quota. One that has left has no quota.
    for owner in &mut config.owners {
        match room.get_mut(owner) {
            Some(room) if *room > 0 => *room -= 1,
            _ => *owner = GroupId::NOBODY,
        }
    }

    // The other shards go to the groups that are below their quotas.
    let mut free_shards = config.owners.iter_mut().filter(|owner| **owner == GroupId::NOBODY);
    for (group, room) in room {
        for owner in free_shards.by_ref().take(room) {
            *owner = group;
        }
    }
}

/// How many shards each group is to have. If they do not divide evenly, the larger quotas go to the
/// groups that have most, since each of those then gives one shard fewer away.
fn quotas(config: &Config) -> BTreeMap<GroupId, usize> {
    let held_by = |group: GroupId| config.owners.iter().filter(|&&owner| owner == group).count();
    let mut groups: Vec<GroupId> = config.groups.keys().copied().collect();
    groups.sort_by_key(|&group| (Reverse(held_by(group)), group));

    let mut quotas = BTreeMap::new();
    for (place, &group) in groups.iter().enumerate() {
        let extra = if place < SHARDS % groups.len() { 1 } else { 0 };
        quotas.insert(group, SHARDS / groups.len() + extra);
    }
    quotas
}

#[cfg(test)]
mod tests {
    use super::*;

    fn rebalanced(owners: [u64; SHARDS], groups: &[u64]) -> [u64; SHARDS] {
        let groups = groups.iter().map(|&id| (GroupId(id), Vec::new())).collect();
        let mut config = Config { number: 1, owners: owners.map(GroupId), groups };
        rebalance(&mut config);
        config.owners.map(|owner| owner.0)
    }

    #[test]
    fn the_group_that_has_most_keeps_the_larger_quota() {
        let before = [1, 1, 1, 2, 2, 2, 2, 2, 2, 2];
        assert_eq!(rebalanced(before, &[1, 2, 3]), [1, 1, 1, 2, 2, 2, 2, 3, 3, 3]);
    }

    #[test]
    fn a_group_beyond_the_tenth_waits_for_a_free_shard() {
        let before = [2, 3, 4, 5, 6, 7, 8, 9, 10, 11];
        assert_eq!(rebalanced(before, &[1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11]), before);
        assert_eq!(rebalanced(before, &[1, 3, 4, 5, 6, 7, 8, 9, 10, 11])[..2], [1, 3]);
    }

    #[test]
    fn with_no_groups_nobody_owns_a_shard() {
        assert_eq!(rebalanced([1; SHARDS], &[]), [0; SHARDS]);
    }
}
