//! Correct solutions pass. `.ci/soak` runs the same designs on many more seeds, Lab 3 included.

use gallery::{Design, Lab, Switches};
use labtest::{Layer, Report, Run, Setup, Test};

fn tests(design: &Design, wanted: impl Fn(&Test) -> bool) -> Vec<Test> {
    Switches::correct(design.clone()).tests().into_iter().filter(wanted).collect()
}

fn is_of_raft(test: &Test) -> bool {
    Lab::find(test.lab()).unwrap().package() == "raft"
}

fn assert_pass(design: &Design, tests: &[Test], seed: u64) -> Vec<Run> {
    assert!(!tests.is_empty());
    let runs = crate::map(tests.iter(), |test| test.run(Setup::simulated(seed)));
    for (test, run) in tests.iter().zip(&runs) {
        if let Some(report) = Report::new(test, run.clone()) {
            panic!("{design:?}\n{report}");
        }
    }
    runs
}

#[test]
fn named_and_mixed_designs_pass_lab_2() {
    let named = Design::named().into_iter().map(|(_, design)| design);
    for (seed, design) in (1..).zip(named.chain((1..=4).map(Design::mixed))) {
        assert_pass(&design, &tests(&design, is_of_raft), seed);
    }
}

#[test]
fn named_and_mixed_designs_pass_lab_1() {
    let named = Design::named().into_iter().map(|(_, design)| design);
    for (seed, design) in (1..).zip(named.chain((1..=4).map(Design::mixed))) {
        assert_pass(&design, &tests(&design, |test| test.lab().starts_with('1')), seed);
    }
}

/// The leader commits a command and steps down. Its successor has no no-op, and does not know.
#[test]
fn a_new_leader_need_not_apply_before_it_is_given_a_command() {
    let design = Design::mixed(7_000_126);
    assert_pass(&design, &tests(&design, |test| test.name == "replace_all_2E"), 7_000_128);
}

/// A leader is cut off with a joint entry that it has not sent yet. Its log is the newest, and it
/// needs votes from outside the majority that is repaired. With pre-votes it never campaigns.
#[test]
fn a_change_that_nobody_has_seen_may_stop_a_bare_majority() {
    let (_, design) = Design::named().into_iter().find(|(name, _)| *name == "careful").unwrap();
    assert_pass(&design, &tests(&design, |test| test.name == "missed_changes_2E"), 20_000);
}

#[test]
fn a_solution_that_stops_after_a_lab_passes_that_far() {
    for last in Lab::all() {
        let design = Design { appends: true, one_in_flight: true, ..Design::up_to(last) };
        let is_written = |test: &Test| design.labs.iter().any(|lab| lab.tag() == test.lab());
        assert_pass(&design, &tests(&design, is_written), 1);
    }
}

#[test]
fn a_raft_with_messages_of_its_own_passes_the_classic_tests_and_is_told_so() {
    let design = Design { own_messages: true, ..Design::default() };
    let classic = tests(&design, |test| test.layer == Layer::Classic && is_of_raft(test));
    assert_eq!(classic.len(), 28);
    for run in assert_pass(&design, &classic, 1) {
        assert!(
            run.notices.iter().any(|notice| notice.contains("were not checked")),
            "{:?}",
            run.notices
        );
    }
    let scripted = &tests(&design, |test| test.name == "candidate_retries_2A")[0];
    assert_eq!(scripted.run(Setup::simulated(1)).failure.unwrap().rule.id, "given-messages");
}
