//! The rules of sending, accepting and refusing entries and snapshots.

use contract::{AppendEntries, Configuration, Index, InstallSnapshot, Payload, PeerId, Term};

use crate::elections::in_words;
use crate::facts::{Asked, Checked, Election, Facts, Holds, Question};
use crate::rules;
use crate::tree::{Position, Seen};

fn prev_of(request: &AppendEntries) -> Position {
    Position { term: request.prev_log_term, index: request.prev_log_index }
}

impl Facts {
    pub(crate) fn append_sent(&mut self, from: PeerId, request: &AppendEntries) -> Checked {
        self.uses_given_entries |= !request.entries.is_empty() && !self.peers[from.0].scripted;
        let may_send =
            self.leads(from, request.term).and_then(|()| self.states_previous_entry(from, request));
        // The tree gets even the entries of a request that breaks a rule, so that a picture has them.
        let fit = self.tree.learn_all(from, prev_of(request), &request.entries);
        may_send.and(fit)?;
        if let Some(entry) = request.entries.last().filter(|entry| entry.term > request.term) {
            let what = format!(
                "{from} sent an entry of term {} as leader of term {}.",
                entry.term, request.term
            );
            return Err(rules::WELL_FORMED.broken(what).into());
        }
        self.claims_commit(from, request.leader_commit)?;
        self.states_commit_index(from, request)?;
        self.ends_joint_phase_in_time(from, request)
    }

    /// A leader appends the new configuration only once the joint one is committed.
    fn ends_joint_phase_in_time(&mut self, from: PeerId, request: &AppendEntries) -> Checked {
        if !self.tree.has_configuration_from(request.prev_log_index + 1) {
            return Ok(());
        }
        let mut prev = prev_of(request);
        for entry in &request.entries {
            if let Payload::Configuration(Configuration::Stable(members)) = &entry.payload
                && let Some((joint, Configuration::Joint { .. })) = self.tree.configuration_at(prev)
                && let Err(mut failure) = self.claims_commit(from, joint)
            {
                failure.what = format!(
                    "{from} appended the configuration {members:?} too early. {}",
                    failure.what
                );
                return Err(failure);
            }
            prev = Position { term: entry.term, index: prev.index + 1 };
        }
        Ok(())
    }

    pub(crate) fn snapshot_sent(&mut self, from: PeerId, request: &InstallSnapshot) -> Checked {
        let index = request.last_included_index;
        self.leads(from, request.term)?;
        self.snapshot_is_committed(from, Position { term: request.last_included_term, index })?;
        let (since, in_force) = self.tree.committed_configuration(index);
        let sent = match &request.configuration {
            Some(sent) if sent != in_force => in_words(sent),
            None if since > Index(0) => "no configuration".into(),
            _ => return Ok(()),
        };
        if !self.can_read(self.uses_given_entries) {
            return Ok(());
        }
        let what = format!(
            "{from}'s snapshot at index {index} has {sent}, but {} was in force there.",
            in_words(in_force)
        );
        Err(rules::SNAPSHOT_CONFIGURATION.broken(what).now(from, "sends that snapshot").into())
    }

    /// A request from the leader of `term` reaches `id`.
    pub(crate) fn hears_leader(&mut self, id: PeerId, term: Term) {
        let peer = &mut self.peers[id.0];
        if term > peer.leader_term {
            peer.leader_term = term;
            peer.holds = None;
        }
    }

    pub(crate) fn append_delivered(&mut self, to: PeerId, request: &AppendEntries) -> Question {
        self.hears_leader(to, request.term);
        let prev = prev_of(request);
        let mut last = prev;
        for entry in &request.entries {
            last = Position { term: entry.term, index: last.index + 1 };
            if let Some(known) =
                self.tree.get_mut(last).filter(|known| known.delivered & 1 << to.0 == 0)
            {
                known.delivered |= 1 << to.0;
                if self.checks.saves && !self.peers[to.0].scripted {
                    self.peers[to.0].unsaved.push(Seen::now(last));
                }
            }
        }
        Question::Append { prev, last }
    }

