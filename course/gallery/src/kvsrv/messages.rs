//! What the clerk and the server say to each other.

use contract::kvsrv::{PutError, Version};
use labrpc::Request;
use serde::{Deserialize, Serialize};

#[derive(Debug, Serialize, Deserialize)]
pub enum Ask {
    Get {
        key: String,
    },
    /// All copies of one put have the same `id`.
    Put {
        key: String,
        value: String,
        version: Version,
        id: u64,
    },
    /// The clerk has heard that this put succeeded.
    Forget {
        id: u64,
    },
}

#[derive(Debug, Default, Serialize, Deserialize)]
pub struct Answer {
    pub error: Option<PutError>,
    pub value: String,
    pub version: Version,
}

impl Request for Ask {
    type Reply = Answer;
}
