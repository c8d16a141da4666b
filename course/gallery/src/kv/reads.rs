//! Gets that bypass the log (section 8).

use contract::{PeerState, RaftPeer, Term};
use labrpc::Request;
use labrt::time::{Duration, Instant};
use labrt::{channel, thread};
use serde::{Deserialize, Serialize};

use super::{Reply, Shared, TIMEOUT};
use crate::Mistake::*;

/// Asks a server for its Raft's term.
#[derive(Debug, Serialize, Deserialize)]
pub struct WhichTerm;

impl Request for WhichTerm {
    type Reply = Term;
}

impl Shared {
    /// The reply to a get, or `None` if it has to go through the log.
    pub(super) fn get_without_log(&self, key: &str) -> Option<Reply> {
        if self.switches.design.read_index {
            return self.get_by_read_index(key);
        }
        if self.has(LeaseFromApply) {
            return self.get_by_lease(key);
        }
        if !self.switches.design.confirms_reads && !self.has(LocalLeaderRead) {
            return None;
        }
        let PeerState { term, is_leader: true } = self.raft.state() else { return Some(None) };
        let state = self.state.lock();
        if self.has(LocalLeaderRead) {
            return Some(Some(state.machine.get(key)));
        }
        // Only an entry of its own term shows that the store has all that earlier leaders did. Each
        // write of this term is acknowledged by this server, after it has been applied here.
        if state.applied_term != term && !self.has(ReadBeforeTermCommit) {
            return None;
        }
        let value = state.machine.get(key);
        drop(state);
        Some(self.is_latest(term).then_some(value))
    }

    /// An entry can be applied any time after it was committed, so this lease proves nothing.
    fn get_by_lease(&self, key: &str) -> Option<Reply> {
        let state = self.state.lock();
        let leads = self.raft.state() == PeerState { term: state.applied_term, is_leader: true };
        let is_recent = state.applied_at?.elapsed() < Duration::from_millis(100);
        (leads && is_recent).then(|| Some(state.machine.get(key)))
    }

    /// Notes the commit index, confirms that this server leads, and waits for the store to get there.
    fn get_by_read_index(&self, key: &str) -> Option<Reply> {
        let (term, index) = self.raft.read_index()?;
        let is_confirmed =
            self.is_latest(term) || (self.has(ReadConfirmedInLaterTerm) && self.leads_soon());
        if !is_confirmed {
            return Some(None);
        }
        let mut state = self.state.lock();
        while state.applied_index < index && !state.killed && !self.has(ReadIndexNoApplyWait) {
            self.applied.wait(&mut state);
        }
        Some((!state.killed).then(|| state.machine.get(key)))
    }

    /// Whether a majority confirms this server as the leader of any term, before the handler gives up.
    fn leads_soon(&self) -> bool {
        let deadline = Instant::now() + TIMEOUT;
        while Instant::now() < deadline {
            let PeerState { term, is_leader } = self.raft.state();
            if is_leader && self.is_latest(term) {
                return true;
            }
            thread::sleep(Duration::from_millis(1));
        }
        false
    }

    /// Whether a majority has still seen no term after `term`, so that no later leader exists.
    fn is_latest(&self, term: Term) -> bool {
        let (tx, answers) = channel::unbounded();
        for peer in &self.peers {
            let (peer, tx) = (peer.clone(), tx.clone());
            thread::spawn(move || {
                let agrees = peer.call(&WhichTerm).is_ok_and(|seen| seen <= term);
                // The send fails if the handler has its majority already.
                let _ = tx.send(agrees);
            });
        }
        drop(tx);
        let mut agreeing = 0;
        for agrees in answers.iter() {
            if agrees {
                agreeing += 1;
            }
            if agreeing > self.peers.len() / 2 {
                return true;
            }
        }
        false
    }
}
