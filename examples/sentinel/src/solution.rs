//! A sentinel: one lock, and a thread each to ping, to gossip and to fail over.

use std::sync::Arc;

use labrpc::{End, Request};
use labrt::node::Node;
use labrt::sync::Mutex;
use labrt::time::{Duration, Instant};
use labrt::{channel, rand, thread};

use crate::contract::{
    Addr, Config, GetMasterAddr, Hello, Info, IsMasterDownByAddr, OPINION_ONLY, Opinion, Ping,
    Promote, Saved, Setup,
};

/// The pause between two rounds of each thread's work.
const PERIOD: Duration = Duration::from_millis(100);
/// How long a reply is waited for.
const CALL_TIMEOUT: Duration = Duration::from_millis(200);
/// A master that is silent for this long is subjectively down.
const DOWN_AFTER: Duration = Duration::from_secs(1);

struct Sentinel {
    setup: Setup,
    state: Mutex<State>,
}

struct State {
    /// Written to the file before anything that depends on it is sent.
    saved: Saved,
    last_pong: Instant,
    /// No election is begun before this, so that the last one has time to end.
    next_election: Instant,
}

impl State {
    fn is_subjectively_down(&self, addr: Addr) -> bool {
        addr == self.saved.config.master && self.last_pong.elapsed() > DOWN_AFTER
    }
}

/// Starts a sentinel.
pub fn start(setup: Setup) {
    let (server, now) = (setup.server.clone(), Instant::now());
    let state = Mutex::new(State { saved: setup.file.load(), last_pong: now, next_election: now });
    let sentinel = Arc::new(Sentinel { setup, state });

    let me = sentinel.clone();
    server.handle(move |request: IsMasterDownByAddr| me.on_is_master_down(&request));
    let me = sentinel.clone();
    server.handle(move |Hello(config)| me.adopt_if_newer(config));
    let me = sentinel.clone();
    server.handle(move |GetMasterAddr| me.config());

    for work in [Sentinel::ping, Sentinel::gossip, Sentinel::fail_over] {
        let me = sentinel.clone();
        thread::spawn(move || {
            while !Node::current().is_crashed() {
                work(&me);
                thread::sleep(PERIOD);
            }
        });
    }
}

impl Sentinel {
    fn config(&self) -> Config {
        self.state.lock().saved.config
    }

    fn ping(&self) {
        let master = self.config().master;
        if self.setup.instances[master.0].call_timeout(&Ping, CALL_TIMEOUT).is_ok() {
            self.state.lock().last_pong = Instant::now();
        }
    }

    fn gossip(&self) {
        let everybody = self.setup.others.iter().chain(&self.setup.instances);
        for (_, config) in ask_all(everybody, &Hello(self.config())) {
            self.adopt_if_newer(config);
        }
        thread::sleep(4 * PERIOD);
    }

    /// Takes `config` if its epoch is higher, and returns the one in force.
    fn adopt_if_newer(&self, config: Config) -> Config {
        let mut state = self.state.lock();
        if config.epoch > state.saved.config.epoch {
            log::info!("the master is {} as of epoch {}", config.master, config.epoch);
            state.saved.config = config;
            state.saved.current_epoch = state.saved.current_epoch.max(config.epoch);
            state.last_pong = Instant::now();
            self.setup.file.save(&state.saved);
        }
        state.saved.config
    }

    fn on_is_master_down(&self, request: &IsMasterDownByAddr) -> Opinion {
        let mut state = self.state.lock();
        let down = state.is_subjectively_down(request.addr);
        // An asker that names another master may have missed a failover. A vote could let it undo that.
        if request.run_id == OPINION_ONLY || request.addr != state.saved.config.master {
            return Opinion { down, ..Opinion::default() };
        }
        self.vote(&mut state, request.epoch, &request.run_id);
        let Saved { leader_runid, leader_epoch, .. } = state.saved.clone();
        Opinion { down, leader_runid, leader_epoch }
    }

