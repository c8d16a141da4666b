//! Progress with only one majority repaired.
//!
//! A cluster that is healed as a whole can hide a livelock: some other server comes back and breaks
//! it. So a chaos test often repairs just enough servers, and leaves the rest down or cut off.
//!
//! The rest are cut off from the majority in both directions. Over a one-way link they could disrupt
//! it for ever, and only extensions that no lab teaches would prevent that.

use contract::{Configuration, Members, PeerId, Term};
use labrt::choice::{self, Kind};
use labrt::rand;
use labtest::step;
use monitor::is_quorum;

use super::cluster::{Cluster, fresh};
use crate::labs::Lab;
use crate::rules;
use crate::time::{ms, pause, wait_until};

/// A random majority of `configuration` with no server to spare.
fn draw_majority(configuration: &Configuration) -> Members {
    let mut chosen = configuration.members();
    let mut order: Vec<PeerId> = chosen.iter().copied().collect();
    rand::shuffle(&mut order);
    for id in order {
        if is_quorum(configuration, |other| other != id && chosen.contains(&other)) {
            chosen.remove(&id);
        }
    }
    chosen
}

impl Cluster {
    /// Repairs one majority, and demands progress of it. No other fault may be left but crashes and
    /// cut links. If a change of members has just begun, no majority is certain to be enough, and
    /// this does nothing. A shrunk run may leave out the cut, and with it the demand.
    pub fn demand_progress_of_one_majority(&self, lab: Lab) {
        let Some(configuration) = self.monitor.settled_configuration() else { return };
        let majority = draw_majority(&configuration);
        let what = format_args!("Only {majority:?} can talk; they are a majority, and must go on");
        if !choice::keep(Kind::Cut, &"all but a majority", &what) {
            return;
        }
        step!("only {majority:?} are repaired, a majority of {configuration:?}");
        self.connect_only(&Vec::from_iter(majority.iter().copied()));
        for &id in &majority {
            if !self.is_up(id) {
                self.restart(id);
            }
        }
        match lab {
            Lab::Elections => {
                self.expect_leader();
            }
            Lab::Membership => self.commit_among(&majority),
            _ => self.agree_on_many(1, majority.len()),
        }
    }

    /// Has `majority` commit a command within 20 s, unless it has an [excuse](Cluster::has_excuse).
    fn commit_among(&self, majority: &Members) {
        let monitor = &self.monitor;
        let term_of = |id: &PeerId| monitor.last_campaign(*id).map(|(term, _)| term);
        let mut terms_at_half_time = Vec::new();
        for round in 0..40 {
            if round == 20 {
                terms_at_half_time = majority.iter().map(term_of).collect();
            }
            let command = fresh();
            let taken: Vec<_> =
                majority.iter().filter_map(|&id| self.submit(id, &command).ok()).collect();
            let is_applied = || taken.iter().any(|at| self.has_applied(at.index, &command, 1));
            if taken.is_empty() {
                pause(500);
            } else if wait_until(20, 500, is_applied) {
                return;
            }
        }
        if !self.has_excuse(majority, &terms_at_half_time) {
            let what = format!(
                "{majority:?} are a majority of the members, and have committed nothing in 20 s."
            );
            let has_leader = self
                .current_leader()
                .is_some_and(|(_, led)| majority.iter().all(|&id| self.state(id).term <= led));
            let rule = match self.current_leader() {
                Some(_) if has_leader => &rules::COMMAND_COMMITS,
                Some(_) => &rules::LOST_LEADER_YIELDS,
                None => &rules::LEADER_ELECTED,
            };
            self.fail(rule, what);
        }
    }

    /// Whether a right Raft can be stuck with `majority` too. There are two ways.
    ///
    /// A further change has come to light, so that these servers are not enough after all. Or it
    /// may have: one of them keeps asking for pre-votes with an entry that it never sent to anybody.
    ///
    /// Or one of them has missed a change, and campaigns among members that do not include the
    /// others. They never hear of its terms, and it has nearly always voted for itself when they ask.
    /// Chance ends that race, but not within any limit.
    fn has_excuse(&self, majority: &Members, earlier_terms: &[Option<Term>]) -> bool {
        let monitor = &self.monitor;
        let is_enough = |members: &Configuration| is_quorum(members, |id| majority.contains(&id));
        if !monitor.settled_configuration().is_some_and(|members| is_enough(&members)) {
            return true;
        }
        let has_unseen_entry = |&id: &PeerId| {
            let Some((at, end)) = monitor.last_pre_vote(id) else { return false };
            labrt::run::elapsed() < at + ms(10_000) && monitor.configuration_at(end).is_none()
        };
        if majority.iter().any(has_unseen_entry) {
            return true;
        }
        majority.iter().zip(earlier_terms).any(|(&id, &earlier)| {
            let Some((term, end)) = monitor.last_campaign(id) else { return false };
            let members = monitor.configuration_at(end);
            let asks_all = members.is_some_and(|members| {
                majority.iter().all(|&other| other == id || members.contains(other))
            });
            Some(term) > earlier && !asks_all
        })
    }
}
