//! The cases of the classic network's own tests, and the fence round a crashed node.

use labrpc::{Misuse, NoReply, Request};
use labrt::node::Node;
use labrt::run::{self, Cause, Options};
use labrt::time::Instant;
use labrt::{channel, thread};
use serde::{Deserialize, Serialize};

use crate::{Double, Nap, Pair, in_both_modes, ms, simulated};

#[derive(Debug, Serialize, Deserialize)]
struct Pad(String, usize);

impl Request for Pad {
    type Reply = String;
}

#[test]
fn each_type_reaches_its_handler_and_is_counted() {
    in_both_modes(|pair| {
        pair.server.handle(|Pad(text, width)| format!("{text:width$}"));
        assert_eq!(pair.end.call(&Pad("é".into(), 3)), Ok("é  ".into()));
        (0..16).for_each(|number| assert_eq!(pair.end.call(&Double(number)), Ok(2 * number)));
        assert_eq!((pair.network.served(pair.host), pair.network.totals().rpcs), (17, 17));
    });
}

#[test]
fn bytes_are_those_of_requests_and_delivered_replies() {
    in_both_modes(|pair| {
        pair.server.handle(|Pad(_, width)| " ".repeat(width));
        (0..17).for_each(|_| drop(pair.end.call(&Pad("x".repeat(284), 0))));
        assert_eq!(pair.network.totals().bytes, 17 * (284 + 24));
        pair.network.disconnect(pair.client, pair.host);
        assert_eq!(pair.end.call(&Pad(String::new(), 107)), Err(NoReply));
        assert_eq!(pair.network.totals().bytes, 17 * (284 + 24) + 16);
    });
}

#[test]
fn many_threads_share_ends_and_a_server() {
    in_both_modes(|pair| {
        thread::scope(|scope| {
            for client in 0..20 {
                let own = pair.network.end(&Node::current(), pair.client, pair.host);
                let end = if client % 2 == 0 { own } else { pair.end.clone() };
                scope.spawn(move || {
                    (0..10).for_each(|n| {
                        assert_eq!(end.call(&Double(client + n)), Ok(2 * (client + n)))
                    })
                });
            }
        });
        assert_eq!((pair.network.served(pair.host), pair.handled.lock().len()), (200, 200));
    });
}

#[test]
fn a_hundred_thousand_calls_in_a_row() {
    let mut options = Options::simulated(1);
    options.time_limit = ms(1_000_000);
    let program = || {
        let pair = Pair::new();
        (0..100_000).all(|number| pair.end.call(&Double(number)) == Ok(2 * number))
    };
    assert!(run::run(options, program).result.unwrap());
}

#[test]
fn an_unreliable_network_fails_some_calls() {
    in_both_modes(|pair| {
        pair.network.set_faults(|faults| faults.unreliable = true);
        assert!((1..300).contains(&pair.volley(300).iter().filter(|(ok, _)| *ok).count()));
    });
}

#[test]
fn calls_on_a_cut_link_never_arrive_and_delay_no_later_one() {
    simulated(|pair| {
        pair.network.set_faults(|faults| faults.long_delays = true);
        pair.network.disconnect(pair.client, pair.host);
        let (tx, rx) = channel::unbounded();
        (0..20).for_each(|number| pair.end.start(&Double(number), &tx, |reply| reply));
        thread::sleep(ms(100));
        pair.network.connect(pair.client, pair.host);
        assert_eq!(pair.end.call_timeout(&Double(99), ms(30)), Ok(198));
        assert!(rx.iter().take(20).all(|reply| reply.is_err()));
        assert_eq!(pair.network.served(pair.host), 1);
    });
}

