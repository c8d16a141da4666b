//! Watches the saves and applies of one life of one server.

use std::sync::Arc;

use contract::observe::{Observer, Save};
use contract::{Apply, PeerId};
use labrt::node::Node;

use super::{Checked, Monitor, Watch};

pub(super) struct LifeObserver {
    pub monitor: Arc<Monitor>,
    pub id: PeerId,
    pub node: Node,
}

impl LifeObserver {
    /// Counts a moment after `check`, unless this life is over: a real thread can be that late.
    fn observe(&self, check: impl FnOnce(&mut Watch) -> Checked) {
        self.monitor.check(self.id, |watch| {
            if watch.peers[self.id.0].node.as_ref() == Some(&self.node) {
                check(watch)?;
                watch.peers[self.id.0].moment(self.id);
            }
            Ok(())
        });
    }
}

impl Observer for LifeObserver {
    fn saving(&self) {
        self.observe(|_| Ok(()));
    }

    fn saved(&self, save: &Save<'_>) {
        // This counts even for a life that has just ended, since the next one will find the save.
        let mut watch = self.monitor.watch.lock();
        let peer = &mut watch.peers[self.id.0];
        (peer.saves, peer.last_save) = (peer.saves + 1, Some(labrt::run::elapsed()));
        peer.unsaved.clear();
        let snapshot = save.snapshot.filter(|snapshot| !snapshot.is_empty());
        peer.has_snapshot |= snapshot.is_some();
        watch.counts_written(save.written);
        watch.note(self.id, "save", || match snapshot {
            Some(snapshot) => {
                format!("saves {} bytes, and a snapshot of {}", save.written, snapshot.len())
            }
            None => format!("saves {} bytes", save.written),
        });
        self.monitor.portray(|portraits| portraits.saves(self.id, snapshot));
        watch.peers[self.id.0].moment(self.id);
    }

    fn applied(&self, apply: &Apply) {
        self.observe(|watch| {
            let checked = watch.applies(self.id, apply);
            self.monitor.portray(|portraits| portraits.applies(self.id, apply));
            checked
        });
    }
}

impl Watch {
    /// Tells a student why a correct solution is slow to test.
    fn counts_written(&mut self, bytes: usize) {
        const MUCH: u64 = 1 << 30;
        let before = self.written;
        self.written += bytes as u64;
        if before < MUCH && self.written >= MUCH {
            labtest::notice(
                "This Raft saved over 1 GB. That is allowed, but takes most of the test's time; \
                 the hints of Lab 2C say how to save only what is new.",
            );
        }
    }
}
