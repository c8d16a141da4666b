//! One call: what its request and its reply have in common.

use labrt::choice::Turn;
use labrt::node::Node;
use labrt::rand::Generator;
use parking_lot::Mutex;

use crate::faults::Faults;
use crate::host::Host;
use crate::request::{Body, Kind};

/// Hands the reply, or its lack, to the caller.
pub(crate) type Completion = Box<dyn FnOnce(Option<Box<dyn Body>>) + Send>;

pub(crate) struct Call {
    pub id: u64,
    /// The call that the network duplicated to make this one.
    pub copy_of: Option<u64>,
    pub caller: Node,
    pub from: Host,
    pub to: Host,
    pub kind: Kind,
    pub routine: bool,
    /// Its place among the calls of its sort on its link, from which all its chances follow.
    pub turn: Turn,
    /// The faults that were in force when it began.
    pub faults: Faults,
    /// Absent once the caller has its answer, and for a duplicate.
    pub completion: Mutex<Option<Completion>>,
}

impl Call {
    /// A duplicate with the number `id`, whose reply nobody waits for.
    pub(crate) fn duplicate(&self, id: u64) -> Call {
        let (caller, completion) = (self.caller.clone(), Mutex::new(None));
        Call { id, copy_of: Some(self.id), caller, completion, ..*self }
    }

    /// The random numbers of its request, or of its reply.
    #[inline]
    pub(crate) fn generator(&self, is_reply: bool) -> Generator {
        self.turn.generator(is_reply.into())
    }

    pub(crate) fn is_awaited(&self) -> bool {
        self.completion.lock().is_some()
    }

    /// Gives the caller its answer, unless it has one.
    pub(crate) fn complete(&self, reply: Option<Box<dyn Body>>) {
        let completion = self.completion.lock().take();
        if let Some(completion) = completion {
            completion(reply);
        }
    }
}
