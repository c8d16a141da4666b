//! The graded tests. The monitor watches each, so a test that only waits still checks the rules.

use labrpc::tap::Action;
use labrpc::{Faults, Host};
use labrt::choice::{self, Kind};
use labrt::time::Duration;
use labrt::{rand, thread};
use labtest::{Test, step};

use crate::contract::{Addr, IsMasterDownByAddr, OPINION_ONLY, Solution};
use crate::deployment::Deployment;
use crate::rules;

/// All tests of the lab, on `solution`.
pub fn tests(solution: Solution) -> Vec<Test> {
    let test = |name: &str, about: &str, body: fn(Solution)| {
        Test::new(format!("{name}_S"), about, move || body(solution))
    };
    vec![
        test("failover", "The best replica takes over from a crashed master, twice.", failover),
        test("below_quorum", "Too few opinions start no election.", below_quorum),
        test("minority", "Five sentinels of ten do not fail over, and six do.", minority),
        test("split_vote", "A split vote is resolved in a later epoch.", split_vote)
            .simulated_only(),
        test("vote_survives_restart", "A restart frees no vote.", vote_survives_restart),
        test("chaos", "An epoch has at most one leader, whatever the faults.", chaos)
            .simulated_only()
            .seeds(10)
            .points(3),
    ]
}

fn pause(millis: u64) {
    thread::sleep(Duration::from_millis(millis));
}

fn failover(solution: Solution) {
    let mut lab = Deployment::new(solution, 5, 3);
    let mut master = lab.agreement(&lab.sentinels).master;
    for _ in 0..2 {
        step!("the master, {master}, crashes");
        lab.crash(lab.instances[master.0]);
        master = lab.agreement(&lab.sentinels).master;
        let best = lab.most_up_to_date();
        if master != best {
            rules::BEST_REPLICA.broken(format!("{master} was promoted, and not {best}.")).fail();
        }
    }
}

fn below_quorum(solution: Solution) {
    let lab = Deployment::new(solution, 5, 4);
    step!("three sentinels lose the master, and the quorum is four");
    for &sentinel in &lab.sentinels[..3] {
        lab.network.disconnect(sentinel, lab.instances[0]);
    }
    pause(5000);
    lab.agreement(&lab.sentinels);
}

fn minority(solution: Solution) {
    let mut lab = Deployment::new(solution, 10, 3);
    let split = |lab: &Deployment, at: usize| {
        step!("the sentinels are split {at} to {}", 10 - at);
        let (one, other) = lab.sentinels.split_at(at);
        lab.network.partition(&[one, other]);
    };
    split(&lab, 5);
    lab.crash(lab.instances[0]);
    pause(5000);
    split(&lab, 6);
    lab.agreement(&lab.sentinels[..6]);
    // The old master comes back too, with its old epoch.
    lab.heal();
    let config = lab.agreement(&lab.sentinels);
    if config.epoch == 0 {
        rules::FAILS_OVER.broken("The old configuration won over the new one.").fail();
    }
}

fn split_vote(solution: Solution) {
    let mut lab = Deployment::new(solution, 4, 2);
    step!("requests for votes are held back, until each sentinel has voted for itself");
    lab.network.filter(|message| match message.get::<IsMasterDownByAddr>() {
        Some(request) if request.run_id != OPINION_ONLY => Action::Hold,
        _ => Action::Pass,
    });
    lab.crash(lab.instances[0]);
    let mut waited_ms = 0;
    while lab.monitor.voter_count(1) < 4 {
        if waited_ms >= 20_000 {
            rules::FAILS_OVER.broken("Not every sentinel stood for election in 20 s.").fail();
        }
        pause(10);
        waited_ms += 10;
    }
    step!("the requests arrive");
    lab.network.clear_filter();
    lab.network.release_held();
    labtest::figure("epochs", lab.agreement(&lab.sentinels).epoch);
}

/// The test plays two candidates, and the monitor compares the replies.
fn vote_survives_restart(solution: Solution) {
    let mut lab = Deployment::new(solution, 3, 2);
    let voter = lab.sentinels[0];
    for run_id in ["S1", "S2"] {
        let request = IsMasterDownByAddr { addr: Addr(0), epoch: 7, run_id: run_id.into() };
        let reply = lab.end(voter).call_timeout(&request, Duration::from_secs(20));
        if !reply.is_ok_and(|opinion| opinion.leader_epoch == 7) {
            rules::FAILS_OVER.broken("S0's reply names no vote in epoch 7.").fail();
        }
        lab.crash(voter);
        lab.start(voter);
    }
}

/// Its rounds and faults are choices, so that `shrink` can leave them out of a failing run.
fn chaos(solution: Solution) {
    let mut lab = Deployment::new(solution, 5, rand::range(2..=4));
    lab.network.set_faults(|faults| {
        faults.unreliable = true;
        faults.duplicates = rand::pick(&[0.0, 0.2]);
        faults.late_requests = rand::pick(&[0.0, 0.2]);
    });
    for _ in choice::rounds(15) {
        let mut machines: Vec<Host> = lab.machines();
        rand::shuffle(&mut machines);
        let (few, most) = machines.split_at(rand::range(0..4));
        lab.network.partition(&[&machines]);
        let names: Vec<String> = few.iter().map(|&host| lab.network.name(host)).collect();
        let cut = format!("The network cuts {} off from the rest", names.join(", "));
        if !few.is_empty() && choice::keep(Kind::Cut, &"a split", &cut) {
            step!("{cut}");
            lab.network.partition(&[few, most]);
        }
        for &host in &machines {
            lab.start(host);
        }
        let newest =
            lab.sentinels.iter().filter_map(|&host| lab.view(host)).max_by_key(|c| c.epoch);
        may_crash(lab.instances[newest.unwrap_or_default().master.0], &mut lab);
        // Restarts in quick succession, so that some fall inside an election.
        for _ in 0..4 {
            pause(rand::range(200..800));
            let sentinel = rand::pick(&lab.sentinels);
            may_crash(sentinel, &mut lab);
            lab.start(sentinel);
        }
    }
    lab.network.set_faults(|faults| *faults = Faults::default());
    lab.heal();
    labtest::figure("epochs", lab.agreement(&lab.sentinels).epoch);
}

fn may_crash(host: Host, lab: &mut Deployment) {
    let name = lab.network.name(host);
    if choice::keep(Kind::Crash, &name, &format_args!("{name} crashes")) {
        lab.crash(host);
    }
}
