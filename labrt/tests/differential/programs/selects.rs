//! The forms of `select!`. Much of what is compared here is that they compile.

use std::sync::Arc;
use std::time::Duration;

use super::channel::{self, Receiver, Sender, never};
use super::{LONG, Seen, ms, seen, select, select_biased, thread};

pub fn every_form_of_arm() -> Seen {
    let (tx, rx) = channel::unbounded();
    for number in 0..20 {
        tx.send(number).unwrap();
    }
    let (shared, absent) = (Arc::new(rx.clone()), None::<Receiver<u8>>);
    let mut until_three = Vec::new();
    loop {
        select! {
            recv(rx) -> number => {
                if number == Ok(3) {
                    break;
                }
                until_three.push(number);
            }
            default(LONG) => continue,
        }
    }
    seen![
        until_three,
        select! { recv(rx) -> number => number },
        select! { recv(&rx,) -> number => number, },
        select! { recv(shared) -> number => { number } default => { Ok(0) } },
        select! { default() => Ok(0), recv(rx) -> number => { number }, },
        select! { recv(absent.as_ref().unwrap_or(&never())) -> _ => None, recv(rx) -> number => number.ok() },
        select! { recv(rx) -> mut number => { number = number.map(|n| n + 1); number }.is_ok(), default => false },
        select! { send(tx, 99,) -> sent => sent },
        select! { default => "alone" },
        select! { default(ms(1),) => "alone, later" },
        select! { recv(rx) -> outer => select! { recv(rx) -> inner => (outer, inner) } },
        select_biased! { recv(rx) -> _ => "first", recv(rx) -> _ => "second", send(tx, 0) -> _ => "third" },
    ]
}

struct Peer {
    inbox: Receiver<u32>,
    outbox: Sender<u32>,
    events: Vec<String>,
}

impl Peer {
    fn note(&mut self, event: impl ToString) -> u32 {
        self.events.push(event.to_string());
        7
    }

    fn timeout(&mut self) -> Duration {
        self.note("asked for the timeout");
        ms(1)
    }

    fn receive(&mut self) {
        select! {
            recv(self.inbox) -> number => self.note(number.unwrap()),
            default(ms(1)) => self.note("timed out"),
        };
    }

    fn receive_or_stop(&mut self) {
        select! {
            recv(self.inbox) -> number => self.note(number.unwrap()),
            recv(never::<()>()) -> _ => self.note("stopped"),
            default(self.timeout()) => self.note("timed out"),
        };
    }

    fn send(&mut self) {
        select! {
            send(self.outbox, self.note("made a message")) -> sent => self.note(sent.is_ok()),
            default => self.note("had no room"),
        };
    }
}

pub fn arms_borrow_what_holds_the_channel() -> Seen {
    let (outbox, inbox) = channel::bounded(1);
    let mut peer = Peer { inbox, outbox, events: Vec::new() };
    for step in [Peer::receive, Peer::send, Peer::send, Peer::receive, Peer::receive_or_stop] {
        step(&mut peer);
    }
    peer.events
}

pub fn a_message_stays_with_its_owner_unless_it_is_sent() -> Seen {
    let (tx, rx) = channel::bounded(1);
    let mut unsent = Vec::new();
    for message in ["first", "second"].map(String::from) {
        select! {
            send(tx, message) -> sent => sent.unwrap(),
            default => unsent.push(message),
        }
    }
    seen![rx.try_recv(), unsent]
}

pub fn ready_arms_are_equally_likely() -> Seen {
    let (_, closed) = channel::unbounded::<()>();
    let idle = never::<()>();
    let is_first = || {
        select! {
            recv(idle) -> _ => unreachable!(),
            recv(idle) -> _ => unreachable!(),
            recv(closed) -> _ => true,
            recv(closed) -> _ => false,
        }
    };
    // Nine standard deviations either way.
    seen![(800..1200).contains(&(0..2000).filter(|_| is_first()).count())]
}

pub fn a_slot_is_kept_while_the_message_is_made() -> Seen {
    let (tx, rx) = channel::bounded(1);
    let (go, told) = channel::unbounded();
    let rivals = tx.clone();
    let rival = thread::spawn(move || told.recv().map(|()| rivals.try_send("the rival's")));
    let make_slowly = || {
        go.send(()).unwrap();
        thread::sleep(ms(2));
        "the select's"
    };
    seen![
        select! { send(tx, make_slowly()) -> sent => sent, default => Ok(()) },
        rival.join().unwrap(),
        rx.try_recv()
    ]
}

pub fn an_arm_can_disconnect_its_own_channel() -> Seen {
    let (tx, rx) = channel::unbounded();
    let mut tx = Some(tx);
    select! {
        send(tx.as_ref().unwrap(), 1) -> _ => {
            drop(tx.take());
            seen![rx.try_recv(), rx.try_recv()]
        }
    }
}
