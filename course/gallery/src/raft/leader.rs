//! Sending entries, snapshots and heartbeats, and handling the replies.

use std::sync::Arc;

use contract::{
    AppendEntries, AppendEntriesReply, Bytes, Configuration, Entry, Index, InstallSnapshot,
    InstallSnapshotReply, Payload, PeerId, Term,
};
use labrt::sync::MutexGuard;
use labrt::time::{Duration, Instant};

use super::log::Base;
use super::{Locked, Peer, Role, State};
use crate::Mistake::*;
use crate::{Backup, Lab, Sending};

/// What a leader keeps for each other server.
pub struct Follower {
    pub next_index: Index,
    pub match_index: Index,
    /// How far the next refusal backs up, if the step doubles.
    step: u64,
    /// Whether a request is out, or the last one failed. A heartbeat goes all the same.
    busy: bool,
    commit_sent: Index,
    /// The snapshot that is being sent, and how much of it has arrived.
    transfer: Option<(Base, Bytes, usize)>,
    heard: Instant,
}

impl Follower {
    pub fn new(next_index: Index, now: Instant) -> Follower {
        let zero = Index(0);
        Follower {
            next_index,
            match_index: zero,
            step: 1,
            busy: false,
            commit_sent: zero,
            transfer: None,
            heard: now,
        }
    }
}

enum Request {
    Append(AppendEntries),
    Install(InstallSnapshot),
}

impl Peer {
    pub(super) fn become_leader(self: &Arc<Peer>, state: &mut State) {
        log::info!("leads term {}", state.term);
        let (now, term, next_index) = (Instant::now(), state.term, state.log.last_index() + 1);
        // The only member wins without a request, so nothing has put its term on the disk yet.
        if state.votes.len() == 1 {
            self.flush();
        }
        state.role = Role::Leader;
        if self.design().noop {
            self.append(state, Payload::Noop);
        }
        let members = self.configuration(state).members();
        for (id, follower) in state.followers.iter_mut().enumerate() {
            if self.has(NewcomerProgressKept) && !members.contains(&PeerId(id)) {
                continue;
            }
            let match_index = match self.switches.mistake {
                Some(MatchIndexOptimistic) => state.log.last_index(),
                Some(MatchIndexKeptAcrossTerms) => follower.match_index,
                _ => Index(0),
            };
            *follower = Follower { match_index, ..Follower::new(next_index, now) };
        }
        if self.design().sending == Sending::Replicator {
            for to in (0..self.peers.len()).map(PeerId).filter(|&to| to != self.me) {
                self.spawn(move |peer| peer.run_replicator(to, term));
            }
        }
        self.heartbeat_round(state, now);
        self.role_changed.notify_all();
    }

    fn append(&self, state: &mut State, payload: Payload) {
        let ends_change = matches!(payload, Payload::Configuration(Configuration::Stable(_)));
        let forgets_to_save =
            self.has(LeaderCountsUnsavedEntry) || (ends_change && self.has(NewMembersUnsaved));
        state.log.push(Entry { term: state.term, payload });
        if !self.design().sends_before_saving && !forgets_to_save {
            self.persist(state);
        }
    }

    pub(super) fn propose(self: &Arc<Peer>, state: &mut State, payload: Payload) {
        self.append(state, payload);
        if !self.has(ReplicateOnlyOnHeartbeat) {
            self.broadcast(state);
        }
    }

    /// Starts to send new entries, or a new commit index, to the followers.
    pub(super) fn broadcast(self: &Arc<Peer>, state: &mut State) {
        if self.design().sending == Sending::Replicator {
            self.appended.notify_all();
            return;
        }
        for to in self.receivers(state) {
            if !(self.design().one_in_flight && state.followers[to.0].busy) {
                self.send_on_new_thread(state, to);
            }
        }
    }

    /// Whether the replicators send the heartbeats too, so that there is never a second request out.
    fn replicators_send_heartbeats(&self) -> bool {
        self.design().sending == Sending::Replicator && self.design().one_in_flight
    }

    /// Whether a majority has answered this leader within the longest election timeout.
    pub(super) fn hears_majority(&self, state: &State, now: Instant) -> bool {
        let is_heard = |id: PeerId| {
            id == self.me || now < state.followers[id.0].heard + self.design().election_timeout.end
        };
        if self.has(NewcomersCountAsHeard) {
            let heard = (0..self.peers.len()).filter(|&id| is_heard(PeerId(id))).count();
            return self.configuration(state).sets().all(|set| heard * 2 > set.len());
        }
        self.configuration(state).sets().all(|set| is_majority(set, is_heard))
    }

