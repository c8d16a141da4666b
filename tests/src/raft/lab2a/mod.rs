//! Lab 2A: elections.

mod candidates;
mod classic;
mod pauses;
mod pre_votes;
mod timers;
mod voters;

super::cases! { "2A";
    Classic classic::initial_election "Three peers elect a leader, and agree on its term.";
    Classic classic::re_election "A lost leader is replaced, and a lone peer cannot elect itself.";
    Classic classic::many_elections "Seven peers keep finding a leader while three at a time are cut off.";
    Scripted voters::one_vote_per_term "A peer votes for the first candidate of a term, again if asked, and for no other.";
    Scripted voters::new_term_new_vote "A vote in one term does not keep a peer from voting in the next.";
    Scripted voters::stale_requests_refused "Requests from an earlier term are refused.";
    Scripted candidates::votes_counted_once "A voter who is asked again and again still counts once.";
    Scripted candidates::late_votes_ignored "Votes from an earlier election do not count.";
    Scripted candidates::half_is_no_majority "Two votes out of four elect nobody, and three do.";
    Scripted candidates::candidate_yields_to_leader "A candidate follows a leader of its own term, and keeps its vote.";
    Scripted candidates::higher_term_in_request "A leader follows when a request shows it a higher term.";
    Scripted candidates::higher_term_in_reply "A candidate or leader follows when a reply shows it a higher term.";
    Scripted candidates::slow_peer_blocks_nothing "A peer that never answers holds up neither the election nor the heartbeats.";
    Scripted timers::heartbeats_restart_timer "A follower stays quiet while it hears its leader, and campaigns when that stops.";
    Scripted timers::grants_restart_timer "A peer stays quiet while it keeps granting votes.";
    Scripted timers::refusals_leave_timer_running "Requests that a peer refuses do not put off its election.";
    Scripted timers::candidate_retries "A candidate that gets no votes tries again, each time in a new term.";
    Scripted timers::timeouts_are_random "Peers that start together time out at different times.";
    Scripted timers::kill_ends_threads "After kill, a peer's threads end and its methods still return.";
    Scripted pre_votes::pre_vote_changes_nothing "A peer that uses pre-votes keeps its term, vote and timer when it answers one.";
    Scripted pre_votes::higher_term_in_pre_vote_reply "A peer that uses pre-votes adopts a higher term from their replies.";
    Sweep pauses::paused_while_campaigning "A peer campaigns rightly, though a thread is held at any place while the term moves on.";
    Sweep pauses::paused_while_counting "A candidate leads only the term that it won, though a thread is held while it counts.";
    Sweep pauses::paused_while_voting "A peer votes once in a term, though a thread is held while a rival asks.";
    Sweep pauses::paused_while_leading "A leader speaks only for its own term, though a thread is held while it is deposed.";
    Sequences self::events_in_pairs "A peer keeps its term, vote and role through any two events of an election.";
    Chaos self::chaos "Elections stay safe under a random mix of network faults, and recover.";
}

fn events_in_pairs(solution: &super::Solution) {
    super::world::every_pair(solution, super::cluster::Lab::Elections);
}

fn chaos(solution: &super::Solution) {
    super::chaos::run(solution, super::cluster::Lab::Elections);
}
