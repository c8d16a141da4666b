//! Lab 3A: the service without snapshots.

pub(super) mod classic;
pub(super) mod clerks;
mod copies;
pub(super) mod leaders;
mod loads;
pub(super) mod retries;
pub(super) mod strings;
mod varied;

crate::cases! { Store for super::Solution;
    Classic loads::basic;
    Classic classic::speed;
    Classic loads::concurrent;
    Classic loads::unreliable;
    Classic classic::unreliable_one_key;
    Classic classic::one_partition;
    Classic loads::many_partitions_one_client;
    Classic loads::many_partitions_many_clients;
    Classic loads::persist_one_client;
    Classic loads::persist_concurrent;
    Classic loads::persist_concurrent_unreliable;
    Classic loads::persist_partition;
    Classic loads::persist_partition_unreliable;
    Classic loads::persist_partition_unreliable_linearizable;
    Steered strings::unusual_strings;
    Steered retries::retry_after_lost_reply;
    Steered retries::retry_long_after;
    Steered retries::retry_after_leader_change;
    Steered retries::retry_before_commit;
    Steered retries::retry_after_restart;
    Steered retries::late_duplicates;
    Steered leaders::deposed_leader_get;
    Steered leaders::deposed_leader_write;
    Steered copies::replaced_by_own_copy;
    Steered leaders::deposed_leader_lets_go;
    Steered leaders::clerk_moves_on;
    Steered leaders::new_leader_get;
    Steered leaders::restart_under_load;
    Steered leaders::elected_again;
    Steered leaders::late_confirmation;
    Steered clerks::equal_writes;
    Steered clerks::many_clerks;
    Sweep varied::paused_in_request;
    Sweep varied::paused_while_applying;
    Chaos varied::slow_threads;
    Chaos varied::chaos;
}
