//! Gets that meet a change of leader (section 8).

use contract::{AppendEntries, PeerId, RequestVote};
use labrpc::tap::Action;
use labtest::step;

use super::leaders::{overwrite_log, replicate_only_to};
use crate::kv::Solution;
use crate::kv::cluster::Cluster;
use crate::kv::load::token;
use crate::labs::Lab;
use crate::time::{pause, poll, wait_until};

/// A leader that has been replaced without knowing it answers no get.
///
/// Rule `fresh-reads`. Looks for a server that reads its own store because it believes that it
/// leads.
pub fn deposed_leader_get(solution: &Solution) {
    read_at_deposed_leader(&Cluster::start(solution, Lab::Store, 3));
}

fn read_at_deposed_leader(cluster: &Cluster) {
    let (reader, writer) = (cluster.client(), cluster.client());
    writer.put("k", "old");
    reader.expect("k", "old");
    let leader = cluster.expect_leader();
    cluster.isolate(leader);
    reader.reach_only(&[leader]);
    writer.reach_only(&cluster.others(leader));
    writer.put("k", "new");
    writer.expect("k", "new");

    let get = reader.begin(|clerk| clerk.get("k"));
    pause(1000);
    get.expect_blocked();
    cluster.heal();
    reader.reach_all();
    get.wait();
    cluster.expect_linearizable();
}

/// A get whose entry is replaced by the next leader's is not answered from the store.
///
/// Rule `fresh-reads`. The next leader has finished many writes when the get begins, and the first of
/// them lands at its index. Looks for a handler that checks a write's entry, but lets any do for a get.
pub fn get_loses_its_entry(solution: &Solution) {
    let cluster = &Cluster::start(solution, Lab::Store, 3);
    let (reader, writer) = (cluster.client(), cluster.client());
    for round in 0..3 {
        reader.get("k");
        let old = cluster.expect_leader();
        cluster.isolate(old);
        writer.reach_only(&cluster.others(old));
        for count in 0..12 {
            writer.put("k", &token(writer.number(), 12 * round + count));
        }
        writer.get("k");

        reader.reach_only(&[old]);
        let get = reader.begin(|clerk| clerk.get("k"));
        get.await_arrival();
        overwrite_log(cluster, old);
        reader.reach_all();
        writer.reach_all();
        get.wait();
    }
    cluster.expect_linearizable();
}

/// A leader that has committed nothing in its term answers no get from old state.
///
/// Rule `fresh-reads`. After a restart no server knows what is committed, and the first leader
/// cannot find out. Looks for a get that skips the log all the same.
pub fn new_leader_get(solution: &Solution) {
    let cluster = &Cluster::start(solution, Lab::Store, 3);
    let client = cluster.client();
    client.put("k", "old");
    client.put("k", "new");
    client.expect("k", "new");
    cluster.crash_all();
    let get = cluster.without_replication(|| {
        cluster.restart_crashed();
        let get = client.begin(|clerk| clerk.expect("k", "new"));
        pause(3000);
        get
    });
    get.wait();
    cluster.expect_linearizable();
}

/// Replies to requests from before a get do not confirm that a server still leads.
///
/// Rule `fresh-reads`. The replies to a leader's requests are slow. It is replaced, gets a get, and
/// only then do they arrive. Looks for a get that skips the log and counts those replies.
pub fn late_confirmation(solution: &Solution) {
    let cluster = &Cluster::start(solution, Lab::Store, 3);
    let (earlier, reader, writer) = (cluster.client(), cluster.client(), cluster.client());
    writer.put("k", "old");
    reader.expect("k", "old");
    let leader = cluster.expect_leader();
    step!("the other servers' replies to {leader} are slow");
    let old = cluster.host(leader);
    cluster.network().filter(move |message| {
        if message.to() == old && message.is_reply() { Action::Hold } else { Action::Pass }
    });
    // This get sets a round going, which the later one must not join.
    earlier.reach_only(&[leader]);
    let earlier_get = earlier.begin(|clerk| clerk.get("k"));
    earlier_get.await_arrival();
    pause(160);
    cluster.isolate(leader);
    cluster.network().clear_filter();
    writer.reach_only(&cluster.others(leader));
    writer.put("k", "new");
    writer.expect("k", "new");

    reader.reach_only(&[leader]);
    let get = reader.begin(|clerk| clerk.get("k"));
    get.await_arrival();
    step!("the slow replies arrive");
    cluster.network().release_held();
    pause(300);
    cluster.heal();
    earlier.reach_all();
    reader.reach_all();
    earlier_get.wait();
    get.wait();
    cluster.expect_linearizable();
}

