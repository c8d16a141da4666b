//! The two requests, which mirror the clerk's two methods.

use contract::kvsrv::{PutError, Version};
use labrpc::Request;
use serde::{Deserialize, Serialize};

#[derive(Debug, Serialize, Deserialize)]
pub struct Get {
    pub key: String,
}

impl Request for Get {
    type Reply = Option<(String, Version)>;
}

/// Is answered with any result but [`PutError::Maybe`].
#[derive(Debug, Serialize, Deserialize)]
pub struct Put {
    pub key: String,
    pub value: String,
    /// The version that the key must have.
    pub version: Version,
}

impl Request for Put {
    type Reply = Result<(), PutError>;
}
