//! Tests that draw a different mix of faults for each seed, and then demand progress: often of one
//! majority first, and in the end of all. The monitor does the judging on the way.
//!
//! Each round draws what it will do before it looks at the cluster, and asks before each fault and
//! operation. So `cargo lab shrink` can remove one, and the others stay as they were.

use contract::{Bytes, Members, PeerId};
use labrt::choice::{self, Kind};
use labrt::rand;
use labtest::step;

use super::Solution;
use super::cluster::{Cluster, fresh};
use crate::faults;
use crate::labs::Lab;
use crate::time::{ms, pause, poll};

const ROUNDS: u32 = 60;
/// Calls wait for stalled threads, so rounds can be long. None begins after this many ms, which
/// leaves the solution half of the test's time limit to recover in.
const LAST_ROUND: u64 = 60_000;

#[derive(Clone, Copy, Debug)]
enum Fault {
    Links,
    IsolateLeader,
    Heal,
    /// One server crashes a few moments later: around a save, a message or an apply.
    Crash,
    CrashLeader,
    RestartAll,
    ChangeMembers,
}

/// What a round does after its fault.
struct Round {
    /// The commands for each server, if it leads then, and the pause that follows, in ms.
    steps: Vec<(Commands, u64)>,
    /// The servers that are started at the end, if they are down.
    restarted: Vec<PeerId>,
}

/// By peer id.
type Commands = Vec<Vec<Bytes>>;

impl Round {
    fn draw(cluster: &Cluster) -> Round {
        let step = |_| {
            let longest = if rand::chance(0.3) { 600 } else { 30 };
            (draw_commands(cluster), rand::range(0..longest))
        };
        let steps = (0..rand::range(1..5)).map(step).collect();
        Round {
            steps,
            restarted: cluster.ids().into_iter().filter(|_| rand::chance(0.6)).collect(),
        }
    }
}

pub fn run(solution: &Solution, lab: Lab) {
    let size = if lab == Lab::Membership { 6 } else { rand::pick(&[3, 3, 4, 5, 5, 7]) };
    let cluster = Cluster::new(solution, lab, size, if lab == Lab::Membership { 3 } else { size });
    cluster.repair_all();
    faults::draw(cluster.network());

    let mut kinds = vec![Fault::Links, Fault::IsolateLeader];
    if lab >= Lab::Persistence {
        kinds.extend([Fault::Crash, Fault::Crash, Fault::CrashLeader, Fault::RestartAll]);
    }
    kinds.retain(|_| rand::chance(0.7));
    kinds.extend([Fault::Heal, Fault::Heal]);
    if lab == Lab::Membership {
        kinds.extend([Fault::ChangeMembers; 3]);
    }
    step!("the faults of servers and links in this run are {kinds:?}");

    for _ in choice::rounds(ROUNDS) {
        if labrt::run::elapsed() > ms(LAST_ROUND) {
            break;
        }
        let round = Round::draw(&cluster);
        inject(&cluster, rand::pick(&kinds));
        for (commands, millis) in &round.steps {
            work(&cluster, lab, commands);
            pause(*millis);
        }
        for id in round.restarted {
            if !cluster.is_up(id) {
                cluster.restart(id);
            }
        }
    }

    faults::clear(cluster.network());
    cluster.cancel_crashes();
    if rand::chance(0.7) {
        cluster.demand_progress_of_one_majority(lab);
    }
    cluster.repair_all();
    match lab {
        Lab::Elections => {
            cluster.expect_leader();
            cluster.expect_common_term();
        }
        Lab::Membership => cluster.settle_on(&some_members(&cluster, 3)),
        _ => cluster.agree_on_many(1, size),
    }
}

