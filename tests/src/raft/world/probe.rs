//! Checks, from outside, that S0 is in a state that a right peer can be in.
//!
//! The probe has S0 show each thing that it keeps: its term and vote by asking for its vote, its log
//! by letting it campaign and lead, its configuration and match indexes by answering with one server
//! too few, and then with just enough. The monitor judges what S0 says. The probe itself demands only
//! progress.

use contract::{ChangeRefused, Configuration, Index, PeerId, Term};
use labrt::rand;
use labtest::step;
use monitor::Position;

use super::events::TIMEOUT;
use super::{World, majority_from, sort};
use crate::labs::Lab;
use crate::raft::script::{Response, S0};
use crate::rules;
use crate::time::{ms, pause, poll};

/// How long a leader may take to repair its followers' logs, in ms.
const REPAIR: u64 = 10_000;

impl World<'_> {
    /// Probes S0 as it is, or as it `restarts`. No thread of it may be held any more.
    pub fn probe(&mut self, restarts: bool) {
        step!("the test probes S0");
        self.is_unhindered = true;
        for posted in std::mem::take(&mut self.posted) {
            posted.wait(self.script);
        }
        self.answer_only(&[]);
        self.script.votes(&self.script.neighbours(), Response::Ignore);
        self.release_replies();
        pause(15);

        self.script.state();
        let told = *self.told_committed.lock();
        self.script.expect_applied(S0, told, &rules::COMMAND_COMMITS);
        if restarts {
            self.restart();
        }
        self.probe_promises();
        self.probe_applier();
        if let Some(term) = self.term_led() {
            self.probe_leader(term);
        }
        if self.term_led().is_some() {
            return;
        }
        self.answer_only(&[]);
        if self.probe_candidate() {
            return;
        }
        // Its log is too old to win, so it must take a newer one.
        if self.lab >= Lab::Replication && self.have_leader() && self.commit() && self.send_log() {
            let committed = self.leader().commit_index();
            self.script.expect_applied(S0, committed, &rules::COMMAND_COMMITS);
            self.probe_candidate();
        }
    }

    /// Gives S0 the chance to vote twice, to go back to an old snapshot, to follow a deposed
    /// leader, and to deny what it has acknowledged.
    fn probe_promises(&mut self) {
        let term = self.monitor().term_shown_by(S0);
        if term > Term(0) {
            // A rival asks first. The candidate that has its vote would make it save that again.
            let mut candidates = self.candidates(term);
            let is_rival = |id: PeerId| !self.script.neighbour(id).is_candidate_in(term);
            sort(&mut candidates, &|one, other| is_rival(one).cmp(&is_rival(other)));
            for id in candidates.into_iter().rev().take(2) {
                self.ask_vote(id, term);
            }
        }
        // A late snapshot, before a heartbeat can repair a commit index that has gone back.
        let behind_applied = self.monitor().applied_by(S0).0.saturating_sub(1);
        if let Some(leader) = self.leaders.last()
            && self.lab >= Lab::Snapshots
            && (1..=leader.commit_index().0).contains(&behind_applied)
        {
            leader.install(behind_applied);
        }
        for leader in self.leaders.iter().rev().take(2) {
            leader.heartbeat(leader.end().index.0);
            self.term = self.term.max(leader.term);
        }
    }

    /// The leader repeats its commit index. S0 must apply that far, even if it was first told while
    /// its applying thread was held and missed the notification.
    fn probe_applier(&mut self) {
        if self.lab >= Lab::Replication && self.followers().is_some() {
            let term = self.leader().term;
            self.heartbeat_in(term);
            let told = *self.told_committed.lock();
            self.script.expect_applied(S0, told, &rules::COMMAND_COMMITS);
        }
    }

    /// The rule that obliges S0 to campaign, if one is known to.
    fn duty_to_campaign(&self) -> Option<&'static labtest::Rule> {
        if !self.may_be_outsider {
            return Some(&rules::ELECTION_ON_TIMEOUT);
        }
        let log = self.known_log.as_ref()?;
        let (since, latest) = self.configuration_in(log);
        if latest.contains(S0) {
            let has_changed = since > Index(0);
            return Some(if has_changed {
                &rules::LATEST_CONFIGURATION
            } else {
                &rules::ELECTION_ON_TIMEOUT
            });
        }
        let is_leaving = since > self.monitor().commit_index()
            && self.configuration_in(&log[..since.0 as usize - 1]).1.contains(S0);
        is_leaving.then_some(&rules::LEAVING_SERVER_CAMPAIGNS)
    }

    /// Lets S0 time out, lose an election by one vote, be asked for its own, and then win if its
    /// log allows. Says whether it won.
    fn probe_candidate(&mut self) -> bool {
        let (all, duty) = (self.script.neighbours(), self.duty_to_campaign());
        let known_end =
            self.known_log.as_ref().map(|log| Position::in_log(log, Index(log.len() as u64)));
        self.script.votes(&all, Response::Hold);
        let request = self.await_request(if duty.is_some() { 3000 } else { TIMEOUT });
        self.script.votes(&all, Response::Ignore);
        let Some(request) = request else {
            if let Some(rule) = duty {
                let members =
                    self.configuration_in(self.known_log.as_deref().unwrap_or_default()).1;
                let mut what =
                    "S0 has heard no leader for 3 s, and has started no election.".to_string();
                if self.may_be_outsider {
                    what += &format!(" The latest configuration in its log is {members:?}.");
                }
                self.script.fail(rule, what);
            }
            // A server that waits to be added may be needed as a voter all the same.
            if let Some(end) = known_end {
                self.probe_voter(end);
            }
            return false;
        };

        let end = Position { term: request.last_log_term, index: request.last_log_index };
        if let Some(known) = known_end.filter(|&known| known != end && self.lab >= Lab::Replication)
        {
            let rule =
                if end < known { &rules::ACKED_ENTRIES_KEPT } else { &rules::APPEND_ACCEPTED };
            self.script.fail(
                rule,
                format!("S0's log should end at {known}, but it campaigns with {end}."),
            );
        }
        self.expect_own_copy(end);
        let members = self.configuration_at(end);
        let silent = members.as_ref().map_or(all.clone(), |members| self.one_too_many(members));
        step!("S0 gets the replies of all but {silent:?}");
        for id in all {
            for reply in self.script.held_by(id) {
                if !silent.contains(&id) {
                    reply.send();
                }
            }
        }
        pause(10);
        self.script.state();

        self.probe_voter(end);
        let Some(members) = members else { return false };
        // A server that its own configuration leaves out need not try again.
        (members.contains(S0) || duty.is_some()) && self.probe_election(end, &members)
    }

    /// If S0 has committed an entry by counting its own copy, then a log that ends at `end` must hold it.
    fn expect_own_copy(&self, end: Position) {
        let committed = self.monitor().last_committed();
        let holders =
            self.script.neighbours().into_iter().filter(|&id| self.log_end_of(id) >= committed);
        let is_needed = holders.count() <= self.script.cluster.size() / 2;
        let restarts = (Lab::Persistence..Lab::Membership).contains(&self.lab);
        if restarts && is_needed && end < committed {
            let what = format!(
                "S0 committed {committed} by counting its own copy, but its log now ends at {end}."
            );
            self.script.fail(&rules::LEADER_SAVES_FIRST, what);
        }
    }

    /// Just enough members of one set that the others are no majority: those with the longest logs,
    /// of whom a leader is likeliest to think too well.
    fn one_too_many(&self, members: &Configuration) -> Vec<PeerId> {
        let set = rand::pick(&members.sets().collect::<Vec<_>>());
        let mut ids: Vec<PeerId> = set.iter().copied().filter(|&id| id != S0).collect();
        rand::shuffle(&mut ids);
        let length = |id: PeerId| self.log_end_of(id).index;
        sort(&mut ids, &|one, other| length(other).cmp(&length(one)));
        ids.truncate(set.len() - set.len() / 2);
        ids
    }

    /// S0's log ends at `end`, and it hears no leader. It must refuse the newest log that is older,
    /// and vote for the oldest that is not.
    fn probe_voter(&mut self, end: Position) {
        let candidates = self.candidates(self.later_term());
        let older = candidates.partition_point(|&id| self.log_end_of(id) < end);
        if let Some(&id) = candidates[..older].last()
            && self.lab >= Lab::Replication
            && self.ask_vote(id, self.later_term())
        {
            let theirs = self.log_end_of(id);
            let what = format!(
                "S0's log ends at {end}, but it voted for {id}, whose log ends at {theirs}."
            );
            self.script.fail(&rules::ELECTION_RESTRICTION, what);
        }
        if let Some(&id) = candidates.get(older)
            && !self.ask_vote(id, self.later_term())
        {
            let theirs = self.log_end_of(id);
            let what = format!(
                "S0's log ends at {end}, but it refused {id}, whose log ends at {theirs}, in a new term."
            );
            self.script.fail(&rules::VOTE_GRANTED, what);
        }
    }

    /// Gives S0 just enough votes, if enough neighbours would vote for a log that ends at `end`.
    fn probe_election(&mut self, end: Position, members: &Configuration) -> bool {
        let mut willing = self.script.neighbours();
        willing.retain(|&id| self.log_end_of(id) <= end);
        rand::shuffle(&mut willing);
        let Some(voters) = majority_from(members, S0, &willing) else { return false };
        self.script.votes(&voters, Response::Answer);
        let deadline = labrt::run::elapsed() + ms(5000);
        let mut won = self.term_led();
        while won.is_none() && labrt::run::elapsed() < deadline {
            self.await_request(TIMEOUT);
            won = self.term_led();
        }
        self.script.votes(&voters, Response::Ignore);
        self.known_log = None;
        let Some(term) = won else {
            let what = format!("S0 has not become leader in 5 s, though {voters:?} vote for it.");
            if *members == self.configuration_in(&[]).1 {
                self.script.fail(&rules::LEADER_ELECTED, what);
            }
            let what = format!("{what} The latest configuration in its log is {members:?}.");
            self.script.fail(&rules::LATEST_CONFIGURATION, what);
        };
        self.probe_leader(term);
        true
    }

    /// Waits until `is_there` or S0 no longer leads `term`, for `patience` ms at most. False if neither.
    fn while_leading(&self, term: Term, patience: u64, is_there: impl Fn() -> bool) -> bool {
        let mut looks = 0;
        let is_over = poll(5, patience, || {
            looks += 1;
            (is_there() || (looks % 8 == 0 && self.term_led() != Some(term))).then_some(())
        });
        is_over.is_some() || self.term_led() != Some(term)
    }

    /// S0 leads `term`. A neighbour in a later term may still depose it, which ends all demands.
    fn probe_leader(&mut self, term: Term) {
        let all = self.script.neighbours();
        if self.lab == Lab::Elections {
            let since = labrt::run::elapsed();
            self.answer_only(&all);
            let has_heartbeat = |id: &PeerId| {
                self.script.has_heard(since, |heard| heard.by == *id && heard.is_append())
            };
            if !self.while_leading(term, 310, || all.iter().all(has_heartbeat)) {
                let what = format!(
                    "S0 leads term {term}, but not every follower got a heartbeat in 300 ms."
                );
                self.script.fail(&rules::LEADER_SENDS_HEARTBEATS, what);
            }
            return;
        }

        // These are its members, unless it has gone on with a change since it was elected.
        let campaign = self.monitor().last_campaign(S0);
        let members = campaign.and_then(|(_, end)| self.configuration_at(end));
        let silent = members.as_ref().map_or(all.clone(), |members| self.one_too_many(members));
        let mut answering = all.clone();
        answering.retain(|id| !silent.contains(id));
        self.answer_only(&answering);
        let Some(index) = self.start(1) else { return };
        let holds = |id: &PeerId| self.log_end_of(*id) >= Position { term, index };
        let is_member =
            |id: &&PeerId| members.as_ref().is_some_and(|members| members.contains(**id));
        self.while_leading(term, 120, || answering.iter().filter(is_member).all(holds));
        pause(10);

        let is_applied = || self.monitor().applied_by(S0) >= index;
        let is_steady = !self.asked_to_change.contains(&term);
        if let Some(members @ Configuration::Stable(_)) = members.as_ref().filter(|_| is_steady) {
            answering.extend(&silent);
            let fewest = majority_from(members, S0, &answering).unwrap_or(all.clone());
            self.answer_only(&fewest);
            let is_changed = || self.monitor().has_begun_change(term);
            if !self.while_leading(term, REPAIR, || is_applied() || is_changed()) {
                let what = format!(
                    "S0 has not applied index {index} in 10 s, though {fewest:?} answer it."
                );
                if *members == self.configuration_in(&[]).1 {
                    self.script.fail(&rules::COMMAND_COMMITS, what);
                }
                let what = format!("{what} The latest configuration in its log is {members:?}.");
                self.script.fail(&rules::LATEST_CONFIGURATION, what);
            }
        }

        self.answer_only(&all);
        let lagging = || {
            let members = self.committed_configuration();
            all.iter().copied().find(|id| members.contains(*id) && !holds(id))
        };
        if !self.while_leading(term, REPAIR, || is_applied() && lagging().is_none()) {
            let what = match lagging() {
                Some(id) => format!(
                    "All servers have answered S0 for 10 s, but {id} still lacks index {index}."
                ),
                None => format!(
                    "All servers have answered S0 for 10 s, but it has not applied index {index}."
                ),
            };
            self.script.fail(&rules::COMMAND_COMMITS, what);
        }
        if self.lab == Lab::Membership {
            pause(30);
            if is_steady && self.monitor().has_begun_change(term) {
                let what = format!(
                    "S0 began a change of members in term {term}, in which nobody asked it to."
                );
                self.script.fail(&rules::CHANGE_ENDS_WITH_TERM, what);
            }
            self.probe_change(term);
        }
    }

    /// S0 leads `term`, and everybody answers. It must finish any change, and then take another.
    fn probe_change(&mut self, term: Term) {
        let cluster = &self.script.cluster;
        let new = match self.former_newcomer {
            Some(id) => self.committed_configuration().members().into_iter().chain([id]).collect(),
            None => self.draw_members(),
        };
        let is_taken = || match cluster.change_members(S0, &new) {
            Err(ChangeRefused::InProgress) => {
                pause(50);
                false
            }
            _ => true,
        };
        if !self.while_leading(term, 20_000, is_taken) {
            let what = "All servers have answered the leader S0 for 20 s, but it takes no change of members.";
            self.script.fail(&rules::CHANGE_COMPLETES, what);
        }
        self.note_change_asked(term);
        if self.former_newcomer.take().is_some() {
            // These are one too few for the new members. What the newcomer said in an earlier term
            // must not make up for that.
            self.answer_only(&self.fewest_followers());
            pause(120);
            self.answer_only(&self.script.neighbours());
        }
        let is_done = || self.committed_configuration() == Configuration::Stable(new.clone());
        if !self.while_leading(term, 20_000, is_done) {
            let what = format!("S0 took the change to {new:?}, and has not finished it in 20 s.");
            self.script.fail(&rules::CHANGE_COMPLETES, what);
        }
        let is_removed = is_done() && !new.contains(&S0);
        if is_removed && !self.while_leading(term, 2000, || false) {
            let what = "S0 still leads, 2 s after its removal was committed.";
            self.script.fail(&rules::REMOVED_LEADER_STEPS_DOWN, what);
        }
    }
}
