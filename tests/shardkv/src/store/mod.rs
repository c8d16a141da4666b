//! Groups of the solution's servers, a controller, and the clerks that use them.

mod alone;
mod clerk;
mod group;
mod load;
mod played;
mod scene;
mod storage;
mod wiring;

use std::cell::Cell;
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};

use contract::shard::{Config, GroupId, Groups, SHARDS, shard_of};
use labrpc::Host;
use labrpc::tap::{Action, Message};
use labtest::linear::{Flaw, Violation};
use labtest::{Failure, Rule, step};
use suites::harness::Testbed;
use suites::kv::record::Recorder;
use suites::time::{pause, wait_until};

pub use self::alone::play_lab_3;
pub use self::clerk::{Clerk, Session, key_of};
pub use self::group::Group;
pub use self::load::{Load, Stop, Work};
pub use self::played::Played;
pub use self::scene::{A, B, C, Scene};
use self::wiring::{Source, Wiring};
use crate::client::{Operation, Pending, Service};
pub use crate::controller::expect_leader;
use crate::controller::{Control, PATIENCE};
use crate::timeline::Timeline;
use crate::{Solution, rules};

/// What an operation may take beyond [`PATIENCE`] for each configuration that there has been, in
/// ms. A group may have to work through them all first.
const PATIENCE_PER_CONFIG: u64 = 2000;

/// The groups of one test. Tests know a group by its place: 0, 1 or 2.
pub struct Store {
    /// All run from the start, joined or not.
    pub groups: Vec<Group>,
    testbed: Testbed,
    wiring: Arc<Wiring>,
    timeline: Arc<Timeline>,
    recorder: Arc<Recorder>,
    /// The rule that an operation breaks if it does not return.
    due: Cell<&'static Rule>,
}

/// The id of the group at `place`.
pub fn id_of(place: usize) -> GroupId {
    GroupId(100 + place as u64)
}

fn blame(violation: &Violation, timeline: &Timeline) -> Failure {
    let rule = match violation.flaw {
        Flaw::Repeated => &rules::ONCE_IN_ALL_GROUPS,
        _ => &rules::WRITES_FOLLOW_SHARD,
    };
    rule.broken(&violation.reason).details(timeline.moves_of(shard_of(&violation.key)))
}

impl Store {
    /// Three groups, and the solution's own controller.
    pub(crate) fn with_controller(
        solution: &Solution,
        threshold: Option<usize>,
    ) -> (Store, Control) {
        let (testbed, timeline) = (Testbed::new(), Arc::<Timeline>::default());
        let control = Control::on(&testbed, Some("ctl"), solution, timeline.clone());
        let source = Source::Solution(control.cluster.hosts().to_vec());
        (Store::start(solution, testbed, timeline, source, 3, threshold), control)
    }

    fn start(
        solution: &Solution,
        testbed: Testbed,
        timeline: Arc<Timeline>,
        source: Source,
        groups: usize,
        threshold: Option<usize>,
    ) -> Store {
        let wiring = Arc::new(Wiring::new(solution, testbed.network.clone(), source));
        let groups =
            (0..groups).map(|place| group::new(&testbed, &wiring, id_of(place), threshold));
        let for_blame = timeline.clone();
        let store = Store {
            groups: groups.collect(),
            recorder: Arc::new(Recorder::new(move |violation| blame(violation, &for_blame))),
            due: Cell::new(&rules::SHARDS_SERVED),
            testbed,
            wiring,
            timeline,
        };
        let hosts = store.hosts();
        labtest::figure("servers", hosts.len() as u64);
        store.testbed.network.partition(&[&hosts]);
        for group in &store.groups {
            group.repair_all();
        }
        store
    }

    pub fn network(&self) -> &labrpc::Network {
        &self.testbed.network
    }

    /// What a join needs to know of the groups at `places`.
    pub fn members(&self, places: &[usize]) -> Groups {
        places.iter().map(|&place| (id_of(place), group::names(&self.groups[place]))).collect()
    }

    /// The latest configuration that the test knows of.
    pub fn config(&self) -> Config {
        self.timeline.latest()
    }

    /// The shards that the group at `place` has in that configuration.
    pub fn shards_of(&self, place: usize) -> Vec<usize> {
        let owners = self.config().owners;
        (0..SHARDS).filter(|&shard| owners[shard] == id_of(place)).collect()
    }

