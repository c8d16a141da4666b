//! The lecture demos. Each checks its own captions, and fails if one is not true.

use gallery::Mistake;
use gallery::demo::{Demo, Showing};

fn rule(showing: &Showing) -> Option<&'static str> {
    showing.run.failure.as_ref().map(|failure| failure.rule.id)
}

#[test]
fn all_ten_come_true_on_any_seed() {
    let names: Vec<&str> = Demo::ALL.iter().map(|demo| demo.name).collect();
    let promised = "election split-vote replication partition figure-7 figure-8 fast-backup snapshot membership shard-move";
    assert_eq!(names.join(" "), promised);
    let runs = Demo::ALL.iter().flat_map(|demo| (1..=20).map(move |seed| (demo, seed)));
    super::map(runs, |(demo, seed)| {
        let showing = demo.run(None, seed);
        let what = showing.run.failure.as_ref().map(|failure| &failure.what);
        assert_eq!(what, None, "{} on seed {seed}", demo.name);
        assert!(showing.captions().len() >= 4, "{} on seed {seed}", demo.name);
    });
}

#[test]
fn counting_copies_of_an_old_entry_loses_a_committed_one() {
    let demo = Demo::find("figure-8").unwrap();
    let tells_of_loss = |showing: &Showing| {
        showing.captions().iter().any(|caption| caption.contains("A committed entry is lost"))
    };
    let wrong = demo.run(Some(Mistake::CommitOldTermByCount), 1);
    assert_eq!(rule(&wrong), Some("commit-own-term"));
    assert!(tells_of_loss(&wrong) && !tells_of_loss(&demo.run(None, 1)));
}

#[test]
fn handing_over_a_shard_that_is_not_frozen_loses_a_write() {
    let wrong = Demo::find("shard-move").unwrap().run(Some(Mistake::ShardSentBeforeFreeze), 1);
    assert_eq!(rule(&wrong), Some("writes-follow-shard"));
    assert!(wrong.captions().last().unwrap().ends_with("a write is lost."));
}

#[test]
fn each_suggested_mistake_shows() {
    for demo in Demo::ALL {
        let right = demo.run(None, 1);
        for &mistake in demo.mistakes {
            let (wrong, id) = (demo.run(Some(mistake), 1), mistake.id());
            match rule(&wrong) {
                Some(rule) => assert!(mistake.rules().contains(&rule), "{id} broke {rule}"),
                None => assert_ne!(wrong.captions(), right.captions(), "{} with {id}", demo.name),
            }
        }
    }
}

#[test]
fn a_demo_ends_where_a_caption_would_be_false() {
    let showing = Demo::find("figure-7").unwrap().run(Some(Mistake::VoteWithoutLogCheck), 1);
    let last = *showing.captions().last().unwrap();
    assert!(last.contains("off its script") && last.contains("S3 and S4 refuse"), "{last}");
}

#[test]
fn every_demo_survives_every_mistake() {
    let pairs = Demo::ALL.iter().flat_map(|demo| Mistake::ALL.iter().map(move |&it| (demo, it)));
    super::map(pairs, |(demo, mistake)| {
        let failure = demo.run(Some(mistake), 1).run.failure;
        let is_ours = |rule: &labtest::Rule| rule.blames_kit() || rule.id == "no-panic";
        let fault = failure.filter(|failure| is_ours(failure.rule));
        assert!(fault.is_none(), "{} with {}: {fault:?}", demo.name, mistake.id());
    });
}
