//! Changing the members.

use std::sync::Arc;

use contract::{ChangeRefused, Configuration, Members, Payload, PeerId};
use labrt::time::{Duration, Instant};

use super::{Peer, Role, State};
use crate::Mistake::*;

/// How long new servers get to catch up.
const CATCH_UP_TIMEOUT: Duration = Duration::from_secs(5);

impl Peer {
    /// The configuration that this server goes by.
    pub(super) fn configuration<'a>(&self, state: &'a State) -> &'a Configuration {
        if self.has(ConfigUsedOnlyWhenCommitted) {
            state.log.configuration_at(state.commit_index).1
        } else {
            state.log.latest_configuration().1
        }
    }

    /// A member campaigns. So does a server whose removal may not be committed yet, because it may be
    /// the only one whose log is new enough to win.
    pub(super) fn may_campaign(&self, state: &State) -> bool {
        let (since, _) = state.log.latest_configuration();
        let was_member = || match self.switches.mistake {
            Some(RemovedNeverCampaigns) => false,
            Some(LeaverByFirstMembers) => self.first_members.contains(&self.me),
            _ => state.log.configuration_at(since - 1).1.contains(self.me),
        };
        self.configuration(state).contains(self.me) || (since > state.commit_index && was_member())
    }

    /// Everybody whom a leader sends entries.
    pub(super) fn receivers(&self, state: &State) -> Vec<PeerId> {
        let (latest, committed) =
            (state.log.latest_configuration().1, state.log.configuration_at(state.commit_index).1);
        let is_catching_up =
            |id| state.change.as_ref().is_some_and(|(members, ..)| members.contains(&id));
        let is_receiver = |&id: &PeerId| {
            id != self.me && (latest.contains(id) || committed.contains(id) || is_catching_up(id))
        };
        (0..self.peers.len()).map(PeerId).filter(is_receiver).collect()
    }

    pub(super) fn change_members(self: &Arc<Peer>, members: Members) -> Result<(), ChangeRefused> {
        let mut state = self.state.lock();
        self.check_change(&state, &members)?;
        if self.unlock_briefly(&mut state, ChangeCheckThenAct) {
            self.check_change(&state, &members)?;
        }
        state.require_leadership()?;
        state.change = Some((members, state.log.last_index(), Instant::now() + CATCH_UP_TIMEOUT));
        state.is_changing = true;
        self.broadcast(&mut state);
        self.advance_change(&mut state);
        Ok(())
    }

    fn check_change(&self, state: &State, members: &Members) -> Result<(), ChangeRefused> {
        state.require_leadership()?;
        let (since, latest) = state.log.latest_configuration();
        let is_settled = state.change.is_none()
            && !(state.is_changing && self.has(ChangeOutlivesStepDown))
            && since <= state.commit_index
            && matches!(latest, Configuration::Stable(_));
        match members.last() {
            None => Err(ChangeRefused::Empty),
            Some(&id) if id.0 >= self.peers.len() => Err(ChangeRefused::UnknownPeer(id)),
            Some(_) if !is_settled => Err(ChangeRefused::InProgress),
            Some(_) => Ok(()),
        }
    }

    fn append_stable(self: &Arc<Peer>, members: Members) {
        let state = &mut *self.state.lock();
        if state.role == Role::Leader {
            self.propose(state, Payload::Configuration(Configuration::Stable(members)));
        }
    }

    pub(super) fn advance_change(self: &Arc<Peer>, state: &mut State) {
        let (since, latest) = state.log.latest_configuration();
        let is_unchanged = state.change.is_none()
            && state.log.configurations.is_empty()
            && latest.sets().count() == 1;
        if state.role != Role::Leader || (is_unchanged && latest.contains(self.me)) {
            return;
        }
        let next = match (latest.clone(), &state.change) {
            // An earlier leader's configuration commits only with an entry of this term.
            _ if since > state.commit_index => {
                (state.log.last_term() < state.term).then_some(Payload::Noop)
            }
            (Configuration::Joint { new, .. }, _) if self.has(StableAppendedOnThread) => {
                if std::mem::take(&mut state.is_changing) {
                    self.spawn(move |peer| peer.append_stable(new));
                    None
                } else {
                    (state.log.term(since) < Some(state.term))
                        .then_some(Payload::Configuration(Configuration::Stable(new)))
                }
            }
            (Configuration::Joint { new, .. }, _) => {
                state.is_changing = false;
                Some(Payload::Configuration(Configuration::Stable(new)))
            }
            (Configuration::Stable(members), _) if !members.contains(&self.me) => {
                self.become_follower(state);
                return;
            }
            (Configuration::Stable(_), None) => None,
            (Configuration::Stable(old), Some((new, target, deadline))) => {
                let has_caught_up = |id: &PeerId| state.followers[id.0].match_index >= *target;
                let is_ready = new.difference(&old).all(has_caught_up)
                    || (self.has(OneNewcomerIsEnough) && new.difference(&old).any(has_caught_up));
                let next = if self.has(ConfigSkipsJointPhase) {
                    Configuration::Stable(new.clone())
                } else {
                    Configuration::Joint { old, new: new.clone() }
                };
                if is_ready || Instant::now() > *deadline {
                    state.change = None;
                    state.is_changing = is_ready;
                }
                is_ready.then_some(Payload::Configuration(next))
            }
        };
        if let Some(next) = next {
            self.propose(state, next);
        }
    }
}
