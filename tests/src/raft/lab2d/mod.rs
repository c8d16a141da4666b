//! Lab 2D: snapshots.

mod classic;
mod duties;
mod installs;
mod pauses;
mod pieces;
mod sending;
mod varied;

crate::cases! { Snapshots for super::Solution;
    Classic classic::snapshot_basic;
    Classic classic::snapshot_install;
    Classic classic::snapshot_install_unreliable;
    Classic classic::snapshot_install_crash;
    Classic classic::snapshot_install_unreliable_crash;
    Classic classic::snapshot_all_crash;
    Classic classic::snapshot_init;
    Scripted installs::snapshot_is_installed;
    Scripted installs::stale_leaders_snapshot_refused;
    Scripted installs::old_snapshot_ignored;
    Scripted installs::snapshot_keeps_matching_log;
    Scripted installs::snapshot_replaces_conflicting_log;
    Scripted installs::late_append_into_snapshot;
    Scripted installs::commit_from_inside_snapshot;
    Scripted installs::snapshot_survives_restart;
    Scripted installs::snapshots_crash_anywhere;
    Scripted installs::snapshots_stay_in_order;
    Scripted sending::leader_sends_snapshot;
    Scripted sending::late_reply_to_old_snapshot;
    Scripted sending::late_snapshot_refused;
    Scripted sending::follower_compacts_first;
    Scripted sending::large_snapshots_in_one_term;
    Scripted sending::large_snapshot;
    Scripted pieces::snapshot_interrupted;
    Scripted duties::vote_outlasts_snapshots;
    Scripted duties::term_of_snapshot_survives_restart;
    Scripted duties::higher_term_in_snapshot_reply;
    Scripted duties::snapshot_reply_speaks_of_its_request;
    Sweep pauses::paused_while_snapshotting;
    Sweep pauses::paused_while_installing;
    Sweep pauses::paused_while_sending_snapshot;
    Sweep pauses::paused_while_log_is_trimmed;
    Sequences varied::leads_twice_with_snapshots;
    Sequences varied::events_in_pairs;
    Sequences varied::crash_after_each_save;
    Chaos varied::chaos;
}
