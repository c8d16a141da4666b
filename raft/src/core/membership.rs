//! Changing the members by joint consensus (section 6 and Figure 11).
//!
//! A change from the members `old` to the members `new` has four phases:
//!
//! | Phase | Who decides | It ends when |
//! |---|---|---|
//! | The new servers catch up | A majority of `old` | They have the log as it was at the start |
//! | `Joint { old, new }` is in the log | A majority of `old` and one of `new` | That entry commits |
//! | `Stable(new)` is in the log | A majority of `new` | That entry commits |
//! | The leader drops the removed servers, or steps down if it is one | A majority of `new` | At once |
//!
//! So there is never a time at which `old` and `new` can each decide without the other. The phases
//! after the first can be read from the log, which lets a later leader finish the change.

use contract::{ChangeRefused, Configuration, Members, Payload, PeerId};

use super::Core;
use super::progress::Progress;
use super::role::{CatchUp, Leader, Role};

/// The leader gives a change up if a new server leaves more requests than this in a row unanswered.
/// Otherwise one dead server would block every later change.
const MAX_UNANSWERED: u32 = 30;

/// What a leader has to do next about the members.
enum Action {
    /// There is no change, or its phase has not ended.
    Wait,
    /// Begin the next phase, with this configuration.
    Append(Configuration),
    /// The change is complete or given up. Stop sending to the servers that are not members.
    End,
    /// The change is complete, and has removed the leader itself.
    StepDown,
}

/// Whether the peers for which `agrees` is true can decide: they must be more than half of the
/// members, and in a joint configuration more than half of each set.
pub fn is_quorum(configuration: &Configuration, agrees: impl Fn(PeerId) -> bool) -> bool {
    for members in configuration.sets() {
        let agreeing = members.iter().filter(|&&peer| agrees(peer)).count();
        if agreeing <= members.len() / 2 {
            return false;
        }
    }
    true
}

impl Core {
    /// Begins a change to `members`, by letting the new servers among them catch up.
    pub fn change_members(&mut self, members: Members) -> Result<(), ChangeRefused> {
        self.require_leadership()?;
        if members.is_empty() {
            return Err(ChangeRefused::Empty);
        }
        for &peer in &members {
            if peer.0 >= self.server_count {
                return Err(ChangeRefused::UnknownPeer(peer));
            }
        }
        let is_stable = matches!(self.log().configuration(), Configuration::Stable(_));
        if !is_stable || !self.is_configuration_committed() {
            return Err(ChangeRefused::InProgress);
        }
        let Role::Leader(leader) = &mut self.role else { unreachable!("checked above") };
        if leader.catch_up.is_some() {
            return Err(ChangeRefused::InProgress);
        }
        leader.catch_up = Some(CatchUp { members, target_index: self.persistent.log.last_index() });
        self.update_followers();
        Ok(())
    }

    /// As leader, takes a change through as many phases as have ended.
    pub(super) fn advance_membership_change(&mut self) {
        while let Role::Leader(leader) = &self.role {
            match self.next_action(leader) {
                Action::Wait => return,
                Action::Append(configuration) => {
                    self.clear_catch_up();
                    self.propose(Payload::Configuration(configuration));
                    self.update_followers();
                    // A leader that is a majority by itself commits the entry with no reply, and
                    // the loop then finds that this phase has ended too.
                    self.advance_commit_index();
                }
                Action::End => {
                    self.clear_catch_up();
                    self.update_followers();
                    return;
                }
                Action::StepDown => self.become_follower(),
            }
        }
    }

    /// Finds the phase that a change is in, and whether it has ended.
    fn next_action(&self, leader: &Leader) -> Action {
        if !self.is_configuration_committed() {
            return Action::Wait;
        }
        let members = match self.log().configuration() {
            Configuration::Joint { new, .. } => {
                return Action::Append(Configuration::Stable(new.clone()));
            }
            Configuration::Stable(members) => members,
        };
        if !members.contains(&self.me) {
            return Action::StepDown;
        }
        if let Some(catch_up) = &leader.catch_up {
            return action_while_catching_up(leader, members, catch_up);
        }
        // Any follower beyond the other members is a server whose removal has just committed.
        let other_members = members.len() - 1;
        if leader.followers.len() > other_members { Action::End } else { Action::Wait }
    }

    /// Whether this peer knows that its latest configuration is committed.
    fn is_configuration_committed(&self) -> bool {
        self.log().configuration_index() <= self.commit_index
    }

    fn clear_catch_up(&mut self) {
        if let Role::Leader(leader) = &mut self.role {
            leader.catch_up = None;
        }
    }

    /// As leader, keeps a [`Progress`] for exactly those servers that are to be sent entries.
    pub(super) fn update_followers(&mut self) {
        let Role::Leader(leader) = &mut self.role else { return };
        let log = &self.persistent.log;

        let mut receivers = log.configuration().members();
        // A server is sent entries until its removal commits, so that it can learn of it.
        receivers.extend(log.configuration_at(self.commit_index).members());
        if let Some(catch_up) = &leader.catch_up {
            receivers.extend(&catch_up.members);
        }
        receivers.remove(&self.me);

        leader.followers.retain(|peer, _| receivers.contains(peer));
        for peer in receivers {
            // A server that was a follower already keeps its progress.
            leader.followers.entry(peer).or_insert(Progress::new(log.last_index(), self.now));
        }
    }

    /// Whether this peer may start an election. A member may, and a server that waits to be added
    /// may not.
    pub(super) fn may_campaign(&self) -> bool {
        let log = self.log();
        if log.configuration().contains(self.me) {
            return true;
        }
        if self.is_configuration_committed() {
            return false;
        }
        // A server whose removal may not be committed still campaigns. It can be the only one that
        // has the newest entries, and then it refuses its vote to everybody else.
        let previous = log.configuration_at(log.configuration_index() - 1);
        previous.contains(self.me)
    }
}

/// The first phase ends when every new server has caught up, or when one of them seems dead.
fn action_while_catching_up(leader: &Leader, old: &Members, catch_up: &CatchUp) -> Action {
    let new = &catch_up.members;
    let new_servers: Vec<&Progress> =
        new.difference(old).map(|peer| &leader.followers[peer]).collect();
    if new_servers.iter().all(|progress| progress.match_index() >= catch_up.target_index) {
        return Action::Append(Configuration::Joint { old: old.clone(), new: new.clone() });
    }
    if new_servers.iter().any(|progress| progress.unanswered() > MAX_UNANSWERED) {
        log::warn!("gives up the change to {new:?}: a new server does not answer");
        return Action::End;
    }
    Action::Wait
}
