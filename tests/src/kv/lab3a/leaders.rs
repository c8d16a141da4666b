//! Requests that meet a change of leader (section 8).

use contract::{AppendEntries, AppendEntriesReply, PeerId};
use labrpc::tap::Action;
use labrt::rand;
use labtest::step;

use crate::kv::client::{Client, Pending};
use crate::kv::cluster::Cluster;
use crate::kv::load::{Keys, Load, token};
use crate::time::{pause, poll};

pub fn deposed_get(cluster: &Cluster) {
    let (reader, writer) = (cluster.client(), cluster.client());
    writer.put("k", "old");
    reader.expect("k", "old");
    let leader = cluster.leader();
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
}

/// Appends that wait at a leader which has been cut off from the other servers.
struct Stranded<'a> {
    leader: PeerId,
    appends: Vec<(Client<'a>, Pending<'a, ()>)>,
}

impl<'a> Stranded<'a> {
    fn appends(cluster: &'a Cluster) -> Stranded<'a> {
        let clients: Vec<_> = (0..5).map(|_| cluster.client()).collect();
        clients.iter().for_each(|client| drop(client.get("k")));
        let leader = cluster.leader();
        cluster.isolate(leader);
        let begin = |client: Client<'a>| {
            client.reach_only(&[leader]);
            let append = client.begin(|clerk| clerk.append("k", &token(clerk.number, 0)));
            // This puts their entries in order.
            append.await_arrival();
            pause(15);
            (client, append)
        };
        Stranded { leader, appends: clients.into_iter().map(begin).collect() }
    }

    fn expect_blocked(&self) {
        self.appends.iter().for_each(|(_, append)| append.expect_blocked());
    }

    /// Lets the clerks reach every server, waits for them, and has `reader` look at the result.
    fn finish(self, reader: &Client<'_>) {
        self.appends.iter().for_each(|(client, _)| client.reach_all());
        self.appends.into_iter().for_each(|(_, append)| append.wait());
        reader.get("k");
    }
}

/// The next leader commits other entries at the indexes where the appends wait.
pub fn deposed_write(cluster: &Cluster) {
    let stranded = Stranded::appends(cluster);
    let writer = cluster.client_of(&cluster.others(stranded.leader));
    (0..60).for_each(|count| writer.put("other", &token(0, count)));
    stranded.expect_blocked();

    // A refused heartbeat would warn the old leader well before those entries come.
    step!("{}'s own requests are lost", stranded.leader);
    let old = cluster.host(stranded.leader);
    cluster.rig.network.filter(move |message| {
        if message.from() == old && !message.is_reply() { Action::Drop } else { Action::Pass }
    });
    cluster.heal();
    pause(1000);
    step!("the network loses nothing");
    cluster.rig.network.clear_filter();
    writer.reach_all();
    stranded.finish(&writer);
}

/// The next leader commits fewer entries than there are appends waiting.
pub fn deposed_lets_go(cluster: &Cluster) {
    let stranded = Stranded::appends(cluster);
    let reader = cluster.client_of(&cluster.others(stranded.leader));
    reader.expect("k", "");
    stranded.expect_blocked();
    cluster.heal();
    reader.reach_all();
    // The last goes first, or the retries of the others would fill the log up to its index.
    let Stranded { mut appends, leader } = stranded;
    while let Some(last) = appends.pop() {
        Stranded { leader, appends: vec![last] }.finish(&reader);
    }
}

/// After a restart no server knows what is committed, and the first leader cannot find out.
pub fn new_leader_get(cluster: &Cluster) {
    let client = cluster.client();
    client.put("k", "old");
    client.put("k", "new");
    client.expect("k", "new");
    cluster.crash_all();
    let get = cluster.without_replication(|| {
        cluster.revive_all();
        let get = client.begin(|clerk| clerk.expect("k", "new"));
        pause(3000);
        get
    });
    get.wait();
}

