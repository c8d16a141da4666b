//! The graded tests can be cut down, and stay fair when they are.

use std::path::Path;
use std::process::Command;
use std::sync::{Arc, Mutex};

use gallery::Switches;
use labrt::choice::{Choice, Kind, Script, Steering};
use labrt::rand::Generator;
use labtest::{Layer, Run, Setup, Test};
use serde_json::Value;

use crate::commands::finish;

fn steered(test: &Test, seed: u64, script: Script) -> (Run, Vec<Choice>) {
    let made = Arc::new(Mutex::new(Vec::new()));
    let list = made.clone();
    let listener = Arc::new(move |choice| list.lock().unwrap().push(choice));
    let steering = Steering { script, describes: false, listener };
    let run = test.run_steered(Setup::simulated(seed), steering);
    let made = made.lock().unwrap().clone();
    (run, made)
}

fn listing(choices: &[Choice], mut is_kept: impl FnMut(&Choice) -> bool) -> Script {
    let kept = choices.iter().filter(|choice| is_kept(choice));
    let listed = kept.filter_map(|choice| Some((choice.id?, choice.hold))).collect();
    Script { listed, ..Script::default() }
}

#[test]
fn a_right_solution_passes_whatever_is_removed() {
    // These play hundreds of fixed scenes, and leave nothing to chance.
    let layers = [Layer::Sweep, Layer::Sequences];
    let tests = Switches::default().tests().into_iter().filter(|it| !layers.contains(&it.layer));
    crate::map(tests, |test| {
        for seed in 1..=if test.layer == Layer::Chaos { 3 } else { 1 } {
            let (whole, choices) = steered(&test, seed, Script::everything());
            if choices.iter().all(|choice| choice.id.is_none()) {
                assert_ne!(test.layer, Layer::Chaos, "{test:?} has nothing to remove");
                continue;
            }
            let (listed, _) = steered(&test, seed, listing(&choices, |_| true));
            let plain = test.run(Setup::simulated(seed));
            assert_eq!([whole.digest, listed.digest], [plain.digest; 2], "{test:?}, seed {seed}");

            let mut generator = Generator::new(seed);
            for share in [0.0, 0.2, 0.8] {
                for keeps_rounds in [false, true] {
                    let script = listing(&choices, |choice| {
                        (keeps_rounds && choice.kind == Kind::Round) || generator.chance(share)
                    });
                    let failure = steered(&test, seed, script).0.failure;
                    assert!(failure.is_none(), "{test:?}, seed {seed}, {share}: {failure:?}");
                }
            }
        }
    });
}

#[test]
fn failures_come_down_to_a_few_faults_which_only_the_mistake_fails() {
    let cases = [
        ("vote-cleared-in-same-term", "chaos_2A"),
        ("vote-kept-across-terms", "chaos_2A"),
        ("truncate-on-every-append", "chaos_2B"),
        ("vote-without-log-check", "figure_8_2C"),
        ("match-index-from-current-state", "unreliable_churn_2C"),
        ("empty-log-has-term-zero", "chaos_2D"),
        ("local-leader-read", "chaos_3A"),
    ];
    crate::map(cases.into_iter(), |(mistake, test)| {
        let file = Path::new(env!("CARGO_TARGET_TMPDIR")).join(format!("{mistake}.run.json"));
        let json = |switches, arguments: &str| -> (i32, Value) {
            let mut command = Command::new(env!("CARGO_BIN_EXE_gallery"));
            command.args(arguments.split(' ')).arg(&file);
            let (status, output, errors) = finish(command, &[("GALLERY", switches)]);
            (status, serde_json::from_str(&output).expect(&errors))
        };
        let (status, shrunk) = json(mistake, &format!("shrink {test} --json --out"));
        let faults = |field: &str| shrunk[field].as_u64().unwrap();
        assert!(status == 1 && faults("faults_after") <= 5, "{mistake}: {shrunk}");
        assert!(faults("faults_after") < faults("faults_before"), "{mistake}: {shrunk}");

        let (status, again) = json(mistake, "replay --json");
        assert_eq!((status, &again["rule"], &again["parted"]), (1, &shrunk["rule"], &false.into()));
        let (status, mended) = json("plain", "replay --json");
        assert_eq!((status, &mended["parted"]), (0, &true.into()), "{mistake}: {mended}");
    });
}
