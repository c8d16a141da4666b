//! Lab 2B: replication.

mod budgets;
mod classic;
mod commands;
mod followers;
mod leaders;
mod pauses;
mod repair;

super::cases! { "2B";
    Classic classic::basic_agree "Three commands are applied by all three peers, in order.";
    Classic budgets::rpc_bytes "Ten commands of 5,000 bytes cost at most 200,000 bytes on the wire.";
    Classic classic::follower_failure "Commands commit with one follower gone, but not with both.";
    Classic classic::leader_failure "Commands commit after one leader is lost, but not after two.";
    Classic classic::fail_agree "A follower that was cut off catches up.";
    Classic classic::fail_no_agree "Nothing commits while three of five are cut off, and all recover afterwards.";
    Classic classic::concurrent_starts "Commands that are submitted at the same time all commit.";
    Classic classic::rejoin "A deposed leader comes back, and its uncommitted entries are replaced.";
    Classic classic::backup "Long runs of uncommitted entries are replaced on several followers.";
    Classic budgets::count "An election costs at most 30 RPCs, twelve commands 42, and an idle second 60.";
    Scripted followers::election_restriction "A peer votes for exactly those candidates whose log is up to date.";
    Scripted followers::hopeless_candidates_leave_timer_running "A candidate with an old log cannot put off a peer's election.";
    Scripted followers::consistency_check "A follower refuses entries and heartbeats that do not follow its log.";
    Scripted followers::conflict_truncates "A conflicting entry goes, and so do all after it.";
    Scripted followers::late_appends_keep_entries "Late and repeated requests remove nothing, and add nothing twice.";
    Scripted followers::follower_commits_checked_entries "A follower applies only what its leader has checked and committed.";
    Scripted followers::vote_outlasts_entries "A vote still binds a peer after it has refused or replaced entries.";
    Scripted followers::only_leader_starts "A follower, a candidate and a deposed leader refuse commands.";
    Scripted leaders::commit_needs_majority "An entry on two of five servers is not committed, and on three it is.";
    Scripted leaders::reply_speaks_of_its_request "A late success vouches only for the entries that its request held.";
    Scripted leaders::replies_out_of_order "Successes and refusals that arrive in reverse order do no harm.";
    Scripted leaders::match_index_starts_afresh "What followers held in a leader's earlier term counts for nothing.";
    Scripted leaders::old_term_reply_ignored "A success from a leader's earlier term counts for nothing.";
    Scripted leaders::figure_8_overwritten "Figure 8, a to d: an old entry on a majority is not committed, and is replaced.";
    Scripted leaders::figure_8_committed "Figure 8, e: an old entry commits along with one of the leader's own term.";
    Scripted leaders::old_entries_wait_for_new_one "Entries of an earlier term are not committed because a majority acknowledges them.";
    Scripted leaders::large_command "A command of 1 MB commits.";
    Scripted leaders::prompt_replication "A new entry reaches a follower in 25 ms on average, without waiting for a heartbeat.";
    Scripted repair::figure_7 "A leader repairs each of the six follower logs of Figure 7.";
    Scripted repair::backup_over_unknown_term "Against 4 6 6 6, a follower with 4 5 5 is found in 20 round trips, at 50 entries each.";
    Scripted repair::backup_over_shared_term "Against 4 6 6 6, a follower with 4 4 4 is found in 20 round trips, at 50 entries each.";
    Scripted repair::backup_over_short_log "Against 4 6 6 6, a follower with 4 is found in 20 round trips, at 50 entries each.";
    Scripted leaders::applies_stay_in_order "Entries are applied in order while threads stall, as on a busy machine.";
    Scripted commands::empty_and_equal_commands "An empty command is applied like any other, and equal commands are separate entries.";
    Scripted commands::backlog_of_mixed_sizes "A follower that lacks 200 commands of 8 bytes to 72 KB gets them all, in order.";
    Sweep pauses::paused_while_starting "Only a leader appends, though a thread is held at any place in `start`.";
    Sweep pauses::paused_while_replicating "A leader sends only its own log, though a thread is held while that log is replaced.";
    Sweep pauses::paused_while_handling_reply "A reply counts only in its own term, though a thread is held while it is handled.";
    Sweep pauses::paused_while_appending "A follower keeps what it acknowledges, though a thread is held while it appends.";
    Sweep pauses::paused_while_applying "Entries are applied once and in order, though a thread is held while more commit.";
    Sweep pauses::paused_in_election "Elections go by the present log, though a thread is held while that log changes.";
    Sequences leaders::leads_twice "A leader that is elected again counts afresh, however it had lost the lead.";
    Sequences self::events_in_pairs "A peer keeps its log and counts rightly through any two events, in each role.";
    Chaos self::chaos "Logs stay consistent under a random mix of network faults, and recover.";
}

fn events_in_pairs(solution: &super::Solution) {
    super::world::every_pair(solution, super::cluster::Lab::Replication);
}

fn chaos(solution: &super::Solution) {
    super::chaos::run(solution, super::cluster::Lab::Replication);
}
