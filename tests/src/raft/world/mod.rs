//! S0 among neighbours that stay correct whatever is asked of them, in whatever order.
//!
//! A plain [`Script`] spells out each neighbour's term and log, and its author has to see that they
//! could have come about. Here they do come about: a neighbour leads only if enough others would
//! vote for its log, and commits only by copying its log to them. So [events](Event) can follow
//! each other in any order, and [`World::probe`] can check S0 after any of them.

mod activities;
mod event;
mod events;
mod probe;
mod sequences;
mod sweeps;

use std::cmp::Ordering;
use std::ops::RangeInclusive;
use std::sync::Arc;

use contract::{
    AppendEntries, Configuration, Entry, Index, Members, Payload, PeerId, PeerState, RaftPeer,
    RequestVote, Term,
};
use labrt::rand;
use labtest::{Rule, step};
use monitor::{Monitor, Position, is_quorum};
use parking_lot::Mutex;

pub use self::activities::Activity;
pub use self::event::Event;
pub use self::sequences::{crash_after_each_save, every_pair, lead_twice};
pub use self::sweeps::{Events, sweep, sweep_through};
use super::Solution;
use super::cluster::{Cluster, fresh};
use super::membership::members;
use super::script::{Posted, Response, S0, Script, ScriptedLeader};
use crate::labs::Lab;

/// The state of a scene, beyond what each neighbour knows.
pub struct World<'a> {
    script: &'a Script,
    lab: Lab,
    /// Every neighbour that has led, the latest last.
    leaders: Vec<ScriptedLeader<'a>>,
    /// The highest term that a neighbour has put in a message to S0.
    term: Term,
    /// The leaders' requests so far, which the network may deliver again.
    sent: Vec<AppendEntries>,
    /// Requests whose answers nobody has waited for yet.
    posted: Vec<Posted>,
    /// The highest index that S0 has agreed to be committed since its last start.
    told_committed: Arc<Mutex<Index>>,
    /// S0's whole log, if that is certain.
    known_log: Option<Vec<Entry>>,
    /// The terms in which the last call of `change_members` may have taken effect.
    asked_to_change: RangeInclusive<Term>,
    /// A server that S0 has brought up to date and not added, and that the probe is to ask for again.
    former_newcomer: Option<PeerId>,
    /// Whether the scene has had a configuration without S0.
    may_be_outsider: bool,
    /// Whether S0 can be expected to make progress, which it cannot while a thread is held or a
    /// crash is due.
    is_unhindered: bool,
}

/// A script for a [`World`]: five servers, or in Lab 2E seven, of which S0 is mostly a member.
pub fn script(solution: &Solution, lab: Lab, may_be_outsider: bool) -> Script {
    let cluster = match lab {
        Lab::Membership if may_be_outsider => {
            Cluster::with_members(solution, lab, 7, members(&[1, 2, 3]))
        }
        Lab::Membership => Cluster::new(solution, lab, 7, 5),
        _ => Cluster::new(solution, lab, 5, 5),
    };
    Script::on(cluster, 1)
}

/// The fewest of `willing`, taken in their order, that make a majority along with `own`.
fn majority_from(
    configuration: &Configuration,
    own: PeerId,
    willing: &[PeerId],
) -> Option<Vec<PeerId>> {
    let mut chosen = vec![own];
    for set in configuration.sets() {
        for &id in willing.iter().filter(|id| set.contains(id)) {
            let have = chosen.iter().filter(|id| set.contains(id)).count();
            if have <= set.len() / 2 && !chosen.contains(&id) {
                chosen.push(id);
            }
        }
    }
    is_quorum(configuration, |id| chosen.contains(&id)).then(|| chosen.split_off(1))
}

/// Sorts `ids`, and keeps equal ones in order. With `dyn`, the sort is compiled only once.
fn sort(ids: &mut [PeerId], compare: &dyn Fn(PeerId, PeerId) -> Ordering) {
    ids.sort_by(|&one, &other| compare(one, other));
}

impl<'a> World<'a> {
    pub fn new(script: &'a Script, lab: Lab) -> World<'a> {
        World {
            script,
            lab,
            leaders: Vec::new(),
            term: Term(0),
            sent: Vec::new(),
            posted: Vec::new(),
            told_committed: Arc::default(),
            known_log: Some(Vec::new()),
            asked_to_change: Term(0)..=Term(0),
            former_newcomer: None,
            may_be_outsider: !script.cluster.members.contains(&S0),
            is_unhindered: true,
        }
    }

    fn monitor(&self) -> &'a Arc<Monitor> {
        &self.script.cluster.monitor
    }

    /// Fails `rule`, unless S0 is hindered.
    fn demand(&self, rule: &'static Rule, what: String) {
        if self.is_unhindered {
            self.script.fail(rule, what);
        }
    }

