//! Another party's `ContractNegotiation` or `TransferProcess`.

use catbridge_model::expanded::local_name;
use serde::Deserialize;
use serde_json::{Value, json};

use super::fields::{MessageError, pid};
use crate::lenient;
use crate::provider::process::{ProcessState, Role};

/// What another party says of a process, in answer to an opening message or to a GET.
///
/// It is read by the local names of its keys, since a process exists by then however its answer is spelt.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Acknowledgement {
    /// That party's id for the process.
    pub pid: String,
    /// The state, if it is one of the standard's.
    pub state: Option<ProcessState>,
}

impl Acknowledgement {
    /// Reads the answer of the party that has `role`.
    pub fn from_json(role: Role, answer: &Value) -> Result<Self, MessageError> {
        let name = match role {
            Role::Provider => "providerPid",
            Role::Consumer => "consumerPid",
        };
        let state = lenient::text(answer, "state")
            .and_then(|state| ProcessState::deserialize(json!(local_name(&state))).ok());
        Ok(Self {
            pid: pid(&json!({name: lenient::text(answer, name)}), name)?,
            state,
        })
    }
}
