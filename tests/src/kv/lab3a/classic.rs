//! The classic tests of Lab 3A that have a procedure of their own. The rest are in `loads.rs`.

use labrt::run::{self, Mode};

use crate::kv::Solution;
use crate::kv::cluster::Cluster;
use crate::kv::load::token;
use crate::kv::rules;
use crate::labs::Lab;
use crate::time::{ms, pause};

/// A thousand appends in a row take at most 33 ms each, on average.
///
/// Rule `prompt-operations`. Looks for a clerk that forgets the leader, and for threads that sleep
/// where they could wait.
pub fn speed(solution: &Solution) {
    time_appends(&Cluster::start(solution, Lab::Store, 3));
}

pub fn time_appends(cluster: &Cluster) {
    const APPENDS: usize = 1000;
    let budget = ms(100) * APPENDS as u32 / 3;
    let client = cluster.client();
    // This waits for the first election, which is not timed.
    client.expect("x", "");
    let appends = client.begin(move |clerk| {
        let start = run::elapsed();
        for count in 0..APPENDS {
            clerk.append("x", &token(0, count));
            if run::elapsed() - start > budget {
                return count;
            }
        }
        APPENDS
    });
    let in_time = appends.wait();
    let made = APPENDS.min(in_time + 1);
    client.expect("x", &(0..made).map(|count| token(0, count)).collect::<String>());

    if in_time < APPENDS {
        let what = format!("Only {in_time} of {APPENDS} appends were done after {budget:.1?}.");
        match run::mode() {
            Mode::Simulated => rules::PROMPT_OPERATIONS.broken(what).fail(),
            Mode::Real => labtest::notice(
                what + " A busy machine can do that, so only a simulated run is judged.",
            ),
        }
    }
    cluster.expect_linearizable();
}

/// Five clients append to one key on an unreliable network, and each append lands once.
///
/// Rule `exactly-once`. Looks for a retry that is executed again.
pub fn unreliable_one_key(solution: &Solution) {
    let cluster = &Cluster::start(solution, Lab::Store, 3);
    cluster.set_unreliable(true);
    let reader = cluster.client();
    reader.put("k", "start");
    let clients: Vec<_> = (0..5).map(|_| cluster.client()).collect();
    let mut work = Vec::new();
    for client in &clients {
        work.push(client.begin(|clerk| {
            for count in 0..10 {
                clerk.append("k", &token(clerk.number, count));
            }
        }));
    }
    for appends in work {
        appends.wait();
    }
    // The history is linearizable only if this holds each token once, and each client's in order.
    reader.get("k");
    cluster.expect_linearizable();
}

/// A majority makes progress, a minority makes none, and its clients finish after healing.
///
/// Rule `answer-needs-majority`. Looks for a server that answers before its entry is applied.
pub fn one_partition(solution: &Solution) {
    let cluster = &Cluster::start(solution, Lab::Store, 5);
    let main = cluster.client();
    main.put("1", "13");

    let leader = cluster.expect_leader();
    let mut majority = cluster.others(leader);
    let minority = [leader, majority.pop().expect("there are five servers")];
    cluster.partition(&[&majority, &minority]);
    let lucky = cluster.client_of(&majority);
    let (writer, reader) = (cluster.client_of(&minority), cluster.client_of(&minority));
    lucky.put("1", "14");
    lucky.expect("1", "14");

    let put = writer.begin(|clerk| clerk.put("1", "15"));
    let get = reader.begin(|clerk| clerk.get("1"));
    pause(1000);
    lucky.expect("1", "14");
    lucky.put("1", "16");
    lucky.expect("1", "16");
    put.expect_blocked();
    get.expect_blocked();

    cluster.heal();
    writer.reach_all();
    reader.reach_all();
    put.wait();
    // Its value is judged with the rest of the history.
    get.wait();
    main.expect("1", "15");
    cluster.expect_linearizable();
}
