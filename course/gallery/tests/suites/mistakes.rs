//! Every mistake is caught by its own lab's tests, on their public seeds.

use std::fmt::Write;

use gallery::{Lab, Mistake};

#[test]
fn every_mistake_is_caught_with_a_rule_that_leads_to_it() {
    let catches = crate::map(Mistake::ALL.iter().copied(), |mistake| (mistake, mistake.catch()));
    let missed: Vec<_> = catches
        .iter()
        .filter(|(_, catch)| catch.is_none())
        .map(|(mistake, _)| mistake.id())
        .collect();
    assert!(missed.is_empty(), "not caught: {missed:?}");
    assert_eq!(catches.len(), 158);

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
