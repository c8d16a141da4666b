//! When a peer's election timer runs, and when its threads end.

use std::time::Duration;

use contract::Term;

use crate::labs::Lab;
use crate::raft::Solution;
use crate::raft::cluster::Cluster;
use crate::raft::script::{Heard, S1, S2, S3, Script};
use crate::rules;
use crate::time::{ms, pause, wait_until};

/// Does `act` every 50 ms, for 3 s at most. Says whether S0 asked for votes meanwhile.
fn campaigns_during<T>(script: &Script, act: impl Fn() -> T) -> bool {
    act();
    pause(20);
    let began = labrt::run::elapsed();
    for _ in 0..60 {
        act();
        pause(50);
        if script.has_heard(began, Heard::is_vote_request) {
            return true;
        }
    }
    false
}

/// A follower stays quiet while it hears its leader, and campaigns when that stops.
///
/// Rule `leader-is-followed`. Looks for a timer that heartbeats do not restart.
pub fn heartbeats_restart_timer(solution: &Solution) {
    let script = Script::new(solution, Lab::Elections, 3);
    let leader = script.lead(S1, Term(1), Vec::new());
    if campaigns_during(&script, || leader.heartbeat(0)) {
        let what = "S0 started an election, though it heard its leader every 50 ms.";
        script.fail(&rules::LEADER_IS_FOLLOWED, what);
    }
    script.await_timeout();
}

/// A peer stays quiet while it keeps granting votes.
///
/// Rule `grant-restarts-timer`. Looks for a timer that a granted vote does not restart.
pub fn grants_restart_timer(solution: &Solution) {
    let script = Script::new(solution, Lab::Elections, 3);
    script.await_campaign(Term(0));
    if campaigns_during(&script, || script.expect_vote(S1, script.next_term(), &[])) {
        let what = "S0 started an election, though it granted a vote every 50 ms.";
        script.fail(&rules::GRANT_RESTARTS_TIMER, what);
    }
}

/// Requests that a peer refuses do not put off its election.
///
/// Rule `election-on-timeout`. Looks for a timer that is restarted at the top of every handler.
pub fn refusals_leave_timer_running(solution: &Solution) {
    let script = Script::new(solution, Lab::Elections, 5);
    let deposed = script.lead(S1, Term(1), Vec::new());
    script.lead(S2, Term(2), Vec::new()).heartbeat(0);
    if !campaigns_during(&script, || deposed.heartbeat(0)) {
        let what = "S0 started no election in 3 s, while it refused a deposed leader's heartbeats.";
        script.fail(&rules::ELECTION_ON_TIMEOUT, what);
    }

    pause(20);
    let term = script.next_term();
    script.expect_vote(S2, term, &[]);
    if !campaigns_during(&script, || script.ask_vote(S3, term, &[])) {
        let what =
            "S0 started no election in 3 s, while it refused a second candidate of its term.";
        script.fail(&rules::ELECTION_ON_TIMEOUT, what);
    }
}

/// A candidate that gets no votes tries again, each time in a new term.
///
/// Rule `election-on-timeout`. Looks for a timer that runs only for followers.
pub fn candidate_retries(solution: &Solution) {
    let script = Script::new(solution, Lab::Elections, 3);
    let first = script.await_campaign(Term(0));
    let second = script.await_campaign(first);
    script.await_campaign(second);
}

/// Peers that start together time out at different times.
///
/// Rule `random-timeouts`. Looks for a timeout that is a constant.
pub fn timeouts_are_random(solution: &Solution) {
    // Were they drawn from only 100 ms, all would fall this close together once in 10^12 runs.
    const PEERS: usize = 24;
    const LEAST_SPREAD: Duration = ms(25);
    let mut times = Vec::new();
    for _ in 0..PEERS {
        let script = Script::new(solution, Lab::Elections, 3);
        let began = labrt::run::elapsed();
        script.await_timeout();
        times.push(labrt::run::elapsed() - began);
    }
    times.sort();
    // A peer may derive its timeouts from its id, so peers with other ids get their chance too.
    if times[PEERS - 1] - times[0] < LEAST_SPREAD && !differ_by_id(solution, LEAST_SPREAD) {
        let (least, most) = (times[0].as_millis(), times[PEERS - 1].as_millis());
        let what = format!("{PEERS} fresh peers all timed out after {least} to {most} ms.");
        rules::RANDOM_TIMEOUTS.broken(what).fail();
    }
}

/// Whether seven peers that start together, all cut off, leave term 0 at least `spread` apart.
fn differ_by_id(solution: &Solution, spread: Duration) -> bool {
    let cluster = Cluster::new(solution, Lab::Elections, 7, 7);
    cluster.restart_crashed();
    let campaigning =
        || cluster.ids().into_iter().filter(|&id| cluster.state(id).term > Term(0)).count();
    wait_until(1, 3000, || campaigning() > 0);
    labrt::thread::sleep(spread);
    (1..cluster.size()).contains(&campaigning())
}

/// After kill, a peer's threads end and its methods still return.
///
/// Rule `kill-ends-threads`. Looks for a loop that never checks for the kill, or a waiting thread
/// that `kill` does not wake.
pub fn kill_ends_threads(solution: &Solution) {
    let cluster = Cluster::start(solution, Lab::Elections, 3);
    cluster.expect_leader();
    for id in cluster.ids() {
        labtest::step!("kill {id}");
        cluster.call(id, "kill", |peer| peer.kill());
    }
    pause(3000);
    for id in cluster.ids() {
        let threads = cluster.threads(id);
        if !threads.is_empty() {
            let what = format!("{id} still has threads, 3 s after `kill`.");
            rules::KILL_ENDS_THREADS.broken(what).details(threads).fail();
        }
        cluster.call(id, "state", |peer| peer.state());
    }
}