    /// The term that S0 is in, as far as messages tell.
    fn latest_term(&self) -> Term {
        self.term.max(self.monitor().term_shown_by(S0))
    }

    /// A term that is well past all in use.
    fn later_term(&self) -> Term {
        let terms = self.script.neighbours().into_iter().map(|id| self.script.neighbour(id).term);
        let highest = terms.fold(self.latest_term(), Term::max);
        Term((highest.0 / 10 + 2) * 10)
    }

    /// The term that S0 leads, if it says that it does.
    fn term_led(&self) -> Option<Term> {
        let PeerState { term, is_leader } = self.script.state();
        is_leader.then_some(term)
    }

    /// The latest configuration in `log`, and its index.
    fn configuration_in(&self, log: &[Entry]) -> (Index, Configuration) {
        for (position, entry) in log.iter().enumerate().rev() {
            if let Payload::Configuration(configuration) = &entry.payload {
                return (Index(position as u64 + 1), configuration.clone());
            }
        }
        (Index(0), Configuration::Stable(self.script.cluster.members.clone()))
    }

    /// The latest configuration in the log that ends at `end`, if the wire has shown that log.
    fn configuration_at(&self, end: Position) -> Option<Configuration> {
        if self.lab < Lab::Membership {
            return Some(self.configuration_in(&[]).1);
        }
        self.monitor().configuration_at(end)
    }

    fn committed_configuration(&self) -> Configuration {
        self.monitor().committed_configuration(self.monitor().commit_index())
    }

    fn log_end_of(&self, id: PeerId) -> Position {
        self.script.neighbour(id).last()
    }

    /// The neighbours, from the one with the oldest log to the one with the newest.
    fn by_log(&self) -> Vec<PeerId> {
        let mut ids = self.script.neighbours();
        sort(&mut ids, &|one, other| self.log_end_of(one).cmp(&self.log_end_of(other)));
        ids
    }

    /// Whether `id` has neither voted for another in `term`, nor taken entries from its leader.
    fn may_campaign(&self, id: PeerId, term: Term) -> bool {
        self.log_end_of(id).term < term && self.script.neighbour(id).may_vote(term, id)
    }

    /// The neighbours that could ask S0 for its vote in `term`, oldest log first.
    fn candidates(&self, term: Term) -> Vec<PeerId> {
        let mut ids = self.by_log();
        ids.retain(|&id| {
            let knows_both = |members: Configuration| members.contains(id) && members.contains(S0);
            self.may_campaign(id, term)
                && self.configuration_at(self.log_end_of(id)).is_some_and(knows_both)
        });
        ids
    }

    /// Makes `id` a candidate of `term`, and returns its request.
    fn campaign(&mut self, id: PeerId, term: Term) -> RequestVote {
        let last = self.log_end_of(id);
        step!("{id} asks for a vote in term {term}, with a log that ends at {last}");
        self.script.neighbour(id).vote(term, id);
        self.term = self.term.max(term);
        RequestVote {
            term,
            candidate_id: id,
            last_log_index: last.index,
            last_log_term: last.term,
            pre_vote: false,
        }
    }

    /// Says whether S0 votes for `id` in `term`.
    fn ask_vote(&mut self, id: PeerId, term: Term) -> bool {
        let request = self.campaign(id, term);
        self.script.send(id, S0, &request).is_some_and(|reply| reply.vote_granted)
    }

    /// The neighbours elect one of themselves for `term`, if they can: the one with the oldest log
    /// that can win, which replaces as much of S0's log as Raft allows.
    fn elect_neighbour(&mut self, term: Term) -> bool {
        self.elect_first_of(&self.by_log(), term)
    }

    /// They elect the first of `candidates` that can win.
    fn elect_first_of(&mut self, candidates: &[PeerId], term: Term) -> bool {
        for &id in candidates {
            let end = self.log_end_of(id);
            let Some(log) = self.monitor().log_ending_at(end) else { continue };
            let (_, configuration) = self.configuration_in(&log);
            let mut willing = self.by_log();
            willing.retain(|&voter| {
                self.log_end_of(voter) <= end && self.script.neighbour(voter).may_vote(term, id)
            });
            if !configuration.contains(id) || !self.may_campaign(id, term) {
                continue;
            }
            let Some(voters) = majority_from(&configuration, id, &willing) else { continue };
            for &voter in voters.iter().chain([&id]) {
                self.script.neighbour(voter).vote(term, id);
            }
            self.leaders.push(self.script.elected(id, term, log));
            return true;
        }
        false
    }

