//! The network's behaviour and numbers.

mod choices;
mod classic;
mod codec;
mod faults;

use std::sync::Arc;

use labrpc::{End, Host, Network, Request, Server};
use labrt::node::Node;
use labrt::run::{self, Options};
use labrt::time::Duration;
use labrt::{rand, thread};
use parking_lot::Mutex;
use serde::{Deserialize, Serialize};

/// Is noted by the server, and answered with its double.
#[derive(Debug, Serialize, Deserialize)]
struct Double(u64);

impl Request for Double {
    type Reply = u64;
}

/// Is answered after so many ms.
#[derive(Debug, Serialize, Deserialize)]
struct Nap(u64);

impl Request for Nap {
    type Reply = ();
}

const fn ms(millis: u64) -> Duration {
    Duration::from_millis(millis)
}

/// A client that is connected to a server.
struct Pair {
    network: Network,
    client: Host,
    host: Host,
    node: Node,
    server: Server,
    end: End,
    /// Each `Double` that was handled, and when.
    handled: Arc<Mutex<Vec<(u64, Duration)>>>,
}

impl Pair {
    fn new() -> Pair {
        let network = Network::new();
        let (client, host, node) =
            (network.add_host("client"), network.add_host("server"), Node::new("server"));
        let (server, handled) = (network.new_server(host, &node), Arc::new(Mutex::new(Vec::new())));
        let notes = handled.clone();
        server.handle(move |Double(number)| {
            notes.lock().push((number, run::elapsed()));
            2 * number
        });
        server.handle(|Nap(millis)| thread::sleep(ms(millis)));
        network.serve(host);
        network.connect(client, host);
        let end = network.end(&Node::current(), client, host);
        Pair { network, client, host, node, server, end, handled }
    }

    /// Makes `count` calls at once, and returns whether each succeeded and how long it took.
    fn volley(&self, count: u64) -> Vec<(bool, Duration)> {
        let (tx, rx) = labrt::channel::unbounded();
        for number in 0..count {
            let began = run::elapsed();
            self.end.start(&Double(number), &tx, move |reply| {
                assert!(reply.is_err() || reply == Ok(2 * number));
                (reply.is_ok(), run::elapsed() - began)
            });
            if rand::chance(0.01) {
                thread::sleep(ms(1));
            }
        }
        rx.iter().take(count as usize).collect()
    }
}

fn simulated(program: fn(Pair)) {
    for seed in 0..3 {
        run::run(Options::simulated(seed), move || program(Pair::new()))
            .result
            .unwrap_or_else(|fault| panic!("{fault}"));
    }
}

fn in_both_modes(program: fn(Pair)) {
    simulated(program);
    run::run(Options::real(0), move || program(Pair::new()))
        .result
        .unwrap_or_else(|fault| panic!("real: {fault}"));
}
