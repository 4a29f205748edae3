//! What the evaluation of a policy may ask about a consumer.

use serde_json::Value;

/// The claims and credentials that a consumer has proved.
pub trait ConsumerAttributes {
    /// The values of one of its claims.
    fn claim(&self, name: &str) -> Vec<String>;

    /// The subject of each of its verified credentials of this type.
    fn credential_subjects(&self, credential_type: &str) -> Vec<&Value>;
}
