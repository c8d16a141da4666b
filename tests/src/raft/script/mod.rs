//! Scripted tests: the solution runs on S0, and the test plays its neighbours.
//!
//! A neighbour says only what a correct peer could have said, and the monitor holds it to that.
//! If the peer breaks a rule, the monitor mostly reports it before the script's own expectation
//! does, since it can also show the events that prove it.
//!
//! Scripts count on no election timeout being under 150 ms, and take less between two messages.

mod candidate;
mod heard;
mod leader;
mod neighbour;
mod posted;

use std::sync::Arc;

use contract::{Index, PeerId, PeerState, RequestVote, Started, Term};
use labtest::{Class, Rule, step};
use monitor::Position;
use parking_lot::Mutex;

use self::heard::Recorder;
pub use self::heard::{Heard, Said};
pub use self::leader::{ScriptedLeader, log};
use self::neighbour::Neighbour;
pub use self::neighbour::{Reply, Response};
pub use self::posted::Posted;
use super::Solution;
use super::cluster::{Cluster, fresh};
use crate::labs::Lab;
use crate::rules;
use crate::time::{pause, poll, wait_until};

/// The peer under test.
pub const S0: PeerId = PeerId(0);
/// Its neighbours.
pub const S1: PeerId = PeerId(1);
pub const S2: PeerId = PeerId(2);
pub const S3: PeerId = PeerId(3);
pub const S4: PeerId = PeerId(4);

/// Three of the longest election timeouts that the labs allow, in ms.
const TIMEOUTS: u64 = 3000;

/// A cluster in which the test plays most of the servers.
pub struct Script {
    pub cluster: Cluster,
    /// By peer id; `None` for a real peer.
    neighbours: Vec<Option<Arc<Mutex<Neighbour>>>>,
    recorder: Arc<Recorder>,
}

impl Script {
    /// S0 among `size - 1` neighbours, which ignore it until they are told otherwise.
    pub fn new(solution: &Solution, lab: Lab, size: usize) -> Script {
        Script::on(Cluster::new(solution, lab, size, size), 1)
    }

    /// Plays all but the first `real` servers of a cluster that is down, and boots S0.
    pub fn on(cluster: Cluster, real: usize) -> Script {
        let recorder = Arc::new(Recorder::of(&cluster));
        cluster.network().tap(recorder.clone());
        cluster.fail_calls_quickly();
        let neighbours = cluster
            .ids()
            .into_iter()
            .map(|id| (id.0 >= real).then(|| Neighbour::start(id, &cluster)))
            .collect();
        cluster.restart(S0);
        cluster.heal();
        Script { cluster, neighbours, recorder }
    }

