//! Lab 2D: snapshots.

mod classic;
mod duties;
mod installs;
mod pauses;
mod pieces;
mod sending;

super::cases! { "2D";
    Classic classic::snapshot_basic "Snapshots keep the saved state below 2,000 bytes.";
    Classic classic::snapshot_install "A peer that was cut off catches up from a snapshot.";
    Classic classic::snapshot_install_unreliable "A peer that was cut off catches up on an unreliable network.";
    Classic classic::snapshot_install_crash "A peer that was down catches up from a snapshot.";
    Classic classic::snapshot_install_unreliable_crash "A peer that was down catches up on an unreliable network.";
    Classic classic::snapshot_all_crash "All peers restart from their snapshots, and go on where they were.";
    Classic classic::snapshot_init "A restarted peer's next save keeps the stored snapshot.";
    Scripted installs::snapshot_is_installed "A follower takes a snapshot past its log, and goes on from there.";
    Scripted installs::stale_leaders_snapshot_refused "A snapshot from an earlier term is refused, and changes nothing.";
    Scripted installs::old_snapshot_ignored "A late or repeated snapshot does not take the service back.";
    Scripted installs::snapshot_keeps_matching_log "Entries after a snapshot stay if the log agrees with it.";
    Scripted installs::snapshot_replaces_conflicting_log "The whole log goes if it conflicts with a snapshot.";
    Scripted installs::late_append_into_snapshot "A late request for entries that a snapshot covers does no harm.";
    Scripted installs::snapshot_survives_restart "A snapshot that was received is there after a restart, and still guards votes.";
    Scripted installs::snapshots_crash_anywhere "Snapshot and log stay in step, crashed just before or after any save or reply.";
    Scripted installs::snapshots_stay_in_order "Snapshots and entries are applied in order while threads stall.";
    Scripted sending::leader_sends_snapshot "A leader sends its snapshot to a follower that is behind it, and then the rest.";
    Scripted sending::late_reply_to_old_snapshot "A late reply about a large snapshot does not upset the sending of a later, small one.";
    Scripted sending::follower_compacts_first "A follower whose snapshot is ahead of what its leader sends still catches up.";
    Scripted sending::large_snapshots_in_one_term "One leader sends the same follower two large snapshots in turn.";
    Scripted sending::large_snapshot "A snapshot of 200 KB arrives whole, through loss, duplicates and a restart.";
    Scripted pieces::snapshot_interrupted "A snapshot arrives whole, whatever fault comes before its second or its last piece.";
    Scripted duties::vote_outlasts_snapshots "A vote still binds a peer after it has taken or installed a snapshot.";
    Scripted duties::term_of_snapshot_survives_restart "A term that a peer heard of only from an old snapshot holds after a restart.";
    Scripted duties::higher_term_in_snapshot_reply "A leader follows when the reply to a snapshot shows it a higher term.";
    Scripted duties::snapshot_reply_speaks_of_its_request "A late success for a snapshot vouches only for that snapshot.";
    Sweep pauses::paused_while_snapshotting "Snapshot and log stay in step, though a thread is held at any place in `snapshot`.";
    Sweep pauses::paused_while_installing "A snapshot never takes a peer back, though a thread is held while it installs one.";
    Sweep pauses::paused_while_sending_snapshot "A leader sends and counts the same snapshot, though a thread is held while it takes a newer one.";
    Sweep pauses::paused_while_log_is_trimmed "Entries are taken, sent and applied rightly, though a thread is held while a snapshot covers them.";
    Sequences duties::leads_twice_with_snapshots "A leader that is elected again has forgotten the snapshots that it was sending.";
    Sequences self::events_in_pairs "A peer keeps every duty when a snapshot comes before or after any other event.";
    Chaos self::chaos "Snapshots stay consistent under a random mix of crashes and network faults.";
}

fn events_in_pairs(solution: &super::Solution) {
    super::world::every_pair(solution, super::cluster::Lab::Snapshots);
}

fn chaos(solution: &super::Solution) {
    super::chaos::run(solution, super::cluster::Lab::Snapshots);
}