/// Servers are lost one after another, often the leader, while the others go on changing the members.
/// So they miss whole configurations, and come back with ideas of their own.
pub fn missed_changes(solution: &Solution) {
    let cluster = Cluster::new(solution, Lab::Membership, 6, 3);
    cluster.fail_calls_quickly();
    cluster.repair_all();
    if rand::chance(0.5) {
        faults::stall_threads();
    }
    for _ in choice::rounds(rand::range(2..=6)) {
        let (any, loses_leader) = (cluster.any(), rand::chance(0.6));
        // It comes back as it was, or from its disk.
        let is_cut_off = rand::chance(0.7);
        let changes: Vec<_> = (0..rand::range(1..=2)).map(|_| some_members(&cluster, 1)).collect();
        let is_repaired = rand::chance(0.5);

        let leader = poll(50, 3000, || cluster.current_leader()).map(|(leader, _)| leader);
        match (leader.filter(|_| loses_leader), is_cut_off) {
            (Some(leader), true) => cluster.may_isolate_leader(leader),
            (Some(leader), false) => cluster.may_crash_leader(leader),
            (None, true) => cluster.may_isolate(any),
            (None, false) => cluster.may_crash(any),
        }
        for members in &changes {
            try_change(&cluster, members);
        }
        if is_repaired {
            cluster.repair_all();
        }
    }
    faults::clear(cluster.network());
    cluster.demand_progress_of_one_majority(Lab::Membership);
    cluster.repair_all();
    cluster.settle_on(&some_members(&cluster, 3));
}

/// Asks whoever leads for the change, for 2 s at most. Now and then that leader is cut off midway.
fn try_change(cluster: &Cluster, members: &Members) {
    if !is_change_wanted(members) {
        return;
    }
    poll(100, 2000, || {
        let (leader, _) = cluster.current_leader()?;
        work(cluster, Lab::Membership, &draw_commands(cluster));
        if cluster.change_members(leader, members).is_ok() && rand::chance(0.2) {
            pause(rand::range(0..25));
            cluster.may_isolate_leader(leader);
        }
        cluster.has_members(members).then_some(())
    });
}

fn is_change_wanted(members: &Members) -> bool {
    let what = format_args!("The leader is asked to change the members to {members:?}");
    choice::keep(Kind::Operation, &"a change of members", &what)
}

/// Mostly a short command, and now and then an empty or a long one.
fn any_command() -> Bytes {
    match rand::range(0..20) {
        0 => Bytes::default(),
        1 => fresh().repeat(rand::range(2..300)).into(),
        _ => fresh(),
    }
}

fn draw_commands(cluster: &Cluster) -> Commands {
    let some = |_| (0..rand::range(0..4)).map(|_| any_command()).collect();
    (0..cluster.size()).map(some).collect()
}

/// Gives commands to all who take them. Before Lab 2B, only asks who leads.
fn work(cluster: &Cluster, lab: Lab, commands: &Commands) {
    for id in cluster.ids() {
        if cluster.state(id).is_leader && lab >= Lab::Replication {
            for command in &commands[id.0] {
                cluster.may_submit(id, command);
            }
        }
    }
}

/// From `fewest` to five random servers.
fn some_members(cluster: &Cluster, fewest: usize) -> Members {
    let mut ids = cluster.ids();
    rand::shuffle(&mut ids);
    let count = if rand::chance(0.2) { rand::range(fewest..=3) } else { rand::range(3..=5) };
    ids.into_iter().take(count).collect()
}

fn inject(cluster: &Cluster, fault: Fault) {
    let any = cluster.any();
    let leader = || cluster.current_leader().map_or(any, |(leader, _)| leader);
    match fault {
        Fault::Links => faults::partition_at_random(cluster.network(), cluster.hosts()),
        Fault::IsolateLeader => {
            let leader = leader();
            cluster.heal();
            cluster.may_isolate_leader(leader);
        }
        Fault::Heal => cluster.heal(),
        Fault::Crash => cluster.may_crash_after(any, rand::range(1..20)),
        Fault::CrashLeader => cluster.may_crash_leader(leader()),
        Fault::RestartAll => {
            for id in cluster.ids() {
                cluster.may_restart(id);
            }
        }
        Fault::ChangeMembers => {
            let members = some_members(cluster, 1);
            if is_change_wanted(&members) {
                let _ = cluster.change_members(leader(), &members);
            }
        }
    }
}
