//! What a service writes in order to be replicated.

use std::fmt::Debug;

use contract::{Bytes, Index};
use labrpc::codec;
use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};

/// A state machine. Every copy executes the same commands in the same order, so what it does must
/// follow from those alone. A clone should be cheap, since one is made for each snapshot.
pub trait Machine: Clone + Serialize + DeserializeOwned + Send + 'static {
    /// What goes in the log.
    type Command: Serialize + DeserializeOwned + Send;
    /// What a command answers.
    type Output: Serialize + Debug + Send;

    /// Executes a committed command. A retry can put one in the log twice.
    fn execute(&mut self, command: Self::Command) -> Self::Output;

    /// The same, when nobody waits for the output at this server. A machine need not then make one.
    fn execute_without_output(&mut self, command: Self::Command) {
        self.execute(command);
    }

    /// About how many bytes `command` has.
    fn size_of(command: &Self::Command) -> usize;

    /// The index of the last entry applied. It is part of the state, and so of a snapshot.
    fn applied(&self) -> Index;

    /// Begins to apply the entry at `index`, which is the next. Its commands follow.
    fn advance_to(&mut self, index: Index);

    /// The whole state as bytes, with a checksum.
    fn snapshot(&self) -> Bytes {
        codec::encode_record(self).into()
    }
}

/// A server's answer to a command.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum Reply<T> {
    /// The command has been executed.
    Done(T),
    /// This server does not lead, or no longer does. The command may be executed all the same.
    TryAnother,
}

/// Bytes that are not a snapshot of the machine.
#[derive(Debug, thiserror::Error)]
#[error("the snapshot is corrupt, and starting without it would lose data: {0}")]
pub struct CorruptSnapshot(String);

/// The machine that [`Machine::snapshot`] turned into these bytes.
pub fn decode_snapshot<M: Machine>(snapshot: &[u8]) -> Result<M, CorruptSnapshot> {
    let mut machines: Vec<M> = match codec::decode_records(snapshot) {
        Ok(machines) => machines,
        Err(error) => return Err(CorruptSnapshot(error.to_string())),
    };
    if machines.len() != 1 {
        return Err(CorruptSnapshot(format!("it holds {} stores", machines.len())));
    }
    Ok(machines.remove(0))
}
