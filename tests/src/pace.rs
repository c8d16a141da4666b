//! Lets a test's clients work in bursts around its faults, and slowly in between.
//!
//! On links of 2 ms, a client that never pauses does thousands of operations while nothing goes
//! wrong. They find no bug, and make every later save of a whole log slower.

use std::time::Duration;

use labrt::channel::{self, Receiver, Sender};
use labrt::rand;

use crate::time::{ms, pause};

/// The test's means to set its clients going.
#[derive(Default)]
pub struct Bursts(Vec<Sender<usize>>);

/// One client's share of the work.
pub struct Pace {
    bursts: Receiver<usize>,
    /// Operations left of the present burst.
    left: usize,
    /// The longest rest between two operations outside a burst.
    rest: Duration,
}

impl Bursts {
    /// The pace of one more client, which rests for up to `rest` ms between bursts.
    pub fn add_client(&mut self, rest: u64) -> Pace {
        let (sender, bursts) = channel::unbounded();
        self.0.push(sender);
        Pace { bursts, left: 0, rest: ms(rest) }
    }

    /// Has each client do `operations` without a rest, and returns when they are in the middle of it.
    pub fn begin(&self, operations: usize) {
        for client in &self.0 {
            // A client that has ended needs no burst.
            let _ = client.send(operations);
        }
        pause(rand::range(2..25));
    }
}

impl Pace {
    /// Returns when the next operation is due.
    pub fn wait(&mut self) {
        if self.left == 0 {
            let rest = rand::range(Duration::ZERO..self.rest);
            self.left = self.bursts.recv_timeout(rest).unwrap_or(0);
        }
        // Bursts that began while this client was stuck do not add up.
        if let Some(latest) = self.bursts.try_iter().last() {
            self.left = latest;
        }
        self.left = self.left.saturating_sub(1);
    }
}
