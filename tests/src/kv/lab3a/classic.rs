//! The classic tests of Lab 3A that have a procedure of their own.

use labrt::run::{self, Mode};

use crate::kv::cluster::Cluster;
use crate::kv::load::token;
use crate::kv::rules;
use crate::time::{ms, pause};

pub fn speed(cluster: &Cluster) {
    const APPENDS: usize = 1000;
    let budget = ms(100) * APPENDS as u32 / 3;
    let client = cluster.client();
    // This waits for the first election, which is not timed.
    client.expect("x", "");
    let appends = client.begin(move |clerk| {
        let start = run::elapsed();
        let in_time = |&count: &usize| {
            clerk.append("x", &token(0, count));
            run::elapsed() - start <= budget
        };
        (0..APPENDS).take_while(in_time).count()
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
}

pub fn unreliable_one_key(cluster: &Cluster) {
    cluster.set_unreliable();
    let reader = cluster.client();
    reader.put("k", "start");
    let clients: Vec<_> = (0..5).map(|_| cluster.client()).collect();
    let work: Vec<_> = (clients.iter())
        .map(|client| {
            client.begin(|clerk| (0..10).for_each(|n| clerk.append("k", &token(clerk.number, n))))
        })
        .collect();
    work.into_iter().for_each(|appends| appends.wait());
    // The history is linearizable only if this holds each token once, and each client's in order.
    reader.get("k");
}

pub fn one_partition(cluster: &Cluster) {
    let main = cluster.client();
    main.put("1", "13");

    let leader = cluster.leader();
    let mut majority = cluster.others(leader);
    let minority = [leader, majority.pop().expect("there are five servers")];
    cluster.split(&[&majority, &minority]);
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
}
