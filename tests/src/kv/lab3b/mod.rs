//! Lab 3B: the service with snapshots.

mod again;
mod classic;
mod loads;
mod retries;
mod taking;
mod varied;
mod waiters;

crate::cases! { StoreSnapshots for super::Solution;
    Classic classic::snapshot_rpc;
    Classic classic::snapshot_size;
    Classic again::speed;
    Classic loads::snapshot_recover;
    Classic loads::snapshot_recover_many_clients;
    Classic loads::snapshot_unreliable;
    Classic loads::snapshot_unreliable_recover;
    Classic loads::snapshot_unreliable_recover_concurrent_partition;
    Classic loads::snapshot_unreliable_recover_concurrent_partition_linearizable;
    Steered again::unusual_strings;
    Steered retries::retry_after_snapshot_restart;
    Steered retries::retry_after_snapshot_install;
    Steered retries::retry_after_catching_up;
    Steered again::deposed_leader_write;
    Steered again::restart_under_load;
    Steered waiters::covered_by_snapshot;
    Steered waiters::get_meets_old_snapshot;
    Steered taking::snapshots_go_on_after_install;
    Steered taking::snapshot_after_install;
    Steered taking::only_gets;
    Steered again::many_clerks;
    Sweep varied::paused_while_snapshotting;
    Sweep varied::paused_while_installing;
    Chaos varied::slow_threads;
    Chaos varied::chaos;
}
