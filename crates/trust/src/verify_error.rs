//! Why a token or a credential does not pass.

use crate::Refusal;

/// Each text is a phrase that can follow the start of the [`Refusal`] that it becomes.
#[derive(Clone, Debug, thiserror::Error)]
pub(crate) enum VerifyError {
    /// What the caller showed does not hold, or a server of its own fails.
    #[error("{0}")]
    Invalid(String),
    /// A server of ours, or of an issuer that we trust, fails.
    #[error("{0}")]
    Unavailable(&'static str),
}

impl VerifyError {
    /// Says which part of what the caller showed is at fault.
    pub(crate) fn within(self, part: &str) -> Self {
        match self {
            Self::Invalid(cause) => Self::Invalid(format!("{part} fails: {cause}")),
            Self::Unavailable(_) => self,
        }
    }
}

impl From<String> for VerifyError {
    fn from(cause: String) -> Self {
        Self::Invalid(cause)
    }
}

impl From<&str> for VerifyError {
    fn from(cause: &str) -> Self {
        Self::Invalid(cause.into())
    }
}

impl From<VerifyError> for Refusal {
    fn from(error: VerifyError) -> Self {
        match error {
            VerifyError::Invalid(cause) => Self::BadToken(cause),
            VerifyError::Unavailable(cause) => Self::Unavailable(cause),
        }
    }
}
