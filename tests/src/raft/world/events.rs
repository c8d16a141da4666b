//! Makes each event happen to S0. Each makes sense in any state, if only by doing nothing.

use contract::{Configuration, Index, Payload, PeerId, RequestVote, Term};
use labrt::rand;
use labtest::step;

use super::{Event, World, majority_from};
use crate::labs::Lab;
use crate::raft::cluster::fresh;
use crate::raft::script::{Heard, Response, S0, Said, ScriptedLeader};
use crate::rules;
use crate::time::{pause, wait_until};

/// The longest election timeout that the labs allow, and a little more, in ms.
pub(super) const TIMEOUT: u64 = 1100;
/// Enough entries for the service to take a snapshot.
pub(super) const PAST_A_SNAPSHOT: usize = 11;

impl World<'_> {
    pub fn happen_in_turn(&mut self, events: &[Event]) {
        for &event in events {
            self.happen(event);
        }
    }

    pub fn happen(&mut self, event: Event) {
        step!("event: {event:?}");
        match event {
            Event::RivalCandidate => self.newest_asks(self.latest_term().max(Term(1))),
            Event::RivalLeader => self.heartbeat_in(self.latest_term().max(Term(1))),
            Event::LaterCandidate => self.newest_asks(self.later_term()),
            Event::LaterLeader => self.heartbeat_in(self.later_term()),
            Event::LaterReply => self.later_reply(),
            Event::LeftAlone => {
                pause(TIMEOUT);
                self.script.state();
            }
            Event::Timeout => self.time_out(),
            Event::VotersAnswer => {
                let voters = self.script.neighbours();
                self.script.votes(&voters, Response::Answer);
                // The request that is on its way may make S0 leader.
                self.known_log = None;
                pause(8);
                self.script.votes(&voters, Response::Ignore);
            }
            Event::Elected => self.elect_s0(),
            Event::ElectedAgain => {
                self.replace_log(1);
                self.elect_s0();
            }
            Event::HopelessCandidate => {
                let term = self.later_term();
                if let Some(&oldest) = self.candidates(term).first() {
                    self.ask_vote(oldest, term);
                }
            }
            Event::MoreEntries => self.more_entries(),
            Event::EntriesOnOne => {
                let follower = rand::pick(&self.script.neighbours());
                self.replicate(8, &[follower], Response::Answer);
            }
            Event::EntriesOnNone => self.replicate(3, &[], Response::Ignore),
            Event::FollowersAnswer => {
                self.answer_only(&self.fewest_followers());
                pause(180);
                self.answer_only(&[]);
            }
            Event::MoreCommits => self.more_commits(3),
            Event::ShorterLog => self.replace_log(1),
            Event::LongerLog => self.replace_log(8),
            Event::NewestLogWins => {
                let newest_first: Vec<PeerId> = self.by_log().into_iter().rev().collect();
                if self.elect_first_of(&newest_first, self.later_term()) {
                    self.propose(3);
                    self.send_log();
                }
            }
            Event::OldLeaderAppends => {
                let still_leads = |leader: &ScriptedLeader<'_>| {
                    self.script.neighbour(leader.id).term == leader.term
                };
                if self.leaders.last().is_some_and(still_leads) {
                    let prev = self.leader().end().index;
                    self.propose(2);
                    self.post_entries(prev).wait(self.script);
                }
            }
            Event::LateRequest => {
                if !self.sent.is_empty() {
                    let request = rand::pick(&self.sent);
                    self.script.send(request.leader_id, S0, &request);
                }
            }
            Event::LateReplies => self.release_replies(),
            Event::Restart => self.restart(),
            Event::SnapshotMade => self.more_commits(PAST_A_SNAPSHOT),
            Event::SnapshotInstalled => self.install_snapshot(rand::range(2..=PAST_A_SNAPSHOT)),
            Event::SnapshotReplacesLog => {
                if self.elect_neighbour(self.later_term()) {
                    self.install_snapshot(1);
                }
            }
            Event::SlowSnapshot => self.slow_snapshot(),
            Event::ChangeWaits => self.change_waits(),
            Event::NewcomerCatchesUp => self.newcomer_catches_up(),
            Event::SnapshotInsideLog => self.snapshot_inside_log(),
            Event::NextPhase => self.next_phase(),
            Event::ChangesInOneMessage => {
                if self.change_members_unseen() {
                    self.send_log();
                }
            }
            Event::ChangesInSnapshot => {
                if self.change_members_unseen() {
                    self.install_snapshot(rand::range(1..=3));
                }
            }
        }
    }

    /// The neighbour with the newest log asks, of those that are not candidates in `term` already.
    fn newest_asks(&mut self, term: Term) {
        let mut candidates = self.candidates(term);
        candidates.retain(|&id| !self.script.neighbour(id).is_candidate_in(term));
        if let Some(&newest) = candidates.last() {
            self.ask_vote(newest, term);
        }
    }

    pub(super) fn heartbeat_in(&mut self, term: Term) {
        let has_leader = self.leaders.last().is_some_and(|leader| leader.term == term);
        if has_leader || self.elect_neighbour(term) {
            let (end, known_log) = (self.leader().end(), self.known_log.take());
            self.post_entries(end.index).wait(self.script);
            self.known_log = known_log;
        }
    }

    /// The member with the oldest log is the one that a leader may have to send its snapshot.
    pub(super) fn move_on_unseen(&mut self) -> Option<PeerId> {
        let (_, end) = self.monitor().last_campaign(S0)?;
        let members = self.configuration_at(end)?;
        let id = self.by_log().into_iter().find(|&id| members.contains(id))?;
        self.script.advance(id, self.later_term());
        self.script.votes(&[id], Response::Answer);
        self.script.appends(&[id], Response::Answer);
        Some(id)
    }

    fn later_reply(&mut self) {
        let led = self.term_led();
        let Some(id) = self.move_on_unseen() else { return };
        let term = self.script.neighbour(id).term;
        let since = labrt::run::elapsed();
        let is_asked = || self.script.has_heard(since, |heard| heard.by == id);
        let was_asked = wait_until(5, if led.is_some() { 300 } else { TIMEOUT }, is_asked);
        pause(10);
        self.script.votes(&[id], Response::Ignore);
        self.script.appends(&[id], Response::Ignore);
        if !was_asked {
            return;
        }
        self.term = self.term.max(term);
        if led.is_some() && !wait_until(5, 100, || self.term_led() != led) {
            let what =
                format!("{id} has answered the leader S0 from term {term}, but S0 still leads.");
            self.demand(&rules::HIGHER_TERM_ADOPTED, what);
        }
    }

    /// Waits for S0 to ask for votes or pre-votes, for `patience` ms at most.
    pub(super) fn await_request(&self, patience: u64) -> Option<RequestVote> {
        // Requests that are on their way already say nothing about the present.
        pause(4);
        let request = self.script.listen_every(10, patience, |heard| match &heard.said {
            Said::Vote(request) => Some(request.clone()),
            _ => None,
        });
        // After a pre-vote, the real one follows.
        pause(15);
        request
    }

    fn time_out(&mut self) {
        if self.term_led().is_some() {
            return;
        }
        let mut slow = self.script.neighbours();
        rand::shuffle(&mut slow);
        slow.truncate(rand::pick(&[1, slow.len()]));
        self.script.votes(&slow, Response::Hold);
        self.await_request(TIMEOUT);
        self.script.votes(&slow, Response::Ignore);
    }

    /// Lets all neighbours vote, for two timeouts at most. S0's log may be too old to win.
    fn elect_s0(&mut self) {
        let voters = self.script.neighbours();
        self.script.votes(&voters, Response::Answer);
        for _ in 0..2 {
            if self.term_led().is_some() || self.await_request(TIMEOUT).is_none() {
                break;
            }
        }
        self.script.votes(&voters, Response::Ignore);
        self.known_log = None;
    }

    fn replace_log(&mut self, count: usize) {
        if self.elect_neighbour(self.later_term()) {
            self.propose(if self.lab >= Lab::Replication { count } else { 0 });
            self.send_log();
        }
    }

    /// Gives S0 `count` commands, and returns the index of the last one that it takes.
    pub(super) fn start(&self, count: usize) -> Option<Index> {
        let mut last = None;
        for _ in 0..count {
            let Ok(started) = self.script.cluster.submit(S0, &fresh()) else { break };
            last = Some(started.index);
        }
        last
    }

    /// If S0 leads, it gets `count` commands, which only `followers` take and treat with `response`.
    pub(super) fn replicate(&self, count: usize, followers: &[PeerId], response: Response) {
        self.script.appends(followers, response);
        if let Some(last) = self.start(count) {
            // After a failed call, a leader may wait for its next heartbeat. With one request in
            // flight, it sends only the first entry to a follower that does not answer.
            let wanted = if response == Response::Hold {
                Index((last.0 + 1).saturating_sub(count as u64))
            } else {
                last
            };
            let have_it = || followers.iter().all(|&id| self.script.last_index_of(id) >= wanted);
            wait_until(5, 320, have_it);
            pause(12);
        }
        self.script.appends(followers, Response::Ignore);
    }

    fn more_entries(&mut self) {
        if self.term_led().is_some() {
            let slow = rand::pick(&self.script.neighbours());
            self.replicate(1, &[slow], Response::Answer);
            self.replicate(4, &[slow], Response::Hold);
        } else if self.have_leader() {
            self.propose(3);
            self.send_log();
        }
    }

    /// As few neighbours as make a majority with S0, by the members that it last campaigned with.
    pub(super) fn fewest_followers(&self) -> Vec<PeerId> {
        let mut newest_first = self.by_log();
        newest_first.reverse();
        let end = self.monitor().last_campaign(S0).map(|(_, end)| end);
        let members = end.and_then(|end| self.configuration_at(end));
        let fewest = members.and_then(|members| majority_from(&members, S0, &newest_first));
        fewest.unwrap_or(newest_first)
    }

    /// S0, which leads, commits `count` commands with as few followers as it can.
    pub(super) fn commit_as_leader(&mut self, count: usize) {
        self.answer_only(&self.fewest_followers());
        if let Some(last) = self.start(count) {
            wait_until(5, 400, || self.monitor().applied_by(S0) >= last);
        }
        pause(5);
        self.answer_only(&[]);
    }

    fn more_commits(&mut self, count: usize) {
        if self.term_led().is_some() {
            self.commit_as_leader(count);
        } else if self.have_leader() {
            self.propose(count);
            self.commit();
            self.send_log();
            pause(15);
        }
    }

    pub(super) fn release_replies(&mut self) {
        for id in self.script.neighbours() {
            for reply in self.script.held_by(id).into_iter().rev() {
                // It may be a vote that makes S0 leader.
                self.known_log = None;
                reply.send();
            }
        }
        step!("all slow replies arrive, the latest first");
        pause(10);
    }

    pub(super) fn restart(&mut self) {
        self.script.restart_and_expect_term();
        self.told_committed = Default::default();
    }

    /// The leader commits `count` more entries, and sends a snapshot of all.
    fn install_snapshot(&mut self, count: usize) {
        if !self.have_leader() {
            return;
        }
        self.propose(count);
        self.commit();
        let index = self.leader().commit_index();
        if !self.post_snapshot(index).wait(self.script) {
            if self.latest_term() == self.leader().term {
                let what = format!("S0 refused its leader's whole snapshot at index {index}.");
                self.demand(&rules::SNAPSHOT_INSTALLED, what);
            }
            return;
        }
        let mut told = self.told_committed.lock();
        *told = index.max(*told);
        drop(told);
        if self.is_unhindered {
            self.known_log = Some(self.leader().log().to_vec());
        }
        if rand::chance(0.5) && self.followers().is_some() {
            self.propose(2);
            self.send_log();
        }
        pause(15);
    }

    fn slow_snapshot(&mut self) {
        if self.term_led().is_none() {
            return;
        }
        self.commit_as_leader(PAST_A_SNAPSHOT);
        let lagging = self.by_log()[0];
        self.answer_only(&self.fewest_followers());
        for response in [Response::AnswerAllButSnapshots, Response::Hold] {
            self.script.appends(&[lagging], response);
            let is_sent =
                |heard: &Heard| (heard.by == lagging && heard.is_snapshot()).then_some(());
            self.script.listen_every(10, 320, is_sent);
        }
        self.answer_only(&[]);
    }

    fn change_waits(&mut self) {
        let Some(term) = self.term_led() else { return };
        self.commit_as_leader(1);
        let mut new = self.draw_members();
        let members = self.committed_configuration();
        new.extend(self.script.neighbours().into_iter().find(|&id| !members.contains(id)));
        self.answer_only(&self.fewest_followers());
        self.note_change_asked(term);
        let _ = self.script.cluster.change_members(S0, &new);
        pause(20);
        self.answer_only(&[]);
    }

    fn newcomer_catches_up(&mut self) {
        let Some(term) = self.term_led() else { return };
        self.commit_as_leader(1);
        let mut new = self.committed_configuration().members();
        let mut newcomers = self.script.neighbours();
        newcomers.retain(|id| !new.contains(id));
        let [quick, silent, ..] = newcomers[..] else { return };
        new.extend([quick, silent]);
        self.answer_only(&[quick]);
        let Some(last) = self.start(5) else { return };
        self.note_change_asked(term);
        let _ = self.script.cluster.change_members(S0, &new);
        wait_until(5, 320, || self.script.last_index_of(quick) >= last);
        pause(10);
        self.answer_only(&[]);
        self.former_newcomer = Some(quick);
    }

    fn snapshot_inside_log(&mut self) {
        if !self.have_leader() {
            return;
        }
        // The entries go out before the leader has committed any, and the snapshot after that. In
        // Lab 2E a configuration lies beyond the snapshot, and must stay in force.
        let changes = self.lab == Lab::Membership && self.commit() && self.followers().is_some();
        self.propose(2);
        let index = self.leader().end().index;
        if changes {
            self.propose_configuration();
        }
        self.propose(2);
        let was_sent = self.send_log();
        if !self.commit() {
            return;
        }
        let known_log = self.known_log.take();
        if self.leader().commit_index() >= index {
            self.post_snapshot(index).wait(self.script);
        }
        self.known_log = known_log.filter(|_| was_sent);
    }

    /// The leader commits its log, and appends the configuration that comes next.
    pub(super) fn propose_phase(&mut self) -> bool {
        if !self.commit() || self.followers().is_none() {
            return false;
        }
        self.propose_configuration();
        true
    }

    /// The leader appends the configuration that follows its last one, which must be committed.
    fn propose_configuration(&mut self) {
        let log = self.leader().log().to_vec();
        let next = match self.configuration_in(&log).1 {
            Configuration::Stable(old) => Configuration::Joint { old, new: self.draw_members() },
            Configuration::Joint { new, .. } => Configuration::Stable(new),
        };
        // Sometimes it lies far enough out that a rival's whole log ends before it.
        self.propose(rand::pick(&[0, 0, 4]));
        self.leader().propose(Payload::Configuration(next));
    }

    fn change_members_unseen(&mut self) -> bool {
        for _ in 0..rand::range(2..=4) {
            if !self.have_leader() {
                return false;
            }
            self.propose_phase();
        }
        true
    }

    fn next_phase(&mut self) {
        let Some(term) = self.term_led() else {
            if self.have_leader() && self.propose_phase() {
                self.send_log();
            }
            return;
        };
        self.commit_as_leader(1);
        let Some(last) = self.start(1) else { return };
        // The change gets as far as catching up, the joint entry, or the new members' entry.
        let reach = Response::AnswerUpTo(last + rand::range(0..=2) - 1);
        self.script.appends(&self.script.neighbours(), reach);
        let new = self.draw_members();
        self.note_change_asked(term);
        let _ = self.script.cluster.change_members(S0, &new);
        pause(180);
        self.answer_only(&[]);
    }
}
