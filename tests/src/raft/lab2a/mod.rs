//! Lab 2A: elections.

mod candidates;
mod classic;
mod pauses;
mod pre_votes;
mod timers;
mod varied;
mod voters;

crate::cases! { Elections for super::Solution;
    Classic classic::initial_election;
    Classic classic::re_election;
    Classic classic::many_elections;
    Scripted voters::one_vote_per_term;
    Scripted voters::new_term_new_vote;
    Scripted voters::stale_requests_refused;
    Scripted voters::late_refusal_keeps_vote;
    Scripted voters::deposed_leader_is_not_heard;
    Scripted candidates::votes_counted_once;
    Scripted candidates::late_votes_ignored;
    Scripted candidates::half_is_no_majority;
    Scripted candidates::candidate_yields_to_leader;
    Scripted candidates::higher_term_in_request;
    Scripted candidates::higher_term_in_reply;
    Scripted candidates::refusal_after_winning;
    Scripted candidates::slow_peer_blocks_nothing;
    Scripted timers::heartbeats_restart_timer;
    Scripted timers::grants_restart_timer;
    Scripted timers::refusals_leave_timer_running;
    Scripted timers::candidate_retries;
    Scripted timers::timeouts_are_random;
    Scripted timers::kill_ends_threads;
    Scripted pre_votes::pre_vote_changes_nothing;
    Scripted pre_votes::higher_term_in_pre_vote_reply;
    Scripted pre_votes::refused_pre_vote_has_term;
    Scripted pre_votes::timeout_keeps_vote;
    Sweep pauses::paused_while_campaigning;
    Sweep pauses::paused_while_counting;
    Sweep pauses::paused_while_voting;
    Sweep pauses::paused_while_leading;
    Sequences varied::events_in_pairs;
    Chaos varied::chaos;
}
