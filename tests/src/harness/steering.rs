//! Getting a chosen server elected, so that what it has stored is put to use.

use contract::{PeerId, RequestVoteReply};
use labrpc::Host;
use labrpc::tap::Action;
use labrt::choice::{self, Kind};
use labtest::step;

use super::cluster::{Cluster, Program};
use crate::time::wait_until;

impl<P: Program> Cluster<P> {
    /// The server that claims to lead the highest term, even if it is cut off.
    pub fn latest_leader(&self) -> Option<PeerId> {
        self.leader_among(&self.ids()).map(|(id, _)| id)
    }

    /// Tries for a few seconds to make `id` the leader, and says whether it is. It demands nothing:
    /// the server's log may be too old, or one of its threads may be held. All servers can talk afterwards.
    pub fn try_to_elect(&self, id: PeerId) -> bool {
        self.steer_election(id, false)
    }

    /// The same, unless a shrunk run leaves out the cut that begins it.
    pub fn may_try_to_elect(&self, id: PeerId) -> bool {
        self.steer_election(id, true)
    }

    fn steer_election(&self, id: PeerId, is_removable: bool) -> bool {
        self.heal();
        let leads = || self.latest_leader() == Some(id);
        if leads() {
            return true;
        }
        // It can win only with a log that is up to date.
        let monitor = &self.monitor;
        wait_until(20, 1500, || monitor.applied_by(id) >= monitor.highest_applied());
        let rival = self.latest_leader().filter(|&leader| leader != id);
        let name = monitor.name_of(id);
        let what = format_args!("The leader is cut off, so that {name} is elected");
        let is_wanted = || choice::keep(Kind::Cut, &format_args!("the rival of {name}"), &what);
        if is_removable && rival.is_some() && !is_wanted() {
            return false;
        }
        step!("votes for anybody but {name} are lost");
        let named = |other| (self.host(other), monitor.name_of(other));
        let rivals: Vec<(Host, String)> = self.others(id).into_iter().map(named).collect();
        self.network().filter(move |message| {
            let is_grant =
                message.get::<RequestVoteReply>().is_some_and(|reply| reply.vote_granted);
            let Some((_, rival)) =
                rivals.iter().find(|(host, _)| is_grant && *host == message.to())
            else {
                return Action::Pass;
            };
            let what = format_args!("A vote for {rival} is lost");
            let is_lost = !is_removable || choice::keep(Kind::Loss, rival, &what);
            if is_lost { Action::Drop } else { Action::Pass }
        });
        if let Some(leader) = rival {
            self.isolate(leader);
        }
        let has_won = wait_until(40, 4000, leads);
        self.network().clear_filter();
        self.heal();
        has_won
    }
}