    /// The first entry of `request` that is new to `to`, if that has had another at the same index, and
    /// the other's term.
    pub(crate) fn conflict(&self, to: PeerId, request: &AppendEntries) -> Option<(Position, Term)> {
        let indexes = (request.prev_log_index.0 + 1..).map(Index);
        let mut positions = indexes
            .zip(&request.entries)
            .map(|(index, entry)| Position { term: entry.term, index });
        let first_new = positions.find(|&at| !self.was_sent(to, at))?;
        Some((first_new, self.tree.rival_known_to(to, first_new)?))
    }

    /// Whether an AppendEntries has brought `id` the entry `at`.
    pub(crate) fn was_sent(&self, id: PeerId, at: Position) -> bool {
        self.tree.get(at).is_some_and(|known| known.delivered & 1 << id.0 != 0)
    }

    /// Whether `id` can know the entry `at` without having been sent it.
    pub(crate) fn knows_otherwise(&self, id: PeerId, at: Position) -> bool {
        let peer = &self.peers[id.0];
        at.index == Index(0)
            || peer.scripted
            || (peer.has_snapshot && self.tree.committed_term(at.index) == Some(at.term))
            || self.leader_of(at.term) == Some(id)
            || self.may_have_led_unseen(id, at.term)
            || !self.can_read(self.uses_given_entries)
    }

    /// A server can win a term, append an entry, and crash or be deposed before it sends anything.
    fn may_have_led_unseen(&self, id: PeerId, term: Term) -> bool {
        let got_a_vote = |election: &Election| election.votes_received_by(id).count() > 0;
        self.leader_of(term).is_none()
            && (self.elections.get(&term).is_some_and(got_a_vote) || self.may_have_been_alone(id))
    }

    pub(crate) fn acknowledges(
        &mut self,
        asked: &Asked,
        prev: Position,
        last: Position,
    ) -> Checked {
        let Asked { from: leader, to: id, term, .. } = *asked;
        if !self.was_sent(id, prev) && !self.knows_otherwise(id, prev) {
            let what = format!(
                "{id} accepted an AppendEntries that follows {prev}, which it has never been sent."
            );
            let request =
                format!("gets {} entries from {leader}, to follow {prev}", last.index - prev.index);
            return Err(rules::CONSISTENCY_CHECK
                .broken(what)
                .event(asked.at, id, request)
                .now(id, "says yes")
                .into());
        }
        if let Some(fresh) = self.peers[id.0].unsaved.iter().rfind(|fresh| fresh.what == last)
            && !self.knows_otherwise(id, last)
        {
            let failure = rules::SAVE_BEFORE_REPLY
                .broken(format!("{id} acknowledged {last} before it had saved it."));
            let failure = failure.event(fresh.at, id, format!("gets {last} for the first time"));
            return Err(failure.now(id, "acknowledges it, with no save in between").into());
        }

        let servers = self.peers.len();
        let acknowledged = &mut self.election(term).acknowledged;
        acknowledged.resize(servers, Seen::default());
        if last.index > acknowledged[id.0].what.index {
            acknowledged[id.0] = Seen::now(last);
        }
        self.holds_at_least(asked, last);
        Ok(())
    }

    /// The receiver of a leader's request has answered that it has everything up to `last`.
    pub(crate) fn holds_at_least(&mut self, asked: &Asked, last: Position) {
        let peer = &mut self.peers[asked.to.0];
        if asked.term == peer.leader_term && peer.holds.is_none_or(|holds| holds.last < last) {
            peer.holds = Some(Holds {
                leader_term: asked.term,
                last,
                by_snapshot: matches!(asked.question, Question::Snapshot { .. }),
                at: labrt::run::elapsed(),
            });
        }
    }

    /// A follower refuses its own term's leader. That is harmless for a committed `prev`, which
    /// may be inside its snapshot.
    pub(crate) fn refuses(&mut self, asked: &Asked, prev: Position) -> Checked {
        let Some(holds) = asked.receiver_holds.filter(|holds| holds.leader_term == asked.term)
        else {
            return Ok(());
        };
        if prev.index > holds.last.index || prev.index <= self.tree.commit_index() {
            return Ok(());
        }
        let id = asked.to;
        let what = format!("{id} has lost {prev}, which it had acknowledged to the same leader.");
        let failure = self.broken(&rules::ACKED_ENTRIES_KEPT, id, holds.at, what);
        let failure =
            failure.event(holds.at, id, format!("acknowledges everything up to {}", holds.last));
        Err(failure.now(id, format!("refuses an AppendEntries that follows {prev}")).into())
    }
}
