//! What the linearizability checker says about particular histories.

use linear::{Budget, Flaw, OpId, StoreHistory, Verdict, Violation};

/// Runs operations one after another: `=v` puts, `+v` appends and `?v` gets `v`.
fn add(history: &mut StoreHistory, key: &str, story: &str) -> Vec<OpId> {
    let run = |(client, step): (usize, &str)| {
        let (kind, value) = step.split_at(1);
        let id = match kind {
            "=" => history.call_put(client, key, value),
            "+" => history.call_append(client, key, value),
            _ => history.call_get(client, key),
        };
        if kind == "?" {
            history.finish_get(id, value)
        } else {
            history.finish_write(id)
        }
        id
    };
    story.split(' ').enumerate().map(run).collect()
}

fn violation(history: &StoreHistory, budget: Budget) -> Violation {
    match history.check(budget) {
        Verdict::NotLinearizable(violation) => violation,
        other => panic!("expected a violation, found {other:?}"),
    }
}

#[test]
fn a_violation_names_its_flaw_and_only_the_operations_that_show_it() {
    for (story, flaw, shown, words) in [
        ("+a +b +c ?abbc", Flaw::Repeated, &[1, 3][..], "took effect twice"),
        ("+a ?a =b ?ba", Flaw::Repeated, &[0, 1, 3], "in two places"),
        ("+a +b +c ?abc ?ac", Flaw::Lost, &[1, 2, 3, 4], "undone"),
        ("=a +b +c ?abc ?ac ?abcc", Flaw::Repeated, &[2, 5], "took effect twice"),
        ("=a =b +c ?bc ?ac", Flaw::Stale, &[0, 1, 3, 4], "no trace"),
        ("+a +b ?a ?ab", Flaw::Stale, &[1, 2, 3], "does not hold it"),
        ("=a =b ?b ?a", Flaw::Stale, &[0, 1, 2, 3], "no trace"),
        ("+a +b +c ?ac", Flaw::Lost, &[1, 3], "no trace"),
        ("=a =a ?a =b +c ?b", Flaw::Lost, &[3, 4, 5], "no trace"),
        ("=a =b ?b ?", Flaw::Stale, &[1, 2, 3], "no trace"),
        ("=a ?", Flaw::Lost, &[0, 1], "no trace"),
        ("+a +b ?ab +c ?ac", Flaw::Lost, &[1, 2, 3, 4], "undone"),
        ("+a ?z", Flaw::Invented, &[1], "cannot make"),
        ("?a +a", Flaw::Invented, &[0, 1], "began only after"),
        ("+a +b ?ba", Flaw::Unordered, &[0, 1, 2], "reversed"),
        ("=a =a =b ?a", Flaw::Unordered, &[2, 3], "No order explains C3's get"),
    ] {
        let mut history = StoreHistory::new();
        add(&mut history, "fine", "=x +y ?xy");
        let ids = add(&mut history, "k", story);
        let found = violation(&history, Budget::default());
        let shown: Vec<_> = shown.iter().map(|&step| ids[step]).collect();
        assert_eq!((found.flaw, &found.operations), (flaw, &shown), "{story}: {found}");
        assert_eq!(found.key, "k");
        assert!(found.reason.contains(words), "{story}: {found}");
    }
}

/// Twelve equal appends at once, and a get that finds thirteen.
fn hard_history() -> StoreHistory {
    let mut history = StoreHistory::new();
    let appends: Vec<_> = (0..12).map(|client| history.call_append(client, "hard", "a")).collect();
    appends.into_iter().for_each(|id| history.finish_write(id));
    add(&mut history, "hard", "?aaaaaaaaaaaaa");
    history
}

#[test]
fn the_budget_is_counted_in_steps() {
    // The search has to rule out each subset of the appends.
    let undecided = Verdict::Undecided { key: "hard".to_owned() };
    assert_eq!(hard_history().check(Budget::steps(4095)), undecided);
    assert_eq!(violation(&hard_history(), Budget::steps(4096)).key, "hard");
}

#[test]
fn an_undecided_key_neither_passes_nor_hides_a_violation() {
    let mut history = hard_history();
    add(&mut history, "fine", "=a =a ?a");
    assert!(matches!(history.check(Budget::steps(100)), Verdict::Undecided { .. }));
    add(&mut history, "bad", "=a =a =b ?a");
    assert_eq!(violation(&history, Budget::steps(100)).key, "bad");
}

#[test]
fn a_hundred_clients_on_one_key_need_no_search() {
    let (mut history, mut value) = (StoreHistory::new(), String::new());
    for round in 0..200 {
        let tokens: Vec<_> = (0..100).map(|client| format!("x {client} {round} y")).collect();
        let calls = tokens.iter().enumerate().map(|(c, token)| history.call_append(c, "k", token));
        let calls: Vec<_> = calls.collect();
        let get = history.call_get(100, "k");
        value.extend(tokens.into_iter().rev());
        calls.into_iter().for_each(|id| history.finish_write(id));
        history.finish_get(get, &value);
    }
    assert_eq!(history.check(Budget::steps(0)), Verdict::Linearizable);
}

#[test]
fn a_long_value_is_shown_by_its_end() {
    let mut history = StoreHistory::new();
    let value = "é".repeat(1000) + "!";
    let ids = add(&mut history, "k", &format!("={value} ?{value}"));
    let end = "é".repeat(15) + "!";
    assert_eq!(history.describe(ids[0]), format!("C0's put(\"k\", …\"{end}\")"));
    assert_eq!(history.describe(ids[1]), format!("C1's get(\"k\") = …\"{end}\""));
}
