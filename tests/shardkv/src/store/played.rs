//! A controller that the test plays. It makes only configurations that a right controller could.

use std::collections::BTreeMap;
use std::sync::Arc;

use contract::shard::{Config, Controller, ControllerClerk, GroupId, Groups, SHARDS};
use labrpc::End;
use labtest::step;
use parking_lot::Mutex;
use suites::time::pause;

use crate::timeline::Timeline;

/// How long a query or its answer travels, in ms.
const LATENCY: u64 = 3;

pub struct Played {
    state: Mutex<State>,
    timeline: Arc<Timeline>,
}

struct State {
    configs: Vec<Config>,
    /// Nodes whose names end with this get no answer with a higher number than that, for now.
    late: Vec<(String, u64)>,
    /// By node, the highest number that it has been told of.
    told: BTreeMap<String, u64>,
}

impl Played {
    pub(super) fn new(timeline: Arc<Timeline>) -> Played {
        let state =
            State { configs: vec![Config::default()], late: Vec::new(), told: BTreeMap::new() };
        Played { state: Mutex::new(state), timeline }
    }

    pub(super) fn controller(self: &Arc<Played>, node: &str) -> Controller {
        let (played, node) = (self.clone(), node.to_owned());
        Controller::new(move || {
            Box::new(PlayedClerk { played: played.clone(), node: node.clone() })
        })
    }

    /// A controller whose only configuration, after the blank one, is `first`.
    pub(super) fn unchanging(first: Config) -> Controller {
        let played = Played::new(Arc::default());
        played.state.lock().configs.push(first);
        Arc::new(played).controller("")
    }

    fn add(&self, change: impl FnOnce(&mut Config)) {
        let mut next = self.timeline.latest();
        next.number += 1;
        change(&mut next);
        self.timeline.note(&next);
        self.state.lock().configs.push(next);
    }

    /// The first groups join, and are dealt the shards in turn: shard 0 goes to the first.
    pub fn begin(&self, groups: Groups) {
        let ids: Vec<GroupId> = groups.keys().copied().collect();
        self.add(|config| {
            config.owners = std::array::from_fn(|shard| ids[shard % ids.len()]);
            config.groups = groups;
        });
    }

    /// A second group joins the only one, and gets the odd shards.
    pub fn join_second(&self, group: Groups) {
        self.add(|config| {
            for shard in (1..SHARDS).step_by(2) {
                config.owners[shard] = *group.keys().next().expect("a group joins");
            }
            config.groups.extend(group);
        });
    }

    /// `group` leaves, and each of its shards goes to the group that has fewest. No other group
    /// may have more than its share of the ten.
    pub fn leave(&self, group: GroupId) {
        self.add(|config| {
            config.groups.remove(&group);
            while let Some(shard) = config.owners.iter().position(|&owner| owner == group) {
                let count =
                    |id: &GroupId| config.owners.iter().filter(|&owner| owner == id).count();
                let poorest = config.groups.keys().copied().min_by_key(count);
                config.owners[shard] = poorest.expect("a group stays");
            }
        });
    }

    pub fn move_shard(&self, shard: usize, group: GroupId) {
        self.add(|config| config.owners[shard] = group);
    }

    /// Answers that tell `whom`, a server or a whole group, of any further configuration are held
    /// up on their way.
    pub fn hold_answers_to(&self, whom: impl ToString) {
        let whom = whom.to_string();
        step!("the controller's news is slow to reach {whom}");
        self.state.lock().late.push((whom, self.timeline.latest().number));
    }

    /// Lets those answers arrive.
    pub fn release_answers(&self) {
        if !std::mem::take(&mut self.state.lock().late).is_empty() {
            step!("the controller's news arrives");
        }
    }

    /// Whether the node `name` has been told of the latest configuration.
    pub fn has_told(&self, name: &str) -> bool {
        self.state.lock().told.get(name) == Some(&self.timeline.latest().number)
    }
}

struct PlayedClerk {
    played: Arc<Played>,
    node: String,
}

const ONLY_QUERIES: &str = "a server or a clerk of the store may only query the controller";

impl ControllerClerk for PlayedClerk {
    fn new(_: Vec<End>) -> PlayedClerk {
        unreachable!("`Played::controller` makes these clerks")
    }

    fn join(&mut self, _: Groups) {
        panic!("{ONLY_QUERIES}");
    }

    fn leave(&mut self, _: &[GroupId]) {
        panic!("{ONLY_QUERIES}");
    }

    fn move_shard(&mut self, _: usize, _: GroupId) {
        panic!("{ONLY_QUERIES}");
    }

    fn query(&mut self, number: Option<u64>) -> Config {
        let state = &self.played.state;
        let config = {
            let configs = &state.lock().configs;
            configs[number.unwrap_or(u64::MAX).min(configs.len() as u64 - 1) as usize].clone()
        };
        pause(2 * LATENCY);
        let holds_it =
            |(whom, known): &(String, u64)| config.number > *known && self.node.ends_with(whom);
        while state.lock().late.iter().any(holds_it) {
            pause(2 * LATENCY);
        }
        let told = &mut state.lock().told;
        match told.get_mut(&self.node) {
            Some(number) => *number = config.number.max(*number),
            None => _ = told.insert(self.node.clone(), config.number),
        }
        config
    }
}
