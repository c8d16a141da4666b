//! A call in real mode, against a bare crossbeam round trip between two threads. Wall time.

use std::time::{Duration, Instant};

use labrpc::{Network, Request, Responder, Server};
use labrt::node::Node;
use labrt::run::{self, Options};
use serde::{Deserialize, Serialize};

use crate::meters::medians;

const CALLS: u32 = 50_000;

#[derive(Debug, Serialize, Deserialize)]
struct Echo(u32);

impl Request for Echo {
    type Reply = u32;
}

fn time_each(mut call: impl FnMut(u32) -> u32) -> Duration {
    let began = Instant::now();
    (0..CALLS).for_each(|number| assert_eq!(call(number), number));
    began.elapsed() / CALLS
}

fn bare() -> Duration {
    let ((ask, asked), (answer, answers)) =
        (crossbeam_channel::unbounded(), crossbeam_channel::unbounded());
    std::thread::spawn(move || asked.iter().try_for_each(|number| answer.send(number)));
    time_each(|number| {
        ask.send(number).ok().and_then(|()| answers.recv().ok()).expect("the echo runs")
    })
}

fn through_labrpc(serve: fn(&Server)) -> Duration {
    let program = move || {
        let network = Network::new();
        let (client, host) = (network.add_host("client"), network.add_host("server"));
        serve(&network.new_server(host, &Node::new("server")));
        network.serve(host);
        network.connect(client, host);
        let end = network.end(&Node::current(), client, host);
        time_each(|number| end.call(&Echo(number)).expect("the network is reliable"))
    };
    run::run(Options::real(1), program).result.expect("the calls finish")
}

fn handle(server: &Server) {
    server.handle(|Echo(number)| number);
}

fn forward(server: &Server) {
    let (inbox, requests) = labrt::channel::unbounded::<(u32, Responder<u32>)>();
    server.forward(&inbox, |Echo(number), responder| (number, responder));
    labrt::thread::spawn(move || {
        requests.iter().for_each(|(number, responder)| responder.reply(number))
    });
}

pub fn run() {
    let [bare, handled, forwarded] =
        medians(|| [bare(), through_labrpc(handle), through_labrpc(forward)]);
    for (style, call) in [("handle", handled), ("forward", forwarded)] {
        println!(
            "{style:<8} {call:>8.1?} a call, against {bare:.1?}: {:.2} times",
            call.div_duration_f64(bare)
        );
    }
}
