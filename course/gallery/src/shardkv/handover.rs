//! A server's two background threads: one polls the controller, and one calls the other groups.

use std::collections::BTreeMap;
use std::sync::Arc;

use contract::RaftPeer;
use contract::shard::{ControllerClerk, Dialler};
use labrpc::Request;
use labrt::thread;

use super::Transfer;
use super::group::{Group, Handover};
use super::messages::{Answer, Command, Delete, Pull, Push};
use super::replica::{Replica, call};
use crate::Mistake::*;

/// One request to another group.
enum Errand {
    Push(Push),
    Pull(Pull),
    Delete(Delete),
}

/// The servers to call, the configuration, and the shards that go in one message.
type Batch = (Vec<String>, u64, Vec<usize>);

pub fn spawn_threads(
    replica: &Arc<Replica<Group>>,
    mut controller: Box<dyn ControllerClerk>,
    dialler: Dialler,
) {
    let (poller, mover) = (replica.clone(), replica.clone());
    thread::spawn(move || {
        while poller.await_turn() {
            poller.commit_in_own_term();
            poller.poll(&mut *controller);
        }
    });
    thread::spawn(move || {
        while mover.await_turn() {
            mover.run_errands(&dialler);
        }
    });
}

impl Replica<Group> {
    /// Sleeps until the next look at what is due. False once the server is killed.
    fn await_turn(&self) -> bool {
        let design = &self.switches.design.shards;
        while !self.is_killed() {
            thread::sleep(design.poll);
            if design.all_servers_work || self.raft.state().is_leader {
                return true;
            }
        }
        false
    }

    fn commit_in_own_term(&self) {
        let term = self.raft.state().term;
        let is_due =
            self.switches.design.shards.periodic_noops || self.state.lock().applied_term < term;
        if is_due && !self.switches.has(NoEntryInNewTerm) {
            self.submit(&Command::Noop);
        }
    }

    fn poll(&self, controller: &mut dyn ControllerClerk) {
        let state = self.state.lock();
        let number = state.machine.config.number;
        if !state.machine.is_settled(&self.switches) || state.machine.is_changing {
            return;
        }
        drop(state);
        let next = controller.query((!self.switches.has(ConfigSkipped)).then_some(number + 1));
        if next.number <= number {
            return;
        }
        if self.switches.has(MigrationFlagOutsideLog) {
            let mut state = self.state.lock();
            state.machine.is_changing = self.propose(&Command::Adopt(next));
        } else {
            self.submit(&Command::Adopt(next));
        }
    }

    fn batches<'a>(
        &self,
        handovers: impl Iterator<Item = (Handover, &'a Vec<String>)>,
    ) -> Vec<Batch> {
        let mut batches: Vec<Batch> = Vec::new();
        for ((number, shard), servers) in handovers {
            let batch = batches.iter_mut().find(|batch| batch.0 == *servers && batch.1 == number);
            match batch.filter(|_| !self.switches.design.shards.message_per_shard) {
                Some(batch) => batch.2.push(shard),
                None => batches.push((servers.clone(), number, vec![shard])),
            }
        }
        batches
    }

    fn errands(&self) -> Vec<(Vec<String>, Errand)> {
        let group = &self.state.lock().machine;
        let mut errands = Vec::new();
        if self.switches.design.shards.transfer == Transfer::Push {
            let leaving = group.leaving.iter().map(|(&handover, (servers, _))| (handover, servers));
            for (servers, number, shards) in self.batches(leaving) {
                let data = |shard: usize| (shard, group.leaving[&(number, shard)].1.clone());
                let shards = shards.into_iter().map(data).collect();
                errands.push((servers, Errand::Push(Push { number, shards })));
            }
            return errands;
        }
        let arriving =
            group.arriving.iter().map(|(&shard, servers)| ((group.config.number, shard), servers));
        for (servers, number, shards) in self.batches(arriving) {
            errands.push((servers, Errand::Pull(Pull { number, shards })));
        }
        let fetched = group.fetched.iter().map(|(&handover, servers)| (handover, servers));
        for (servers, number, shards) in self.batches(fetched) {
            errands.push((servers, Errand::Delete(Delete { number, shards })));
        }
        errands
    }

    fn run_errands(&self, dialler: &Dialler) {
        let errands = self.errands();
        if self.switches.has(ShardsWaitForSlowest) && self.fetch_all_at_once(dialler, &errands) {
            return;
        }
        thread::scope(|scope| {
            for (servers, errand) in &errands {
                scope.spawn(move || {
                    if let Some(command) = self.run(dialler, servers, errand) {
                        self.submit(&command);
                    }
                });
            }
        });
    }

    /// Installs the shards only if all have come. False if there are none to fetch.
    fn fetch_all_at_once(&self, dialler: &Dialler, errands: &[(Vec<String>, Errand)]) -> bool {
        let mut all = Push { number: 0, shards: BTreeMap::new() };
        for (servers, errand) in
            errands.iter().filter(|(_, errand)| matches!(errand, Errand::Pull(_)))
        {
            let Some(Command::Install(push)) = self.run(dialler, servers, errand) else {
                return true;
            };
            all.number = push.number;
            all.shards.extend(push.shards);
        }
        !all.shards.is_empty() && self.submit(&Command::Install(all)).is_some()
    }

    /// Returns the command that records the other group's answer, if it has given one.
    fn run(&self, dialler: &Dialler, servers: &[String], errand: &Errand) -> Option<Command> {
        match errand {
            Errand::Push(push) => {
                self.ask(dialler, servers, push)?;
                let shards = push.shards.keys().copied().collect();
                Some(Command::Delete(Delete { number: push.number, shards }))
            }
            Errand::Pull(pull) => match self.ask(dialler, servers, pull)? {
                Answer::Shards(push) => Some(Command::Install(push)),
                _ => None,
            },
            Errand::Delete(delete) => {
                self.ask(dialler, servers, delete)?;
                Some(Command::Deleted(delete.clone()))
            }
        }
    }

    /// Tries each of `servers` once.
    fn ask(
        &self,
        dialler: &Dialler,
        servers: &[String],
        request: &impl Request<Reply = Answer>,
    ) -> Option<Answer> {
        for name in servers {
            if let Ok(answer @ (Answer::Done | Answer::Shards(_))) =
                call(&dialler.dial(name), request, self.switches.design.release)
            {
                return Some(answer);
            }
        }
        None
    }
}
