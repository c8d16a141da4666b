//! Lab 2C: persistence.

mod churn;
mod classic;

super::cases! { "2C";
    Classic classic::persist1 "Agreement goes on after restarts of all peers, of a leader and of a follower.";
    Classic classic::persist2 "Agreement goes on while restarted peers that lag behind take part in elections.";
    Classic classic::persist3 "A restarted leader brings back an entry that only it and a crashed peer had.";
    Classic classic::figure_8 "Logs stay consistent through a thousand rounds in which leaders crash young.";
    Classic classic::unreliable_agree "Concurrent commands commit on a network that loses and delays messages.";
    Classic classic::figure_8_unreliable "Logs stay consistent as leaders are cut off, and replies lost or very late.";
    Classic churn::reliable_churn "No committed command is lost while peers crash, restart and are cut off.";
    Classic churn::unreliable_churn "No committed command is lost in the same churn on an unreliable network.";
}
