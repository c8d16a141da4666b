//! A Raft with one lock round all its state, a timer thread, an applier thread, and threads that
//! make blocking calls.

mod apply;
mod control;
mod election;
mod follower;
mod leader;
mod log;
mod membership;
mod persist;
mod wire;

use std::sync::Arc;

use contract::{
    ApplySender, Bytes, ChangeRefused, Index, Members, NotLeader, Payload, PeerId, PeerSetup,
    PeerState, Persister, RaftPeer, Started, Term,
};
use labrpc::End;
use labrt::sync::{Condvar, Mutex, MutexGuard};
use labrt::time::{Duration, Instant};
use labrt::{rand, thread};

pub(crate) use self::control::{PeerControl, PeerView};
use self::follower::IncomingSnapshot;
use self::leader::Follower;
use self::log::Log;
use self::persist::{Disk, Saved};
use crate::Mistake::{self, *};
use crate::{Design, Lab, Switches};

/// How long a polling thread sleeps.
const POLL: Duration = Duration::from_millis(10);

/// A peer of the gallery's Raft.
pub struct Raft(Arc<Peer>);

struct Peer {
    me: PeerId,
    peers: Vec<End>,
    /// Only a mistake looks at them.
    first_members: Members,
    persister: Persister,
    applies: ApplySender,
    switches: Switches,
    state: Mutex<State>,
    disk: Disk,
    /// With several locks: held from taking a batch until it is delivered. Taken before `state`.
    applying: Mutex<()>,
    /// Wakes the timer thread.
    role_changed: Condvar,
    /// Wakes the applier.
    committed: Condvar,
    /// Wakes the replicators.
    appended: Condvar,
}

#[derive(Clone, Copy, PartialEq)]
enum Role {
    Follower,
    /// Has asked for pre-votes, and has not raised its term yet.
    PreCandidate,
    Candidate,
    Leader,
}

struct State {
    term: Term,
    voted_for: Option<PeerId>,
    log: Log,
    saved: Saved,
    role: Role,
    commit_index: Index,
    last_applied: Index,
    /// The leader of this term, and when it was last heard.
    leader: Option<(PeerId, Instant)>,
    election_deadline: Instant,
    /// When a leader next sends heartbeats. With `DuplicateVoteCounted`, a candidate asks again then.
    heartbeat_deadline: Instant,
    /// Counts pre-votes, which have no term of their own to tell them apart.
    pre_vote_round: u64,
    /// The term of its last campaign.
    campaign_term: Term,
    votes: Vec<PeerId>,
    followers: Vec<Follower>,
    incoming: Option<IncomingSnapshot>,
    /// A change whose new servers are catching up: to which index, and until when at most.
    change: Option<(Members, Index, Instant)>,
    /// Whether a change that this server has taken is unfinished. Only a mistake looks at it.
    is_changing: bool,
    killed: bool,
}

type Locked<'a> = MutexGuard<'a, State>;

impl Raft {
    /// A peer with these switches.
    pub fn with(switches: Switches, setup: PeerSetup) -> Raft {
        let now = Instant::now();
        let disk = if switches.has(LoadsAfterSpawn) { &Persister::new() } else { &setup.persister };
        let (term, voted_for, log) = persist::load(disk, &setup.members);
        let state = State {
            term,
            voted_for,
            role: Role::Follower,
            commit_index: log.base.index,
            last_applied: log.base.index,
            saved: Saved::default(),
            log,
            leader: None,
            election_deadline: now,
            heartbeat_deadline: now,
            pre_vote_round: 0,
            campaign_term: Term(0),
            votes: Vec::new(),
            followers: setup.peers.iter().map(|_| Follower::new(Index(1), now)).collect(),
            incoming: None,
            change: None,
            is_changing: false,
            killed: false,
        };
        let peer = Arc::new(Peer {
            me: setup.me,
            peers: setup.peers,
            first_members: setup.members,
            persister: setup.persister,
            applies: setup.applies,
            switches,
            state: Mutex::new(state),
            disk: Disk::default(),
            applying: Mutex::new(()),
            role_changed: Condvar::new(),
            committed: Condvar::new(),
            appended: Condvar::new(),
        });
        peer.reset_timer(&mut peer.state.lock());
        peer.serve(&setup.server, Peer::on_request_vote);
        peer.serve(&setup.server, Peer::on_append_entries);
        if peer.design().includes(Lab::Snapshots) {
            peer.serve(&setup.server, Peer::on_install_snapshot);
        }
        peer.spawn(|peer| peer.run_timer());
        if !peer.design().several_locks {
            peer.spawn(|peer| peer.run_applier());
        }
        if peer.has(LoadsAfterSpawn) {
            let state = &mut *peer.state.lock();
            (state.term, state.voted_for, state.log) =
                persist::load(&peer.persister, &peer.first_members);
            state.commit_index = state.log.base.index;
            state.last_applied = state.log.base.index;
        }
        Raft(peer)
    }

    /// The term that this peer leads and its commit index, once that is at an entry of this term.
    pub(crate) fn read_index(&self) -> Option<(Term, Index)> {
        let state = self.0.state.lock();
        let is_current = state.log.term(state.commit_index) == Some(state.term);
        (state.role == Role::Leader && is_current).then_some((state.term, state.commit_index))
    }

    fn require(&self, lab: Lab) {
        assert!(self.0.design().includes(lab), "this solution stops before Lab {}", lab.tag());
    }
}

impl RaftPeer for Raft {
    fn new(setup: PeerSetup) -> Raft {
        Raft::with(Switches::default(), setup)
    }

