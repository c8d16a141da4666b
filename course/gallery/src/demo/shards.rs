//! A shard moves from one group to another (Lab 4).

use std::sync::Arc;

use contract::shard::{ControllerClerk, GroupId, ShardSetup};
use labrt::sync::Mutex;
use suites::time::{pause, wait_until};
use suites_shardkv::Solution;
use suites_shardkv::store::{A, B, Scene, id_of};

use super::captions::{self, ScriptResult, show};
use crate::shardkv::{Clerk, CtrlClerk, CtrlServer, Server, ShardView};
use crate::{Design, Mistake, Switches};

/// It is in shard 0.
const KEY: &str = "x";
/// How long the script waits for anything, in ms.
const WAIT_LIMIT: u64 = 3000;

/// Every server, with its group.
type Servers = Arc<Mutex<Vec<(GroupId, Server)>>>;

pub fn shard_move(mistake: Option<Mistake>) {
    let (switches, servers) = (Switches { design: Design::default(), mistake }, Servers::default());
    let (for_servers, started) = (switches.clone(), servers.clone());
    let solution = Solution::from_fns(
        |setup| CtrlServer::with(Switches::default(), setup),
        CtrlClerk::new,
        move |setup: ShardSetup| {
            let (group, server) = (setup.group, Server::with(for_servers.clone(), setup));
            started.lock().push((group, server.clone()));
            server
        },
        move |controller, dialler| Clerk::with(&switches, &controller, dialler),
    );
    Scene::play_empty(&solution, 2, None, |scene| {
        captions::conclude(script(scene, &servers, mistake.is_some()), mistake.is_some());
    });
}

/// Waits until something `is_true` of shard 0 on every server of the group at `place`.
fn comes_true(servers: &Servers, place: usize, is_true: impl Fn(&ShardView) -> bool) -> bool {
    wait_until(2, WAIT_LIMIT, || holds(servers, place, &is_true))
}

fn holds(servers: &Servers, place: usize, is_true: impl Fn(&ShardView) -> bool) -> bool {
    let servers = servers.lock().clone();
    servers
        .iter()
        .filter(|(group, _)| *group == id_of(place))
        .all(|(_, server)| is_true(&server.view(KEY)))
}

fn serves(value: &'static str) -> impl Fn(&ShardView) -> bool {
    move |view| matches!(view, ShardView::Serving(served) if served == value)
}

fn script(scene: &Scene<'_>, servers: &Servers, has_mistake: bool) -> ScriptResult {
    let clerk = scene.clerk();
    let append = |value: &'static str| {
        clerk.begin(move |clerk| clerk.append_value(KEY, value)).try_for(WAIT_LIMIT)
    };
    scene.controller.begin(scene.members(&[A, B]));
    show(
        append("a") && comes_true(servers, A, serves("a")),
        "Two Raft groups share ten shards. The key x is in shard 0, so the client C0 appends “a” to it at g100.",
    )?;

    scene.controller.hold_answers_to(id_of(A));
    scene.give(0, B);
    let has_heard = comes_true(servers, B, |view| *view != ShardView::Absent);
    pause(300);
    let has_copy = has_mistake && holds(servers, B, serves("a"));
    if has_copy {
        show(
            true,
            "Configuration 2 gives shard 0 to g101, which asks for it. g100 has not heard yet, but sends a copy. Now both serve it.",
        )?;
    } else {
        show(
            has_heard && holds(servers, B, |view| *view == ShardView::Arriving),
            "Configuration 2 gives shard 0 to g101, which keeps asking for it. g100 has not heard yet, and answers “not ready”.",
        )?;
    }

    show(
        append("b") && comes_true(servers, A, serves("ab")),
        "C0 has not heard either. It appends “b” at g100, which still serves the shard and says OK.",
    )?;

    // The groups cannot talk for a moment, so that the freeze shows by itself.
    scene.set_links_between(A, B, false);
    scene.controller.release_answers();
    show(
        comes_true(servers, A, |view| *view == ShardView::Frozen("ab".into())),
        "g100 puts configuration 2 in its log. From that index on, shard 0 is frozen there with “ab”, and is not served.",
    )?;

    scene.set_links_between(A, B, true);
    if !has_copy {
        show(
            comes_true(servers, B, serves("ab")),
            "g101 asks again, and gets the shard with its table of clerks. It puts that in its own log, and then serves it.",
        )?;
        show(
            comes_true(servers, A, |view| *view == ShardView::Absent),
            "g101 says that it has the shard. Only now may g100 delete its copy.",
        )?;
    }

    let read = Arc::new(Mutex::new(String::new()));
    let into = read.clone();
    let get = clerk.begin(move |clerk| {
        let value = clerk.get(KEY);
        *into.lock() = value;
    });
    get.try_for(WAIT_LIMIT);
    let read = read.lock().clone();
    if has_copy && read == "a" {
        return show(
            true,
            "g100 refuses C0's get, so C0 goes to g101, whose copy is older. It reads “a”: a write is lost.",
        );
    }
    show(
        read == "ab",
        "g100 refuses C0's get, so C0 fetches configuration 2 and goes to g101. It reads “ab”.",
    )
}