    /// Grants the vote of `epoch` to `run_id`, unless that epoch is over or its vote is gone.
    fn vote(&self, state: &mut State, epoch: u64, run_id: &str) {
        if epoch >= state.saved.current_epoch && epoch > state.saved.leader_epoch {
            state.saved.current_epoch = epoch;
            state.saved.leader_epoch = epoch;
            state.saved.leader_runid = Some(run_id.to_string());
            self.setup.file.save(&state.saved);
            // The delay is random, so that after a split vote one sentinel tries again first.
            state.next_election = Instant::now() + rand::range(DOWN_AFTER / 2..2 * DOWN_AFTER);
        }
    }

    fn fail_over(&self) {
        let master = self.config().master;
        if !self.is_objectively_down(master) {
            return;
        }
        let Some(epoch) = self.stand_for_election(master) else { return };
        log::info!("leads epoch {epoch}");
        self.promote_best_replica(master, epoch);
    }

    /// Asks the other sentinels, and returns whether the quorum considers the master down.
    fn is_objectively_down(&self, addr: Addr) -> bool {
        let state = self.state.lock();
        if !state.is_subjectively_down(addr) {
            return false;
        }
        let epoch = state.saved.current_epoch;
        drop(state);
        let request = IsMasterDownByAddr { addr, epoch, run_id: OPINION_ONLY.into() };
        let agreeing = ask_all(&self.setup.others, &request).filter(|(_, opinion)| opinion.down);
        wait_for_count(self.setup.quorum, agreeing)
    }

    /// Returns the epoch that this sentinel has won, if it stood and won.
    fn stand_for_election(&self, addr: Addr) -> Option<u64> {
        let Setup { run_id, quorum, others, .. } = &self.setup;
        let mut state = self.state.lock();
        if !state.is_subjectively_down(addr) || Instant::now() < state.next_election {
            return None;
        }
        let epoch = state.saved.current_epoch + 1;
        self.vote(&mut state, epoch, run_id);
        drop(state);

        let request = IsMasterDownByAddr { addr, epoch, run_id: run_id.clone() };
        // A reply names the last vote, which may be for somebody else or for an earlier try.
        let votes = ask_all(others, &request).filter(|(_, opinion)| {
            opinion.leader_runid.as_ref() == Some(run_id) && opinion.leader_epoch == epoch
        });
        let sentinels = others.len() + 1;
        let needed = (sentinels / 2 + 1).max(*quorum);
        if wait_for_count(needed, votes) { Some(epoch) } else { None }
    }

    fn promote_best_replica(&self, old: Addr, epoch: u64) {
        let offsets = ask_all(&self.setup.instances, &Info).filter(|&(at, _)| Addr(at) != old);
        let Some((best, _)) = offsets.max_by_key(|&(_, offset)| offset) else { return };
        let reply = self.setup.instances[best].call_timeout(&Promote { epoch }, CALL_TIMEOUT);
        if let Ok(config) = reply {
            self.adopt_if_newer(config);
        }
    }
}

/// Waits until `needed` sentinels agree: this one, and one for each of `agreeing_replies`. Returns
/// false if the replies run out first.
fn wait_for_count(needed: usize, mut agreeing_replies: impl Iterator) -> bool {
    let mut count = 1;
    while count < needed {
        if agreeing_replies.next().is_none() {
            return false;
        }
        count += 1;
    }
    true
}

/// Sends `request` to all `ends` at once. Yields the replies that come in time, each with the
/// position of its end.
fn ask_all<'a, R: Request>(
    ends: impl IntoIterator<Item = &'a End>,
    request: &R,
) -> impl Iterator<Item = (usize, R::Reply)> {
    let (inbox, replies) = channel::unbounded();
    for (at, end) in ends.into_iter().enumerate() {
        end.start(request, &inbox, move |reply| reply.ok().map(|reply| (at, reply)));
    }
    let deadline = Instant::now() + CALL_TIMEOUT;
    std::iter::from_fn(move || replies.recv_deadline(deadline).ok()).flatten()
}
