//! Lab 2E: membership change.

mod changes;
mod outsiders;
mod pauses;
mod phases;
mod quorums;
mod varied;

crate::cases! { Membership for super::Solution;
    Cluster changes::grow;
    Cluster changes::shrink;
    Scripted changes::single_member;
    Cluster changes::replace_all;
    Cluster changes::remove_leader;
    Cluster changes::members_survive_restart;
    Cluster changes::join_by_snapshot;
    Scripted changes::bad_changes_refused;
    Scripted changes::newcomers_catch_up_first;
    Scripted changes::outsiders_do_not_disrupt;
    Scripted phases::crash_in_each_phase;
    Scripted phases::partition_in_each_phase;
    Scripted phases::change_crashes_anywhere;
    Scripted quorums::joint_commit_needs_both;
    Scripted quorums::joint_election_needs_both;
    Scripted quorums::unknown_member_gets_vote;
    Scripted quorums::leaving_leader_does_not_count;
    Scripted quorums::configuration_rolls_back;
    Scripted quorums::snapshot_holds_its_configuration;
    Scripted outsiders::starts_alone;
    Scripted outsiders::ends_alone;
    Scripted outsiders::newcomer_in_later_term;
    Scripted outsiders::lost_leader_votes_for_stranger;
    Scripted outsiders::leaving_server_campaigns;
    Sweep pauses::paused_while_changing_members;
    Sweep pauses::paused_while_members_change;
    Sequences varied::leads_twice_with_changes;
    Sequences varied::events_in_pairs;
    Sequences varied::crash_after_each_save;
    Chaos varied::chaos;
    Chaos varied::missed_changes;
}
