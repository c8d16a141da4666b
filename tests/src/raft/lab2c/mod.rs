//! Lab 2C: persistence.

mod churn;
mod classic;
mod pauses;
mod restarts;

super::cases! { "2C";
    Classic classic::persist1 "Agreement goes on after restarts of all peers, of a leader and of a follower.";
    Classic classic::persist2 "Agreement goes on while restarted peers that lag behind take part in elections.";
    Classic classic::persist3 "A restarted leader brings back an entry that only it and a crashed peer had.";
    Classic classic::figure_8 "Logs stay consistent through a thousand rounds in which leaders crash young.";
    Classic classic::unreliable_agree "Concurrent commands commit on a network that loses and delays messages.";
    Classic classic::figure_8_unreliable "Logs stay consistent as leaders are cut off, and replies lost or very late.";
    Classic churn::reliable_churn "No committed command is lost while peers crash, restart and are cut off.";
    Classic churn::unreliable_churn "No committed command is lost in the same churn on an unreliable network.";
    Scripted restarts::votes_survive_restart "A vote for another, or for itself, still binds a peer after a restart.";
    Scripted restarts::vote_survives_later_saves "A vote is still there after a restart, though entries were replaced since.";
    Scripted restarts::term_survives_restart "A term that a peer only heard of still holds after a restart.";
    Scripted restarts::log_survives_restart "New, replaced and removed entries are as they were after a restart.";
    Scripted restarts::follower_crashes_anywhere "A follower keeps its word, crashed just before or after any save or reply.";
    Scripted restarts::leader_crashes_anywhere "A leader keeps what it has committed, crashed just before or after any save or message.";
    Sweep pauses::paused_while_saving_vote "The latest term and vote survive a restart, though a thread is held while it saves.";
    Sweep pauses::paused_while_saving_log "The latest log survives a restart, though a thread is held while it saves.";
    Sequences self::events_in_pairs "A peer keeps its promises through any two events and a restart, in each role.";
    Chaos self::chaos "Nothing committed is lost under a random mix of crashes and network faults.";
}

fn events_in_pairs(solution: &super::Solution) {
    super::world::every_pair(solution, super::cluster::Lab::Persistence);
}

fn chaos(solution: &super::Solution) {
    super::chaos::run(solution, super::cluster::Lab::Persistence);
}
