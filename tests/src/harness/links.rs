//! Cutting and repairing the links among the servers of one group. Clients' links are not touched.

use contract::PeerId;
use labrt::choice::{self, Kind};
use labtest::step;

use super::cluster::{Cluster, Program};

impl<P: Program> Cluster<P> {
    /// Whether `id` has been [isolated](Cluster::isolate), and not reconnected since.
    pub fn is_isolated(&self, id: PeerId) -> bool {
        self.machines.lock()[id.0].is_isolated
    }

    /// The servers that are up and not isolated.
    pub fn reachable(&self) -> Vec<PeerId> {
        let machines = self.machines.lock();
        let mut ids = self.ids();
        ids.retain(|id| machines[id.0].is_up() && !machines[id.0].is_isolated);
        ids
    }

    /// Cuts `id` off from every other server.
    pub fn isolate(&self, id: PeerId) {
        step!("cut {id} off{}", self.of_group());
        let what = format_args!("{} is cut off from the other servers", self.monitor.name_of(id));
        choice::note(Kind::Cut, &what);
        self.machines.lock()[id.0].is_isolated = true;
        for other in self.others(id) {
            self.network().disconnect(self.host(id), self.host(other));
        }
    }

    /// Connects `id` to every server that is not isolated.
    pub fn reconnect(&self, id: PeerId) {
        step!("connect {id}{}", self.of_group());
        self.machines.lock()[id.0].is_isolated = false;
        for other in self.others(id) {
            let (one, two) = (self.host(id), self.host(other));
            if self.is_isolated(other) {
                self.network().disconnect(one, two);
            } else {
                self.network().connect(one, two);
            }
        }
    }

    /// Connects `ids` to each other, and isolates every other server.
    pub fn connect_only(&self, ids: &[PeerId]) {
        step!("connect only {ids:?}{}", self.of_group());
        self.set_links(|from, to| ids.contains(&from) && ids.contains(&to));
        for id in self.ids() {
            self.machines.lock()[id.0].is_isolated = !ids.contains(&id);
        }
    }

    /// Lets all servers talk.
    pub fn heal(&self) {
        step!("connect all servers{}", self.of_group());
        self.set_links(|_, _| true);
    }

    /// Lets two servers talk only if they share a side.
    pub fn partition(&self, sides: &[&[PeerId]]) {
        step!("split the servers into {sides:?}{}", self.of_group());
        self.set_links(|from, to| {
            sides.iter().any(|side| side.contains(&from) && side.contains(&to))
        });
    }

    /// Opens the one-way links that `is_open` picks, and cuts the rest. This replaces any isolation.
    pub fn set_links(&self, is_open: impl Fn(PeerId, PeerId) -> bool) {
        for from in self.ids() {
            self.machines.lock()[from.0].is_isolated = false;
            for to in self.others(from) {
                self.network().set_link(self.host(from), self.host(to), is_open(from, to));
            }
        }
    }

    /// Makes the whole network lose and delay messages, or stop that.
    pub fn set_unreliable(&self, unreliable: bool) {
        step!("the network is {}", if unreliable { "unreliable" } else { "reliable" });
        self.network().set_faults(|faults| faults.unreliable = unreliable);
    }
}
