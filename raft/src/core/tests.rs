//! The core on its own, with no thread, clock or network.

use std::time::Duration;

use contract::*;

use super::*;

fn members(numbers: &[usize]) -> Members {
    numbers.iter().copied().map(PeerId).collect()
}

fn entries(terms: &[u64]) -> Vec<Entry> {
    terms.iter().map(|&term| Entry { term: Term(term), payload: Payload::Noop }).collect()
}

/// S0 of five servers, with a log of these terms, in a cluster whose members are `first`.
fn core(first: &[usize], terms: &[u64]) -> Core {
    let configuration = Configuration::Stable(members(first));
    let mut log = Log::new(Snapshot {
        index: Index(0),
        term: Term(0),
        configuration,
        data: Bytes::default(),
    });
    for entry in entries(terms) {
        log.push(entry);
    }
    Core::new(PeerId(0), 5, Persistent { current_term: log.last_term(), voted_for: None, log }, 1)
}

/// Lets the timer run out, and has S1 vote.
fn elect(core: &mut Core) {
    core.set_time(core.next_deadline());
    core.tick();
    let term = core.state().term;
    core.on_vote_reply(PeerId(1), term, &RequestVoteReply { term, vote_granted: true });
    core.outbox.clear();
    assert!(core.state().is_leader);
}

/// The AppendEntries that goes out to S1 now.
fn request_to_s1(core: &mut Core) -> (AppendEntries, SentEntries) {
    core.tick();
    let to_s1 = |(to, message)| match message {
        Request::Append(request, sent) if to == PeerId(1) => Some((request, sent)),
        _ => None,
    };
    core.take_requests().filter_map(to_s1).last().unwrap()
}

/// A request from S1. `prev` is the index and the term of the entry before those of `terms`.
fn append(term: u64, prev: (u64, u64), terms: &[u64], commit: u64) -> AppendEntries {
    AppendEntries {
        term: Term(term),
        leader_id: PeerId(1),
        prev_log_index: Index(prev.0),
        prev_log_term: Term(prev.1),
        entries: entries(terms),
        leader_commit: Index(commit),
    }
}

fn applied(core: &mut Core) -> Vec<u64> {
    std::iter::from_fn(|| core.take_next_apply()).map(|apply| apply.index().0).collect()
}

#[test]
fn a_pre_vote_changes_nothing() {
    let mut core = core(&[0, 1, 2], &[1]);
    let (last_log_index, last_log_term) = (Index(1), Term(1));
    let request = RequestVote {
        term: Term(2),
        candidate_id: PeerId(2),
        last_log_index,
        last_log_term,
        pre_vote: true,
    };
    assert!(core.on_request_vote(&request).vote_granted);
    assert_eq!((core.state().term, core.take_unsaved()), (Term(1), Unsaved::default()));
    core.on_append_entries(append(1, (1, 1), &[], 0));
    assert!(!core.on_request_vote(&request).vote_granted, "it hears a leader");
}

#[test]
fn a_follower_names_its_leader() {
    let mut core = core(&[0, 1, 2], &[]);
    assert_eq!(core.start(Bytes::default()), Err(NotLeader { leader: None }));
    core.on_append_entries(append(1, (0, 0), &[], 0));
    assert_eq!(core.start(Bytes::default()), Err(NotLeader { leader: Some(PeerId(1)) }));
}

#[test]
fn one_refusal_is_enough_for_each_case_of_fast_backup() {
    for follower in [&[4, 5, 5, 5][..], &[4, 4, 4, 4], &[4]] {
        let (mut leader, mut follower) =
            (core(&[0, 1, 2], &[4, 6, 6, 6]), core(&[0, 1, 2], follower));
        elect(&mut leader);
        let (request, sent) = request_to_s1(&mut leader);
        leader.on_append_reply(PeerId(1), sent, &follower.on_append_entries(request));
        let (request, _) = request_to_s1(&mut leader);
        assert_eq!(request.prev_log_index, Index(1));
        assert!(follower.on_append_entries(request).success);
    }
}

#[test]
fn entries_gather_while_a_request_is_out_and_a_message_is_bounded() {
    let mut core = core(&[0, 1, 2], &[]);
    elect(&mut core);
    let (_, sent) = request_to_s1(&mut core);
    for _ in 0..10 {
        core.start(vec![0; MAX_REQUEST_BYTES / 5].into()).unwrap();
    }
    core.tick();
    assert_eq!(core.take_requests().count(), 0);
    core.on_append_reply(
        PeerId(1),
        sent,
        &AppendEntriesReply { term: Term(1), success: true, conflict: None },
    );
    assert_eq!(request_to_s1(&mut core).0.entries.len(), 4);
    assert_eq!(applied(&mut core), [1]);
}

#[test]
fn only_a_conflict_costs_a_rewrite() {
    let mut core = core(&[0, 1, 2], &[1, 1]);
    core.on_append_entries(append(1, (1, 1), &[1, 1], 0));
    assert_eq!(core.take_unsaved(), Unsaved { entries_from: Some(Index(3)), ..Unsaved::default() });
    core.on_append_entries(append(1, (0, 0), &[1], 0));
    assert_eq!(core.take_unsaved(), Unsaved::default());
    core.on_append_entries(append(2, (1, 1), &[2], 0));
    assert!(core.take_unsaved().truncation);
}

