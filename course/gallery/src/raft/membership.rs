//! Changing the members.

use std::sync::Arc;

use contract::{ChangeRefused, Configuration, Members, Payload, PeerId};
use labrt::time::{Duration, Instant};

use super::{Peer, Role, State};
use crate::Mistake::*;

/// How long new servers get to catch up.
const PATIENCE: Duration = Duration::from_secs(5);

impl Peer {
    /// The configuration that this server goes by.
    pub(super) fn configuration<'a>(&self, state: &'a State) -> &'a Configuration {
        match self.has(ConfigUsedOnlyWhenCommitted) {
            true => state.log.configuration_at(state.commit_index).1,
            false => state.log.latest_configuration().1,
        }
    }

    /// A server that may not be removed yet still has to campaign, as its log may be the best.
    pub(super) fn may_campaign(&self, state: &State) -> bool {
        let (since, _) = state.log.latest_configuration();
        self.configuration(state).contains(self.me)
            || (since > state.commit_index
                && !self.has(RemovedNeverCampaigns)
                && state.log.configuration_at(since - 1).1.contains(self.me))
    }

    /// Everybody whom a leader sends entries.
    pub(super) fn audience(&self, state: &State) -> Vec<PeerId> {
        let (latest, committed) =
            (state.log.latest_configuration().1, state.log.configuration_at(state.commit_index).1);
        let is_coming =
            |id| state.change.as_ref().is_some_and(|(members, ..)| members.contains(&id));
        let listens = |&id: &PeerId| {
            id != self.me && (latest.contains(id) || committed.contains(id) || is_coming(id))
        };
        (0..self.peers.len()).map(PeerId).filter(listens).collect()
    }

    pub(super) fn change_members(self: &Arc<Peer>, members: Members) -> Result<(), ChangeRefused> {
        let state = &mut *self.state.lock();
        state.require_leadership()?;
        let (since, latest) = state.log.latest_configuration();
        let is_settled = state.change.is_none()
            && !(state.is_changing && self.has(ChangeOutlivesStepDown))
            && since <= state.commit_index
            && matches!(latest, Configuration::Stable(_));
        match members.last() {
            None => return Err(ChangeRefused::Empty),
            Some(&id) if id.0 >= self.peers.len() => return Err(ChangeRefused::UnknownPeer(id)),
            Some(_) if !is_settled => return Err(ChangeRefused::InProgress),
            Some(_) => {}
        }
        state.change = Some((members, state.log.last_index(), Instant::now() + PATIENCE));
        state.is_changing = true;
        self.broadcast(state);
        self.advance_change(state);
        Ok(())
    }

    pub(super) fn advance_change(self: &Arc<Peer>, state: &mut State) {
        let (since, latest) = state.log.latest_configuration();
        let is_quiet = state.change.is_none()
            && state.log.configurations.is_empty()
            && latest.sets().count() == 1;
        if state.role != Role::Leader || (is_quiet && latest.contains(self.me)) {
            return;
        }
        let next = match (latest.clone(), &state.change) {
            // An earlier leader's configuration commits only with an entry of this term.
            _ if since > state.commit_index => {
                (state.log.last_term() < state.term).then_some(Payload::Noop)
            }
            (Configuration::Joint { new, .. }, _) => {
                state.is_changing = false;
                Some(Payload::Configuration(Configuration::Stable(new)))
            }
            (Configuration::Stable(members), _) if !members.contains(&self.me) => {
                return self.become_follower(state);
            }
            (Configuration::Stable(_), None) => None,
            (Configuration::Stable(old), Some((new, target, deadline))) => {
                let is_ready =
                    new.difference(&old).all(|id| state.followers[id.0].match_index >= *target);
                let next = match self.has(ConfigSkipsJointPhase) {
                    true => Configuration::Stable(new.clone()),
                    false => Configuration::Joint { old, new: new.clone() },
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
