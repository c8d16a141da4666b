//! All that the test has asked of the controller, and been told. Each answer is checked as it comes.

use std::collections::BTreeMap;
use std::fmt;
use std::sync::Arc;
use std::time::Duration;

use contract::shard::{Config, GroupId, Groups};
use labrt::run;
use labtest::Failure;
use labtest::trace::{self, Kind};
use parking_lot::Mutex;
use suites::harness::client_name;

use super::{audit, shares};
use crate::rules;
use crate::timeline::Timeline;

/// The picture's numbers for the controller's operations begin here, beyond those of the store's.
const FIRST_OPERATION: usize = 1 << 30;

#[derive(Clone, Debug)]
pub enum Change {
    Join(Groups),
    Leave(Vec<GroupId>),
    Move(usize, GroupId),
}

impl fmt::Display for Change {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Change::Join(groups) => write!(f, "join({:?})", groups.keys()),
            Change::Leave(groups) => write!(f, "leave({groups:?})"),
            Change::Move(shard, group) => write!(f, "move_shard({shard}, {group})"),
        }
    }
}

/// A change that a client has asked for.
pub struct Asked {
    pub client: usize,
    pub change: Change,
    pub called: Duration,
    /// Once it has returned: how many changes had been called by then.
    pub returned: Option<usize>,
    operation: usize,
}

/// A query that is under way.
pub struct Query {
    client: usize,
    number: Option<u64>,
    called: Duration,
    /// The configuration with this number existed when the query was called.
    existing: u64,
    operation: usize,
}

/// A configuration, and the query that first returned it.
pub struct Seen {
    pub config: Config,
    client: usize,
    at: Duration,
}

pub struct Ledger {
    records: Mutex<Records>,
    timeline: Arc<Timeline>,
}

#[derive(Default)]
struct Records {
    /// In the order of their calls.
    changes: Vec<Asked>,
    seen: BTreeMap<u64, Seen>,
    operations: usize,
}

impl Records {
    fn begin(&mut self, client: usize, text: impl FnOnce() -> String) -> usize {
        self.operations += 1;
        labtest::figure("operations", self.operations as u64);
        let op = FIRST_OPERATION + self.operations;
        trace::record(client_name(client), || Kind::Called { op, text: text() });
        op
    }

    /// The number of a configuration that must exist by now. A move may add none.
    fn existing(&self) -> u64 {
        let adds_one =
            |asked: &&Asked| asked.returned.is_some() && !matches!(asked.change, Change::Move(..));
        let highest_seen = self.seen.keys().next_back().copied().unwrap_or(0);
        highest_seen.max(self.changes.iter().filter(adds_one).count() as u64)
    }

    fn check_answer(&self, query: &Query, config: &Config) -> Result<(), Box<Failure>> {
        let (client, asked, got) = (client_name(query.client), query.number, config.number);
        let said = format!("{client}'s query({asked:?}) returned configuration {got}");
        let fail = |failure: Failure| {
            Err(Box::new(failure.event(query.called, &client, format!("calls query({asked:?})"))))
        };
        let wanted = asked.unwrap_or(u64::MAX);
        if got > wanted {
            return fail(rules::QUERY_ANSWERED.broken(format!("{said}, which is a later one.")));
        }
        if got < wanted.min(query.existing) {
            let existing = query.existing;
            let is_proven = self.seen.keys().any(|&number| got < number && number <= existing);
            let failure = if is_proven || got == 0 {
                rules::QUERY_ANSWERED.broken(format!(
                    "{said}, though number {existing} existed before it was called."
                ))
            } else {
                rules::ONE_CONFIG_A_CHANGE.broken(format!(
                    "{said}, though {existing} joins and leaves had returned before it was called."
                ))
            };
            return fail(failure);
        }
        if got > self.changes.len() as u64 {
            let what =
                format!("{said}, though only {} changes have been asked for.", self.changes.len());
            return fail(audit::with_last_changes(
                rules::ONE_CONFIG_A_CHANGE.broken(what),
                &self.changes,
            ));
        }
        if let Some(seen) = self.seen.get(&got).filter(|seen| seen.config != *config) {
            let failure = rules::CONFIGS_AGREE
                .broken(format!("{said}, but not as it was before."))
                .event(
                    seen.at,
                    client_name(seen.client),
                    format!("is told of {}", shares::in_words(&seen.config)),
                )
                .now(&client, format!("is told of {}", shares::in_words(config)));
            return Err(Box::new(failure));
        }
        if got == 0 && *config != Config::default() {
            let what =
                format!("{said}, which should be blank, but is {}.", shares::in_words(config));
            return fail(rules::CONFIG_GROUPS.broken(what));
        }
        Ok(())
    }
}

impl Ledger {
    pub fn new(timeline: Arc<Timeline>) -> Ledger {
        Ledger { records: Mutex::default(), timeline }
    }

    /// Returns the change's place among all changes.
    pub fn change_called(&self, client: usize, change: &Change) -> usize {
        let mut records = self.records.lock();
        let operation = records.begin(client, || change.to_string());
        let (called, returned) = (run::elapsed(), None);
        records.changes.push(Asked { client, change: change.clone(), called, returned, operation });
        records.changes.len() - 1
    }

    pub fn change_returned(&self, place: usize) {
        let changes = &mut self.records.lock().changes;
        changes[place].returned = Some(changes.len());
        let asked = &changes[place];
        let op = asked.operation;
        trace::record(client_name(asked.client), || Kind::Returned {
            op,
            text: asked.change.to_string(),
        });
    }

    pub fn query_called(&self, client: usize, number: Option<u64>) -> Query {
        let mut records = self.records.lock();
        let operation = records.begin(client, || format!("query({number:?})"));
        Query { client, number, called: run::elapsed(), existing: records.existing(), operation }
    }

    /// Fails the test if `config` cannot be the answer to `query`.
    pub fn query_returned(&self, query: Query, config: &Config) {
        trace::record(client_name(query.client), || Kind::Returned {
            op: query.operation,
            text: format!("query({:?}) = {}", query.number, shares::in_words(config)),
        });
        let checked = self.records.lock().check_answer(&query, config);
        if let Err(failure) = checked {
            failure.fail();
        }
        let seen = || Seen { config: config.clone(), client: query.client, at: run::elapsed() };
        self.records.lock().seen.entry(config.number).or_insert_with(seen);
        self.timeline.note(config);
    }

    pub fn has_seen(&self, number: u64) -> bool {
        self.records.lock().seen.contains_key(&number)
    }

    pub fn latest(&self) -> Config {
        self.timeline.latest()
    }

    /// Fails the test unless the configurations, all of which must have been seen, are what the
    /// changes make.
    pub fn audit(&self) {
        let records = self.records.lock();
        let configs: Vec<&Config> = records.seen.values().map(|seen| &seen.config).collect();
        let checked = audit::check(&records.changes, &configs);
        drop(records);
        if let Err(failure) = checked {
            failure.fail();
        }
    }
}
