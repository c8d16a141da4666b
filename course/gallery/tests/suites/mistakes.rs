//! Every mistake is caught by its own lab's tests, on their public seeds.

use std::fmt::Write;

use gallery::{Lab, Mistake, Switches};
use labtest::{Report, Setup};

#[test]
fn every_mistake_is_caught_with_a_rule_that_leads_to_it() {
    let catches = crate::map(Mistake::ALL.iter().copied(), |mistake| (mistake, mistake.catch()));
    let missed: Vec<_> = catches
        .iter()
        .filter(|(_, catch)| catch.is_none())
        .map(|(mistake, _)| mistake.id())
        .collect();
    assert!(missed.is_empty(), "not caught: {missed:?}");
    assert_eq!(catches.len(), 72);

    let mut tables = String::new();
    for lab in Lab::all() {
        write!(tables, "\n## Lab {}\n\n| Mistake | What the solution does | Rule | Caught by |\n|---|---|---|---|\n", lab.tag()).unwrap();
        for (mistake, catch) in catches.iter().filter(|(mistake, _)| mistake.lab() == lab) {
            let catch = catch.as_ref().unwrap();
            let (id, rule, test) = (mistake.id(), catch.failure.rule.id, &catch.test.name);
            writeln!(tables, "| `{id}` | {} | `{rule}` | `{test}` |", mistake.what()).unwrap();
        }
    }
    crate::assert_page_ends_with("mistakes.md", &tables);
}

#[test]
fn a_report_names_the_rule_and_the_events_that_prove_it() {
    let tests = Switches::with(Mistake::VoteNotPersisted).tests();
    let test = tests.iter().find(|test| test.name == "votes_survive_restart_2C").unwrap();
    let report = Report::new(test, test.run(Setup::simulated(1))).unwrap().to_string();
    let mut rest = report.as_str();
    for words in [
        "votes_survive_restart_2C failed on seed 1",
        "S0 voted twice in term",
        "Rule one-vote-per-term",
        "S0 grants its vote to S1",
        "S0 crashes; its last save was at",
        "S0 grants its vote to S2",
        "Look at:",
        "LAB_SEED=1 RUST_LOG=debug cargo test votes_survive_restart_2C",
    ] {
        rest = rest
            .split_once(words)
            .unwrap_or_else(|| panic!("no {words:?} in its place:\n{report}"))
            .1;
    }
}
