//! Clients that record all that they ask and are told.

use std::collections::BTreeMap;
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering};
use std::time::Duration;

use anyhow::{Result, bail};
use labrt::rand::Generator;
use linear::{Budget, StoreHistory, Verdict};
use live::redis::protocol::Reply;
use live_checks::{Client, wait_for};
use parking_lot::Mutex;

/// Longer than the servers' own timeout, so it runs out only on a frozen server.
const TIMEOUT: Duration = Duration::from_secs(2);
/// Bounds the load.
const PAUSE: Duration = Duration::from_millis(2);

#[derive(Default)]
pub struct Workload {
    record: Mutex<Record>,
    round: AtomicUsize,
    is_stopped: AtomicBool,
}

#[derive(Default)]
struct Record {
    history: StoreHistory,
    /// Every key that was used, with its acknowledged appends if it is never set.
    keys: BTreeMap<String, Vec<String>>,
    /// An operation of unknown outcome never ends, so each connection counts as a new client.
    connections: usize,
    asked: usize,
    answered: usize,
}

/// A connection, and its number in the history.
struct Connection(Client, usize);

impl Workload {
    pub fn begin_round(&self, round: usize) {
        self.round.store(round, Ordering::Relaxed);
    }

    pub fn stop(&self) {
        self.is_stopped.store(true, Ordering::Relaxed);
    }

    pub fn answered(&self) -> usize {
        self.record.lock().answered
    }

    pub fn summary(&self) -> String {
        let Record { asked, answered, .. } = *self.record.lock();
        format!("{answered} operations answered, {} of unknown outcome", asked - answered)
    }

    pub fn check(&self, budget: Budget) -> Verdict {
        self.record.lock().history.check(budget)
    }

    /// Works until it is stopped, and changes servers after a failure and now and then.
    pub fn run_client(&self, ports: &[u16], mut random: Generator) {
        let mut current = None;
        while !self.is_stopped.load(Ordering::Relaxed) {
            std::thread::sleep(PAUSE);
            let Some(connection) = &mut current else {
                current = self.connect(ports[random.range(0..ports.len())]).ok();
                continue;
            };
            // New keys for each round keep the values short.
            let list = format!("list-{}", self.round.load(Ordering::Relaxed));
            let cell = format!("cell-{}", self.round.load(Ordering::Relaxed));
            let result = match random.range(0..6) {
                0 | 1 => self.write(connection, "APPEND", &list),
                2 => self.write(connection, "SET", &cell),
                3 => self.get(connection, &list).map(drop),
                _ => self.get(connection, &cell).map(drop),
            };
            if result.is_err() || random.range(0..100) == 0 {
                current = None;
            }
        }
    }

    /// Reads every key into the history, and counts the acknowledged appends that are not there.
    pub fn read_everything(&self, ports: &[u16]) -> Result<usize> {
        let keys = self.record.lock().keys.clone();
        let mut lost = 0;
        for ((key, appends), &port) in keys.iter().zip(ports.iter().cycle()) {
            let value =
                wait_for("a last read", || self.get(&mut self.connect(port).ok()?, key).ok())?;
            lost += appends.iter().filter(|append| !value.contains(*append)).count();
        }
        Ok(lost)
    }

    fn connect(&self, port: u16) -> Result<Connection> {
        let mut client = Client::connect(port, Duration::from_millis(200))?;
        // The kernel accepts for a frozen server too.
        client.ask(&["PING"])?;
        client.set_timeout(TIMEOUT)?;
        let mut record = self.record.lock();
        record.connections += 1;
        Ok(Connection(client, record.connections))
    }

    fn get(&self, Connection(client, number): &mut Connection, key: &str) -> Result<String> {
        let operation = {
            let mut record = self.record.lock();
            record.asked += 1;
            record.history.call_get(*number, key)
        };
        let value = match client.ask(&["GET", key])? {
            Reply::Bulk(bytes) => String::from_utf8(bytes)?,
            Reply::Nil => String::new(),
            other => bail!("{other:?}"),
        };
        let mut record = self.record.lock();
        record.answered += 1;
        record.history.finish_get(operation, &value);
        Ok(value)
    }

    fn write(
        &self,
        Connection(client, number): &mut Connection,
        verb: &str,
        key: &str,
    ) -> Result<()> {
        let mut record = self.record.lock();
        record.asked += 1;
        record.keys.entry(key.to_owned()).or_default();
        let value = format!("[{}]", record.asked);
        let operation = match verb {
            "SET" => record.history.call_put(*number, key, &value),
            _ => record.history.call_append(*number, key, &value),
        };
        drop(record);
        let reply = client.ask(&[verb, key, &value])?;
        if reply != Reply::ok() {
            bail!("{reply:?}");
        }
        let mut record = self.record.lock();
        record.answered += 1;
        record.history.finish_write(operation);
        if verb == "APPEND" {
            record.keys.entry(key.to_owned()).or_default().push(value);
        }
        Ok(())
    }
}
