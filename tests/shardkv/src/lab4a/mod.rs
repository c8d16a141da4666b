//! Lab 4A: the controller.

pub mod chaos;

mod classic;
mod configurations;
mod pauses;
mod retries;

suites::cases! { Controller for crate::Solution;
    Classic classic::basic_leave_join;
    Classic classic::historical_queries;
    Classic classic::r#move;
    Classic classic::concurrent_leave_join;
    Classic classic::minimal_after_joins;
    Classic classic::minimal_after_leaves;
    Classic classic::multi_join_leave;
    Classic classic::concurrent_multi;
    Classic classic::minimal_after_multijoins;
    Classic classic::minimal_after_multileaves;
    Classic classic::same_config;
    Steered configurations::query_numbers;
    Steered configurations::last_group_leaves;
    Steered configurations::more_groups_than_shards;
    Steered configurations::rebalance_after_moves;
    Steered configurations::random_changes;
    Steered configurations::replicas_agree;
    Steered retries::retried_changes;
    Steered retries::retried_queries;
    Steered retries::late_duplicates;
    Steered retries::deposed_leader;
    Steered retries::clerk_moves_on;
    Sweep pauses::paused_in_request;
    Chaos chaos::chaos;
}
