//! One get or put, as the history keeps it and as reports show it.

use std::fmt;
use std::time::Duration;

use contract::kvsrv::{PutError, Version};
use labtest::Failure;
use suites::harness::client_name;

/// Characters of a key or a value that a report shows.
const MAX_SHOWN: usize = 32;

pub type Got = Option<(String, Version)>;
pub type PutResult = Result<(), PutError>;

/// What was asked, and what was answered if the operation has returned.
pub enum Action {
    Get { result: Option<Got> },
    Put { value: String, version: Version, result: Option<PutResult> },
}

pub struct Operation {
    pub client: usize,
    pub key: String,
    pub action: Action,
    pub called: Duration,
    pub returned: Option<Duration>,
    /// The highest version of the key that any result had shown before this call.
    pub known_version: Version,
    pub wire: Wire,
}

/// What the network saw of an operation while it was open.
#[derive(Clone, Copy, Default)]
pub struct Wire {
    /// The network's number for the first of its calls.
    pub first_call: Option<u64>,
    pub requests: u32,
    pub replies: u32,
    /// Whether the network has made a copy of one of its requests.
    pub was_copied: bool,
    /// Whether such a copy reached the server before the operation returned.
    pub has_copy_arrived: bool,
}

impl Operation {
    pub fn was_resent(&self) -> bool {
        self.wire.requests > 1
    }

    /// The result of a put that has returned.
    pub fn put_result(&self) -> Option<PutResult> {
        match self.action {
            Action::Put { result, .. } => result,
            Action::Get { .. } => None,
        }
    }

    /// Whether it is a put that claims to have changed nothing.
    pub fn is_refused(&self) -> bool {
        matches!(self.put_result(), Some(Err(PutError::NoKey | PutError::WrongVersion)))
    }

    /// The version that the key has certainly reached by the time of the return.
    pub fn shown_version(&self) -> Version {
        match self.action {
            Action::Get { result: Some(Some((_, version))) } => version,
            Action::Put { version, result: Some(Ok(())), .. } => {
                Version(version.0.saturating_add(1))
            }
            _ => Version(0),
        }
    }

    /// The operation with its client, as in `C1's get("k") = None`.
    pub fn in_full(&self) -> String {
        format!("{}'s {self}", client_name(self.client))
    }

    /// Adds this operation to the events that prove `failure`.
    pub fn add_to(&self, failure: Failure) -> Failure {
        let mut what = match self.returned {
            Some(at) => format!("calls {self}, which returns at {:.3} s", at.as_secs_f64()),
            None => format!("calls {self}, which has not returned"),
        };
        if self.was_resent() {
            what += &format!(" ({} requests sent)", self.wire.requests);
        }
        failure.event(self.called, client_name(self.client), what)
    }
}

impl fmt::Display for Operation {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let key = quoted(&self.key);
        match &self.action {
            Action::Get { result: None } => write!(f, "get({key})"),
            Action::Get { result: Some(got) } => write!(f, "get({key}) = {}", show_got(got)),
            Action::Put { value, version, result } => {
                write!(f, "put({key}, {}, version {version})", quoted(value))?;
                match result {
                    Some(result) => write!(f, " = {}", show_result(*result)),
                    None => Ok(()),
                }
            }
        }
    }
}

pub fn show_got(got: &Got) -> String {
    match got {
        Some((value, version)) => format!("({}, version {version})", quoted(value)),
        None => "None".to_owned(),
    }
}

pub fn show_result(result: PutResult) -> String {
    match result {
        Ok(()) => "Ok".to_owned(),
        Err(error) => format!("{error:?}"),
    }
}

/// `text` in quotes. A long one is cut short, and gets its length.
pub fn quoted(text: &str) -> String {
    match text.char_indices().nth(MAX_SHOWN) {
        Some((end, _)) => format!("{:?}… of {} bytes", &text[..end], text.len()),
        None => format!("{text:?}"),
    }
}
