//! One group of the solution's servers.

use std::sync::Arc;

use contract::kv::ServerSetup;
use contract::shard::{GroupId, ShardServer, ShardSetup};
use contract::{Apply, Index, PeerId, PeerSetup, PeerState};
use labrt::channel::Receiver;
use labrt::node::Node;
use monitor::Checks;
use suites::harness::{self, Cluster, Program, Testbed};

use super::wiring::Wiring;
use crate::controller::CHECKS;

/// Three servers, named `S0.g100` and so on.
pub type Group = Cluster<GroupProgram>;

/// What runs on each of them.
pub struct GroupProgram {
    id: GroupId,
    pub threshold: Option<usize>,
    wiring: Arc<Wiring>,
}

impl Program for GroupProgram {
    type Server = dyn ShardServer;

    fn start(
        &self,
        node: &Node,
        setup: PeerSetup,
        applies: Receiver<Apply>,
    ) -> Option<Arc<dyn ShardServer>> {
        let (controller, dialler) = self.wiring.connect(node, self.wiring.host_of(node.name()));
        let server = ServerSetup::new(setup, applies, self.threshold);
        let setup = ShardSetup::new(server, self.id, controller, dialler);
        let make = self.wiring.solution.server.clone();
        harness::call(node, "new", move || make(setup))
    }

    fn checks(&self) -> Checks {
        CHECKS
    }

    fn snapshot_index(_: &[u8]) -> Option<Index> {
        None
    }

    fn state(server: &dyn ShardServer) -> PeerState {
        server.state()
    }

    fn kill(server: &dyn ShardServer) {
        server.kill();
    }
}

/// A group whose servers are still down.
pub fn new(
    testbed: &Testbed,
    wiring: &Arc<Wiring>,
    id: GroupId,
    threshold: Option<usize>,
) -> Group {
    let program = GroupProgram { id, threshold, wiring: wiring.clone() };
    let group =
        Cluster::on(testbed, Some(&id.to_string()), program, 3, (0..3).map(PeerId).collect());
    for (name, &host) in names(&group).into_iter().zip(group.hosts()) {
        wiring.add_server(name, host);
    }
    group
}

pub fn names(group: &Group) -> Vec<String> {
    group.ids().into_iter().map(|id| group.monitor.name_of(id)).collect()
}

/// One line on the group, for the report of a run that made no progress.
pub fn describe(group: &Group) -> String {
    let id = group.program.id;
    match group.leader_among(&group.ids()) {
        _ if !group.ids().into_iter().any(|server| group.is_up(server)) => format!("{id} is down."),
        None => format!("{id} has no leader."),
        Some((leader, term)) => {
            let applied = group.monitor.applied_by(leader);
            let entry = group.monitor.applied_at(applied);
            let is_old = entry.is_none_or(|(entry, _)| entry.term < term);
            let remark = if is_old { ", and no entry of that term" } else { "" };
            format!(
                "{id} is led by {leader} in term {term}, which has applied up to index {applied}{remark}."
            )
        }
    }
}
