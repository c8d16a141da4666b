//! Requests that reach the controller twice, or reach the wrong server.

use labtest::step;
use suites::time::pause;

use crate::Solution;
use crate::controller::{AdminSession, Control, PATIENCE, expect_leader};

/// What happens between a request and its retry.
#[derive(Clone, Copy, Debug)]
enum Meanwhile {
    Nothing,
    NewLeader,
    Restart,
}

impl Meanwhile {
    const ALL: [Meanwhile; 3] = [Meanwhile::Nothing, Meanwhile::NewLeader, Meanwhile::Restart];

    /// Has a clerk do `operation` and get no reply, until this has happened.
    fn interrupts(
        self,
        control: &Control,
        operation: impl FnOnce(&mut AdminSession) + Send + 'static,
    ) {
        let admin = control.admin();
        admin.query(None);
        control.lose_replies(&admin);
        let pending = admin.begin(operation);
        pause(400);
        admin.reach_none();
        match self {
            Meanwhile::Nothing => {}
            Meanwhile::NewLeader => control.cluster.crash(expect_leader(&control.cluster)),
            Meanwhile::Restart => {
                control.cluster.crash_all();
                control.cluster.restart_crashed();
            }
        }
        admin.reach_all();
        pending.wait();
        control.cluster.restart_crashed();
        control.audit(&admin);
    }
}

/// A join, a move and a leave whose replies are lost each add one configuration.
///
/// Rule `one-config-a-change`. The retry comes to the same leader, to the next, or after a restart.
pub fn retried_changes(solution: &Solution) {
    let control = Control::start(solution);
    let admin = control.admin();
    admin.join(&[1]);
    for meanwhile in Meanwhile::ALL {
        meanwhile.interrupts(&control, |admin| admin.join(&[2]));
        let shard = control.audit(&admin).owners.iter().position(|owner| owner.0 == 1).unwrap_or(0);
        meanwhile.interrupts(&control, move |admin| admin.move_shard(shard, 2));
        meanwhile.interrupts(&control, |admin| admin.leave(&[2]));
    }
}

/// A query whose reply is lost gets a true answer when it is sent again.
///
/// Rule `query-answered`.
pub fn retried_queries(solution: &Solution) {
    let control = Control::start(solution);
    let admin = control.admin();
    admin.join(&[1]);
    admin.join(&[2]);
    control.audit(&admin);
    for meanwhile in Meanwhile::ALL {
        meanwhile.interrupts(&control, |admin| drop(admin.query(None)));
        meanwhile.interrupts(&control, |admin| drop(admin.query(Some(1))));
    }
}

/// A copy of a change that arrives after its clerk's later ones has no effect.
///
/// Rule `one-config-a-change`.
pub fn late_duplicates(solution: &Solution) {
    let control = Control::start(solution);
    let admin = control.admin();
    admin.join(&[1]);
    step!("every request arrives twice");
    control.cluster.network().set_faults(|faults| faults.duplicates = 1.0);
    for id in 2..6 {
        admin.join(&[id]);
        admin.move_shard(0, id);
        admin.query(None);
        admin.leave(&[id]);
    }

    // A move that changes nothing is a change like any other, and its copy is as harmful.
    admin.join(&[2]);
    let owners = control.audit(&admin).owners;
    let movers = owners.map(|_| control.admin());
    for (shard, mover) in movers.iter().enumerate() {
        mover.move_shard(shard, owners[shard].0);
        admin.move_shard(shard, if owners[shard].0 == 1 { 2 } else { 1 });
    }
    suites::faults::clear(control.cluster.network());
    control.expect_groups(&admin, &[1, 2]);
}

/// A leader that has been replaced without knowing it makes no change, and tells of no old "latest".
///
/// Rules `query-answered` and `one-config-a-change`.
pub fn deposed_leader(solution: &Solution) {
    let control = Control::start(solution);
    control.admin().join(&[1]);
    let old = expect_leader(&control.cluster);
    control.cluster.isolate(old);
    let stranded = [(); 3].map(|()| control.admin_of(&[old]));
    let change = stranded[0].begin(|admin| admin.join(&[2]));
    pause(300);

    let admin = control.admin_of(&control.cluster.others(old));
    admin.join(&[3]);
    admin.join(&[4]);
    let latest = stranded[1].begin(|admin| drop(admin.query(None)));
    let by_number = stranded[2].begin(|admin| drop(admin.query(Some(3))));
    pause(500);

    control.cluster.heal();
    for (admin, pending) in stranded.iter().zip([change, latest, by_number]) {
        admin.reach_all();
        pending.wait();
    }
    admin.reach_all();
    control.expect_groups(&admin, &[1, 2, 3, 4]);
}

/// A clerk whose calls to a cut-off leader keep coming back unfinished tries the other servers.
///
/// Rule `operations-finish`. A request that just waits there is excused, until the servers can talk again.
pub fn clerk_moves_on(solution: &Solution) {
    let control = Control::start(solution);
    let admin = control.admin();
    admin.join(&[1]);
    control.cluster.isolate(expect_leader(&control.cluster));
    let join = admin.begin(|admin| admin.join(&[2]));
    if !join.try_for(PATIENCE) && admin.is_held_by_a_server() {
        control.cluster.heal();
    }
    join.wait();
    control.cluster.heal();
    control.expect_groups(&admin, &[1, 2]);
}
