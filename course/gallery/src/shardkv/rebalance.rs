//! Shares the shards out, by moving one at a time from the richest group to the poorest.

use std::collections::BTreeMap;

use contract::shard::{Config, GroupId, SHARDS};
use labrt::rand;

use crate::Mistake::*;
use crate::Switches;

pub fn rebalance(config: &mut Config, switches: &Switches) {
    let mut groups: Vec<GroupId> = config.groups.keys().copied().collect();
    if switches.design.shards.favours_high {
        groups.reverse();
    }
    if switches.has(RebalanceInMapOrder) {
        // A real hash map's order would not follow the seed.
        rand::shuffle(&mut groups);
    }
    if groups.is_empty() {
        let owner =
            if switches.has(LastLeaveMishandled) { GroupId(u64::MAX) } else { GroupId::NOBODY };
        config.owners = [owner; SHARDS];
        return;
    }
    if switches.has(RebalanceFromScratch) {
        config.owners = std::array::from_fn(|shard| groups[shard % groups.len()]);
        return;
    }

    let mut shares: BTreeMap<GroupId, Vec<usize>> =
        groups.iter().map(|&id| (id, Vec::new())).collect();
    let mut free = Vec::new();
    for (shard, owner) in config.owners.iter().enumerate() {
        shares.get_mut(owner).unwrap_or(&mut free).push(shard);
    }
    loop {
        let poorest = *groups.iter().min_by_key(|id| shares[id].len()).expect("there are groups");
        let richest = *groups.iter().max_by_key(|id| shares[id].len()).expect("there are groups");
        let enough = if switches.has(RebalanceRoundsUp) {
            SHARDS.div_ceil(groups.len())
        } else {
            shares[&poorest].len() + 1
        };
        let surplus = || shares.get_mut(&richest).filter(|share| share.len() > enough)?.pop();
        let Some(shard) = free.pop().or_else(surplus) else { return };
        shares.entry(poorest).or_default().push(shard);
        config.owners[shard] = poorest;
    }
}
