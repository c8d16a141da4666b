//! The choices that a correct solution of Lab 4 is free to make.

use std::time::Duration;

use labrt::rand::Generator;

use crate::Mistake::{self, *};

/// Who begins a handover.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Transfer {
    /// The old owner sends the shard.
    Push,
    /// The new owner fetches it, and then tells the old one to delete it.
    Pull,
}

/// One legal way to write Lab 4. The default is the commonest.
#[derive(Clone, Debug)]
pub struct ShardDesign {
    /// Whether a rebalance favours the groups and shards with high numbers.
    pub favours_high: bool,
    /// Whether any server of the controller answers for a configuration that it has.
    pub old_configs_from_any: bool,
    /// Whether a move to the present owner adds no configuration.
    pub skips_idle_moves: bool,
    /// Who begins a handover.
    pub transfer: Transfer,
    /// Whether each shard has a message of its own, or each group one for all its shards.
    pub message_per_shard: bool,
    /// Whether followers poll and send too.
    pub all_servers_work: bool,
    /// The time between two looks at what is due.
    pub poll: Duration,
    /// Whether a group takes the next configuration only when the shards that left are deleted.
    pub awaits_deletion: bool,
    /// Whether a group serves nothing while a shard is arriving. That leaves out challenge 2.
    pub pauses_group: bool,
    /// Whether a group keeps the shards that have left. That leaves out challenge 1.
    pub keeps_old_shards: bool,
    /// Whether there is one table of clerks for the group, or one for each shard.
    pub one_table: bool,
    /// Whether a retried get is answered from that table.
    pub caches_gets: bool,
    /// Whether a request for a shard that is arriving waits for it, instead of being refused.
    pub holds_requests: bool,
    /// Whether a request is refused unless its clerk has the group's very configuration.
    pub demands_number: bool,
    /// Whether a leader proposes a no-op at every look, and not once in its term.
    pub periodic_noops: bool,
}

impl Default for ShardDesign {
    fn default() -> ShardDesign {
        ShardDesign {
            favours_high: false,
            old_configs_from_any: false,
            skips_idle_moves: false,
            transfer: Transfer::Pull,
            message_per_shard: false,
            all_servers_work: false,
            poll: Duration::from_millis(100),
            awaits_deletion: true,
            pauses_group: false,
            keeps_old_shards: false,
            one_table: true,
            caches_gets: false,
            holds_requests: false,
            demands_number: false,
            periodic_noops: false,
        }
    }
}

impl ShardDesign {
    /// Whether the test with this name is for this design, which may leave out a challenge.
    pub fn attempts(&self, test: &str) -> bool {
        let is_left_out = self.keeps_old_shards && test.starts_with("challenge1_")
            || self.pauses_group && test.starts_with("challenge2_");
        !is_left_out
    }

    pub(crate) fn hasty() -> ShardDesign {
        ShardDesign {
            old_configs_from_any: true,
            skips_idle_moves: true,
            transfer: Transfer::Push,
            all_servers_work: true,
            poll: Duration::from_millis(50),
            awaits_deletion: false,
            holds_requests: true,
            ..ShardDesign::default()
        }
    }

    pub(crate) fn leisurely() -> ShardDesign {
        ShardDesign {
            favours_high: true,
            pauses_group: true,
            keeps_old_shards: true,
            caches_gets: true,
            ..ShardDesign::default()
        }
    }

    pub(crate) fn careful() -> ShardDesign {
        ShardDesign {
            transfer: Transfer::Push,
            message_per_shard: true,
            one_table: false,
            caches_gets: true,
            demands_number: true,
            ..ShardDesign::default()
        }
    }

    pub(crate) fn fine_grained() -> ShardDesign {
        ShardDesign {
            message_per_shard: true,
            awaits_deletion: false,
            one_table: false,
            periodic_noops: true,
            ..ShardDesign::default()
        }
    }

    /// A mix of all the choices, which follows from `seed`.
    pub(crate) fn mixed(seed: u64) -> ShardDesign {
        let mut generator = Generator::new(!seed);
        let mut coin = || generator.chance(0.5);
        ShardDesign {
            favours_high: coin(),
            old_configs_from_any: coin(),
            skips_idle_moves: coin(),
            transfer: if coin() { Transfer::Push } else { Transfer::Pull },
            message_per_shard: coin(),
            all_servers_work: coin() && coin(),
            poll: Duration::from_millis(if coin() { 100 } else { 60 }),
            awaits_deletion: coin(),
            pauses_group: coin() && coin(),
            keeps_old_shards: coin() && coin(),
            one_table: coin(),
            caches_gets: coin(),
            holds_requests: coin(),
            demands_number: coin(),
            periodic_noops: coin() && coin(),
        }
    }

    /// A design in which people make `mistake`.
    pub(crate) fn for_mistake(mistake: Mistake) -> ShardDesign {
        let transfer = match mistake {
            NoEntryInNewTerm
            | ShardAckedBeforeCommit
            | ShardInstalledTwice
            | OldTransferRefused => Transfer::Push,
            _ => Transfer::Pull,
        };
        ShardDesign { transfer, ..ShardDesign::default() }
    }
}
