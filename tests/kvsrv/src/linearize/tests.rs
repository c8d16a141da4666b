//! The model and the diagnosis, on histories that are written out by hand.

use contract::kvsrv::PutError::{Maybe, NoKey, WrongVersion};
use contract::kvsrv::Version;

use super::find_violation;
use crate::history::History;
use crate::operation::{Action, PutResult};

/// An operation, and how many requests it sent.
type Sent = (Action, u32);

fn get(value: &str, version: u64) -> Sent {
    (Action::Get { result: Some(Some((value.to_owned(), Version(version)))) }, 1)
}

fn missing() -> Sent {
    (Action::Get { result: Some(None) }, 1)
}

fn put(value: &str, version: u64, result: PutResult) -> Sent {
    (Action::Put { value: value.to_owned(), version: Version(version), result: Some(result) }, 1)
}

fn resent(value: &str, version: u64, result: PutResult) -> Sent {
    (put(value, version, result).0, 2)
}

/// The rule that is broken if the operations of each group overlap, and the groups do not.
fn broken_rule(groups: Vec<Vec<Sent>>) -> Option<&'static str> {
    let (mut history, host) = (History::default(), labrpc::Network::new().add_host("C0"));
    for group in groups {
        let first = history.operations.len();
        for (action, requests) in group {
            let number = history.call(0, host, "k", action);
            history.operations[number].wire.requests = requests;
        }
        for number in first..history.operations.len() {
            history.finish(number);
        }
    }
    find_violation(&history).map(|failure| failure.rule.id)
}

/// The same for operations in a row, after a put of "a" at version 0.
fn after_a(operations: Vec<Sent>) -> Option<&'static str> {
    let all = [put("a", 0, Ok(()))].into_iter().chain(operations);
    broken_rule(all.map(|operation| vec![operation]).collect())
}

#[test]
fn a_get_is_held_to_its_version_and_its_absence() {
    assert_eq!(after_a(vec![get("a", 1)]), None);
    assert_eq!(after_a(vec![get("a", 2)]), Some("version-counts-puts"));
    assert_eq!(after_a(vec![missing()]), Some("get-returns-latest"));
    assert_eq!(broken_rule(vec![vec![get("", 0)]]), Some("get-returns-latest"));
}

#[test]
fn a_refusal_must_be_the_right_one() {
    assert_eq!(broken_rule(vec![vec![put("a", 1, Err(NoKey))]]), None);
    assert!(broken_rule(vec![vec![put("a", 1, Err(WrongVersion))]]).is_some());
    assert!(after_a(vec![put("b", 2, Err(NoKey))]).is_some());
    assert!(after_a(vec![put("b", 1, Err(WrongVersion))]).is_some());
    assert_eq!(after_a(vec![put("b", 2, Ok(()))]), Some("put-needs-version"));
    assert_eq!(after_a(vec![put("b", 0, Ok(()))]), Some("put-needs-version"));
}

#[test]
fn of_two_rivals_one_wins() {
    let race = |first, second, winner| broken_rule(vec![vec![first, second], vec![get(winner, 1)]]);
    assert_eq!(race(resent("a", 0, Err(Maybe)), put("b", 0, Ok(())), "b"), None);
    assert_eq!(race(resent("a", 0, Err(Maybe)), put("b", 0, Err(WrongVersion)), "a"), None);
    assert_eq!(race(put("a", 0, Ok(())), put("b", 0, Ok(())), "b"), Some("one-put-per-version"));
}

#[test]
fn a_resent_put_takes_effect_at_most_once_and_never_denies_it() {
    assert_eq!(after_a(vec![resent("b", 1, Err(Maybe)), get("b", 2)]), None);
    assert_eq!(after_a(vec![resent("b", 1, Ok(())), get("b", 3)]), Some("put-at-most-once"));
    let denied = resent("b", 1, Err(WrongVersion));
    assert_eq!(after_a(vec![denied, get("b", 2)]), Some("maybe-after-resend"));
}

#[test]
fn only_a_second_copy_can_land_late() {
    let story = |early| after_a(vec![early, put("b", 1, Ok(())), get("b", 2), get("late", 3)]);
    assert_eq!(story(resent("late", 2, Err(Maybe))), None);
    assert_eq!(story(put("late", 2, Err(WrongVersion))), Some("refusal-changes-nothing"));
}
