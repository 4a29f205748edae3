//! The body of a failed catalogue request (Catalog HTTPS Binding 2024-1, 1.2).

use serde_json::json;

use crate::Version;

/// A DSP `CatalogError`.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("{reason}")]
pub struct CatalogError {
    code: &'static str,
    reason: String,
}

impl CatalogError {
    /// An error with a stable `code` for programs and a `reason` for people.
    pub fn new(code: &'static str, reason: impl Into<String>) -> Self {
        Self {
            code,
            reason: reason.into(),
        }
    }

    /// A body that is not the message which the endpoint takes.
    pub(crate) fn invalid_message(reason: impl Into<String>) -> Self {
        Self::new("invalid-message", reason)
    }

    /// A filter that is not understood.
    pub fn filter(reason: impl Into<String>) -> Self {
        Self::new("unsupported-filter", reason)
    }

    /// The code.
    pub fn code(&self) -> &'static str {
        self.code
    }

    /// The JSON in one version.
    pub fn to_json(&self, version: Version) -> String {
        let reason = match version {
            Version::V2025_1 => json!(self.reason),
            _ => json!({"@value": self.reason, "@language": "en"}),
        };
        json!({
            "@context": version.context(),
            "@type": version.term("dspace:CatalogError"),
            version.term("dspace:code"): self.code,
            version.term("dspace:reason"): [reason],
        })
        .to_string()
    }
}
