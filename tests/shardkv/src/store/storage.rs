//! Checks how much the servers store.

use contract::PeerId;
use suites::kv::rules::{NO_UNASKED_SNAPSHOT, SNAPSHOT_AT_THRESHOLD};
use suites::time::wait_until;

use super::{Store, id_of};
use crate::client::Service;
use crate::rules;

impl Store {
    /// Checks that the groups at `places` take snapshots if they have a threshold, and only then.
    /// The clerks must be idle, and each of these groups must have committed an entry since its
    /// last fault, since nobody can trim entries that are not committed.
    pub fn expect_short_logs(&self, places: &[usize]) {
        for &place in places {
            let group = &self.groups[place];
            let Some(threshold) = group.program.threshold else {
                if let Some(id) =
                    group.ids().into_iter().find(|&id| group.disk(id).snapshot_size() > 0)
                {
                    let name = group.monitor.name_of(id);
                    NO_UNASKED_SNAPSHOT
                        .broken(format!("{name} has no threshold, yet stored a snapshot."))
                        .fail();
                }
                continue;
            };
            // Raft's own state does not shrink with a tiny threshold.
            let limit = 8 * threshold.max(1000);
            if !wait_until(50, self.patience(), || group.largest_state().1 <= limit) {
                let (id, size) = group.largest_state();
                let name = group.monitor.name_of(id);
                let what = format!(
                    "{name}'s Raft state stays at {size} bytes. The threshold is {threshold}, and the limit is {limit}."
                );
                SNAPSHOT_AT_THRESHOLD.broken(what).fail();
            }
        }
    }

    /// The bytes of Raft's state and of the snapshot, on each server of the group at `place`.
    fn stored(&self, place: usize) -> Vec<usize> {
        let group = &self.groups[place];
        let size = |id: PeerId| group.disk(id).state_size() + group.disk(id).snapshot_size();
        group.ids().into_iter().map(size).collect()
    }

    /// Waits until no server of the group at `place` stores more than `limit` bytes.
    pub fn expect_each_stores_at_most(&self, place: usize, limit: usize) {
        let largest = || self.stored(place).into_iter().max().unwrap_or(0);
        self.expect_at_most(limit, &format!("A server of {}", id_of(place)), &largest);
    }

    /// Waits until all servers together store no more than `limit` bytes.
    pub fn expect_all_store_at_most(&self, limit: usize) {
        let total = || (0..self.groups.len()).flat_map(|place| self.stored(place)).sum();
        self.expect_at_most(limit, "The store as a whole", &total);
    }

    fn expect_at_most(&self, limit: usize, who: &str, measure: &dyn Fn() -> usize) {
        if wait_until(50, self.patience(), || measure() <= limit) {
            return;
        }
        let (bytes, seconds) = (measure(), self.patience() / 1000);
        let what = format!(
            "{who} still has {bytes} bytes on disk, {seconds} s after the last handover. The limit is {limit}."
        );
        let line = |place: usize| {
            let (id, shards, stored) = (id_of(place), self.shards_of(place), self.stored(place));
            format!("{id} owns the shards {shards:?}, and its servers store {stored:?} bytes.")
        };
        rules::SHARDS_DELETED.broken(what).details((0..self.groups.len()).map(line)).fail();
    }
}
