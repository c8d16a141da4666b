//! A cluster for scenarios that are shown rather than graded.

use contract::{Bytes, ChangeRefused, Members, NotLeader, PeerId, Started};
use labrpc::{Host, Network};
use labtest::Failure;

use super::Solution;
use super::cluster::Cluster;
use crate::labs::Lab;

/// The graded tests' cluster, for a script of your own to steer inside a [`Test`](labtest::Test).
///
/// The monitor watches it, but a broken rule does not stop the run, so a script can show what
/// follows. [`finish`](Steered::finish) tells the first.
pub struct Steered(Cluster);

impl Steered {
    /// `size` servers, connected and all down, of which the first `members` form the cluster.
    pub fn new(solution: &Solution, size: usize, members: usize) -> Steered {
        let cluster = Cluster::new(solution, Lab::Membership, size, members);
        cluster.set_takes_snapshots(false);
        cluster.monitor.defer_verdict();
        cluster.fail_calls_quickly();
        cluster.heal();
        Steered(cluster)
    }

    /// The same, with services that take a snapshot after index 9, 19 and so on.
    pub fn with_snapshots(self) -> Steered {
        self.0.set_takes_snapshots(true);
        self
    }

    /// The network, which is reliable at first.
    pub fn network(&self) -> &Network {
        self.0.network()
    }

    /// A server's host, whose number is the server's.
    pub fn host(&self, id: PeerId) -> Host {
        self.0.host(id)
    }

    /// Starts `id` on what it has saved. If it is up, it crashes first.
    pub fn boot(&self, id: PeerId) {
        self.0.restart(id);
    }

    /// Crashes `id`.
    pub fn crash(&self, id: PeerId) {
        self.0.crash(id);
    }

    /// Gives `command` to `id`. A server that is down refuses.
    pub fn submit(&self, id: PeerId, command: &Bytes) -> Result<Started, NotLeader> {
        self.0.submit(id, command)
    }

    /// Asks `id` for a change of members. A server that is down refuses.
    pub fn change_members(&self, id: PeerId, members: &Members) -> Result<(), ChangeRefused> {
        self.0.change_members(id, members)
    }

    /// Ends the cluster, and returns the first rule that it broke.
    pub fn finish(self) -> Option<Failure> {
        self.0.monitor.deferred_verdict()
    }
}