    pub(super) fn heartbeat_round(self: &Arc<Peer>, state: &mut State, now: Instant) {
        state.heartbeat_deadline = now + self.design().heartbeat;
        if self.design().check_quorum && !self.hears_majority(state, now) {
            self.become_follower(state);
            return;
        }
        if !self.replicators_send_heartbeats() {
            for to in self.receivers(state) {
                self.send_on_new_thread(state, to);
            }
        }
        self.advance_commit_index(state);
    }

    fn send_on_new_thread(self: &Arc<Peer>, state: &mut State, to: PeerId) {
        let mut request = self.request_for(state, to);
        self.spawn(move |peer| {
            loop {
                let (mut state, send_again) = peer.exchange(to, request, None);
                if !send_again {
                    return;
                }
                request = peer.request_for(&mut state, to);
            }
        });
    }

    fn run_replicator(self: &Arc<Peer>, to: PeerId, term: Term) {
        let heartbeat = self.design().heartbeat;
        let mut state = self.state.lock();
        let mut next_heartbeat = self.replicators_send_heartbeats().then(Instant::now);
        while state.leads(term) {
            let is_due =
                next_heartbeat.is_some_and(|next_heartbeat| Instant::now() >= next_heartbeat);
            if is_due {
                next_heartbeat = Some(Instant::now() + heartbeat);
            }
            let wanted =
                is_due || (!state.followers[to.0].busy && self.has_more_to_send(&state, to));
            if wanted && self.receivers(&state).contains(&to) {
                let request = self.request_for(&mut state, to);
                // A call to a server that is cut off can take seconds to fail.
                MutexGuard::unlocked(&mut state, || {
                    drop(self.exchange(to, request, Some(heartbeat)))
                });
            } else {
                self.wait_unlocked(&mut state, &self.appended, next_heartbeat);
            }
        }
    }

    fn has_more_to_send(&self, state: &State, to: PeerId) -> bool {
        let follower = &state.followers[to.0];
        follower.next_index <= state.log.last_index()
            || (self.design().prompt_commit && follower.commit_sent < state.commit_index)
    }

    fn request_for(&self, state: &mut State, to: PeerId) -> Request {
        let (log, follower) = (&state.log, &mut state.followers[to.0]);
        let (term, leader_id, leader_commit) = (state.term, self.me, state.commit_index);
        follower.busy = true;
        follower.commit_sent = leader_commit;
        let prev_log_index = (follower.next_index - 1).min(log.last_index());
        if let Some(prev_log_term) = log.term(prev_log_index) {
            let entries =
                log.after(prev_log_index).iter().take(self.design().batch).cloned().collect();
            return Request::Append(AppendEntries {
                term,
                leader_id,
                prev_log_index,
                prev_log_term,
                entries,
                leader_commit,
            });
        }
        // If nothing has arrived yet, begin again with the latest snapshot.
        if let Some((_, _, 0)) = follower.transfer {
            follower.transfer = None;
        }
        let (base, data, offset) =
            follower.transfer.get_or_insert_with(|| (log.base.clone(), log.snapshot.clone(), 0));
        let end = data.len().min(offset.saturating_add(self.design().piece));
        Request::Install(InstallSnapshot {
            term,
            leader_id,
            last_included_index: base.index,
            last_included_term: base.term,
            configuration: self
                .design()
                .includes(Lab::Membership)
                .then(|| base.configuration.clone()),
            offset: *offset as u64,
            data: data[*offset..end].into(),
            done: end == data.len(),
        })
    }

    /// Makes the call and handles its reply. Returns the lock, and whether to send again at once.
    fn exchange(
        self: &Arc<Peer>,
        to: PeerId,
        request: Request,
        timeout: Option<Duration>,
    ) -> (Locked<'_>, bool) {
        match request {
            Request::Append(mut request) => {
                if self.has(LeaderCommitReadLate) {
                    request.leader_commit = self.state.lock().commit_index;
                }
                if self.has(PrevTermReadLate) {
                    let term = self.state.lock().log.term(request.prev_log_index);
                    request.prev_log_term = term.unwrap_or(request.prev_log_term);
                }
                let (term, prev, count) =
                    (request.term, request.prev_log_index, request.entries.len());
                let reply = self.call(to, request, timeout);
                let mut state = self.state.lock();
                let Ok(reply) = reply else { return (state, false) };
                if !self.accept_reply(&mut state, to, term, reply.term) {
                    return (state, false);
                }
                let rechecks = self.unlock_briefly(&mut state, MatchRecordedAfterUnlock);
                if rechecks && !state.leads(term) {
                    return (state, false);
                }
                let send_again = self.on_append_reply(&mut state, to, prev, count, &reply);
                (state, send_again)
            }
            Request::Install(mut request) => {
                let reply = self.call(to, request.clone(), timeout);
                let mut state = self.state.lock();
                let Ok(reply) = reply else { return (state, false) };
                if self.has(SnapshotReplyTermUnsaved) && reply.term > state.term {
                    self.enter_term(&mut state, reply.term);
                }
                if self.has(OldTermSnapshotReplyUsed) && request.term < state.term {
                    request.term = state.term;
                    request.last_included_index = state.log.base.index;
                }
                if !self.accept_reply(&mut state, to, request.term, reply.term) {
                    return (state, false);
                }
                let send_again = on_install_reply(&mut state, to, &request, &reply);
                (state, send_again)
            }
        }
    }

