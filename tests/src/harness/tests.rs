//! The harness and its monitors, on servers that only say yes.

use std::sync::Arc;

use contract::{
    AppendEntries, Apply, Entry, Index, Payload, PeerId, PeerSetup, PeerState, RequestVote, Term,
};
use labrpc::{End, Host};
use labrt::channel::Receiver;
use labrt::node::Node;
use labtest::{Failure, Setup, Test};
use monitor::Checks;

use super::testbed::Testbed;
use super::{Cluster, Program};
use crate::time::ms;

const S0: PeerId = PeerId(0);
const S1: PeerId = PeerId(1);
const S2: PeerId = PeerId(2);

/// Grants every vote that it is asked for, and accepts every AppendEntries.
struct Voter;

impl Program for Voter {
    type Server = Vec<End>;

    fn start(&self, _: &Node, setup: PeerSetup, _: Receiver<Apply>) -> Option<Arc<Vec<End>>> {
        setup.server.handle(|request: RequestVote| contract::RequestVoteReply {
            term: request.term,
            vote_granted: true,
        });
        setup.server.handle(|request: AppendEntries| contract::AppendEntriesReply {
            term: request.term,
            success: true,
            conflict: None,
        });
        Some(Arc::new(setup.peers))
    }

    fn checks(&self) -> Checks {
        Checks { logs: true, ..Checks::default() }
    }

    fn snapshot_index(_: &[u8]) -> Option<Index> {
        None
    }

    fn state(_: &Vec<End>) -> PeerState {
        PeerState::default()
    }

    fn kill(_: &Vec<End>) {}
}

fn group(testbed: &Testbed, name: &str) -> Cluster<Voter> {
    let cluster = Cluster::on(testbed, Some(name), Voter, 3, [S0, S1, S2].into());
    cluster.repair_all();
    cluster
}

fn ask(testbed: &Testbed, term: Term, candidate_id: PeerId, from: Host, to: Host) -> bool {
    let request = RequestVote {
        term,
        candidate_id,
        last_log_index: Index(0),
        last_log_term: Term(0),
        pre_vote: false,
    };
    testbed.network.end(&Node::current(), from, to).call_timeout(&request, ms(500)).is_ok()
}

fn ask_in(cluster: &Cluster<Voter>, candidate: PeerId, voter: PeerId) -> bool {
    ask(&cluster.testbed, Term(1), candidate, cluster.host(candidate), cluster.host(voter))
}

fn failure_of(body: fn()) -> Option<Failure> {
    Test::new("harness_2A", "A test of the harness.", body).run(Setup::simulated(1)).failure
}

#[test]
fn each_group_has_its_own_votes() {
    let failure = failure_of(|| {
        let testbed = Testbed::new();
        let (left, right) = (group(&testbed, "left"), group(&testbed, "right"));
        assert!(ask_in(&left, S1, S0) && ask_in(&right, S2, S0));
    });
    assert!(failure.is_none(), "{failure:?}");
}

#[test]
fn a_second_group_is_checked_and_named() {
    let failure = failure_of(|| {
        let testbed = Testbed::new();
        let (_left, right) = (group(&testbed, "left"), group(&testbed, "right"));
        ask_in(&right, S1, S0);
        ask_in(&right, S2, S0);
    });
    let failure = failure.unwrap();
    assert_eq!(failure.what, "In the group right: S0 voted twice in term 1.");
    assert!(failure.evidence.iter().all(|event| event.lane == "S0.right"));
}

#[test]
fn a_raft_message_from_an_unknown_host_is_the_kits_fault() {
    let failure = failure_of(|| {
        let testbed = Testbed::new();
        let (cluster, stranger) = (group(&testbed, "left"), testbed.network.add_host("X"));
        ask(&testbed, Term(1), S1, stranger, cluster.host(S0));
    });
    assert_eq!(failure.unwrap().rule.id, "kit-fault");
}

#[test]
fn a_restart_leaves_the_links_as_they_are() {
    let failure = failure_of(|| {
        let cluster = group(&Testbed::new(), "only");
        cluster.crash(S0);
        assert!(!ask_in(&cluster, S1, S0));
        cluster.restart(S0);
        assert!(ask_in(&cluster, S1, S0));

        cluster.isolate(S0);
        cluster.restart(S0);
        assert!(!ask_in(&cluster, S1, S0) && cluster.reachable() == [S1, S2]);
        cluster.reconnect(S0);
        assert!(ask_in(&cluster, S1, S0));
    });
    assert!(failure.is_none(), "{failure:?}");
}

#[test]
fn a_planned_crash_comes_just_after_its_moment() {
    let failure = failure_of(|| {
        let cluster = group(&Testbed::new(), "only");
        cluster.crash_after(S0, 2);
        ask_in(&cluster, S1, S0);
        assert!(cluster.is_up(S0));
        ask_in(&cluster, S1, S0);
        assert!(!cluster.is_up(S0));
    });
    assert!(failure.is_none(), "{failure:?}");
}

/// S0 wins term 1 and sends nothing. S1 wins term 2, and asks `follower` to follow an entry of term 1.
fn follow_unsent_entry(follower: PeerId) {
    let cluster = group(&Testbed::new(), "only");
    ask_in(&cluster, S0, S1);
    ask(&cluster.testbed, Term(2), S1, cluster.host(S1), cluster.host(S2));
    let heartbeat = AppendEntries {
        term: Term(2),
        leader_id: S1,
        prev_log_index: Index(1),
        prev_log_term: Term(1),
        entries: Vec::new(),
        leader_commit: Index(0),
    };
    let end = cluster.network().end(&Node::current(), cluster.host(S1), cluster.host(follower));
    assert!(end.call(&heartbeat).is_ok());
}

#[test]
fn only_the_winner_of_a_term_may_hold_an_entry_of_it_that_nobody_has_sent() {
    let failure = failure_of(|| follow_unsent_entry(S0));
    assert!(failure.is_none(), "{failure:?}");
    assert_eq!(failure_of(|| follow_unsent_entry(S2)).unwrap().rule.id, "consistency-check");
}

/// A leader that no longer has the entry before a follower's next index may send such a heartbeat.
#[test]
fn a_heartbeat_may_name_a_previous_entry_that_no_log_has() {
    let failure = failure_of(|| {
        let cluster = group(&Testbed::new(), "only");
        ask_in(&cluster, S0, S1);
        let append = AppendEntries {
            term: Term(1),
            leader_id: S0,
            prev_log_index: Index(0),
            prev_log_term: Term(0),
            entries: vec![Entry { term: Term(1), payload: Payload::Noop }],
            leader_commit: Index(0),
        };
        let end = |to| cluster.network().end(&Node::current(), cluster.host(S0), cluster.host(to));
        assert!(end(S1).call(&append).is_ok());

        // These servers would accept it, so it must not arrive.
        cluster.isolate(S2);
        let (prev_log_index, leader_commit) = (Index(1), Index(1));
        let heartbeat = AppendEntries { prev_log_index, leader_commit, entries: vec![], ..append };
        assert!(end(S2).call(&heartbeat).is_err());
        assert_eq!(cluster.monitor.commit_index(), Index(1));
    });
    assert!(failure.is_none(), "{failure:?}");
}
