//! Changing a cluster's members, and waiting for that.

use contract::{ChangeRefused, Configuration, Index, Members, NotLeader, PeerId};
use labtest::step;

use super::cluster::{Cluster, fresh};
use crate::rules;
use crate::time::{pause, wait_until};

/// The servers with these numbers.
pub fn members(numbers: &[usize]) -> Members {
    numbers.iter().copied().map(PeerId).collect()
}

impl Cluster {
    /// Asks `id` for a change. A peer that is down refuses.
    pub fn change_members(&self, id: PeerId, members: &Members) -> Result<(), ChangeRefused> {
        let asked = members.clone();
        let answer = self.call(id, "change_members", move |peer| peer.change_members(asked));
        let Some(answer) = answer else { return Err(NotLeader::default().into()) };
        let refusal = answer.err().map(|cause| match cause {
            ChangeRefused::NotLeader(_) => "NotLeader".to_string(),
            other => format!("{other:?}"),
        });
        self.refusals.note(id, "`change_members`", refusal.as_deref());
        if answer == Err(ChangeRefused::Unsupported) {
            let what = format!("{id}'s `change_members` is not written yet.");
            rules::CHANGE_COMPLETES.broken(what).fail();
        }
        if answer.is_ok() {
            step!("{id} begins a change to {members:?}");
        }
        answer
    }

    /// The last configuration that any server has applied, and its index.
    pub fn applied_configuration(&self) -> (Index, Configuration) {
        let first = || (Index(0), Configuration::Stable(self.members.clone()));
        self.monitor.applied_configuration().unwrap_or_else(first)
    }

    /// Whether a change to `members` is complete, and no later one has been applied.
    pub fn has_members(&self, members: &Members) -> bool {
        matches!(self.applied_configuration().1, Configuration::Stable(found) if found == *members)
    }

    /// Asks whoever leads, until the change is complete; for 20 s at most.
    pub fn change(&self, members: &Members) {
        // A newcomer that has been campaigning alone deposes the leader with its first reply. The
        // next leader is ahead of it only until it times out again, so it is asked without delay.
        let is_done = wait_until(10, 20_000, || {
            if let Some((leader, term)) =
                self.current_leader().filter(|_| !self.has_members(members))
            {
                let patience = match self.change_members(leader, members) {
                    Ok(()) => 2000,
                    // A leader with no no-op needs a command to commit what an earlier one began.
                    Err(_) => self.submit(leader, &fresh()).map_or(0, |_| 100),
                };
                let is_over = || self.has_members(members) || self.state(leader).term > term;
                wait_until(10, patience, is_over);
            }
            self.has_members(members)
        });
        if !is_done {
            let what = format!(
                "After 20 s the members are {:?}, not {members:?}.",
                self.applied_configuration().1
            );
            self.fail(&rules::CHANGE_COMPLETES, what);
        }
    }

    /// Gets a command applied by every one of `members` that is up and connected.
    pub fn agree_among(&self, members: &Members) {
        let present: Vec<PeerId> =
            self.reachable().into_iter().filter(|id| members.contains(id)).collect();
        let index = self.agree(fresh(), present.len());
        if !self.catch_up(&present, index) {
            let what = format!(
                "Not all of the members {present:?} have applied index {index} after 10 s."
            );
            self.fail(&rules::COMMAND_COMMITS, what);
        }
    }

    /// Brings the cluster to `members` and has them agree, whatever changes were under way.
    pub fn settle_on(&self, members: &Members) {
        // An earlier change may be in some log, or catching up, and go through after all.
        for _ in 0..5 {
            self.agree(fresh(), 1);
            self.change(members);
            self.agree(fresh(), 1);
            pause(1000);
            if self.has_members(members) {
                return self.agree_among(members);
            }
        }
        self.fail(&rules::CHANGE_COMPLETES, "The members keep changing, though nobody asks.")
    }
}
