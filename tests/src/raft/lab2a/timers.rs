//! When a peer's election timer runs, and when its threads end.

use std::time::Duration;

use contract::Term;

use crate::raft::cluster::{Cluster, Lab};
use crate::raft::script::{Heard, S1, S2, S3, Said, Script};
use crate::raft::{Solution, ms, pause};
use crate::rules;

/// Does `act` every 50 ms for 3 s, and returns the first request for a vote that S0 made meanwhile.
fn campaign_during(script: &Script, mut act: impl FnMut()) -> Option<Heard> {
    act();
    pause(20);
    let began = labrt::run::elapsed();
    (0..60).find_map(|_| {
        act();
        pause(50);
        script.heard_since(began).into_iter().find(|heard| matches!(heard.said, Said::Vote(_)))
    })
}

pub fn heartbeats_restart_timer(solution: &Solution) {
    let script = Script::new(solution, Lab::Elections, 3);
    let leader = script.lead(S1, Term(1), Vec::new());
    if campaign_during(&script, || _ = leader.heartbeat(0)).is_some() {
        script.fail(
            &rules::LEADER_IS_FOLLOWED,
            "S0 started an election, though it heard its leader every 50 ms.".into(),
        );
    }
    script.await_timeout();
}

pub fn grants_restart_timer(solution: &Solution) {
    let script = Script::new(solution, Lab::Elections, 3);
    script.await_campaign(Term(0));
    if campaign_during(&script, || script.expect_vote(S1, script.next_term(), &[])).is_some() {
        script.fail(
            &rules::GRANT_RESTARTS_TIMER,
            "S0 started an election, though it granted a vote every 50 ms.".into(),
        );
    }
}

pub fn refusals_leave_timer_running(solution: &Solution) {
    let script = Script::new(solution, Lab::Elections, 5);
    let expect_campaign = |despite: &str, act: &dyn Fn()| {
        if campaign_during(&script, act).is_none() {
            script.fail(
                &rules::ELECTION_ON_TIMEOUT,
                format!("S0 started no election in 3 s, while it refused {despite}."),
            );
        }
    };
    let deposed = script.lead(S1, Term(1), Vec::new());
    script.lead(S2, Term(2), Vec::new()).heartbeat(0);
    expect_campaign("a deposed leader's heartbeats", &|| _ = deposed.heartbeat(0));

    pause(20);
    let term = script.next_term();
    script.expect_vote(S2, term, &[]);
    expect_campaign("a second candidate of its term", &|| _ = script.ask_vote(S3, term, &[]));
}

pub fn candidate_retries(solution: &Solution) {
    let script = Script::new(solution, Lab::Elections, 3);
    (0..3).fold(Term(0), |term, _| script.await_campaign(term));
}

pub fn timeouts_are_random(solution: &Solution) {
    const PEERS: usize = 24;
    const LEAST_SPREAD: Duration = ms(25);
    // Were they drawn from only 100 ms, all would fall this close together once in 10^12 runs.
    let time_to_campaign = |_| {
        let script = Script::new(solution, Lab::Elections, 3);
        let began = labrt::run::elapsed();
        script.await_timeout();
        labrt::run::elapsed() - began
    };
    let mut times: Vec<Duration> = (0..PEERS).map(time_to_campaign).collect();
    times.sort();
    // A peer may derive its timeouts from its id, so real neighbours get their say too.
    if times[PEERS - 1] - times[0] < LEAST_SPREAD && !differ_by_id(solution, LEAST_SPREAD) {
        let (least, most) = (times[0].as_millis(), times[PEERS - 1].as_millis());
        rules::RANDOM_TIMEOUTS
            .broken(format!("{PEERS} fresh peers all timed out after {least} to {most} ms."))
            .fail();
    }
}

/// Whether seven peers that start together, all cut off, leave term 0 at least `spread` apart.
fn differ_by_id(solution: &Solution, spread: Duration) -> bool {
    let cluster = Cluster::new(solution, Lab::Elections, 7, 7);
    cluster.ids().for_each(|id| cluster.boot(id));
    let campaigning = || cluster.ids().filter(|&id| cluster.state(id).term > Term(0)).count();
    crate::raft::poll(1, 3000, || (campaigning() > 0).then_some(()));
    labrt::thread::sleep(spread);
    (1..cluster.size()).contains(&campaigning())
}

pub fn kill_ends_threads(solution: &Solution) {
    let cluster = Cluster::start(solution, Lab::Elections, 3);
    cluster.leader();
    for id in cluster.ids() {
        labtest::step!("kill {id}");
        cluster.call(id, "kill", |peer| peer.kill());
    }
    pause(3000);
    for (id, node) in cluster.ids().filter_map(|id| Some((id, cluster.node(id)?))) {
        let threads = node.threads();
        if !threads.is_empty() {
            rules::KILL_ENDS_THREADS
                .broken(format!("{id} still has threads, 3 s after `kill`."))
                .details(threads)
                .fail();
        }
        cluster.call(id, "state", |peer| peer.state());
    }
}
