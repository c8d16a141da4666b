//! The steps of a scripted test: two or three groups, under a controller that the test plays.

use std::cell::RefCell;
use std::collections::BTreeSet;
use std::ops::Deref;
use std::sync::Arc;

use contract::PeerId;
use labtest::Rule;
use suites::harness::Testbed;
use suites::time::pause;

use super::wiring::Source;
use super::{Clerk, Played, Session, Store, expect_leader, id_of, key_of};
use crate::Solution;
use crate::client::Pending;
use crate::timeline::Timeline;

/// The places of the groups. With two groups, A begins with the even shards and B with the odd.
pub const A: usize = 0;
pub const B: usize = 1;
pub const C: usize = 2;

/// The threshold of most scenes. Only a write that is meant to makes a server take a snapshot.
const THRESHOLD: usize = 2000;

pub struct Scene<'a> {
    store: &'a Store,
    pub controller: Arc<Played>,
    /// Operations that need not return before [`Scene::finish`].
    work: RefCell<Vec<(Clerk<'a>, Pending<'a>)>>,
    /// The shards whose keys have been written.
    used: RefCell<BTreeSet<usize>>,
}

impl Deref for Scene<'_> {
    type Target = Store;

    fn deref(&self) -> &Store {
        self.store
    }
}

impl<'a> Scene<'a> {
    /// Plays `steps` on so many `groups`, all of which have joined, and have served shard 0, 1 or 2.
    /// An operation that does not return when it is due breaks `rule`.
    pub fn play(
        solution: &Solution,
        groups: usize,
        rule: &'static Rule,
        steps: impl FnOnce(&Scene<'_>),
    ) {
        Scene::play_with(solution, groups, Some(THRESHOLD), rule, steps);
    }

    /// The same with a `threshold` of the test's choice.
    pub fn play_with(
        solution: &Solution,
        groups: usize,
        threshold: Option<usize>,
        rule: &'static Rule,
        steps: impl FnOnce(&Scene<'_>),
    ) {
        Scene::play_empty(solution, groups, threshold, |scene| {
            let places: Vec<usize> = (0..groups).collect();
            scene.controller.begin(scene.members(&places));
            scene.write(&places);
            scene.demand(rule);
            steps(scene);
        });
    }

    /// Plays `steps` on groups none of which has joined.
    pub fn play_empty(
        solution: &Solution,
        groups: usize,
        threshold: Option<usize>,
        steps: impl FnOnce(&Scene<'_>),
    ) {
        // A failure's picture is of its own scene alone.
        labtest::trace::forget();
        let timeline = Arc::<Timeline>::default();
        let controller = Arc::new(Played::new(timeline.clone()));
        let source = Source::Played(controller.clone());
        let store = Store::start(solution, Testbed::new(), timeline, source, groups, threshold);
        steps(&Scene {
            store: &store,
            controller,
            work: RefCell::default(),
            used: RefCell::default(),
        });
    }

    /// Makes a configuration that moves `shard` to the group at `place`.
    pub fn give(&self, shard: usize, place: usize) {
        self.controller.move_shard(shard, id_of(place));
    }

    /// Waits for the group at `place` to have a leader.
    pub fn leader(&self, place: usize) -> PeerId {
        expect_leader(&self.groups[place])
    }

    /// The name of that leader's node.
    pub fn leader_name(&self, place: usize) -> String {
        self.groups[place].monitor.name_of(self.leader(place))
    }

    /// A new clerk appends to each of `shards`. Progress must be due.
    pub fn write(&self, shards: &[usize]) {
        self.used.borrow_mut().extend(shards);
        let keys: Vec<String> = shards.iter().copied().map(key_of).collect();
        self.clerk().run(move |clerk| {
            for key in &keys {
                clerk.append(key);
            }
        });
    }

    /// A new clerk gets and appends to `shard`, for up to `patience` ms and then in the background.
    /// Says whether it has finished.
    pub fn try_write(&self, shard: usize, patience: u64) -> bool {
        self.used.borrow_mut().insert(shard);
        self.attempt(self.fresh_clerk(), patience, move |clerk| {
            clerk.get(&key_of(shard));
            clerk.append(&key_of(shard));
        })
    }

    /// The same for any `operations` of `clerk`.
    pub fn attempt(
        &self,
        clerk: Clerk<'a>,
        patience: u64,
        operations: impl FnOnce(&mut Session) + Send + 'static,
    ) -> bool {
        let pending = clerk.begin(operations);
        let is_finished = pending.try_for(patience);
        self.work.borrow_mut().push((clerk, pending));
        is_finished
    }

    /// Whether all that has been attempted has finished.
    pub fn is_idle(&self) -> bool {
        self.work.borrow().iter().all(|(_, pending)| pending.is_finished())
    }

    /// A new clerk, for [`attempt`](Scene::attempt).
    pub fn fresh_clerk(&self) -> Clerk<'a> {
        self.store.clerk()
    }

    /// A new clerk that has used `shard` at the group at `place`, and so will try there first. It
    /// reaches no other group.
    pub fn regular_of(&self, place: usize, shard: usize) -> Clerk<'a> {
        self.used.borrow_mut().insert(shard);
        let clerk = self.store.clerk_of(&[place]);
        clerk.run(move |clerk| clerk.append(&key_of(shard)));
        clerk
    }

    /// Writes so much to `shard` that its group takes a snapshot, for up to a second.
    pub fn try_to_fill_log(&self, clerk: Clerk<'a>, shard: usize) {
        let key = format!("{}-filler", key_of(shard));
        self.attempt(clerk, 1000, move |clerk| clerk.put(&key, THRESHOLD));
        // A thread that takes snapshots in the background may look only now and then.
        pause(150);
    }

    /// Has A and B take snapshots after they have heard that shard 0 moves, and before it has. They
    /// stay cut off from each other. A group that serves nothing during a change cannot be made to.
    pub fn snapshot_in_handover(&self) {
        self.set_links_between(A, B, false);
        self.give(0, B);
        pause(300);
        self.try_to_fill_log(self.fresh_clerk(), 2);
        self.try_to_fill_log(self.fresh_clerk(), 1);
    }

    /// Gives the groups a moment for what follows a shard's arrival, such as its deletion.
    pub fn let_handovers_end(&self) {
        self.await_quiet(250, 750);
    }

    /// Cuts a follower off from the rest of the group at `place`.
    pub fn isolate_follower(&self, place: usize) -> PeerId {
        let follower = self.groups[place].others(self.leader(place))[0];
        self.groups[place].isolate(follower);
        follower
    }

    /// Repairs everything, waits for all operations, and reads every shard that has been used.
    pub fn finish(&self) {
        self.controller.release_answers();
        self.repair_all();
        let work = self.work.take();
        for (clerk, _) in &work {
            clerk.reach_all();
        }
        for (_, pending) in work {
            pending.wait();
        }
        self.clerk().check(self.used.borrow().iter().copied().map(key_of).collect());
    }

    /// [Finishes](Scene::finish), and has A hand one more shard to B. A group that is stuck in an
    /// earlier handover may serve all its shards, and shows only now.
    pub fn finish_and_go_on(&self) {
        self.finish();
        let shard = self.shards_of(A).pop().expect("A has a shard to give");
        self.give(shard, B);
        self.expect_served_by(B, &[shard]);
    }
}