    /// From now on, an operation that does not return breaks `rule`.
    pub fn demand(&self, rule: &'static Rule) {
        self.due.set(rule);
    }

    /// Fails the test unless all operations so far are linearizable.
    pub fn expect_linearizable(&self) {
        self.recorder.check();
    }

    /// Breaks `rule` if `pending` has returned. `why_not` says why it should not have.
    pub fn expect_blocked(&self, pending: &Pending<'_>, rule: &'static Rule, why_not: &str) {
        if !pending.is_finished() {
            return;
        }
        let (client, Operation { called, text, shard }) = (&pending.client, pending.latest.get());
        rule.broken(format!("{client}'s {text} returned, {why_not}."))
            .event(called, client, format!("calls {text}"))
            .details(shard.map_or(Vec::new(), |shard| self.timeline.moves_of(shard)))
            .fail();
    }

    /// Has a new clerk, which reaches no other group, get a key of each of `shards` at `place`.
    pub fn expect_served_by(&self, place: usize, shards: &[usize]) {
        self.clerk_of(&[place]).check(shards.iter().map(|&shard| key_of(shard)).collect());
    }

    /// Opens or cuts every link between the groups at two places.
    pub fn set_links_between(&self, one: usize, other: usize, open: bool) {
        step!("{} and {} {} talk", id_of(one), id_of(other), if open { "can" } else { "cannot" });
        self.set_links(self.groups[one].hosts(), self.groups[other].hosts(), open);
    }

    /// Opens or cuts the links between `these` and `those`, both ways.
    pub fn set_links(&self, these: &[Host], those: &[Host], open: bool) {
        for &this in these {
            for &that in those {
                self.network().set_link(this, that, open);
                self.network().set_link(that, this, open);
            }
        }
    }

    /// Lets `filter` decide on each request and reply that goes from one group to another.
    pub fn filter_between_groups(
        &self,
        mut filter: impl FnMut(&Message<'_>) -> Action + Send + 'static,
    ) {
        let mut group_of = vec![None; self.hosts().len()];
        for (place, group) in self.groups.iter().enumerate() {
            for host in group.hosts() {
                group_of[host.number()] = Some(place);
            }
        }
        self.network().filter(move |message| {
            match (group_of.get(message.from().number()), group_of.get(message.to().number())) {
                (Some(Some(from)), Some(Some(to))) if from != to => filter(message),
                _ => Action::Pass,
            }
        });
    }

    /// Waits until the groups have not called each other for `quiet` ms, for `patience` ms at most. A
    /// solution may have more to say after a handover, and take no further configuration until it has.
    pub fn await_quiet(&self, quiet: u64, patience: u64) {
        let messages = Arc::new(AtomicU64::new(0));
        let counter = messages.clone();
        self.filter_between_groups(move |_| {
            counter.fetch_add(1, Ordering::Relaxed);
            Action::Pass
        });
        wait_until(0, patience, || {
            pause(quiet);
            messages.swap(0, Ordering::Relaxed) == 0
        });
        self.network().clear_filter();
    }

    /// Starts every server that is down, and lets all servers talk, the controller's too.
    pub fn repair_all(&self) {
        self.network().clear_filter();
        self.network().partition(&[&self.hosts()]);
        for group in &self.groups {
            group.repair_all();
        }
    }

    /// Crashes every server of the group at `place`, and starts them again.
    pub fn restart(&self, place: usize) {
        self.groups[place].crash_all();
        self.groups[place].restart_crashed();
    }
}

impl Service for Store {
    fn testbed(&self) -> &Testbed {
        &self.testbed
    }

    fn hosts(&self) -> Vec<Host> {
        self.wiring.hosts()
    }

    fn patience(&self) -> u64 {
        PATIENCE + PATIENCE_PER_CONFIG * self.config().number
    }

    fn stuck(&self, what: String, operation: &Operation) -> Failure {
        // A wrong answer, if there has been one, says more about the cause.
        self.expect_linearizable();
        let mut failure = self.due.get().broken(what);
        if let Some(shard) = operation.shard {
            failure = failure.details(self.timeline.moves_of(shard));
        }
        failure.details(self.groups.iter().map(group::describe))
    }
}

/// No history goes unchecked, even if a test forgets to ask.
impl Drop for Store {
    fn drop(&mut self) {
        if !std::thread::panicking()
            && let Some(failure) = self.recorder.find_violation()
        {
            failure.report();
        }
    }
}
