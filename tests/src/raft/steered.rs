//! A cluster for scenarios that are shown rather than graded.

use contract::{Bytes, ChangeRefused, Members, NotLeader, PeerId, Started};
use labrpc::{Host, Network};
use labtest::Failure;

use super::Solution;
use super::cluster::{Cluster, Lab};

/// The graded tests' cluster, for a script of your own to steer inside a [`Test`](labtest::Test).
///
/// The monitor watches it, but a broken rule does not stop the run, so a script can show what
/// follows. [`finish`](Steered::finish) tells the first.
pub struct Steered(Cluster);

impl Steered {
    /// `size` servers, connected and all down, of which the first `members` form the cluster.
    pub fn new(solution: &Solution, size: usize, members: usize) -> Steered {
        let mut cluster = Cluster::new(solution, Lab::Membership, size, members);
        cluster.compacts = false;
        cluster.rig.monitor.defer_verdict();
        cluster.rig.network.set_faults(|faults| faults.long_delays = false);
        cluster.rig.network.partition(&[&cluster.rig.hosts]);
        Steered(cluster)
    }

    /// The same, with services that take a snapshot after index 9, 19 and so on.
    pub fn with_snapshots(mut self) -> Steered {
        self.0.compacts = true;
        self
    }

    /// The network, which is reliable at first.
    pub fn network(&self) -> &Network {
        &self.0.rig.network
    }

    /// A server's host, whose number is the server's.
    pub fn host(&self, id: PeerId) -> Host {
        self.0.rig.hosts[id.0]
    }

    /// Starts a new life of `id`, on what it has saved.
    pub fn boot(&self, id: PeerId) {
        self.0.boot(id);
    }

    /// Crashes `id`.
    pub fn crash(&self, id: PeerId) {
        self.0.halt(id);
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
        self.0.rig.monitor.deferred_verdict()
    }
}
