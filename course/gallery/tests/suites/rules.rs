//! The catalogue of rules, and its page.

use std::collections::BTreeSet;
use std::fmt::Write;

use labtest::Rule;

fn catalogue() -> Vec<(&'static str, &'static [&'static Rule])> {
    vec![
        ("The versioned store and its lock", suites_kvsrv::rules::ALL),
        ("Raft", suites::rules::ALL),
        ("The key/value service", suites::kv::rules::ALL),
        ("The controller and the sharded store", suites_shardkv::rules::ALL),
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

#[test]
fn each_test_says_above_itself_what_it_checks_and_by_which_rules() {
    let ids: Vec<&str> = catalogue().iter().flat_map(|(_, rules)| *rules).map(|it| it.id).collect();
    for test in gallery::Switches::default().tests() {
        let (file, line) = test.source.as_ref().unwrap().split_once(':').unwrap();
        let source = crate::read(file);
        let lines = source.lines().skip(line.parse::<usize>().unwrap() - 1);
        let comment: Vec<&str> = lines.map_while(|line| line.strip_prefix("///")).collect();
        let comment = comment.concat();
        let rest = comment.strip_prefix(&format!(" {} ", test.about));
        let rest = rest.unwrap_or_else(|| panic!("{} has no second paragraph", test.name));
        let rules = rest.split_once('.').unwrap().0;
        assert!(rules.starts_with("Rule") || rules.starts_with("Any rule"), "{}", test.name);
        for id in rules.split('`').skip(1).step_by(2) {
            assert!(ids.contains(&id), "{} names {id}, which is no rule", test.name);
        }
    }
}
