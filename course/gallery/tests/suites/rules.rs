//! The catalogue of rules, and its page.

use std::collections::BTreeSet;
use std::fmt::Write;

use labtest::Rule;

fn catalogue() -> [(&'static str, &'static [&'static Rule]); 3] {
    [
        ("Raft", suites::rules::ALL),
        ("The key/value service", suites::kv::rules::ALL),
        ("Every lab", labtest::rules::ALL),
    ]
}

#[test]
fn ids_are_unique_and_mistakes_name_real_ones() {
    let mut ids = BTreeSet::new();
    for rule in catalogue().into_iter().flat_map(|(_, rules)| rules) {
        assert!(ids.insert(rule.id), "{} stands twice", rule.id);
    }
    for rule in gallery::Mistake::ALL.iter().flat_map(|mistake| mistake.rules()) {
        assert!(ids.contains(rule), "there is no rule {rule}");
    }
}

#[test]
fn the_page_lists_every_rule() {
    let mut tables = String::new();
    for (title, rules) in catalogue() {
        write!(
            tables,
            "\n## {title}\n\n| Rule | Class | Says that | Source |\n|---|---|---|---|\n"
        )
        .unwrap();
        for Rule { id, class, statement, source, .. } in rules {
            writeln!(tables, "| `{id}` | {class} | {statement} | {source} |").unwrap();
        }
    }
    crate::assert_page_ends_with("rules.md", &tables);
}
