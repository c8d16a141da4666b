//! The server.

use std::cell::RefCell;
use std::collections::{BTreeMap, VecDeque};
use std::sync::Arc;

use contract::kvsrv::{PutError, StoreServer, Version};
use labrt::sync::{Mutex, RwLock};
use labrt::{channel, thread};

use super::Guard;
use super::messages::{Answer, Ask};
use crate::Mistake::*;
use crate::Switches;

thread_local! {
    /// Stands for a `static`, which the runs that share a process would share too.
    static GLOBAL_TABLE: RefCell<Option<Arc<Mutex<Table>>>> = const { RefCell::new(None) };
}

/// The gallery's server of Lab 1.
pub struct Server;

struct Table {
    switches: Switches,
    entries: BTreeMap<String, (String, Version)>,
    /// The ids of puts that have succeeded, if the server keeps them.
    succeeded: VecDeque<u64>,
    puts: u64,
}

impl Server {
    /// A server with these switches.
    pub fn with(switches: Switches, rpc: labrpc::Server) -> Server {
        let guard = switches.design.kvsrv.guard;
        let table =
            Table { switches, entries: BTreeMap::new(), succeeded: VecDeque::new(), puts: 0 };
        match guard {
            Guard::Mutex => serve_with_mutex(table, &rpc),
            Guard::ReadWrite => serve_with_rwlock(table, &rpc),
            Guard::Inbox => serve_with_inbox(table, &rpc),
        }
        Server
    }
}

impl StoreServer for Server {
    fn new(rpc: labrpc::Server) -> Server {
        Server::with(Switches::default(), rpc)
    }
}

fn serve_with_mutex(table: Table, rpc: &labrpc::Server) {
    let switches = table.switches.clone();
    let mut table = Arc::new(Mutex::new(table));
    if switches.has(TableInStatic) {
        table = GLOBAL_TABLE.with_borrow_mut(|global| global.get_or_insert(table).clone());
    }
    rpc.handle(move |ask: Ask| match &ask {
        Ask::Put { .. } if switches.has(CheckThenWriteRace) => {
            let early = table.lock().answer_without_writing(&ask);
            early.unwrap_or_else(|| table.lock().write(ask))
        }
        Ask::Get { key } if switches.has(GetLocksTwice) => {
            let answer = table.lock().get(key);
            Answer { version: table.lock().get(key).version, ..answer }
        }
        _ => table.lock().execute(ask),
    });
}

fn serve_with_rwlock(table: Table, rpc: &labrpc::Server) {
    let table = RwLock::new(table);
    rpc.handle(move |ask: Ask| {
        let early = table.read().answer_without_writing(&ask);
        early.unwrap_or_else(|| table.write().execute(ask))
    });
}

fn serve_with_inbox(mut table: Table, rpc: &labrpc::Server) {
    let (inbox, requests) = channel::unbounded();
    rpc.forward(&inbox, |ask: Ask, responder| (ask, responder));
    thread::spawn(move || {
        for (ask, responder) in requests.iter() {
            responder.reply(table.execute(ask));
        }
    });
}

impl Table {
    fn execute(&mut self, ask: Ask) -> Answer {
        if let Ask::Put { key, .. } = &ask
            && self.switches.has(RefusedPutCreatesKey)
        {
            self.entries.entry(key.clone()).or_default();
        }
        self.answer_without_writing(&ask).unwrap_or_else(|| self.write(ask))
    }

    fn get(&self, key: &str) -> Answer {
        match self.entries.get(key) {
            Some((value, version))
                if !(value.is_empty() && self.switches.has(EmptyValueIsMissing)) =>
            {
                Answer { error: None, value: value.clone(), version: *version }
            }
            _ => refusal(PutError::NoKey),
        }
    }

    /// The answer to a request that changes nothing.
    fn answer_without_writing(&self, ask: &Ask) -> Option<Answer> {
        let (key, version) = match ask {
            Ask::Get { key } => return Some(self.get(key)),
            Ask::Forget { .. } => return None,
            Ask::Put { id, .. } if self.succeeded.contains(id) => return Some(Answer::default()),
            Ask::Put { key, version, .. } => (key, *version),
        };
        match self.entries.get(key) {
            None if version == Version(0) => None,
            None => Some(refusal(PutError::NoKey)),
            Some((_, present)) if version == *present => None,
            Some((_, present))
                if version > *present && self.switches.has(FutureVersionAccepted) =>
            {
                None
            }
            Some(_) => Some(refusal(PutError::WrongVersion)),
        }
    }

    fn write(&mut self, ask: Ask) -> Answer {
        match ask {
            Ask::Put { key, value, id, .. } => {
                self.puts += 1;
                let entry = self.entries.entry(key).or_default();
                let is_shared = self.switches.has(VersionSharedByKeys);
                *entry = (value, if is_shared { Version(self.puts) } else { entry.1 + 1 });
                if self.switches.design.kvsrv.detects_duplicates
                    || self.switches.has(PutsRemembered)
                {
                    self.succeeded.push_back(id);
                }
                if self.switches.has(RecentPutsOnly) {
                    self.succeeded.push_front(id);
                    self.succeeded.truncate(100);
                }
            }
            Ask::Forget { id } => self.succeeded.retain(|kept| *kept != id),
            Ask::Get { .. } => {}
        }
        Answer::default()
    }
}

fn refusal(error: PutError) -> Answer {
    Answer { error: Some(error), ..Answer::default() }
}
