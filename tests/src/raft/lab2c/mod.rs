//! Lab 2C: persistence.

mod churn;
mod classic;
mod pauses;
mod restarts;
mod varied;

crate::cases! { Persistence for super::Solution;
    Classic classic::persist1;
    Classic classic::persist2;
    Classic classic::persist3;
    Classic classic::figure_8;
    Classic classic::unreliable_agree;
    Classic classic::figure_8_unreliable;
    Classic churn::reliable_churn;
    Classic churn::unreliable_churn;
    Scripted restarts::votes_survive_restart;
    Scripted restarts::vote_survives_later_saves;
    Scripted restarts::term_survives_restart;
    Scripted restarts::log_survives_restart;
    Scripted restarts::follower_crashes_anywhere;
    Scripted restarts::leader_crashes_anywhere;
    Sweep pauses::paused_while_saving_vote;
    Sweep pauses::paused_while_saving_log;
    Sweep pauses::paused_while_restarting;
    Sequences varied::events_in_pairs;
    Sequences varied::crash_after_each_save;
    Chaos varied::chaos;
}
