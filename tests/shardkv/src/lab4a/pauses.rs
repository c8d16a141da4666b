//! Races in the controller.

use suites::time::pause;

use crate::Solution;
use crate::controller::{AdminSession, Control, expect_leader};
use crate::lab4b::is_outside_raft;

/// What can happen while a thread of the leader is held.
#[derive(Clone, Copy, Debug)]
enum Change {
    /// Another clerk makes changes, and asks for them.
    OtherClerk,
    /// The first clerk loses its call, and tries again.
    Retry,
    /// The leader is cut off, the others commit, and it comes back.
    OthersCommit,
}

/// A request gets its own result, though a thread is held at any place while it is handled.
///
/// Rules `one-config-a-change`, `query-answered` and `operations-finish`.
pub fn paused_in_request(solution: &Solution) {
    let requests: [fn(&mut AdminSession); 2] =
        [|admin| admin.join(&[2]), |admin| drop(admin.query(None))];
    let changes = [Change::OtherClerk, Change::Retry, Change::OthersCommit];
    for request in requests {
        suites::sweep::sweep_some(is_outside_raft, &changes, |hold, change| {
            let control = Control::start(solution);
            let (first, second) = (control.admin(), control.admin());
            first.join(&[1]);
            let leader = expect_leader(&control.cluster);
            hold.arm(leader);
            let held = first.begin(request);
            if !hold.wait(600, || held.is_finished()) {
                return;
            }

            match change {
                Change::OtherClerk => {}
                Change::Retry => {
                    first.reach_none();
                    pause(120);
                    first.reach_all();
                }
                Change::OthersCommit => {
                    control.cluster.isolate(leader);
                    control.let_reach(&second, &control.cluster.others(leader));
                }
            }
            let other = second.begin(|admin| {
                admin.join(&[3]);
                admin.query(Some(1));
            });
            other.try_for(if matches!(change, Change::OthersCommit) { 3000 } else { 400 });
            control.cluster.heal();
            pause(300);
            hold.release();

            second.reach_all();
            held.wait();
            other.wait();
            control.audit(&first);
        });
    }
}
