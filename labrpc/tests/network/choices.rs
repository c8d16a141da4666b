//! A message's fate is its own: no other message, and no removed fault, moves it.

use std::sync::{Arc, Mutex};
use std::time::Duration;

use labrpc::tap::Action;
use labrpc::{Network, Request};
use labrt::choice::{Choice, Kind, Script, Steering};
use labrt::node::Node;
use labrt::run::{self, Options};
use labrt::{channel, thread};
use serde::{Deserialize, Serialize};

#[derive(Debug, Serialize, Deserialize)]
struct Ping;

impl Request for Ping {
    type Reply = ();
}

/// For each call of C0's: after how many ms it was answered, if it was.
type Answers = Vec<Option<u128>>;

/// C0 starts 40 calls at once, and C1 `others` between each two, on a network with every fault.
fn calls(others: usize) -> Answers {
    let network = Network::new();
    let [server, client, other] = ["S0", "C0", "C1"].map(|name| network.add_host(name));
    network.new_server(server, &Node::new("S0")).handle(|Ping| ());
    network.serve(server);
    network.partition(&[&[server, client, other]]);
    network.set_faults(|faults| {
        faults.unreliable = true;
        faults.long_reordering = true;
        faults.duplicates = 0.2;
        faults.late_requests = 0.2;
    });
    let [end, other_end] = [client, other].map(|it| network.end(&Node::current(), it, server));
    let ((sender, replies), (ignored, _unread)) = (channel::unbounded(), channel::unbounded());
    for number in 0..40 {
        let sent = run::elapsed();
        // To the nearest 10 ms, since each operation of any thread moves the clock a little.
        let took = move || (run::elapsed() - sent).as_millis() / 10;
        end.start(&Ping, &sender, move |reply| (number, reply.ok().map(|()| took())));
        for _ in 0..others {
            other_end.start(&Ping, &ignored, drop);
        }
    }
    thread::sleep(Duration::from_secs(10));
    let mut answers: Vec<_> = replies.try_iter().collect();
    answers.sort();
    answers.into_iter().map(|(_, took)| took).collect()
}

fn steered<T: Send + 'static>(
    script: Script,
    program: impl FnOnce() -> T + Send + 'static,
) -> (T, Vec<Choice>) {
    let made = Arc::new(Mutex::new(Vec::new()));
    let list = made.clone();
    let listener = Arc::new(move |choice| list.lock().unwrap().push(choice));
    let mut options = Options::simulated(5);
    options.steering = Some(Steering { script, describes: true, listener });
    let result = run::run(options, program).result.unwrap();
    let made = made.lock().unwrap().clone();
    (result, made)
}

fn words(choices: &[Choice]) -> Vec<(String, String)> {
    let mut words: Vec<_> = choices.iter().filter_map(|choice| choice.words.clone()).collect();
    words.sort();
    words
}

#[test]
fn calls_on_another_link_move_no_fate() {
    let answers = |others| run::run(Options::simulated(5), move || calls(others)).result.unwrap();
    let alone = answers(0);
    assert!(alone.contains(&None) && alone.iter().any(|took| *took > Some(20)), "{alone:?}");
    assert_eq!(answers(3), alone);
}

#[test]
fn each_fault_can_be_removed_and_the_others_stay() {
    let (_, all) = steered(Script::everything(), || calls(0));
    for kind in [Kind::Loss, Kind::Delay, Kind::Jitter, Kind::Duplicate] {
        let mut others = all.clone();
        others.remove(all.iter().position(|choice| choice.kind == kind).unwrap());
        let listed = others.iter().map(|choice| (choice.id.unwrap(), None)).collect();
        let (_, made) = steered(Script { listed, ..Script::default() }, || calls(0));
        assert_eq!(words(&made), words(&others), "{kind:?}");
    }
}

#[test]
fn with_every_fault_removed_the_network_is_reliable() {
    assert_eq!(steered(Script::default(), || calls(0)), (vec![Some(0); 40], Vec::new()));
}

#[test]
fn a_tests_own_cuts_and_drops_are_counted_and_stay() {
    let program = || {
        let network = Network::new();
        let [one, two, three] = ["S0", "S1", "S2"].map(|name| network.add_host(name));
        network.partition(&[&[one, two, three]]);
        network.partition(&[&[one, two], &[three]]);
        network.filter(|_| Action::Drop);
        network.end(&Node::current(), one, two).call(&Ping)
    };
    let (reply, made) = steered(Script::default(), program);
    let made: Vec<_> = made.iter().map(|choice| (choice.kind, choice.id)).collect();
    assert_eq!((reply.ok(), made), (None, vec![(Kind::Cut, None), (Kind::Loss, None)]));
}
