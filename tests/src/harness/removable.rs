//! Faults that `cargo lab shrink` may remove. In a plain run each does what its name says.
//!
//! They are for tests that would be just as fair without any one of them.

use contract::PeerId;
use labrt::choice::{self, Kind};

use super::cluster::{Cluster, Program};
use super::watchers::Moments;

impl<P: Program> Cluster<P> {
    /// Crashes `id`, if it is up.
    pub fn may_crash(&self, id: PeerId) {
        let name = self.monitor.name_of(id);
        if self.is_up(id) && choice::keep(Kind::Crash, &name, &format_args!("{name} crashes")) {
            self.crash(id);
        }
    }

    /// The same for a server that was picked because it leads. The choice is named after that role,
    /// so it stays when another server leads in a shorter run.
    pub fn may_crash_leader(&self, id: PeerId) {
        let what = format_args!("{} crashes", self.monitor.name_of(id));
        if self.is_up(id) && choice::keep(Kind::Crash, &"the leader", &what) {
            self.crash(id);
        }
    }

    /// Crashes every server that is up. Each crash is a choice of its own.
    pub fn may_crash_all(&self) {
        for id in self.ids() {
            self.may_crash(id);
        }
    }

    /// Like [`crash_after`](Cluster::crash_after).
    pub fn may_crash_after(&self, id: PeerId, count: u32) {
        if let Some((node, _)) = self.running(id) {
            self.watchers.plan_crash(id, node, Moments::All, count, true);
        }
    }

    /// Crashes `id` and starts it again. One that is down is always started.
    pub fn may_restart(&self, id: PeerId) {
        self.may_crash(id);
        if !self.is_up(id) {
            self.restart(id);
        }
    }

    /// Cuts `id` off from every other server.
    pub fn may_isolate(&self, id: PeerId) {
        self.may_isolate_as(id, &self.monitor.name_of(id));
    }

    /// The same for a server that was picked because it leads.
    pub fn may_isolate_leader(&self, id: PeerId) {
        self.may_isolate_as(id, "the leader");
    }

    fn may_isolate_as(&self, id: PeerId, name: &str) {
        let what = format_args!("{} is cut off from the other servers", self.monitor.name_of(id));
        if choice::keep(Kind::Cut, &name, &what) {
            self.isolate(id);
        }
    }
}