#[test]
fn a_call_fails_within_100_ms_of_losing_its_server_or_link() {
    fn check(pair: Pair, lose: fn(&Pair)) {
        let (tx, rx) = channel::unbounded();
        pair.end.start(&Nap(20_000), &tx, |reply| reply);
        assert!(rx.recv_timeout(ms(1150)).is_err());
        assert_eq!(pair.end.call(&Double(1)), Ok(2), "a handler that blocks stalls nothing else");
        lose(&pair);
        assert_eq!(rx.recv_timeout(ms(100)), Ok(Err(NoReply)));
    }
    simulated(|pair| check(pair, |pair| pair.network.remove_server(pair.host)));
    simulated(|pair| check(pair, |pair| pair.network.disconnect(pair.client, pair.host)));
}

#[test]
fn a_link_that_is_back_before_the_next_look_does_no_harm() {
    simulated(|pair| {
        let (tx, rx) = channel::unbounded();
        pair.end.start(&Nap(500), &tx, |reply| reply);
        thread::sleep(ms(120));
        pair.network.disconnect(pair.client, pair.host);
        thread::sleep(ms(50));
        pair.network.connect(pair.client, pair.host);
        assert_eq!(rx.recv(), Ok(Ok(())));
    });
}

#[test]
fn a_forwarded_request_is_answered_later_or_fails_when_dropped() {
    in_both_modes(|pair| {
        let (inbox, requests) = channel::bounded(0);
        pair.server.forward(&inbox, |Pad(text, _), responder| (text, responder));
        let (tx, replies) = channel::unbounded();
        ["kept", "dropped"].iter().for_each(|&text| {
            pair.end.start(&Pad(text.into(), 0), &tx, move |reply| (text, reply))
        });
        let mut waiting: Vec<_> = requests.iter().take(2).collect();
        waiting.retain(|(text, _)| text == "kept");
        assert_eq!(replies.recv(), Ok(("dropped", Err(NoReply))));
        waiting.into_iter().for_each(|(text, responder)| responder.reply(text));
        assert_eq!(replies.recv(), Ok(("kept", Ok("kept".into()))));
    });
}

#[test]
fn a_crashed_node_neither_answers_nor_calls() {
    in_both_modes(|pair| {
        let (inbox, requests) = channel::unbounded();
        pair.server.forward(&inbox, |_: Pad, responder| responder);
        let (tx, replies) = channel::unbounded();
        pair.end.start(&Pad(String::new(), 0), &tx, |reply| reply);
        let responder = requests.recv().unwrap();
        pair.node.crash();
        responder.reply("too late".into());
        assert_eq!(replies.recv(), Ok(Err(NoReply)));

        let ghost = pair.network.end(&pair.node, pair.host, pair.client);
        assert_eq!((ghost.call(&Double(1)), pair.network.totals().rpcs), (Err(NoReply), 1));
    });
}

#[test]
fn old_ends_reach_a_new_server_until_the_network_is_gone() {
    simulated(|pair| {
        let successor = pair.network.new_server(pair.host, &Node::new("successor"));
        successor.handle(|Double(number)| number + 1);
        assert_eq!(pair.end.call(&Double(5)), Err(NoReply));
        pair.network.serve(pair.host);
        assert_eq!((pair.end.call(&Double(5)), pair.network.served(pair.host)), (Ok(6), 1));
        drop(pair.network);
        let began = Instant::now();
        assert!(pair.end.call(&Double(5)).is_err() && began.elapsed() < ms(1));
    });
}

#[test]
fn misuse_stops_the_run_and_says_why() {
    #[derive(Debug, Serialize, Deserialize)]
    struct Lopsided {
        #[serde(skip_serializing_if = "Option::is_none")]
        field: Option<u8>,
    }
    impl Request for Lopsided {
        type Reply = ();
    }
    for options in [Options::simulated(1), Options::real(1)] {
        for (field, words) in
            [(None, "a Lopsided call does not decode"), (Some(1), "server got a Lopsided request")]
        {
            let program = move || Pair::new().end.call(&Lopsided { field });
            let Err(Cause::Requested(reason)) =
                run::run(options.clone(), program).result.map_err(|fault| fault.cause)
            else {
                panic!("the run goes on");
            };
            let message = reason.downcast::<Misuse>().unwrap().to_string();
            assert!(message.contains(words), "{message}");
        }
    }
}