    fn state(&self) -> PeerState {
        let state = self.0.state.lock();
        PeerState { term: state.term, is_leader: state.role == Role::Leader }
    }

    fn start(&self, command: Bytes) -> Result<Started, NotLeader> {
        self.require(Lab::Replication);
        let mut state = self.0.state.lock();
        state.require_leadership()?;
        if self.0.unlock_briefly(&mut state, StartCheckThenAppend) {
            state.require_leadership()?;
        }
        self.0.propose(&mut state, Payload::Command(command));
        Ok(Started { index: state.log.last_index(), term: state.term })
    }

    fn snapshot(&self, index: Index, data: Bytes) {
        self.require(Lab::Snapshots);
        self.0.compact(index, data);
        self.0.flush();
    }

    fn change_members(&self, members: Members) -> Result<(), ChangeRefused> {
        if self.0.design().includes(Lab::Membership) {
            self.0.change_members(members)
        } else {
            Err(ChangeRefused::Unsupported)
        }
    }

    fn kill(&self) {
        let mut state = self.0.state.lock();
        state.killed = true;
        state.role = Role::Follower;
        for waiting in [&self.0.role_changed, &self.0.committed, &self.0.appended] {
            waiting.notify_all();
        }
    }
}

impl State {
    fn require_leadership(&self) -> Result<(), NotLeader> {
        if self.role == Role::Leader {
            Ok(())
        } else {
            Err(NotLeader { leader: self.leader.map(|(id, _)| id) })
        }
    }

    fn leads(&self, term: Term) -> bool {
        self.role == Role::Leader && self.term == term
    }
}

impl Peer {
    fn design(&self) -> &Design {
        &self.switches.design
    }

    fn has(&self, mistake: Mistake) -> bool {
        self.switches.has(mistake)
    }

    #[track_caller]
    fn spawn(self: &Arc<Peer>, body: impl FnOnce(&Arc<Peer>) + Send + 'static) {
        let peer = self.clone();
        thread::spawn(move || body(&peer));
    }

    /// Unlocks and locks again, if the design or `mistake` calls for that, so that another thread
    /// may change the state in between. Returns whether the caller is to repeat its checks. A correct
    /// design that unlocks here does, and the mistake is that it does not.
    #[track_caller]
    fn unlock_briefly(&self, state: &mut Locked<'_>, mistake: Mistake) -> bool {
        if self.design().rechecks || self.has(mistake) {
            MutexGuard::unlocked(state, || {});
        }
        self.design().rechecks && !self.has(mistake)
    }

    /// Waits, with the lock free, for `signal` or `deadline`. A design that polls just sleeps.
    #[track_caller]
    fn wait_unlocked(&self, state: &mut Locked<'_>, signal: &Condvar, deadline: Option<Instant>) {
        match deadline {
            _ if self.design().polling => MutexGuard::unlocked(state, || thread::sleep(POLL)),
            Some(deadline) => {
                signal.wait_until(state, deadline);
            }
            None => signal.wait(state),
        }
    }

    fn run_timer(self: &Arc<Peer>) {
        let mut state = self.state.lock();
        while !state.killed || self.has(ThreadsOutliveKill) {
            let now = Instant::now();
            if state.role == Role::Leader && now >= state.heartbeat_deadline {
                self.heartbeat_round(&mut state, now);
            } else if state.role != Role::Leader && now >= state.election_deadline {
                self.on_election_timeout(&mut state);
            }
            let mut deadline = if state.role == Role::Leader {
                state.heartbeat_deadline
            } else {
                state.election_deadline
            };
            if self.has(DuplicateVoteCounted) && state.role == Role::Candidate {
                if now >= state.heartbeat_deadline {
                    self.ask_for_votes(&mut state);
                }
                deadline = deadline.min(state.heartbeat_deadline);
            }
            if self.has(BusyLoop) {
                MutexGuard::unlocked(&mut state, || {});
            } else {
                // Another thread may restart the timer with an earlier deadline, and does not wake
                // this one. So sleep no longer than the shortest timeout.
                let soonest = now + self.design().election_timeout.start;
                self.wait_unlocked(&mut state, &self.role_changed, Some(deadline.min(soonest)));
            }
        }
    }

    fn reset_timer(&self, state: &mut State) {
        let timeouts = self.design().election_timeout.clone();
        let timeout =
            if self.has(FixedElectionTimeout) { timeouts.start } else { rand::range(timeouts) };
        state.election_deadline = Instant::now() + timeout;
    }

    /// If `term` is higher than this peer's, becomes a follower in that term.
    fn observe_term(&self, state: &mut State, term: Term) {
        if term > state.term {
            if self.has(VoteClearedBeforeTermSaved) {
                state.voted_for = None;
                self.persist(state);
            }
            self.enter_term(state, term);
            if !self.has(TermNotPersisted) {
                self.persist(state);
            }
        }
    }

    fn enter_term(&self, state: &mut State, term: Term) {
        state.term = term;
        state.voted_for = None;
        state.leader = None;
        self.become_follower(state);
    }

    fn observe_reply_term(&self, state: &mut State, term: Term) {
        if !self.has(HigherTermReplyIgnored) {
            self.observe_term(state, term);
        }
    }

    fn become_follower(&self, state: &mut State) {
        if state.role == Role::Leader {
            ::log::info!("steps down in term {}", state.term);
            self.reset_timer(state);
            self.appended.notify_all();
        }
        if self.has(VoteClearedInSameTerm) {
            state.voted_for = None;
        }
        state.role = Role::Follower;
        state.change = None;
        if !self.has(ChangeOutlivesStepDown) {
            state.is_changing = false;
        }
    }
}