    /// Notes a reply of `term` to a request of the term `sent_in`. Returns whether it still matters.
    fn accept_reply(&self, state: &mut State, from: PeerId, sent_in: Term, term: Term) -> bool {
        self.observe_reply_term(state, term);
        let matters = state.leads(sent_in)
            || (self.has(OldTermAppendReplyUsed) && state.role == Role::Leader);
        if matters {
            state.followers[from.0].heard = Instant::now();
            state.followers[from.0].busy = false;
            if self.design().sending == Sending::Replicator {
                self.appended.notify_all();
            }
        }
        matters && term <= state.term
    }

    /// Moves the follower's indexes. Returns whether to send it another request at once.
    fn on_append_reply(
        self: &Arc<Peer>,
        state: &mut State,
        from: PeerId,
        prev: Index,
        count: usize,
        reply: &AppendEntriesReply,
    ) -> bool {
        let (log, follower) = (&state.log, &mut state.followers[from.0]);
        if !reply.success {
            if prev + 1 != follower.next_index || prev == Index(0) {
                return false;
            }
            let guess = match reply.conflict {
                _ if self.has(BacktrackOneEntry) => prev,
                Some(conflict) if self.design().backup == Backup::Hints => {
                    let mut indexes =
                        (log.base.index.0..=prev.0.min(log.last_index().0)).rev().map(Index);
                    let shared = conflict
                        .term
                        .and_then(|term| indexes.find(|&index| log.term(index) == Some(term)));
                    shared.map_or(conflict.first_index, |index| index + 1)
                }
                _ => Index((prev.0 + 1).saturating_sub(follower.step)),
            };
            follower.step = follower.step.saturating_mul(2);
            follower.next_index = guess.max(follower.match_index + 1).min(prev);
            // Never to go below the match is right too, but then a false match does not wear off.
            if self.has(OldTermSnapshotReplyUsed) {
                follower.next_index = follower.next_index.max(follower.match_index + 1);
            }
            return true;
        }

        let matched = if self.has(MatchIndexFromCurrentState) {
            log.last_index()
        } else {
            prev + count as u64
        };
        let is_progress = matched > follower.match_index;
        follower.match_index = follower.match_index.max(matched);
        if !self.has(ResendWholeLog) {
            follower.next_index = follower.next_index.max(matched + 1);
        }
        self.advance_commit_index(state);
        // With many requests in flight, each new entry was sent when it was appended. This thread
        // sends more only if its own request was full, and so may have left entries out.
        let sends_the_rest =
            self.design().one_in_flight || (is_progress && count == self.design().batch);
        sends_the_rest
            && state.role == Role::Leader
            && !state.followers[from.0].busy
            && self.has_more_to_send(state, from)
    }
}

/// Moves on to the next piece, or past the snapshot. Returns whether to send again at once.
fn on_install_reply(
    state: &mut State,
    from: PeerId,
    request: &InstallSnapshot,
    reply: &InstallSnapshotReply,
) -> bool {
    let (follower, index) = (&mut state.followers[from.0], request.last_included_index);
    let is_this_piece = |(base, _, arrived): &&mut (Base, Bytes, usize)| {
        (base.index, *arrived as u64) == (index, request.offset)
    };
    if reply.success && request.done {
        let is_progress = index >= follower.next_index;
        if follower.transfer.as_ref().is_some_and(|(base, ..)| base.index <= index) {
            follower.transfer = None;
        }
        follower.match_index = follower.match_index.max(index);
        follower.next_index = follower.next_index.max(index + 1);
        return is_progress;
    }
    let Some((_, _, arrived)) = follower.transfer.as_mut().filter(is_this_piece) else {
        return false;
    };
    *arrived = if reply.success { *arrived + request.data.len() } else { 0 };
    true
}

pub(super) fn is_majority(set: &contract::Members, agrees: impl Fn(PeerId) -> bool) -> bool {
    set.iter().filter(|&&id| agrees(id)).count() * 2 > set.len()
}
