//! Lab 2E: membership change.

mod changes;
mod outsiders;
mod pauses;
mod phases;
mod quorums;

super::cases! { "2E";
    Cluster changes::grow "Three servers become five, and then outlast the loss of two of the first.";
    Cluster changes::shrink "Five servers become three, and then two are a majority.";
    Scripted changes::single_member "Three servers become one, which commits by itself and elects itself after a restart.";
    Cluster changes::replace_all "Three servers hand over to three others in one change.";
    Cluster changes::remove_leader "A leader removes itself, steps down, and is succeeded.";
    Cluster changes::members_survive_restart "After all servers restart, the new members are still the members.";
    Cluster changes::join_by_snapshot "New servers get the log and the members from a snapshot, and keep them.";
    Scripted changes::bad_changes_refused "A change that cannot be made is refused with its cause, and changes nothing.";
    Scripted changes::newcomers_catch_up_first "Commands keep committing while the servers to be added are still down.";
    Scripted changes::outsiders_do_not_disrupt "A removed server that never heard of it does not depose the leader.";
    Scripted phases::crash_in_each_phase "A change survives the leader's crash in each of its phases.";
    Scripted phases::partition_in_each_phase "A change survives the leader's being cut off in each of its phases.";
    Scripted quorums::joint_commit_needs_both "The joint configuration commits with neither majority alone.";
    Scripted quorums::joint_election_needs_both "Under a joint configuration neither majority alone elects, and the winner finishes the change.";
    Scripted quorums::unknown_member_gets_vote "A server that hears no leader votes for a new member that it has not heard of.";
    Scripted quorums::leaving_leader_does_not_count "A leader that is not among the new members does not count its own copy.";
    Scripted quorums::configuration_rolls_back "A configuration whose entry is replaced is no longer used.";
    Scripted quorums::snapshot_holds_its_configuration "A snapshot has the configuration of its own index, not the latest.";
    Scripted outsiders::starts_alone "A cluster begins with one member, grows to three, and shrinks to another one.";
    Scripted outsiders::lost_leader_votes_for_stranger "A leader that has lost its majority votes for a member that it has not heard of.";
    Scripted outsiders::leaving_server_campaigns "A server whose removal is not committed campaigns, and does not count its own vote.";
    Sweep pauses::paused_while_changing_members "A leader makes one change, phase by phase, though a thread is held at any place in it.";
    Sweep pauses::paused_while_members_change "A peer goes by its present log, though a thread is held while the configuration changes.";
    Sequences outsiders::leads_twice_with_changes "A change that is not in the log ends with its leader's term.";
    Sequences self::events_in_pairs "A peer uses the right members when a change comes before or after any other event.";
    Chaos self::chaos "Changes of members stay safe under a random mix of crashes and network faults.";
    Chaos self::missed_changes "One majority of the last members makes progress, whatever changes some of them have missed.";
}

fn events_in_pairs(solution: &super::Solution) {
    super::world::every_pair(solution, super::cluster::Lab::Membership);
}

fn chaos(solution: &super::Solution) {
    super::chaos::run(solution, super::cluster::Lab::Membership);
}

fn missed_changes(solution: &super::Solution) {
    super::chaos::missed_changes(solution);
}
