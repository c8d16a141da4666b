//! Lab 4B: the sharded store.

mod challenges;
mod chaos;
mod classic;
mod configurations;
mod crashes;
mod messages;
mod owners;
mod pauses;
mod retries;
mod steps;

pub use self::pauses::is_outside_raft;

suites::cases! { Shards for crate::Solution;
    Classic classic::static_shards;
    Classic classic::join_leave;
    Classic classic::snapshot;
    Classic classic::miss_change;
    Classic classic::concurrent1;
    Classic classic::concurrent2;
    Classic classic::concurrent3;
    Classic classic::unreliable1;
    Classic classic::unreliable2;
    Classic classic::unreliable3;
    Scripted owners::first_owners;
    Scripted owners::unusual_keys;
    Scripted owners::one_owner;
    Scripted owners::old_owner_lags;
    Scripted owners::overtaken_requests;
    Scripted owners::refused_then_owned;
    Scripted owners::group_returns;
    Scripted retries::retry_after_move;
    Scripted retries::retry_after_arrival;
    Scripted configurations::missed_configurations;
    Scripted configurations::next_configuration_waits;
    Scripted configurations::late_configuration;
    Scripted crashes::complete_handover;
    Scripted crashes::deposed_in_handover;
    Scripted crashes::restart_in_handover;
    Scripted crashes::idle_after_restart;
    Scripted crashes::follower_misses_handover;
    Sweep crashes::crash_at_each_moment;
    Sweep messages::lost_messages;
    Sweep messages::late_messages;
    Scripted messages::repeated_messages;
    Sweep pauses::paused_in_request;
    Sweep pauses::paused_in_handover;
    Chaos chaos::chaos;
    Classic challenges::challenge1_delete;
    Scripted challenges::challenge1_each_shard;
    Classic challenges::challenge2_unaffected;
    Classic challenges::challenge2_partial;
    Scripted challenges::challenge2_two_receivers;
}
