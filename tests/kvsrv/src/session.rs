//! A client as its own threads see it: a clerk whose every operation is recorded.

use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering};

use contract::kvsrv::{Backend, PutError, StoreClerk, Version};
use labrpc::Host;
use labrt::run::{self, Mode};
use labrt::sync::Mutex;
use labtest::Rule;

use crate::given::GivenClerk;
use crate::history::Recorder;
use crate::operation::{Action, Got, PutResult, show_got, show_result};
use crate::{diagnose, rules};

pub struct Session {
    /// No other client of this test has the same.
    pub number: usize,
    pub host: Host,
    pub recorder: Arc<Recorder>,
    /// Lock handles that share the clerk take turns here.
    pub clerk: Mutex<Clerk>,
    /// How many operations have returned.
    pub finished: AtomicUsize,
}

pub enum Clerk {
    Solution(Box<dyn StoreClerk>),
    Given(Arc<GivenClerk>),
}

impl Backend for Session {
    fn get(&self, key: &str) -> Got {
        let mut clerk = self.clerk.lock();
        let number = self.call(key, Action::Get { result: None });
        let got = match &mut *clerk {
            Clerk::Solution(clerk) => clerk.get(key),
            Clerk::Given(clerk) => clerk.get(key),
        };
        self.recorder.lock().operations[number].action = Action::Get { result: Some(got.clone()) };
        self.finish(number, &clerk);
        got
    }

    fn put(&self, key: &str, value: &str, version: Version) -> PutResult {
        let mut clerk = self.clerk.lock();
        let number = self.call(key, Action::Put { value: value.to_owned(), version, result: None });
        let mut answer = match &mut *clerk {
            Clerk::Solution(clerk) => clerk.put(key, value, version),
            Clerk::Given(clerk) => clerk.put(key, value, version),
        };
        {
            let operation = &mut self.recorder.lock().operations[number];
            // A copy that the network made may have been executed first. No clerk can know of it.
            if answer == Err(PutError::WrongVersion) && operation.wire.has_copy_arrived {
                answer = Err(PutError::Maybe);
            }
            if let Action::Put { result, .. } = &mut operation.action {
                *result = Some(answer);
            }
        }
        self.finish(number, &clerk);
        answer
    }
}

impl Session {
    fn call(&self, key: &str, action: Action) -> usize {
        self.recorder.lock().call(self.number, self.host, key, action)
    }

    /// Records a return, and holds a solution's result against what the network saw.
    fn finish(&self, number: usize, clerk: &Clerk) {
        let mut history = self.recorder.lock();
        history.finish(number);
        self.finished.fetch_add(1, Ordering::Relaxed);
        let operation = &history.operations[number];
        let is_maybe = operation.put_result() == Some(Err(PutError::Maybe));
        let (rule, but) = match (clerk, operation.wire) {
            (Clerk::Given(_), _) => return,
            (_, wire) if wire.requests > 0 && wire.replies == 0 => {
                (&rules::RESEND_UNTIL_ANSWERED, "no reply had reached the clerk")
            }
            (_, wire) if is_maybe && wire.requests <= 1 && !wire.has_copy_arrived => {
                (&rules::MAYBE_ONLY_IN_DOUBT, "the put was not sent again, so nothing is in doubt")
            }
            _ => return,
        };
        let what = format!("{}, but {but}.", operation.in_full());
        let failure = history.failure(rule, what, &[number]);
        drop(history);
        failure.fail();
    }

    /// How many operations have returned.
    pub fn operations(&self) -> usize {
        self.finished.load(Ordering::Relaxed)
    }

    /// The version of `key`, which is 0 if it is missing.
    pub fn version_of(&self, key: &str) -> Version {
        self.get(key).map_or(Version(0), |(_, version)| version)
    }

    /// A get that can have only one right result.
    pub fn expect_get(&self, key: &str, wanted: Got) {
        if self.get(key) != wanted {
            self.fail(&rules::GET_RETURNS_LATEST, &show_got(&wanted));
        }
    }

    /// A put that can have only one right result.
    pub fn expect_put(&self, key: &str, value: &str, version: u64, wanted: PutResult) {
        let result = self.put(key, value, Version(version));
        let is_maybe = result == Err(PutError::Maybe);
        // A busy machine can make a clerk's timeout end, and so make it send again.
        if result != wanted && !(is_maybe && run::mode() == Mode::Real) {
            let rule = if is_maybe { &rules::MAYBE_ONLY_IN_DOUBT } else { &rules::PUT_RESULT };
            self.fail(rule, &show_result(wanted));
        }
    }

    /// Fails the test because the last operation did not give what was `wanted`.
    pub fn fail(&self, rule: &'static Rule, wanted: &str) -> ! {
        let history = self.recorder.lock();
        // The history often says more about the cause.
        let failure = diagnose::find_flaw(&history).unwrap_or_else(|| {
            let number = history.latest(self.host).expect("the operation was recorded");
            let what =
                format!("{}, but it must be {wanted}.", history.operations[number].in_full());
            history.failure(rule, what, &history.with_context(number))
        });
        drop(history);
        failure.fail()
    }
}