#[test]
fn pieces_may_repeat_and_overlap_but_not_skip() {
    let mut core = core(&[0, 1, 2], &[]);
    let mut offer = |offset: usize, end: usize| {
        let piece = InstallSnapshot {
            term: Term(1),
            leader_id: PeerId(1),
            last_included_index: Index(9),
            last_included_term: Term(1),
            configuration: None,
            offset: offset as u64,
            data: b"abcdef"[offset..end].into(),
            done: end == 6,
        };
        core.on_install_snapshot(piece).success
    };
    let answers = [offer(2, 4), offer(0, 2), offer(4, 6), offer(1, 4), offer(0, 2), offer(4, 6)];
    assert_eq!(answers, [false, true, false, true, true, true]);
    assert_eq!(
        core.take_next_apply(),
        Some(Apply::Snapshot { index: Index(9), term: Term(1), data: b"abcdef"[..].into() })
    );
}

#[test]
fn a_cluster_of_one_commits_by_itself() {
    let mut core = core(&[0], &[]);
    core.set_time(core.next_deadline());
    core.tick();
    core.start(Bytes::default()).unwrap();
    core.tick();
    assert_eq!(applied(&mut core), [1, 2]);
}

#[test]
fn a_change_is_given_up_if_a_newcomer_never_answers() {
    let mut core = core(&[0, 1, 2], &[]);
    elect(&mut core);
    assert_eq!(core.change_members(members(&[0, 1, 3])), Ok(()));
    assert_eq!(core.change_members(members(&[0, 1, 4])), Err(ChangeRefused::InProgress));
    for beat in 0..40 {
        core.set_time(Duration::from_secs(1) + HEARTBEAT_INTERVAL * beat);
        core.tick();
    }
    assert_eq!(core.persistent().log.configuration(), &Configuration::Stable(members(&[0, 1, 2])));
    assert_eq!(core.change_members(members(&[0, 1, 4])), Ok(()));
}

/// A request from S3, which is no member as far as S0 knows, and whose log is ahead of S0's.
fn request_from_stranger() -> RequestVote {
    RequestVote {
        term: Term(5),
        candidate_id: PeerId(3),
        last_log_index: Index(9),
        last_log_term: Term(4),
        pre_vote: false,
    }
}

/// Section 6. S3 may be a removed server, or a member that was added while S0 was cut off.
#[test]
fn a_leader_votes_for_a_stranger_once_it_has_heard_no_majority_for_the_longest_timeout() {
    let mut core = core(&[0, 1, 2], &[]);
    elect(&mut core);
    let (_, sent) = request_to_s1(&mut core);
    // S1 replies once, well after the election. With S0 itself, that is a majority.
    let last_heard = core.now + Duration::from_millis(250);
    core.set_time(last_heard);
    let success = AppendEntriesReply { term: Term(1), success: true, conflict: None };
    core.on_append_reply(PeerId(1), sent, &success);

    core.set_time(last_heard + ELECTION_TIMEOUT.end - Duration::from_millis(1));
    let reply = core.on_request_vote(&request_from_stranger());
    assert_eq!(reply, RequestVoteReply { term: Term(1), vote_granted: false });
    assert_eq!(core.state(), PeerState { term: Term(1), is_leader: true });

    core.set_time(last_heard + ELECTION_TIMEOUT.end);
    let reply = core.on_request_vote(&request_from_stranger());
    assert_eq!(reply, RequestVoteReply { term: Term(5), vote_granted: true });
    assert_eq!(core.state(), PeerState { term: Term(5), is_leader: false });
    assert_eq!(core.persistent().voted_for, Some(PeerId(3)));
}

/// Section 6. A follower waits only for the shortest timeout.
#[test]
fn a_follower_votes_for_a_stranger_once_it_has_heard_no_leader_for_the_shortest_timeout() {
    let mut core = core(&[0, 1, 2], &[]);
    core.on_append_entries(append(1, (0, 0), &[], 0));

    core.set_time(ELECTION_TIMEOUT.start - Duration::from_millis(1));
    let reply = core.on_request_vote(&request_from_stranger());
    assert_eq!(reply, RequestVoteReply { term: Term(1), vote_granted: false });

    core.set_time(ELECTION_TIMEOUT.start);
    assert!(core.on_request_vote(&request_from_stranger()).vote_granted);
}

#[test]
fn a_silent_follower_gets_empty_requests_until_it_replies() {
    let mut core = core(&[0, 1, 2], &[]);
    elect(&mut core);
    for _ in 0..3 {
        let (request, _) = request_to_s1(&mut core);
        assert_eq!(request.entries.len(), 1, "the leader's no-op");
        core.set_time(core.next_deadline());
    }
    let (request, sent) = request_to_s1(&mut core);
    assert_eq!(request.entries.len(), 0);

    let success = AppendEntriesReply { term: Term(1), success: true, conflict: None };
    core.on_append_reply(PeerId(1), sent, &success);
    let (request, _) = request_to_s1(&mut core);
    assert_eq!(request.entries.len(), 1);
}
