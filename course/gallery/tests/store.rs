//! The tests of Lab 3 on the gallery's store.

use gallery::{Design, Mistake, Release, Switches};
use labtest::trace::Kind;
use labtest::{Setup, Test};

fn test(switches: &Switches, name: &str) -> Test {
    let found = switches.tests().into_iter().find(|test| test.name == name);
    found.unwrap_or_else(|| panic!("there is no test {name}"))
}

#[test]
fn each_mistake_is_caught_by_the_test_aimed_at_it_on_any_raft() {
    for (mistake, name) in [
        (Mistake::NoDedup, "retry_after_lost_reply_3A"),
        (Mistake::DedupOutsideStateMachine, "retry_before_commit_3A"),
        (Mistake::ReplyByIndexOnly, "deposed_leader_write_3A"),
        (Mistake::LocalLeaderRead, "deposed_leader_get_3A"),
        (Mistake::ReadBeforeTermCommit, "new_leader_get_3A"),
        (Mistake::WaiterNeverReleased, "deposed_leader_lets_go_3A"),
        (Mistake::WaiterRegisteredAfterStart, "slow_threads_3A"),
        (Mistake::DedupTableNotInSnapshot, "retry_after_snapshot_restart_3B"),
        (Mistake::DedupTableNotInSnapshot, "retry_after_snapshot_install_3B"),
        (Mistake::DedupTableUnbounded, "snapshot_size_3B"),
    ] {
        for (raft, design) in Design::named() {
            // Timeouts make the waiters' mistakes harmless, and a leader that steps down by itself
            // leaves little time for those of a deposed one.
            let design = Design {
                release: Release::LostLeadership,
                check_quorum: false,
                confirms_reads: mistake.design().confirms_reads,
                read_index: mistake.design().read_index,
                ..design
            };
            let test = test(&Switches { design, mistake: Some(mistake) }, name);
            let failure = test.public_seeds().find_map(|s| test.run(Setup::simulated(s)).failure);
            let rule = failure.map_or("no rule", |failure| failure.rule.id);
            assert!(mistake.rules().contains(&rule), "{mistake:?} on {raft}: {name} names {rule}");
        }
    }
}

#[test]
fn a_trace_holds_the_operations_and_marks_those_that_cannot_be_ordered() {
    let test = test(&Switches::with(Mistake::LocalLeaderRead), "deposed_leader_get_3A");
    let events = test.run(Setup::simulated(1).recorded()).trace.unwrap().events;
    let returned = |wanted| {
        events.iter().find_map(|event| match &event.kind {
            Kind::Returned { op, text } if *op == wanted => Some(format!("{} {text}", event.lane)),
            _ => None,
        })
    };
    let marked: Vec<_> = (events.iter())
        .filter_map(
            |event| if let Kind::Unordered { op } = event.kind { returned(op) } else { None },
        )
        .collect();
    let expected = [
        r#"C1 put("k", "old")"#,
        r#"C1 put("k", "new")"#,
        r#"C1 get("k") = "new""#,
        r#"C0 get("k") = "old""#,
    ];
    assert_eq!(marked, expected);
    assert_eq!(events.iter().filter(|event| matches!(event.kind, Kind::Called { .. })).count(), 5);
}
