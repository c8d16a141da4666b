//! The steps of MIT's tests: three groups, the solution's own controller, and one main clerk.

use std::ops::Deref;

use crate::Solution;
use crate::controller::{Admin, Control};
use crate::store::{Clerk, Store, id_of};

pub struct Steps<'a> {
    store: &'a Store,
    pub control: &'a Control,
    pub admin: Admin<'a>,
    pub clerk: Clerk<'a>,
}

/// The keys "0", "1" and so on.
pub fn keys(count: usize) -> Vec<String> {
    (0..count).map(|key| key.to_string()).collect()
}

/// Runs `test`, and then checks the history and every configuration.
pub fn run(solution: &Solution, threshold: Option<usize>, test: fn(&Steps<'_>)) {
    let (store, control) = Store::with_controller(solution, threshold);
    let steps =
        Steps { store: &store, control: &control, admin: control.admin(), clerk: store.clerk() };
    test(&steps);
    store.expect_linearizable();
    control.audit(&steps.admin);
}

impl Deref for Steps<'_> {
    type Target = Store;

    fn deref(&self) -> &Store {
        self.store
    }
}

impl Steps<'_> {
    /// The groups at `places` join in one call.
    pub fn join(&self, places: &[usize]) {
        let groups = self.members(places);
        self.admin.run(move |admin| admin.join_groups(groups));
        self.control.audit(&self.admin);
    }

    /// The groups at `places` leave in one call.
    pub fn leave(&self, places: &[usize]) {
        self.admin.leave(&Vec::from_iter(places.iter().map(|&place| id_of(place).0)));
        self.control.audit(&self.admin);
    }

    pub fn down(&self, place: usize) {
        self.groups[place].crash_all();
    }

    pub fn up(&self, place: usize) {
        self.groups[place].restart_crashed();
    }

    pub fn restart_all(&self) {
        for place in 0..3 {
            self.down(place);
        }
        for place in 0..3 {
            self.up(place);
        }
    }

    /// Makes the whole network lose and delay messages, or stop that.
    pub fn set_unreliable(&self, unreliable: bool) {
        self.control.cluster.set_unreliable(unreliable);
    }

    /// Gets the first `count` keys, and then checks the logs of the groups that have served them.
    pub fn check_keys_and_logs(&self, count: usize) {
        self.clerk.check(keys(count));
        let owners: Vec<usize> =
            (0..3).filter(|&place| !self.shards_of(place).is_empty()).collect();
        for &place in &owners {
            self.expect_served_by(place, &self.shards_of(place));
        }
        self.expect_short_logs(&owners);
    }
}
