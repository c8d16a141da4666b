//! Removing one choice leaves the others where they were.

use std::sync::{Arc, Mutex as StdMutex};

use labrt::choice::{self, Choice, Kind, Period, Script, Steering, Timing};
use labrt::node::Node;
use labrt::run::{self, Options};
use labrt::schedule::{self, Stalls};
use labrt::sync::Mutex;
use labrt::{rand, thread};

use crate::ms;

/// What `program` returns under `script`, the run's digest, and the choices that it makes.
fn steered<T: Send + 'static>(
    script: Script,
    program: impl FnOnce() -> T + Send + 'static,
) -> (T, u64, Vec<Choice>) {
    let made = Arc::new(StdMutex::new(Vec::new()));
    let list = made.clone();
    let listener = Arc::new(move |choice| list.lock().unwrap().push(choice));
    let mut options = Options::simulated(3);
    options.steering = Some(Steering { script, describes: true, listener });
    let outcome = run::run(options, program);
    let made = made.lock().unwrap().clone();
    (outcome.result.unwrap(), outcome.digest, made)
}

fn listing<'a>(choices: impl IntoIterator<Item = &'a Choice>) -> Script {
    let listed = choices.into_iter().filter_map(|choice| Some((choice.id?, choice.hold)));
    Script { listed: listed.collect(), ..Script::default() }
}

/// The order in which three threads of a new node named `name` take a lock, and a number of that node's.
fn race_on(name: &str) -> (String, u64) {
    let race = || {
        thread::sleep(ms(1));
        let order = &Mutex::new(String::new());
        thread::scope(|scope| {
            for name in ['a', 'b', 'c'] {
                scope.spawn(move || (0..6).for_each(|_| order.lock().push(name)));
            }
        });
        (order.lock().clone(), rand::u64())
    };
    Node::new(name).spawn(race).join().unwrap()
}

#[test]
fn a_node_is_not_moved_by_what_others_did_before() {
    let after = |others: usize| {
        let program = move || {
            for number in 0..others {
                race_on(&format!("other {number}"));
                rand::u64();
            }
            race_on("S0")
        };
        run::run(Options::simulated(3), program).result.unwrap()
    };
    assert_eq!(after(0), after(5));
}

#[test]
fn a_node_is_not_moved_by_its_own_earlier_periods_and_a_restart_draws_anew() {
    let after = |lives: usize| {
        let program = move || {
            let mut numbers: Vec<u64> = (0..lives).map(|_| race_on("S0").1).collect();
            thread::sleep(Period::LENGTH);
            numbers.push(race_on("S0").1);
            numbers
        };
        run::run(Options::simulated(3), program).result.unwrap()
    };
    let (one, three) = (after(1), after(3));
    assert_eq!(one.last(), three.last());
    assert!((1..4).all(|position| !three[..position].contains(&three[position])), "{three:?}");
}

#[test]
fn another_timing_changes_a_nodes_numbers_only_until_it_ends() {
    let program = || {
        let early = race_on("S0").1;
        thread::sleep(Period::LENGTH);
        (rand::u64(), early, race_on("S0").1)
    };
    let timing = vec![Timing { variant: 1, until: Period { round: 0, part: 1 } }];
    let (own, ..) = steered(Script::default(), program);
    let (other, ..) = steered(Script { timing, ..Script::default() }, program);
    assert!(own.0 == other.0 && own.1 != other.1 && own.2 == other.2, "{own:?} {other:?}");
}

fn two_servers_that_stall() {
    schedule::set_policy(Stalls::new(1, ms(20), |node| node != "test"));
    let servers = ["S0", "S1"].map(|name| {
        Node::new(name).spawn(|| {
            let counter = Mutex::new(0);
            for _ in 0..100 {
                *counter.lock() += 1;
                thread::sleep(ms(10));
            }
        })
    });
    for server in servers {
        server.join().unwrap();
    }
}

#[test]
fn the_list_of_a_runs_stalls_repeats_it_and_each_can_go_by_itself() {
    let plain = run::run(Options::simulated(3), two_servers_that_stall).digest;
    let ((), digest, all) = steered(Script::everything(), two_servers_that_stall);
    assert_eq!(digest, plain);
    assert_eq!(steered(listing(&all), two_servers_that_stall), ((), digest, all.clone()));

    let of_s1 = |choices: &[Choice]| -> Vec<_> {
        let words = choices.iter().filter_map(|choice| choice.words.clone());
        words.filter(|(name, _)| name.starts_with("S1")).collect()
    };
    assert!(!of_s1(&all).is_empty() && of_s1(&all).len() < all.len(), "{all:?}");
    let kept = all.iter().filter(|choice| choice.words.as_ref().unwrap().0.starts_with("S1"));
    let ((), _, left) = steered(listing(kept), two_servers_that_stall);
    assert_eq!((of_s1(&left), left.len()), (of_s1(&all), of_s1(&all).len()));
}

#[test]
fn a_stall_is_found_again_when_its_line_has_moved() {
    let ((), digest, all) = steered(Script::everything(), two_servers_that_stall);
    // The line is in the id, and not in the alias.
    let mut script = listing(&all);
    for (id, _) in &mut script.listed {
        id.0 = !id.0;
    }
    assert_eq!(steered(script, two_servers_that_stall).1, digest);
}

#[test]
fn a_crash_counts_once_whether_or_not_it_can_be_removed() {
    let program = || {
        let (asked, fixed) = (Node::new("S0"), Node::new("S1"));
        if choice::keep(Kind::Crash, &"S0", &"S0 is unplugged") {
            asked.crash();
        }
        fixed.crash();
        fixed.crash();
    };
    let told = |script| -> Vec<(bool, String)> {
        let choices = steered(script, program).2.into_iter();
        choices.map(|choice| (choice.id.is_some(), choice.words.unwrap().1)).collect()
    };
    let (asked, fixed) = ((true, "S0 is unplugged".into()), (false, "S1 crashes".to_string()));
    assert_eq!(told(Script::everything()), [asked, fixed.clone()]);
    assert_eq!(told(Script::default()), [fixed]);
}
