//! A clerk of the controller, all of whose operations go into the ledger.

use std::fmt;
use std::sync::Arc;

use contract::shard::{Config, ControllerClerk, GroupId, Groups};
use labrpc::End;

use super::Control;
use super::ledger::{Change, Ledger};
use crate::client::{self, Client, Latest};

/// The test's handle on such a clerk.
pub type Admin<'a> = Client<'a, AdminSession>;

/// The clerk as a thread of its own node uses it.
pub struct AdminSession {
    number: usize,
    clerk: Box<dyn ControllerClerk>,
    latest: Latest,
    ledger: Arc<Ledger>,
}

pub fn new(control: &Control) -> Admin<'_> {
    Client::new(control, |seat| {
        let cluster = &control.cluster;
        let end = |&server| cluster.network().end(&seat.node, seat.host, server);
        let mut ends: Vec<End> = cluster.hosts().iter().map(end).collect();
        labrt::rand::shuffle(&mut ends);
        let make = cluster.program.0.controller_clerk.clone();
        let (number, latest, ledger) = (seat.number, seat.latest.clone(), control.ledger.clone());
        move || AdminSession { number, clerk: make(ends), latest, ledger }
    })
}

/// Groups with three made-up servers each. The names are out of order, which they must stay.
fn named(ids: &[u64]) -> Groups {
    let names = |id: u64| ["y", "x", "z"].map(|server| format!("{server}{id}")).to_vec();
    ids.iter().map(|&id| (GroupId(id), names(id))).collect()
}

impl AdminSession {
    /// Whether to do `operation`, which a shrunk run may leave out.
    pub fn is_wanted(&self, operation: fmt::Arguments<'_>) -> bool {
        client::is_wanted(self.number, operation)
    }

    fn change(&mut self, change: Change) {
        self.latest.begins(change.to_string(), None);
        let id = self.ledger.change_called(self.number, &change);
        match change {
            Change::Join(groups) => self.clerk.join(groups),
            Change::Leave(groups) => self.clerk.leave(&groups),
            Change::Move(shard, group) => self.clerk.move_shard(shard, group),
        }
        self.ledger.change_returned(id);
    }

    pub fn join_groups(&mut self, groups: Groups) {
        self.change(Change::Join(groups));
    }

    pub fn join(&mut self, ids: &[u64]) {
        self.join_groups(named(ids));
    }

    pub fn leave(&mut self, ids: &[u64]) {
        self.change(Change::Leave(ids.iter().copied().map(GroupId).collect()));
    }

    pub fn move_shard(&mut self, shard: usize, id: u64) {
        self.change(Change::Move(shard, GroupId(id)));
    }

    pub fn query(&mut self, number: Option<u64>) -> Config {
        self.latest.begins(format!("query({number:?})"), None);
        let query = self.ledger.query_called(self.number, number);
        let config = self.clerk.query(number);
        self.ledger.query_returned(query, &config);
        config
    }

    /// Asks for the latest configuration, and for each earlier one that nobody has been told of.
    pub fn query_unseen(&mut self) {
        for number in 0..self.query(None).number {
            if !self.ledger.has_seen(number) {
                self.query(Some(number));
            }
        }
    }

    /// Asks for the latest configuration, and then for each by its number.
    pub fn query_all(&mut self) {
        for number in 0..=self.query(None).number {
            self.query(Some(number));
        }
    }
}

impl Admin<'_> {
    pub fn join(&self, ids: &[u64]) {
        let groups = named(ids);
        self.run(move |admin| admin.join_groups(groups));
    }

    pub fn leave(&self, ids: &[u64]) {
        let ids = ids.to_vec();
        self.run(move |admin| admin.leave(&ids));
    }

    pub fn move_shard(&self, shard: usize, id: u64) {
        self.run(move |admin| admin.move_shard(shard, id));
    }

    /// The ledger checks the answer.
    pub fn query(&self, number: Option<u64>) {
        self.run(move |admin| drop(admin.query(number)));
    }
}
