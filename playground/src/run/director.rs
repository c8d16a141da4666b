//! Takes a run through one millisecond after another, and does the user's actions to it.
//!
//! The network hands every message to the director, which delivers it when it has been seen to
//! travel. So the director must never wait for the solution: each call gets a thread of its own.

use std::collections::BTreeMap;
use std::sync::Arc;
use std::time::Duration;

use labrpc::tap::{self, Held, Message, Stage, Tap};
use labrpc::{Host, Network};
use labtest::{step, trace};
use parking_lot::Mutex;

use super::messages::{Key, Messages, gist_of, key_of};
use super::scene::{News, Scene};
use super::services::{self, Service};
use crate::Subject;
use crate::session::{Action, HostId, Setup};

/// Milliseconds after which a server is asked for its state, even if it has shown nothing new.
const ASK_EVERY: u64 = 50;

pub struct Director {
    service: Arc<dyn Service>,
    network: Network,
    hosts: BTreeMap<HostId, Host>,
    scene: Arc<Mutex<Scene>>,
    /// The messages that are on their way.
    carried: BTreeMap<Key, Held>,
}

/// Tells the scene what the trace does not.
struct Watcher {
    scene: Arc<Mutex<Scene>>,
    hosts: Mutex<BTreeMap<HostId, Host>>,
}

impl Tap for Watcher {
    fn message(&self, message: &Message<'_>, stage: Stage) {
        if stage == Stage::Sent {
            self.scene.lock().messages.expect(key_of(message), gist_of(message));
        }
    }

    fn host(&self, host: Host, name: &str) {
        self.hosts.lock().extend(HostId::parse(name).map(|id| (id, host)));
    }
}

impl Director {
    /// Starts all servers, with every link open.
    pub fn start(subject: &Subject, setup: &Setup, scene: Arc<Mutex<Scene>>) -> Director {
        let service = services::new(subject, setup);
        service.monitor().defer_verdict();
        scene.lock().watch(service.monitor());
        let network = service.network().clone();
        let watcher = Arc::new(Watcher { scene: scene.clone(), hosts: Mutex::default() });
        network.tap(watcher.clone());
        network.filter(|_| tap::Action::Hold);
        let hosts = watcher.hosts.lock().clone();
        let director = Director { service, network, hosts, scene, carried: BTreeMap::new() };
        director.set_links(true, |_, _| true);
        for id in 0..setup.servers {
            director.in_background(move |service| service.restart(HostId::Server(id).peer()));
        }
        director
    }

    /// Does `action`, and runs until the time `end`, which is a millisecond away.
    pub fn go_on_until(&mut self, end: u64, action: Option<Action>) -> News {
        if let Some(action) = action {
            self.perform(action);
        }
        self.carry_messages();
        self.ask_for_states(end.is_multiple_of(ASK_EVERY));
        sleep_until(Duration::from_millis(end));

        for held in self.network.take_held() {
            self.carried.insert(key_of(&held.message()), held);
        }
        trace::inspect(|trace| self.scene.lock().move_to(end, trace)).expect("the run is recorded")
    }

    fn carry_messages(&mut self) {
        let (arrived, lost) = self.scene.lock().take_due_messages();
        for key in lost {
            // That fails its call.
            self.carried.remove(&key);
        }
        for key in arrived {
            if let Some(held) = self.carried.remove(&key) {
                held.release();
            }
        }
    }

    /// A server can change its term or step down without a message that shows it.
    fn ask_for_states(&self, ask_all: bool) {
        let servers = self.scene.lock().take_servers_to_ask(ask_all);
        for id in servers {
            let scene = self.scene.clone();
            self.in_background(move |service| {
                if let Some(state) = service.state(id) {
                    scene.lock().note_state(id, state);
                }
            });
        }
    }

    fn perform(&mut self, action: Action) {
        match action {
            Action::Crash { server } => self.service.crash(server.peer()),
            Action::Restart { server } => self.in_background(move |service| {
                service.restart(server.peer());
            }),
            Action::Cut { from, to, both_ways } => self.set_link(from, to, both_ways, false),
            Action::Repair { from, to, both_ways } => self.set_link(from, to, both_ways, true),
            Action::Partition { side } => {
                let names: Vec<String> = side.iter().map(HostId::to_string).collect();
                step!("cut {} off from the others", names.join(", "));
                self.set_links(false, |from, to| side.contains(&from) != side.contains(&to));
            }
            Action::Reconnect { host } => {
                step!("repair the links of {host}");
                self.set_links(true, |from, to| from == host || to == host);
            }
            Action::Heal {} => {
                step!("repair all links");
                self.set_links(true, |_, _| true);
            }
            Action::Hold { message } => self.steer(&message, "hold", |it| it.hold(&message)),
            Action::Release { message } => {
                self.steer(&message, "release", |it| it.release(&message));
            }
            Action::Drop { message } => self.steer(&message, "drop", |it| it.lose(&message)),
            other => self.in_background(move |service| service.perform(other)),
        }
    }

    /// Does `change` to a message. It says whether that message is on its way.
    fn steer(&self, message: &str, verb: &str, change: impl FnOnce(&mut Messages) -> bool) {
        let is_found = change(&mut self.scene.lock().messages);
        if is_found {
            step!("{verb} the message {message}");
        } else {
            self.scene.lock().note_missed_action();
            step!("cannot {verb} the message {message}, which is not on its way");
        }
    }

    fn set_link(&self, one: HostId, other: HostId, both_ways: bool, open: bool) {
        let verb = if open { "repair" } else { "cut" };
        if both_ways {
            step!("{verb} the link between {one} and {other}");
        } else {
            step!("{verb} the link from {one} to {other}");
        }
        self.set_links(open, |from, to| {
            (from, to) == (one, other) || (both_ways && (to, from) == (one, other))
        });
    }

    /// Opens or cuts the one-way links that `is_chosen` picks. Clerks have none between them.
    fn set_links(&self, open: bool, is_chosen: impl Fn(HostId, HostId) -> bool) {
        for (&from, &from_host) in &self.hosts {
            for (&to, &to_host) in &self.hosts {
                if from != to && (from.is_server() || to.is_server()) && is_chosen(from, to) {
                    self.network.set_link(from_host, to_host, open);
                }
            }
        }
    }

    fn in_background(&self, job: impl FnOnce(&dyn Service) + Send + 'static) {
        let service = self.service.clone();
        labrt::thread::spawn(move || job(&*service));
    }
}

/// The simulator lengthens the sleeps of a thread that takes many short ones, but not a timer.
fn sleep_until(time: Duration) {
    let (ring, alarm) = labrt::channel::bounded::<()>(1);
    labrt::task::after(time.saturating_sub(labrt::run::elapsed()), move || _ = ring.send(()));
    // It fails only if the run is over.
    let _ = alarm.recv();
}
