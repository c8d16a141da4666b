//! A clerk of the store, all of whose operations go into the history.

use std::sync::Arc;

use contract::shard::{GroupId, SHARDS, ShardClerk, shard_of};
use labtest::step;
use suites::kv::record::Recorder;

use super::{Store, id_of};
use crate::client::{Client, Latest};

/// The test's handle on such a clerk.
pub type Clerk<'a> = Client<'a, Session>;

/// The clerk as a thread of its own node uses it.
pub struct Session {
    pub(super) number: usize,
    clerk: Box<dyn ShardClerk>,
    writes: usize,
    latest: Latest,
    recorder: Arc<Recorder>,
}

/// The key from "0" to "9" that is in `shard`.
pub fn key_of(shard: usize) -> String {
    ((shard + 2) % SHARDS).to_string()
}

impl Session {
    fn begins(&self, operation: &str, key: &str) {
        self.latest.begins(format!("{operation} of {key:?}"), Some(shard_of(key)));
    }

    /// A value that no other write has, and that cannot be made of others.
    fn token(&mut self) -> String {
        self.writes += 1;
        format!("x {} {} y", self.number, self.writes)
    }

    /// The history checks the value.
    pub fn get(&mut self, key: &str) -> String {
        self.begins("get", key);
        let id = self.recorder.call(self.number, |history| history.call_get(self.number, key));
        let value = self.clerk.get(key);
        self.recorder.finish(id, Some(&value));
        value
    }

    pub fn put_value(&mut self, key: &str, value: &str) {
        self.begins("put", key);
        let id = self.recorder.call(self.number, |it| it.call_put(self.number, key, value));
        self.clerk.put(key, value);
        self.recorder.finish(id, None);
    }

    pub fn append_value(&mut self, key: &str, value: &str) {
        self.begins("append", key);
        let id = self.recorder.call(self.number, |it| it.call_append(self.number, key, value));
        self.clerk.append(key, value);
        self.recorder.finish(id, None);
    }

    /// Puts a new value of at least `bytes`.
    pub fn put(&mut self, key: &str, bytes: usize) {
        let token = self.token();
        self.put_value(key, &format!("{token:.<bytes$}"));
    }

    /// Appends a new value.
    pub fn append(&mut self, key: &str) {
        let token = self.token();
        self.append_value(key, &token);
    }

    /// Gets each key, and fails the test if any answer so far has been wrong.
    pub fn check(&mut self, keys: &[String]) {
        for key in keys {
            self.get(key);
        }
        self.recorder.check();
    }
}

impl Clerk<'_> {
    /// Puts a new value of at least `bytes` under each key.
    pub fn load(&self, keys: Vec<String>, bytes: usize) {
        self.run(move |clerk| {
            for key in &keys {
                clerk.put(key, bytes);
            }
        });
    }

    /// Gets each key, and fails the test if any answer so far has been wrong.
    pub fn check(&self, keys: Vec<String>) {
        self.run(move |clerk| clerk.check(&keys));
    }

    /// Gets each key, and appends to it.
    pub fn extend(&self, keys: Vec<String>) {
        self.run(move |clerk| {
            for key in &keys {
                clerk.get(key);
                clerk.append(key);
            }
            clerk.recorder.check();
        });
    }
}

impl Store {
    /// A new clerk that reaches every server.
    pub fn clerk(&self) -> Clerk<'_> {
        Client::new(self, |seat| {
            let ways = self.wiring.connect(&seat.node, seat.host);
            let make = self.wiring.solution.clerk.clone();
            let (number, latest, recorder) =
                (seat.number, seat.latest.clone(), self.recorder.clone());
            move || Session { number, clerk: make(ways), writes: 0, latest, recorder }
        })
    }

    /// A new clerk that reaches the controller, and only the groups at `places`.
    pub fn clerk_of(&self, places: &[usize]) -> Clerk<'_> {
        let clerk = self.clerk();
        self.let_reach(&clerk, places);
        clerk
    }

    /// Connects `clerk` to the groups at `places`, and cuts it off from the others.
    pub fn let_reach(&self, clerk: &Clerk<'_>, places: &[usize]) {
        let ids: Vec<GroupId> = places.iter().copied().map(id_of).collect();
        step!("of the groups, {} reaches {ids:?}", clerk.name());
        for (place, group) in self.groups.iter().enumerate() {
            let is_open = places.contains(&place);
            clerk.set_links(group.hosts(), is_open, is_open);
        }
    }

    /// From now on the requests of `clerk` reach the group at `place`, but its replies are lost.
    pub fn lose_replies(&self, clerk: &Clerk<'_>, place: usize) {
        step!("{} gets no replies from {}", clerk.name(), id_of(place));
        clerk.set_links(self.groups[place].hosts(), true, false);
    }
}
