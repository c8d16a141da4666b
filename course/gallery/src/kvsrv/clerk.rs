//! The clerk.

use contract::kvsrv::{PutError, StoreClerk, Version};
use labrpc::End;
use labrt::{rand, thread};

use super::messages::{Answer, Ask};
use crate::Mistake::*;
use crate::Switches;

/// The gallery's clerk of Lab 1.
pub struct Clerk {
    switches: Switches,
    server: End,
    /// Whether a call of the present put has failed.
    has_resent: bool,
}

impl Clerk {
    /// A clerk with these switches.
    pub fn with(switches: Switches, server: End) -> Clerk {
        Clerk { switches, server, has_resent: false }
    }

    /// One call, and if that fails, the pause before the next.
    fn try_once(&self, ask: &Ask) -> Option<Answer> {
        let design = &self.switches.design.kvsrv;
        let result = match design.call_timeout {
            Some(timeout) => self.server.call_timeout(ask, timeout),
            None => self.server.call(ask),
        };
        if result.is_err() && self.switches.has(FailedCallNotResent) {
            return Some(Answer::default());
        }
        if result.is_err() && !design.resend_pause.is_zero() {
            thread::sleep(design.resend_pause);
        }
        result.ok()
    }

    fn call(&self, ask: &Ask) -> Answer {
        loop {
            if let Some(answer) = self.try_once(ask) {
                return answer;
            }
        }
    }

    /// What a put gives if it was resent, and the server's last word was `error`.
    fn after_resend(
        &mut self,
        key: &str,
        value: &str,
        error: Option<PutError>,
    ) -> Option<PutError> {
        if self.switches.has(MaybeOnAnyResend) {
            return Some(PutError::Maybe);
        }
        let is_certain =
            self.switches.design.kvsrv.detects_duplicates || self.switches.has(RecentPutsOnly);
        if error != Some(PutError::WrongVersion)
            || is_certain
            || self.switches.has(MaybeNeverReported)
        {
            return error;
        }
        if self.switches.has(MaybeSettledByReading) {
            let is_ours = self.get(key).is_some_and(|(present, _)| present == value);
            return if is_ours { None } else { error };
        }
        Some(PutError::Maybe)
    }
}

impl StoreClerk for Clerk {
    fn new(server: End) -> Clerk {
        Clerk::with(Switches::default(), server)
    }

    fn get(&mut self, key: &str) -> Option<(String, Version)> {
        let answer = self.call(&Ask::Get { key: key.to_owned() });
        answer.error.is_none().then_some((answer.value, answer.version))
    }

    fn put(&mut self, key: &str, value: &str, mut version: Version) -> Result<(), PutError> {
        if !self.switches.has(ResendFlagSticks) {
            self.has_resent = false;
        }
        let (id, mut tries) = (rand::u64(), 0);
        let mut error = loop {
            let ask = Ask::Put { key: key.to_owned(), value: value.to_owned(), version, id };
            if let Some(answer) = self.try_once(&ask) {
                break answer.error;
            }
            self.has_resent = true;
            tries += 1;
            if tries == 100 && self.switches.has(ClerkGivesUp) {
                return Err(PutError::Maybe);
            }
            if self.switches.has(ResendWithFreshVersion) {
                version = self.get(key).map_or(version, |(_, present)| present);
            }
        };
        if error.is_none() && self.switches.design.kvsrv.detects_duplicates {
            self.call(&Ask::Forget { id });
        }
        if self.has_resent {
            error = self.after_resend(key, value, error);
        }
        error.map_or(Ok(()), Err)
    }
}
