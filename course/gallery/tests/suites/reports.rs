//! Reports lead to the cause.

use contract::{
    Bytes, Index, NotLeader, PeerSetup, PeerState, RaftPeer, RequestVote, RequestVoteReply,
    Started, Term,
};
use gallery::{Mistake, Switches};
use labrt::time::Duration;
use labtest::{Report, Setup, Test};

fn first_report(tests: Vec<Test>, name: &str) -> String {
    let test = tests.iter().find(|test| test.name == name).unwrap();
    let mut reports =
        test.public_seeds().map(|seed| Report::new(test, test.run(Setup::simulated(seed))));
    reports.find_map(|report| report).unwrap().to_string()
}

fn report_of(mistake: Mistake, name: &str) -> String {
    first_report(Switches::with(mistake).tests(), name)
}

fn assert_says_in_order(report: &str, phrases: &[&str]) {
    let mut rest = report;
    for words in phrases {
        let found = rest.split_once(words);
        rest = found.unwrap_or_else(|| panic!("no {words:?} in its place:\n{report}")).1;
    }
}

/// The line of the project at the `file:line:column` that follows `words` in `report`.
fn line_named_after(report: &str, words: &str) -> String {
    let mut place = report.split_once(words).unwrap().1.split(':');
    let source = crate::read(place.next().unwrap());
    let number: usize = place.next().unwrap().split_whitespace().next().unwrap().parse().unwrap();
    source.lines().nth(number - 1).unwrap().to_owned()
}

#[test]
fn a_report_names_the_rule_the_events_that_prove_it_and_the_test() {
    let report = report_of(Mistake::VoteNotPersisted, "votes_survive_restart_2C");
    let phrases = [
        "votes_survive_restart_2C failed on seed 1",
        "S0 voted twice in term",
        "Rule one-vote-per-term",
        "S0 grants its vote to S1",
        "S0 crashes; its last save was at",
        "S0 grants its vote to S2",
        "Look at:",
        "LAB_SEED=1 RUST_LOG=debug cargo test votes_survive_restart_2C",
    ];
    assert_says_in_order(&report, &phrases);
    assert!(line_named_after(&report, "Test:    ").starts_with("/// A vote for another"));
}

#[test]
fn a_race_names_the_line_of_its_gap_and_what_happened_meanwhile() {
    for (mistake, name) in [
        (Mistake::VoteCheckThenAct, "paused_while_voting_2A"),
        (Mistake::BecomeLeaderAfterUnlock, "paused_while_counting_2A"),
        (Mistake::StartCheckThenAppend, "paused_while_starting_2B"),
        (Mistake::MatchRecordedAfterUnlock, "paused_while_handling_reply_2B"),
        (Mistake::InstallCheckThenAct, "paused_while_installing_2D"),
    ] {
        let report = report_of(mistake, name);
        assert_says_in_order(&report, &["has a thread held at", "meanwhile", "that thread go on"]);
        let line = line_named_after(&report, "has a thread held at ");
        assert!(line.contains(&format!("{mistake:?}")), "{line}\n{report}");
    }
}

#[test]
fn a_thread_that_blocks_with_a_lock_is_named() {
    let report = report_of(Mistake::ApplierBlocksOnWaiter, "slow_threads_3A");
    let culprit = report.lines().find(|line| line.contains("for room in a channel"));
    let culprit = culprit.unwrap_or_else(|| panic!("{report}"));
    assert!(line_named_after(culprit, "waits at ").contains(".send("), "{report}");
    assert!(
        line_named_after(culprit, "holding the lock taken at ").contains(".lock()"),
        "{report}"
    );
}

#[test]
fn refusals_are_counted() {
    let report = report_of(Mistake::ChangeOutlivesStepDown, "leads_twice_with_changes_2E");
    assert_says_in_order(&report, &["S0 answered `change_members` with InProgress", "times"]);
}

#[test]
fn a_request_that_misstates_its_log_is_reported_as_that() {
    let report = report_of(Mistake::EmptyLogHasTermZero, "snapshot_survives_restart_2D");
    let phrases =
        ["RequestVote says that its log ends at entry 6 of term 0", "request-describes-log"];
    assert_says_in_order(&report, &phrases);
}

#[test]
fn a_report_shows_the_crash_that_came_before() {
    let report = report_of(Mistake::LeaderCountsUnsavedEntry, "leader_crashes_anywhere_2C");
    assert_says_in_order(&report, &["Rule ", "S0 crashes; its last save was at"]);
    assert_eq!(report.matches("S0 crashes").count(), 1, "{report}");
}

#[test]
fn a_wrong_result_names_its_server_and_the_snapshot_that_it_had() {
    let report = report_of(Mistake::CoveredGetAnswered, "get_meets_old_snapshot_3B");
    let get = report.lines().find(|line| line.contains("calls get")).unwrap();
    let server = get.split_once("after a reply from ").unwrap().1;
    assert_says_in_order(&report, &[get, &format!("{server} hands its service a snapshot")]);
}

/// Campaigns once, and never answers.
struct Silent;

impl RaftPeer for Silent {
    fn new(setup: PeerSetup) -> Silent {
        setup.server.handle(|_: RequestVote| -> RequestVoteReply {
            let (_sender, never) = labrt::channel::unbounded();
            never.recv().unwrap()
        });
        labrt::thread::spawn(move || {
            labrt::thread::sleep(Duration::from_millis(300));
            let request = RequestVote {
                term: Term(1),
                candidate_id: setup.me,
                last_log_index: Index(0),
                last_log_term: Term(0),
                pre_vote: false,
            };
            setup.peers[(setup.me.0 + 1) % 3].call(&request)
        });
        Silent
    }

    fn state(&self) -> PeerState {
        PeerState::default()
    }

    fn start(&self, _: Bytes) -> Result<Started, NotLeader> {
        Err(NotLeader::default())
    }

    fn snapshot(&self, _: Index, _: Bytes) {}

    fn kill(&self) {}
}

#[test]
fn a_handler_that_blocks_for_ever_is_named_in_a_classic_test() {
    let tests = suites::raft::tests(&suites::raft::Solution::of::<Silent>());
    let report = first_report(tests, "initial_election_2A");
    assert_says_in_order(&report, &["No leader was elected", "These threads have been waiting"]);
    let mut waits = report.lines().filter(|line| line.contains("waits at "));
    assert!(
        waits.any(|line| line_named_after(line, "waits at ").contains("never.recv()")),
        "{report}"
    );
}