    /// Those to whom the latest leader can copy its log, if they make a majority.
    fn followers(&self) -> Option<Vec<PeerId>> {
        let leader = self.leaders.last()?;
        let (since, configuration) = self.configuration_in(leader.log());
        let is_removed = !configuration.contains(leader.id) && since <= leader.commit_index();
        let term_of = |id: PeerId| self.script.neighbour(id).term;
        if is_removed || term_of(leader.id) != leader.term || self.latest_term() > leader.term {
            return None;
        }
        let mut willing = self.script.neighbours();
        willing.retain(|&id| term_of(id) <= leader.term);
        sort(&mut willing, &|one, other| term_of(other).cmp(&term_of(one)));
        majority_from(&configuration, leader.id, &willing)
    }

    /// Sees to it that a neighbour leads the latest term. False if none can win without S0.
    fn have_leader(&mut self) -> bool {
        self.followers().is_some() || self.elect_neighbour(self.later_term())
    }

    fn leader(&mut self) -> &mut ScriptedLeader<'a> {
        self.leaders.last_mut().expect("a neighbour has been elected")
    }

    /// The leader appends `count` commands, and tells nobody yet.
    fn propose(&mut self, count: usize) {
        for _ in 0..count {
            self.leader().propose(Payload::Command(fresh()));
        }
    }

    /// The leader commits its whole log without S0's help, if it still can.
    fn commit(&mut self) -> bool {
        let Some(followers) = self.followers() else { return false };
        if self.leader().end().term != self.leader().term {
            self.propose(1);
        }
        self.leader().commit_with(&followers);
        true
    }

    /// Sends the leader's entries after `prev`, and does not wait for the answer.
    fn post_entries(&mut self, prev: Index) -> Posted {
        let leader = self.leaders.last().expect("a neighbour has been elected");
        let request = leader.append_request(prev.0, leader.end().index.0);
        // A follower may wait for an entry of its leader's own term before it applies any. It need
        // not look at a request that begins inside its snapshot.
        let commit = Position::in_log(leader.log(), leader.commit_index());
        let must_apply = commit.term == leader.term && prev >= self.monitor().applied_by(S0);
        let (told, must_apply) = (self.told_committed.clone(), must_apply && self.is_unhindered);
        self.term = self.term.max(leader.term);
        self.known_log = None;
        let posted = self.script.post(leader.id, S0, &request, move |reply| {
            if reply.success && must_apply {
                let mut told = told.lock();
                *told = commit.index.max(*told);
            }
            reply.success
        });
        self.sent.push(request);
        posted
    }

    /// The leader backs up until S0 takes the rest of its log. False if S0 is in a later term.
    fn send_log(&mut self) -> bool {
        let (end, term) = (self.leader().end(), self.leader().term);
        // Mostly one of the first two fits.
        let guesses = [end.index, self.monitor().applied_by(S0).min(end.index)];
        for prev in guesses.into_iter().chain((0..end.index.0).rev().map(Index)) {
            if self.post_entries(prev).wait(self.script) {
                // Only an entry of this term shows that nothing else follows.
                if end.term == term && self.is_unhindered {
                    self.known_log = Some(self.leader().log().to_vec());
                }
                return true;
            }
            if self.latest_term() > term {
                return false;
            }
        }
        let what = format!("S0 refused the leader of term {term} at every index.");
        self.demand(&crate::rules::APPEND_ACCEPTED, what);
        false
    }

    /// Sends the leader's snapshot at `index`, and does not wait for the answer.
    fn post_snapshot(&mut self, index: Index) -> Posted {
        let leader = self.leaders.last().expect("a neighbour has been elected");
        self.term = self.term.max(leader.term);
        self.known_log = None;
        self.script.post(leader.id, S0, &leader.install_request(index.0), |reply| reply.success)
    }

    /// Calls a method of S0 on a thread of its own, and does not wait for it.
    fn post_call(
        &mut self,
        what: &'static str,
        method: impl FnOnce(&dyn RaftPeer, &Monitor) + Send + 'static,
    ) {
        let monitor = self.monitor().clone();
        self.posted.push(self.script.post_call(what, move |peer| {
            method(peer, &monitor);
            true
        }));
    }

    fn note_change_asked(&mut self, term: Term) {
        self.asked_to_change = term..=term.max(*self.asked_to_change.end());
    }

    /// Three to five servers, among which S0 mostly is.
    fn draw_members(&mut self) -> Members {
        let mut ids = self.script.neighbours();
        rand::shuffle(&mut ids);
        if rand::chance(0.75) {
            ids.insert(0, S0);
        } else {
            self.may_be_outsider = true;
        }
        ids.into_iter().take(rand::range(3..=5)).collect()
    }

    /// Lets only `ids` answer a leader's requests.
    fn answer_only(&self, ids: &[PeerId]) {
        for id in self.script.neighbours() {
            let answers = ids.contains(&id);
            self.script.neighbour(id).appends =
                if answers { Response::Answer } else { Response::Ignore };
        }
        step!("only {ids:?} answer a leader's requests");
    }
}