/// A get that came in one term is not confirmed in a later one.
///
/// Rule `fresh-reads`. A get waits at a leader that has been replaced. That server is given the newer
/// write, though not that it is committed, and is elected again. Looks for a get that skips the log, and
/// checks the role but not the term. All this has to fit into the time for which a request waits, so it
/// is tried a few times.
pub fn get_outlasts_term(solution: &Solution) {
    let cluster = &Cluster::start(solution, Lab::Store, 3);
    let (reader, writer) = (cluster.client(), cluster.client());
    for round in 0..3 {
        let [old_value, new_value] = [0, 1].map(|step| token(writer.number(), 2 * round + step));
        writer.put("k", &old_value);
        reader.expect("k", &old_value);
        let old = cluster.expect_leader();
        cluster.isolate(old);
        writer.reach_only(&cluster.others(old));
        writer.put("k", &new_value);
        writer.expect("k", &new_value);
        // After a restart, the next leader does not know what is committed.
        let successor = cluster.without_replication(|| {
            for id in cluster.others(old) {
                cluster.restart(id);
            }
            poll(20, 5000, || cluster.latest_leader().filter(|&id| id != old))
        });

        replicate_only_to(cluster, old);
        reader.reach_only(&[old]);
        let get = reader.begin(|clerk| clerk.get("k"));
        get.await_arrival();
        let last_write = cluster.monitor.commit_index();
        cluster.heal();
        wait_until(2, 400, || cluster.monitor.acknowledged_by(old) >= last_write);
        if let Some(successor) = successor {
            cluster.crash(successor);
        }

        step!("only {old}'s requests for votes arrive");
        let host = cluster.host(old);
        cluster.network().filter(move |message| {
            let is_rival = message.get::<RequestVote>().is_some() && message.from() != host;
            if is_rival { Action::Drop } else { Action::Pass }
        });
        wait_until(10, 1500, || get.is_finished());
        step!("the network loses nothing");
        cluster.network().clear_filter();
        cluster.restart_crashed();
        reader.reach_all();
        writer.reach_all();
        get.wait();
    }
    cluster.expect_linearizable();
}

/// What a server knew when it last led does not make it answer a get from old state.
///
/// Rule `fresh-reads`. Every server has led, and answered gets. Then one is elected and cut off, and
/// another is elected before it has learnt of the last commit. Looks for a get that skips the log by
/// a counter or a flag that a new term does not start afresh.
pub fn gets_after_leading_before(solution: &Solution) {
    let cluster = &Cluster::start(solution, Lab::Store, 3);
    let client = cluster.client();
    for id in cluster.ids() {
        cluster.try_to_elect(id);
        client.put("other", &token(client.number(), id.0));
        for _ in 0..10 {
            client.get("other");
        }
    }
    cluster.try_to_elect(PeerId(0));
    read_at_deposed_leader(cluster);

    client.put("k", "older");
    let leader = cluster.expect_leader();
    let (next, behind) = (cluster.after(leader, 1), cluster.after(leader, 2));
    pause(300);
    cluster.isolate(behind);
    step!("{next} gets one more write, but does not learn that it is committed");
    let committed = cluster.monitor.commit_index();
    cluster.network().filter(move |message| match message.get::<AppendEntries>() {
        Some(request) if request.leader_commit > committed => Action::Drop,
        _ => Action::Pass,
    });
    let put = client.begin(|clerk| clerk.put("k", "newer"));
    wait_until(2, 2000, || put.is_finished());

    step!("every AppendEntries is lost, until {next} leads and has a get");
    cluster.network().filter(|message| match message.get::<AppendEntries>() {
        Some(_) => Action::Drop,
        None => Action::Pass,
    });
    cluster.connect_only(&[next, behind]);
    let reader = cluster.client_of(&[next]);
    wait_until(5, 5000, || cluster.state(next).is_leader);
    let get = reader.begin(|clerk| clerk.get("k"));
    get.await_arrival();
    cluster.network().clear_filter();
    pause(300);
    cluster.heal();
    reader.reach_all();
    put.wait();
    get.wait();
    // This one sees the last write, so that a report can tell a stale get from a lost write.
    client.get("k");
    cluster.expect_linearizable();
}
