//! The solution's controller, and clerks whose every answer is checked.

mod admin;
mod audit;
mod ledger;
mod shares;

use std::sync::Arc;

use contract::kv::ServerSetup;
use contract::shard::{Config, ControllerServer, GroupId};
use contract::{Apply, Index, PeerId, PeerSetup, PeerState};
use labrpc::Host;
use labrt::channel::Receiver;
use labrt::node::Node;
use labtest::Failure;
use monitor::Checks;
use suites::harness::{self, Cluster, Program, Testbed};
pub use suites::kv::cluster::{CHECKS, PATIENCE};
use suites::time::poll;

pub use self::admin::{Admin, AdminSession};
use self::ledger::Ledger;
use crate::Solution;
use crate::client::{Operation, Service};
use crate::timeline::Timeline;

/// Three servers of the solution's controller.
pub struct Control {
    pub cluster: Cluster<ControllerProgram>,
    ledger: Arc<Ledger>,
}

/// What runs on each of them.
pub struct ControllerProgram(Solution);

impl Program for ControllerProgram {
    type Server = dyn ControllerServer;

    fn start(
        &self,
        node: &Node,
        setup: PeerSetup,
        applies: Receiver<Apply>,
    ) -> Option<Arc<dyn ControllerServer>> {
        let (setup, make) =
            (ServerSetup::new(setup, applies, None), self.0.controller_server.clone());
        harness::call(node, "new", move || make(setup))
    }

    fn checks(&self) -> Checks {
        CHECKS
    }

    fn snapshot_index(_: &[u8]) -> Option<Index> {
        None
    }

    fn state(server: &dyn ControllerServer) -> PeerState {
        server.state()
    }

    fn kill(server: &dyn ControllerServer) {
        server.kill();
    }
}

/// Waits for a leader of `cluster`, whose majority must be able to talk.
pub fn expect_leader<P: Program>(cluster: &Cluster<P>) -> PeerId {
    poll(20, PATIENCE, || cluster.latest_leader()).unwrap_or_else(|| {
        let what = format!("None of these servers has claimed to lead for {} s.", PATIENCE / 1000);
        cluster.fail(&suites::rules::LEADER_ELECTED, what)
    })
}

impl Control {
    /// A running controller on a network of its own.
    pub fn start(solution: &Solution) -> Control {
        labtest::figure("servers", 3);
        Control::on(&Testbed::new(), None, solution, Arc::default())
    }

    /// The same on a network that it shares, where it needs a `name`.
    pub fn on(
        testbed: &Testbed,
        name: Option<&str>,
        solution: &Solution,
        timeline: Arc<Timeline>,
    ) -> Control {
        let members = (0..3).map(PeerId).collect();
        let cluster = Cluster::on(testbed, name, ControllerProgram(solution.clone()), 3, members);
        cluster.repair_all();
        Control { cluster, ledger: Arc::new(Ledger::new(timeline)) }
    }

    /// A new clerk that reaches every server.
    pub fn admin(&self) -> Admin<'_> {
        admin::new(self)
    }

    /// A new clerk that reaches only `servers`.
    pub fn admin_of(&self, servers: &[PeerId]) -> Admin<'_> {
        let admin = self.admin();
        self.let_reach(&admin, servers);
        admin
    }

    /// Connects `admin` to `servers`, and cuts it off from the others.
    pub fn let_reach(&self, admin: &Admin<'_>, servers: &[PeerId]) {
        labtest::step!("{} reaches only {servers:?}", admin.name());
        for id in self.cluster.ids() {
            let is_open = servers.contains(&id);
            admin.set_links(&[self.cluster.host(id)], is_open, is_open);
        }
    }

    /// From now on the requests of `admin` arrive, but no reply does.
    pub fn lose_replies(&self, admin: &Admin<'_>) {
        labtest::step!("{} gets no replies", admin.name());
        admin.set_links(self.cluster.hosts(), true, false);
    }

    /// Has `admin` fetch every configuration that the test has not seen, and checks them all against
    /// the changes that were asked for, which must have returned. Returns the latest.
    pub fn audit(&self, admin: &Admin<'_>) -> Config {
        admin.run(AdminSession::query_unseen);
        self.ledger.audit();
        self.ledger.latest()
    }

    /// An [`audit`](Control::audit), after which the groups must be those that the test meant.
    pub fn expect_groups(&self, admin: &Admin<'_>, ids: &[u64]) {
        let found: Vec<GroupId> = self.audit(admin).groups.into_keys().collect();
        let mut wanted: Vec<GroupId> = ids.iter().copied().map(GroupId).collect();
        wanted.sort();
        if found != wanted {
            let what =
                format!("The latest configuration has the groups {found:?}, not {wanted:?}.");
            crate::rules::CONFIG_GROUPS.broken(what).fail();
        }
    }

    /// Has each server in turn lead, and answer for every configuration.
    pub fn ask_each_server(&self, admin: &Admin<'_>) {
        for number in labrt::choice::rounds(self.cluster.size() as u32) {
            self.cluster.may_try_to_elect(PeerId(number as usize));
            admin.run(AdminSession::query_all);
        }
    }
}

impl Service for Control {
    fn testbed(&self) -> &Testbed {
        &self.cluster.testbed
    }

    fn hosts(&self) -> Vec<Host> {
        self.cluster.hosts().to_vec()
    }

    fn patience(&self) -> u64 {
        PATIENCE
    }

    fn stuck(&self, what: String, _: &Operation) -> Failure {
        self.cluster.failure(&suites::kv::rules::OPERATIONS_FINISH, what)
    }
}
