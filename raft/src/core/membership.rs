//! Changing the members by joint consensus (section 6).
//!
//! New servers first catch up without a vote. Then the leader appends the joint configuration,
//! and when that has committed, the new one.

use contract::{ChangeRefused, Configuration, Index, Members, Payload, PeerId};

use super::progress::Progress;
use super::{Core, Role};

/// A change is given up if a new server misses so many heartbeats, or it would block all others.
const GIVE_UP_AFTER: u32 = 30;

/// A change whose new servers are still catching up. It is not in the log, so it ends with the term.
pub struct CatchUp {
    members: Members,
    /// The leader's last index when it was asked.
    target: Index,
}

impl Core {
    pub fn change_members(&mut self, members: Members) -> Result<(), ChangeRefused> {
        self.require_leadership()?;
        if members.is_empty() {
            return Err(ChangeRefused::Empty);
        }
        if let Some(&unknown) = members.iter().find(|peer| peer.0 >= self.servers) {
            return Err(ChangeRefused::UnknownPeer(unknown));
        }
        let settled = matches!(self.committed_configuration(), Some(Configuration::Stable(_)));
        match &mut self.role {
            Role::Leader(leader) if settled && leader.catch_up.is_none() => {
                leader.catch_up = Some(CatchUp { members, target: self.stored.log.last_index() });
                Ok(())
            }
            _ => Err(ChangeRefused::InProgress),
        }
        .inspect(|()| self.choose_followers())
    }

    /// The latest configuration, if it is known to be committed.
    fn committed_configuration(&self) -> Option<&Configuration> {
        let (index, configuration) = self.stored.log.configuration_at(self.stored.log.last_index());
        (index <= self.commit_index).then_some(configuration)
    }

    /// Takes a change one phase on if it is ready, and says whether that appended an entry.
    pub(super) fn advance_change(&mut self) -> bool {
        let Role::Leader(leader) = &self.role else { return false };
        let next = match (self.committed_configuration(), &leader.catch_up) {
            (None, _) => return false,
            (Some(Configuration::Joint { new, .. }), _) => Some(Configuration::Stable(new.clone())),
            (Some(Configuration::Stable(members)), _) if !members.contains(&self.me) => {
                self.step_down();
                return false;
            }
            (Some(Configuration::Stable(members)), None)
                if leader.followers.len() < members.len() =>
            {
                return false;
            }
            // Those who were removed have been sent their removal, and get no more.
            (Some(Configuration::Stable(_)), None) => None,
            (Some(Configuration::Stable(old)), Some(CatchUp { members, target })) => {
                let newcomers = || members.difference(old).map(|peer| &leader.followers[peer]);
                if newcomers().all(|progress| progress.matched() >= *target) {
                    Some(Configuration::Joint { old: old.clone(), new: members.clone() })
                } else if newcomers().any(|progress| progress.unanswered() > GIVE_UP_AFTER) {
                    log::warn!("gives up the change to {members:?}: a new server does not answer");
                    None
                } else {
                    return false;
                }
            }
        };
        if let Role::Leader(leader) = &mut self.role {
            leader.catch_up = None;
        }
        let appended = next.map(|next| self.propose(Payload::Configuration(next))).is_some();
        self.choose_followers();
        appended
    }

    /// Makes the leader's followers those of its last committed configuration, of its latest, and
    /// of a change that is catching up.
    pub(super) fn choose_followers(&mut self) {
        let Role::Leader(leader) = &mut self.role else { return };
        let log = &self.stored.log;
        let mut wanted: Members =
            &log.configuration().members() | &log.configuration_at(self.commit_index).1.members();
        wanted.extend(leader.catch_up.iter().flat_map(|change| &change.members));
        wanted.remove(&self.me);
        leader.followers.retain(|peer: &PeerId, _| wanted.contains(peer));
        for peer in wanted {
            leader
                .followers
                .entry(peer)
                .or_insert_with(|| Progress::new(log.last_index() + 1, self.now));
        }
    }

    /// Members campaign. So does a server whose removal may not be committed: it can be the only
    /// one with the newest log, and then nobody else could win.
    pub(super) fn may_campaign(&self) -> bool {
        let log = &self.stored.log;
        let (index, latest) = log.configuration_at(log.last_index());
        latest.contains(self.me)
            || (index > self.commit_index && log.configuration_at(index - 1).1.contains(self.me))
    }
}