    pub fn neighbour(&self, id: PeerId) -> parking_lot::MutexGuard<'_, Neighbour> {
        self.neighbours[id.0].as_ref().expect("the test plays this server").lock()
    }

    /// The servers that the test plays.
    pub fn neighbours(&self) -> Vec<PeerId> {
        self.cluster.ids().into_iter().filter(|id| self.neighbours[id.0].is_some()).collect()
    }

    /// Sets how these neighbours treat S0's requests for votes.
    pub fn votes(&self, ids: &[PeerId], response: Response) {
        step!("{ids:?} {response} requests for votes");
        for &id in ids {
            self.neighbour(id).votes = response;
        }
    }

    /// Sets how these neighbours treat S0's entries, heartbeats and snapshots.
    pub fn appends(&self, ids: &[PeerId], response: Response) {
        step!("{ids:?} {response} a leader's requests");
        for &id in ids {
            self.neighbour(id).appends = response;
        }
    }

    /// The replies that `id` has held back, oldest first.
    pub fn held_by(&self, id: PeerId) -> Vec<Reply> {
        std::mem::take(&mut self.neighbour(id).held)
    }

    /// Sends the replies that `id` has held back.
    pub fn release(&self, id: PeerId) {
        step!("{id}'s late replies arrive");
        for reply in self.held_by(id) {
            reply.send();
        }
    }

    /// The index of the last entry that `id` holds.
    pub fn last_index_of(&self, id: PeerId) -> Index {
        self.neighbour(id).last().index
    }

    pub fn state(&self) -> PeerState {
        self.cluster.state(S0)
    }

    /// A term that is well past all in use, even if S0 campaigns meanwhile.
    pub fn next_term(&self) -> Term {
        let highest = self
            .neighbours()
            .into_iter()
            .map(|id| self.neighbour(id).term)
            .max()
            .unwrap_or_default();
        Term((highest.max(self.state().term).0 / 10 + 2) * 10)
    }

    /// Has `id` move on to `term`, as it would by timing out a few times unheard.
    pub fn advance(&self, id: PeerId, term: Term) {
        step!("{id} is in term {term} by now");
        self.neighbour(id).observe(term);
    }

    /// Waits for S0's timer to run out, and returns its request: a pre-vote, if it uses them. From
    /// then on it hears no leader, and so has no excuse to ignore a candidate.
    pub fn await_timeout(&self) -> RequestVote {
        // Requests that are on their way already say nothing about the present.
        pause(10);
        self.await_request(|_| true)
    }

    /// Waits for S0 to campaign in earnest in a term after `term`, and returns the new one.
    pub fn await_campaign(&self, term: Term) -> Term {
        self.await_request(|request| !request.pre_vote && request.term > term).term
    }

    fn await_request(&self, wanted: impl Fn(&RequestVote) -> bool) -> RequestVote {
        let request = self.listen_every(1, TIMEOUTS, |heard| match &heard.said {
            Said::Vote(request) if wanted(request) => Some(request.clone()),
            _ => None,
        });
        request.unwrap_or_else(|| {
            self.fail(&rules::ELECTION_ON_TIMEOUT, "S0 has started no election in 3 s.")
        })
    }

    /// Where S0's log ends, as it says when it next campaigns.
    pub fn log_end(&self) -> Position {
        let request = self.await_timeout();
        Position { term: request.last_log_term, index: request.last_log_index }
    }

    /// Fails `rule` unless S0's log ends at `expected`.
    pub fn expect_log_end(&self, expected: Position, rule: &'static Rule) {
        let end = self.log_end();
        if end != expected {
            self.fail(
                rule,
                format!("S0's log should end at {expected}, but it campaigns with {end}."),
            );
        }
    }

    /// S0 has led with a single follower, and restarted. Fails unless its log has all that it committed.
    pub fn expect_own_copies(&self) {
        let (committed, end) = (self.cluster.monitor.commit_index(), self.log_end().index);
        if end < committed {
            let what = format!(
                "S0 committed index {committed} with one follower, but restarted with a log up to {end}."
            );
            self.fail(&rules::LEADER_SAVES_FIRST, what);
        }
    }

    /// Lets `voters` vote for 5 s at most, and returns the term that S0 wins, if it does.
    pub fn try_to_elect(&self, voters: &[PeerId]) -> Option<Term> {
        self.votes(voters, Response::Answer);
        let won = poll(2, 5000, || {
            Some(self.state()).filter(|state| state.is_leader || !self.cluster.is_up(S0))
        });
        for &id in voters {
            self.neighbour(id).votes = Response::Ignore;
        }
        won.map(|state| state.term)
    }

    /// Fails `rule` if S0 becomes leader in the next `millis` ms.
    pub fn expect_not_elected(&self, millis: u64, rule: &'static Rule) {
        if wait_until(10, millis, || self.state().is_leader) {
            self.fail(rule, "S0 became leader without the votes for it.");
        }
    }

    /// Makes S0 leader with the votes of `voters`, and returns its term.
    pub fn elect(&self, voters: &[PeerId]) -> Term {
        self.try_to_elect(voters).unwrap_or_else(|| {
            self.fail(
                &rules::LEADER_ELECTED,
                format!("S0 has not become leader in 5 s, though {voters:?} vote for it."),
            )
        })
    }

    /// Makes S0 the leader of neighbours who all follow it, and lets it settle in.
    pub fn elect_and_follow(&self) -> Term {
        self.appends(&self.neighbours(), Response::Answer);
        let term = self.elect(&self.neighbours());
        pause(200);
        term
    }

    /// Gives a fresh command to S0, which has just heard from a majority.
    pub fn start(&self) -> Started {
        let refused = |_| {
            self.fail(&rules::ONLY_LEADER_STARTS, "S0 refused a command, though it was elected.")
        };
        self.cluster.submit(S0, &fresh()).unwrap_or_else(refused)
    }

    /// Waits 2 s at most for `id` to apply `index`, or fails `rule`.
    pub fn expect_applied(&self, id: PeerId, index: Index, rule: &'static Rule) {
        let applied = || self.cluster.monitor.applied_by(id);
        if !wait_until(2, 2000, || applied() >= index) {
            self.fail(
                rule,
                format!("{id} should have applied index {index} by now, but is at {}.", applied()),
            );
        }
    }

    /// Lets `millis` ms pass, and fails `rule` if S0 has applied `index`.
    pub fn expect_unapplied(&self, index: Index, millis: u64, rule: &'static Rule) {
        pause(millis);
        if self.cluster.monitor.applied_by(S0) >= index {
            self.fail(
                rule,
                format!("S0 applied index {index}, which it cannot know to be committed."),
            );
        }
    }

    /// Waits for S0 to apply an entry that a majority is now ready to take. It may step down
    /// instead, for having heard no majority before.
    pub fn expect_commit(&self, started: Started) {
        let leads = || self.state() == PeerState { term: started.term, is_leader: true };
        if !wait_until(5, 1000, || !leads() || self.cluster.monitor.applied_by(S0) >= started.index)
        {
            self.fail(
                &rules::COMMAND_COMMITS,
                format!("S0 has not applied index {}, which a majority takes.", started.index),
            );
        }
    }

    /// Crashes S0 and starts it again.
    pub fn restart(&self) {
        self.cluster.restart(S0);
    }

    /// The same, and S0 must come back in a term as high as any that it has put in a message.
    pub fn restart_and_expect_term(&self) {
        let shown = self.cluster.monitor.term_shown_by(S0);
        self.restart();
        let term = self.state().term;
        if term < shown {
            let what =
                format!("S0 has sent a message in term {shown}, but restarts in term {term}.");
            self.fail(&rules::TERM_NEVER_GOES_BACK, what);
        }
    }

    /// Fails `rule`, unless the trouble is that the test cannot read S0's messages.
    pub fn fail(&self, rule: &'static Rule, what: impl Into<String>) -> ! {
        if self.cluster.monitor.saw_own_messages() && self.recorder.is_empty() {
            rules::GIVEN_MESSAGES.broken("S0 sends only messages of its own.").fail();
        }
        let mut failure = rule.broken(what);
        if rule.class == Class::Liveness {
            let s0 = format!("S0: {}", self.cluster.monitor.describe(S0));
            failure = failure.details([s0]).details(self.cluster.refusals.lines());
        }
        failure.fail()
    }
}

/// Runs `scene` again and again on a fresh script, crashing S0 one moment later each time, until it
/// gets through unharmed: just before and after each save, and just after each message and apply.
/// `scene` calls its second argument at the point from which moments count. `check` gets what the
/// scene returns, with S0 restarted.
pub fn crash_at_every_moment<T>(
    script: impl Fn() -> Script,
    scene: impl Fn(&Script, &dyn Fn()) -> T,
    check: impl Fn(&Script, T),
) {
    /// A solution that keeps sending has moments without end. Those that matter come early.
    const MAX_MOMENTS: u32 = 60;
    for moment in 1..=MAX_MOMENTS {
        step!("a fresh cluster, in which S0 is to crash at moment {moment}");
        let script = script();
        let outcome = scene(&script, &|| script.cluster.crash_after(S0, moment));
        let got_through = script.cluster.is_up(S0);
        script.restart();
        check(&script, outcome);
        if got_through {
            return;
        }
    }
}
