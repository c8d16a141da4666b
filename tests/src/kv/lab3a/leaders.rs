//! Requests that meet a change of leader (section 8).

use contract::{AppendEntries, AppendEntriesReply, PeerId};
use labrpc::tap::Action;
use labrt::rand;
use labtest::step;

use crate::kv::Solution;
use crate::kv::client::{Client, Pending};
use crate::kv::cluster::{Cluster, PATIENCE};
use crate::kv::load::{Keys, Load, token};
use crate::labs::Lab;
use crate::time::{pause, poll, wait_until};

/// Appends that wait at a leader which has been cut off from the other servers.
struct Stranded<'a> {
    leader: PeerId,
    appends: Vec<(Client<'a>, Pending<'a, ()>)>,
}

impl<'a> Stranded<'a> {
    fn appends(cluster: &'a Cluster) -> Stranded<'a> {
        let clients: Vec<_> = (0..5).map(|_| cluster.client()).collect();
        for client in &clients {
            client.get("k");
        }
        let leader = cluster.expect_leader();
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
        for (_, append) in &self.appends {
            append.expect_blocked();
        }
    }

    /// Lets the clerks reach every server, waits for them, and has `reader` look at the result.
    fn finish(self, reader: &Client<'_>) {
        for (client, _) in &self.appends {
            client.reach_all();
        }
        for (_, append) in self.appends {
            append.wait();
        }
        reader.get("k");
    }
}

/// A write whose entry is replaced by the next leader's is not reported as done.
///
/// Rule `writes-last`. Looks for a handler that answers as soon as its index is applied, whichever
/// entry is there.
pub fn deposed_leader_write(solution: &Solution) {
    replace_waiting_writes(&Cluster::start(solution, Lab::Store, 3));
}

pub fn replace_waiting_writes(cluster: &Cluster) {
    let stranded = Stranded::appends(cluster);
    let writer = cluster.client_of(&cluster.others(stranded.leader));
    for count in 0..60 {
        writer.put("other", &token(0, count));
    }
    stranded.expect_blocked();

    overwrite_log(cluster, stranded.leader);
    writer.reach_all();
    stranded.finish(&writer);
    cluster.expect_linearizable();
}

/// A write whose entry is replaced by one of an earlier term is not reported as done.
///
/// Rule `writes-last`. As in Figure 8, a leader is deposed, elected again, and commits its old entries
/// over those of the leader in between. Looks for a handler that gives up only for a later term.
pub fn replaced_by_earlier_term(solution: &Solution) {
    let cluster = &Cluster::start(solution, Lab::Store, 3);
    let (writer, other) = (cluster.client(), cluster.client());
    writer.put("mine", &token(writer.number(), 0));
    let stranded = Stranded::appends(cluster);
    let first = stranded.leader;
    let second = cluster.without_replication(|| {
        let second = poll(5, 5000, || cluster.latest_leader().filter(|&id| id != first));
        if let Some(second) = second {
            // The third server's log is shorter than the first's, so only that one can win.
            cluster.connect_only(&cluster.others(second));
        }
        second
    });
    if let Some(second) = second {
        other.reach_only(&cluster.others(second));
        other.put("other", "an entry of its own term");
        writer.reach_only(&[second]);
    }
    let append = writer.begin(|clerk| clerk.append("mine", &token(clerk.number, 1)));
    append.await_arrival();
    overwrite_log(cluster, second.unwrap_or(first));

    writer.reach_all();
    other.reach_all();
    append.wait();
    stranded.finish(&other);
    other.get("mine");
    cluster.expect_linearizable();
}

/// Lets the next leader's entries reach `old`, a leader that was cut off.
pub(super) fn overwrite_log(cluster: &Cluster, old: PeerId) {
    // A refused heartbeat would warn the old leader well before those entries come.
    step!("{old}'s own requests are lost");
    let host = cluster.host(old);
    cluster.network().filter(move |message| {
        if message.from() == host && !message.is_reply() { Action::Drop } else { Action::Pass }
    });
    cluster.heal();
    pause(1000);
    step!("the network loses nothing");
    cluster.network().clear_filter();
}

/// Clerks that wait at a deposed leader finish, though nothing else fills their indexes.
///
/// Rule `waiters-released`. The next leader commits fewer entries than there are appends waiting.
/// Looks for a wait that only an applied entry can end.
pub fn deposed_leader_lets_go(solution: &Solution) {
    let cluster = &Cluster::start(solution, Lab::Store, 3);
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
    cluster.expect_linearizable();
}

/// A clerk whose calls to a cut-off leader keep coming back unfinished tries the other servers.
///
/// Rule `operations-finish`. The clerk reaches all servers, and the old leader stays cut off from
/// its peers. Looks for a clerk that asks the same server again after a timeout. A request that
/// just waits there is excused, until the servers can talk again.
pub fn clerk_moves_on(solution: &Solution) {
    let cluster = &Cluster::start(solution, Lab::Store, 3);
    let client = cluster.client();
    client.put("k", "(first)");
    cluster.isolate(cluster.expect_leader());
    let append = client.begin(|clerk| clerk.append("k", "(second)"));
    if !wait_until(50, PATIENCE, || append.is_finished()) && append.is_held_by_a_server() {
        cluster.heal();
    }
    append.wait();
    cluster.heal();
    client.expect("k", "(first)(second)");
    cluster.expect_linearizable();
}

/// Clients keep working while one server after another crashes and restarts.
///
/// Rule `operations-finish`. Looks for a clerk that keeps asking a server that is down.
pub fn restart_under_load(solution: &Solution) {
    restart_one_after_another(&Cluster::start(solution, Lab::Store, 3));
}

pub fn restart_one_after_another(cluster: &Cluster) {
    let reader = cluster.client();
    let load = Load::start(cluster, 3, Keys::Shared(2));
    for round in 0..6 {
        pause(rand::range(100..400));
        let leader = cluster.expect_leader();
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
    cluster.expect_storage_within_limits();
    cluster.expect_linearizable();
}

/// A write whose entry was replaced is not reported as done by a server that leads again.
///
/// Rule `writes-last`. An append waits at a leader whose successor replaces its entry. The old
/// leader is elected again before it has applied that index. Looks for a server that answers "done"
/// because it leads. All this has to fit into the time for which a request waits, so it is tried a
/// few times.
pub fn elected_again(solution: &Solution) {
    let cluster = &Cluster::start(solution, Lab::Store, 3);
    let (writer, other, third) = (cluster.client(), cluster.client(), cluster.client());
    for round in 0..4 {
        third.get("other");
        writer.put("k", &token(writer.number(), 2 * round));
        let old = cluster.expect_leader();
        cluster.isolate(old);
        other.reach_only(&cluster.others(old));
        writer.reach_only(&[old]);
        // A successor is elected, and appends a put that it cannot commit yet.
        let (successor, put) = cluster.without_replication(|| {
            let put = other.begin(move |clerk| clerk.put("other", &token(clerk.number, round)));
            let successor = poll(20, 5000, || cluster.latest_leader().filter(|&id| id != old));
            pause(300);
            (successor, put)
        });

        replicate_only_to(cluster, old);
        let append =
            writer.begin(move |clerk| clerk.append("k", &token(clerk.number, 2 * round + 1)));
        append.await_arrival();
        // The successor overwrites that append on `old`, and crashes before its own entry commits.
        let host = cluster.host(old);
        let since = cluster.network().served(host);
        cluster.heal();
        wait_until(2, 300, || cluster.network().served(host) > since);
        pause(5);
        if let Some(successor) = successor {
            cluster.crash(successor);
        }
        cluster.network().clear_filter();

        // `old` now has the newest log, and is elected. A further request gives it an entry of its own
        // term to commit.
        other.reach_all();
        wait_until(5, 3000, || cluster.latest_leader().is_some());
        let next = third.begin(move |clerk| clerk.put("other", &token(clerk.number, round)));
        next.await_arrival();
        pause(50);
        cluster.restart_crashed();
        writer.reach_all();
        next.wait();
        put.wait();
        append.wait();
        other.get("k");
    }
    cluster.expect_linearizable();
}

/// From now on only `id` gets entries, and no leader learns that it has them.
pub(super) fn replicate_only_to(cluster: &Cluster, id: PeerId) {
    step!("only {id} gets entries, and its replies are lost");
    let host = cluster.host(id);
    cluster.network().filter(move |message| {
        let has_entries =
            message.get::<AppendEntries>().is_some_and(|request| !request.entries.is_empty());
        let is_acknowledgement =
            message.get::<AppendEntriesReply>().is_some_and(|reply| reply.success);
        if (has_entries && message.to() != host) || (is_acknowledgement && message.from() == host) {
            Action::Drop
        } else {
            Action::Pass
        }
    });
}
