//! Plants mistakes in the solution, and expects the right rule to be named on a public seed.

use labtest::Setup;
use sentinel::contract::{ConfigFile, Solution};
use sentinel::{solution, suite};

fn failure(name: &str, solution: Solution) -> labtest::Failure {
    let test = suite::tests(solution).into_iter().find(|test| test.name == name).unwrap();
    let found = test.public_seeds().find_map(|seed| test.run(Setup::simulated(seed)).failure);
    found.expect("the mistake was not caught")
}

#[test]
fn a_double_vote_is_caught() {
    let failure = failure("vote_survives_restart_S", |mut setup| {
        setup.file = ConfigFile::default();
        solution::start(setup);
    });
    assert_eq!(failure.rule.id, "one-vote-per-epoch");
    assert_eq!(failure.what, "S0 voted twice in epoch 7.");
    let votes: Vec<_> = failure.evidence.iter().map(|event| event.what.as_str()).collect();
    assert_eq!(votes, ["votes for S1 in epoch 7", "votes for S2 in epoch 7"]);
}

#[test]
fn half_of_the_sentinels_are_no_majority() {
    let failure = failure("minority_S", |mut setup| {
        setup.others.pop();
        solution::start(setup);
    });
    assert_eq!(failure.rule.id, "leader-has-majority");
}

#[test]
fn an_election_on_one_opinion_is_caught() {
    let failure = failure("below_quorum_S", |mut setup| {
        setup.quorum = 1;
        solution::start(setup);
    });
    assert_eq!(failure.rule.id, "objectively-down");
}

#[test]
fn an_overlooked_replica_is_caught() {
    let failure = failure("failover_S", |mut setup| {
        setup.instances.pop();
        solution::start(setup);
    });
    assert_eq!(failure.rule.id, "best-replica");
}