pub fn restart_under_load(cluster: &Cluster) {
    let reader = cluster.client();
    let load = Load::start(cluster, 3, Keys::Shared(2));
    for round in 0..6 {
        pause(rand::range(100..400));
        let leader = cluster.leader();
        let victim = if round % 2 == 0 { leader } else { rand::pick(&cluster.others(leader)) };
        load.burst();
        cluster.crash(victim);
        // The other two are a majority.
        reader.get("0");
        pause(rand::range(0..300));
        load.burst();
        cluster.restart(victim);
    }
    load.finish(&reader);
    cluster.check_storage();
}

/// The replies to a leader's requests are slow. It is replaced, gets a get, and only then do they
/// arrive. Looks for a get that is confirmed by answers to requests from before the get.
pub fn late_confirmation(cluster: &Cluster) {
    let (earlier, reader, writer) = (cluster.client(), cluster.client(), cluster.client());
    writer.put("k", "old");
    reader.expect("k", "old");
    let leader = cluster.leader();
    step!("the other servers' replies to {leader} are slow");
    let old = cluster.host(leader);
    cluster.rig.network.filter(move |message| {
        if message.to() == old && message.is_reply() { Action::Hold } else { Action::Pass }
    });
    // This get sets a round going, which the later one must not join.
    earlier.reach_only(&[leader]);
    let earlier_get = earlier.begin(|clerk| clerk.get("k"));
    earlier_get.await_arrival();
    pause(160);
    cluster.isolate(leader);
    cluster.rig.network.clear_filter();
    writer.reach_only(&cluster.others(leader));
    writer.put("k", "new");

    reader.reach_only(&[leader]);
    let get = reader.begin(|clerk| clerk.get("k"));
    get.await_arrival();
    step!("the slow replies arrive");
    for reply in cluster.rig.network.take_held() {
        reply.release();
    }
    pause(300);
    cluster.heal();
    earlier.reach_all();
    reader.reach_all();
    earlier_get.wait();
    get.wait();
}

/// An append waits at a leader whose successor replaces its entry. The old leader is elected again
/// before it has applied that index. Looks for a server that answers "done" because it leads.
///
/// All this has to fit into the time for which a request waits, so it is tried a few times.
pub fn elected_again(cluster: &Cluster) {
    let (writer, other, third) = (cluster.client(), cluster.client(), cluster.client());
    for round in 0..4 {
        third.get("other");
        writer.put("k", &token(writer.number(), 2 * round));
        let old = cluster.leader();
        cluster.isolate(old);
        other.reach_only(&cluster.others(old));
        writer.reach_only(&[old]);
        let (successor, put) = cluster.without_replication(|| {
            let put = other.begin(move |clerk| clerk.put("other", &token(clerk.number, round)));
            let successor = poll(20, 5000, || cluster.current_leader().filter(|&id| id != old));
            pause(300);
            (successor, put)
        });

        step!("only {old} gets entries, and its replies are lost");
        let host = cluster.host(old);
        cluster.rig.network.filter(move |message| {
            let has_entries =
                message.get::<AppendEntries>().is_some_and(|request| !request.entries.is_empty());
            let is_acknowledgement =
                message.get::<AppendEntriesReply>().is_some_and(|reply| reply.success);
            if (has_entries && message.to() != host)
                || (is_acknowledgement && message.from() == host)
            {
                Action::Drop
            } else {
                Action::Pass
            }
        });
        let append =
            writer.begin(move |clerk| clerk.append("k", &token(clerk.number, 2 * round + 1)));
        append.await_arrival();
        let since = cluster.rig.network.served(host);
        cluster.heal();
        poll(2, 300, || (cluster.rig.network.served(host) > since).then_some(()));
        pause(5);
        if let Some(successor) = successor {
            cluster.crash(successor);
        }
        cluster.rig.network.clear_filter();

        // Its log is now the newest. A further request gives it an entry of its own term to commit.
        other.reach_all();
        poll(5, 3000, || (cluster.current_leader().is_some()).then_some(()));
        let next = third.begin(move |clerk| clerk.put("other", &token(clerk.number, round)));
        next.await_arrival();
        pause(50);
        cluster.revive_all();
        writer.reach_all();
        next.wait();
        put.wait();
        append.wait();
        other.get("k");
    }
}
