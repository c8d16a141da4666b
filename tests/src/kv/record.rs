//! The history of a test's operations, and the failure that a violation in it becomes.

use std::time::Duration;

use labtest::linear::{Budget, Flaw, OpId, StoreHistory, Verdict, Violation};
use labtest::trace::{self, Kind};
use parking_lot::Mutex;

use super::rules;

/// Records the calls and returns of all clerks, in one order.
pub struct Recorder {
    book: Mutex<Book>,
    tracing: bool,
}

#[derive(Default)]
struct Book {
    history: StoreHistory,
    /// By the operation's index.
    spans: Vec<Span>,
    /// For each client, its last operation.
    latest: Vec<Option<OpId>>,
}

struct Span {
    client: usize,
    called: Duration,
    returned: Option<Duration>,
}

/// The name of a client's host.
pub fn lane(client: usize) -> String {
    format!("C{client}")
}

impl Book {
    /// The operation without its client's name, for use on that client's lane.
    fn text(&self, id: OpId) -> String {
        let text = self.history.describe(id);
        text.split_once(' ').map_or(&*text, |(_, operation)| operation).to_owned()
    }
}

impl Recorder {
    pub fn new() -> Recorder {
        Recorder { book: Mutex::default(), tracing: trace::is_on() }
    }

    /// Records the call that `record` makes, for `client`.
    pub fn call(&self, client: usize, record: impl FnOnce(&mut StoreHistory) -> OpId) -> OpId {
        let mut book = self.book.lock();
        let id = record(&mut book.history);
        book.spans.push(Span { client, called: labrt::run::elapsed(), returned: None });
        if book.latest.len() <= client {
            book.latest.resize(client + 1, None);
        }
        book.latest[client] = Some(id);
        if self.tracing {
            trace::record(lane(client), || Kind::Called { op: id.index(), text: book.text(id) });
        }
        id
    }

    /// Records a return, with the value if the operation is a get.
    pub fn finish(&self, id: OpId, read: Option<&str>) {
        let mut book = self.book.lock();
        match read {
            Some(value) => book.history.finish_get(id, value),
            None => book.history.finish_write(id),
        }
        book.spans[id.index()].returned = Some(labrt::run::elapsed());
        if self.tracing {
            let client = lane(book.spans[id.index()].client);
            trace::record(client, || Kind::Returned { op: id.index(), text: book.text(id) });
        }
    }

    /// The client's last operation, finished or not.
    pub fn latest(&self, client: usize) -> Option<OpId> {
        *self.book.lock().latest.get(client)?
    }

    /// When an operation was called, and what it is.
    pub fn describe(&self, id: OpId) -> (Duration, String) {
        let book = self.book.lock();
        (book.spans[id.index()].called, book.text(id))
    }

    /// Fails the test unless the history so far is linearizable.
    pub fn check(&self) {
        let book = self.book.lock();
        let finished = book.spans.iter().filter(|span| span.returned.is_some()).count();
        labtest::figure("operations", finished as u64);
        let failure = match book.history.check(Budget::default()) {
            Verdict::Linearizable => return,
            Verdict::NotLinearizable(violation) => failure(&book, violation),
            Verdict::Undecided { key } => labtest::rules::KIT_FAULT.broken(format!(
                "The checker could not decide whether the history of key {key:?} is linearizable."
            )),
        };
        drop(book);
        failure.fail()
    }
}

fn failure(book: &Book, violation: Violation) -> labtest::Failure {
    let rule = match violation.flaw {
        Flaw::Repeated => &rules::EXACTLY_ONCE,
        Flaw::Lost => &rules::WRITES_LAST,
        Flaw::Stale => &rules::FRESH_READS,
        _ => &rules::LINEARIZABLE,
    };
    let mut failure = rule.broken(violation.reason);
    for id in violation.operations {
        let Span { client, called, returned } = book.spans[id.index()];
        trace::record(lane(client), || Kind::Unordered { op: id.index() });
        let end = returned.map_or("which has not returned".to_owned(), |at| {
            format!("which returns at {:.3} s", at.as_secs_f64())
        });
        failure = failure.event(called, lane(client), format!("calls {}, {end}", book.text(id)));
    }
    failure
}
