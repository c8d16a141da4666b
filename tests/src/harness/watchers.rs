//! Passes each event of one Raft group to its monitor and its picture, and makes planned crashes.

use std::sync::Arc;

use contract::observe::{Observer, Save};
use contract::{Apply, Bytes, Index, Members, PeerId, Started};
use labrpc::tap::{Message, Stage};
use labrt::choice;
use labrt::node::Node;
use labtest::trace::{self, Kind};
use monitor::{Incarnation, Monitor};
use parking_lot::Mutex;

use crate::picture::{Picture, SnapshotReader};

pub struct Watchers {
    pub monitor: Arc<Monitor>,
    /// Present only if anybody looks at the run.
    picture: Option<Mutex<Picture>>,
    /// By peer id.
    planned_crashes: Mutex<Vec<Option<PlannedCrash>>>,
}

/// Which moments count towards a planned crash.
#[derive(Clone, Copy, PartialEq)]
pub enum Moments {
    All,
    AfterSaves,
}

struct PlannedCrash {
    node: Node,
    counts: Moments,
    moments_left: u32,
    /// Whether a shrunk run may leave it out.
    is_removable: bool,
}

/// Watches the saves and applies of one server, from one start until its crash.
struct ServerObserver {
    watchers: Arc<Watchers>,
    server: Incarnation,
    node: Node,
}

impl Watchers {
    pub fn new(
        monitor: Arc<Monitor>,
        servers: usize,
        members: &Members,
        reader: SnapshotReader,
    ) -> Watchers {
        let new_picture = || Mutex::new(Picture::new(monitor.clone(), servers, members, reader));
        Watchers {
            picture: trace::is_on().then(new_picture),
            planned_crashes: Mutex::new((0..servers).map(|_| None).collect()),
            monitor,
        }
    }

    fn draw(&self, update: impl FnOnce(&mut Picture)) {
        if let Some(picture) = &self.picture {
            update(&mut picture.lock());
        }
    }

    /// A server starts on `node`, having applied up to `applied`. Returns its observer.
    pub fn booted(
        self: &Arc<Watchers>,
        id: PeerId,
        node: &Node,
        applied: Option<Index>,
    ) -> Arc<dyn Observer> {
        trace::record(node.name(), || Kind::Start);
        self.cancel_crash(id);
        let server = self.monitor.booted(id, applied);
        self.draw(|picture| picture.boots(id, applied));
        Arc::new(ServerObserver { watchers: self.clone(), server, node: node.clone() })
    }

    /// Crashes the server that runs on `node`, unless that has been done.
    pub fn crash(&self, id: PeerId, node: &Node) {
        if !node.is_crashed() {
            node.crash();
            trace::record(node.name(), || Kind::Crash);
            self.monitor.crashed(id);
        }
    }

    pub fn plan_crash(
        &self,
        id: PeerId,
        node: Node,
        counts: Moments,
        moments_left: u32,
        is_removable: bool,
    ) {
        let planned = PlannedCrash { node, counts, moments_left, is_removable };
        self.planned_crashes.lock()[id.0] = Some(planned);
    }

    pub fn cancel_crash(&self, id: PeerId) {
        self.planned_crashes.lock()[id.0] = None;
    }

    /// Counts a moment at which `id` could crash, and crashes it if this is the planned one.
    fn count_moment(&self, id: PeerId, is_after_save: bool) {
        let mut planned_crashes = self.planned_crashes.lock();
        let Some(planned) = &mut planned_crashes[id.0] else { return };
        if planned.counts == Moments::AfterSaves && !is_after_save {
            return;
        }
        planned.moments_left = planned.moments_left.saturating_sub(1);
        if planned.moments_left == 0 {
            let name = planned.node.name();
            let what = format_args!("{name} crashes, right at a save, a message or an apply");
            let is_wanted = || choice::keep(choice::Kind::Crash, &name, &what);
            if !planned.node.is_crashed() && (!planned.is_removable || is_wanted()) {
                self.crash(id, &planned.node);
            }
            planned_crashes[id.0] = None;
        }
    }

    pub fn message(&self, from: PeerId, to: PeerId, message: &Message<'_>, stage: Stage) {
        self.monitor.message(from, to, message, stage);
        self.draw(|picture| picture.message(from, to, message, stage));
        self.count_if_sent(from, message, stage);
    }

    /// A message that `from` sends to any server, also of another group, makes a moment.
    pub fn count_if_sent(&self, from: PeerId, message: &Message<'_>, stage: Stage) {
        let is_duplicate = message.copy_of().is_some() && !message.is_reply();
        if stage == Stage::Sent && !is_duplicate {
            self.count_moment(from, false);
        }
    }

    /// A server's `start` has accepted `command`.
    pub fn started(&self, id: PeerId, started: Started, command: Bytes) {
        self.monitor.started(id, started, command);
        self.draw(|picture| picture.starts(id, started));
    }
}

impl Observer for ServerObserver {
    fn saving(&self) {
        self.watchers.count_moment(self.server.id, false);
    }

    fn saved(&self, save: &Save<'_>) {
        let id = self.server.id;
        self.watchers.monitor.saved(id, save);
        self.watchers.draw(|picture| picture.saves(id, save));
        self.watchers.count_moment(id, true);
    }

    fn applied(&self, apply: &Apply) {
        if self.node.is_crashed() {
            return;
        }
        let id = self.server.id;
        self.watchers.monitor.applied(self.server, apply);
        self.watchers.draw(|picture| picture.applies(id, apply));
        self.watchers.count_moment(id, false);
    }
}
