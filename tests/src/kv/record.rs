//! The history of a test's operations, and the failure that a violation in it becomes.

use std::time::Duration;

use contract::PeerId;
use labtest::linear::{Budget, Flaw, OpId, StoreHistory, Verdict, Violation};
use labtest::trace::{self, Kind};
use labtest::{Failure, background};
use parking_lot::Mutex;

use super::rules;
use crate::harness::client_name;

/// Records the calls and returns of all clerks, in one order.
pub struct Recorder {
    records: Mutex<Records>,
    tracing: bool,
    blame: Box<Blame>,
}

/// Says which rule a violation breaks.
type Blame = dyn Fn(&Violation) -> Failure + Send + Sync;

#[derive(Default)]
struct Records {
    history: StoreHistory,
    /// By the operation's index.
    spans: Vec<Span>,
    /// For each client, its last operation.
    latest: Vec<Option<OpId>>,
    /// How many operations had returned when the history was last checked.
    checked: usize,
}

struct Span {
    client: usize,
    called: Duration,
    returned: Option<Duration>,
    /// The sender of the last reply that the clerk had by then.
    server: Option<PeerId>,
}

impl Records {
    /// The operation without its client's name, for use on that client's lane.
    fn text(&self, id: OpId) -> String {
        let text = self.history.describe(id);
        text.split_once(' ').map_or(&*text, |(_, operation)| operation).to_owned()
    }
}

impl Recorder {
    /// A recorder that makes a failure of a violation with `blame`, and adds the operations to it.
    pub fn new(blame: impl Fn(&Violation) -> Failure + Send + Sync + 'static) -> Recorder {
        Recorder { records: Mutex::default(), tracing: trace::is_on(), blame: Box::new(blame) }
    }

    /// Records the call that `record` makes, for `client`.
    pub fn call(&self, client: usize, record: impl FnOnce(&mut StoreHistory) -> OpId) -> OpId {
        let mut records = self.records.lock();
        let id = record(&mut records.history);
        let called = labrt::run::elapsed();
        records.spans.push(Span { client, called, returned: None, server: None });
        if records.latest.len() <= client {
            records.latest.resize(client + 1, None);
        }
        records.latest[client] = Some(id);
        if self.tracing {
            trace::record(client_name(client), || Kind::Called {
                op: id.index(),
                text: records.text(id),
            });
        }
        id
    }

    /// Records that an operation's last reply came from `server`.
    pub fn answered_by(&self, id: OpId, server: PeerId) {
        self.records.lock().spans[id.index()].server = Some(server);
    }

    /// Records a return, with the value if the operation is a get.
    pub fn finish(&self, id: OpId, read: Option<&str>) {
        let mut records = self.records.lock();
        match read {
            Some(value) => records.history.finish_get(id, value),
            None => records.history.finish_write(id),
        }
        records.spans[id.index()].returned = Some(labrt::run::elapsed());
        if self.tracing {
            let client = client_name(records.spans[id.index()].client);
            trace::record(client, || Kind::Returned { op: id.index(), text: records.text(id) });
        }
    }

    /// The client's last operation, finished or not.
    pub fn latest(&self, client: usize) -> Option<OpId> {
        *self.records.lock().latest.get(client)?
    }

    /// When an operation was called, and what it is.
    pub fn describe(&self, id: OpId) -> (Duration, String) {
        let records = self.records.lock();
        (records.spans[id.index()].called, records.text(id))
    }

    /// Fails the test unless the history so far is linearizable.
    pub fn check(&self) {
        if let Some(failure) = self.find_violation() {
            failure.fail();
        }
    }

    /// Why the history is not linearizable. `None` if it is, or if it has not grown since the last look.
    pub fn find_violation(&self) -> Option<Failure> {
        let mut records = self.records.lock();
        let finished = records.spans.iter().filter(|span| span.returned.is_some()).count();
        labtest::figure("operations", finished as u64);
        if std::mem::replace(&mut records.checked, finished) == finished {
            return None;
        }
        match records.history.check(Budget::default()) {
            Verdict::Linearizable => None,
            Verdict::NotLinearizable(violation) => {
                Some(with_operations((self.blame)(&violation), &records, &violation.operations))
            }
            Verdict::Undecided { key } => Some(labtest::rules::KIT_FAULT.broken(format!(
                "The checker could not decide whether the history of key {key:?} is linearizable."
            ))),
        }
    }
}

/// The rule of Lab 3 that `violation` breaks.
pub fn blame_one_group(violation: &Violation) -> Failure {
    let rule = match violation.flaw {
        Flaw::Repeated => &rules::EXACTLY_ONCE,
        Flaw::Lost => &rules::WRITES_LAST,
        Flaw::Stale => &rules::FRESH_READS,
        _ => &rules::LINEARIZABLE,
    };
    rule.broken(&violation.reason)
}

/// Adds the `operations`, and the crashes and snapshots that their servers have had since the first.
fn with_operations(mut failure: Failure, records: &Records, operations: &[OpId]) -> Failure {
    let calls = operations.iter().map(|id| records.spans[id.index()].called);
    let first_call = calls.min().unwrap_or_default();
    for &id in operations {
        let Span { client, called, returned, server } = records.spans[id.index()];
        trace::record(client_name(client), || Kind::Unordered { op: id.index() });
        let mut end = returned.map_or("which has not returned".to_owned(), |at| {
            format!("which returns at {:.3} s", at.as_secs_f64())
        });
        if let (Some(server), Some(returned)) = (server, returned) {
            end += &format!(", after a reply from {server}");
            failure = background::add_to(failure, &server.to_string(), first_call..returned);
        }
        failure = failure.event(
            called,
            client_name(client),
            format!("calls {}, {end}", records.text(id)),
        );
    }
    failure
}
