//! The networks of a run, which count towards its figures and show in its trace.

use std::sync::Arc;

use labrpc::tap::{Message, Stage, Tap};
use labrpc::{Host, Network};
use parking_lot::Mutex;

use crate::context::Context;
use crate::recording::event::clipped;
use crate::trace::{Kind, MessageId, record};

/// A network whose calls count towards the run's figures, and show in its trace.
pub fn network() -> Network {
    let network = Network::new();
    if let Some(context) = Context::current() {
        context.meters.lock().push(network.meter());
        if context.is_watched() {
            network.tap(Arc::new(NetworkTap::default()));
        }
    }
    network
}

/// Turns what a network does into events.
#[derive(Default)]
struct NetworkTap {
    names: Mutex<Vec<String>>,
}

impl NetworkTap {
    fn name(&self, host: Host) -> String {
        self.names.lock()[host.number()].clone()
    }
}

impl Tap for NetworkTap {
    fn message(&self, message: &Message<'_>, stage: Stage) {
        let id = MessageId { call: message.call(), reply: message.is_reply() };
        let to = self.name(message.to());
        match stage {
            Stage::Sent => record(self.name(message.from()), || Kind::Sent {
                id,
                to,
                name: message.name(),
                fields: message
                    .body()
                    .map_or(String::new(), |body| clipped(&format_args!("{body:?}"))),
                routine: message.is_routine(),
                duplicate: message.copy_of().is_some(),
            }),
            Stage::Delivered => record(to, || Kind::Delivered(id)),
            Stage::Lost(loss) => record(to, || Kind::Lost(id, loss)),
            _ => record(to, || Kind::Delayed(id)),
        }
    }

    fn host(&self, _: Host, name: &str) {
        self.names.lock().push(name.to_string());
        record(name, || Kind::Host);
    }

    fn link(&self, from: Host, to: Host, open: bool) {
        record(self.name(from), || Kind::Link { to: self.name(to), open });
    }
}
