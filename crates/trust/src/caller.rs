use catbridge_model::Viewer;

/// Whoever made a request. The default is one who has shown nothing.
#[derive(Clone, Debug, Default)]
pub struct Caller {
    pub(crate) id: Option<String>,
    pub(crate) viewer: Viewer,
    pub(crate) can_write: bool,
}

impl Caller {
    /// The caller's participant id, if it has proved one.
    pub fn id(&self) -> Option<&str> {
        self.id.as_deref()
    }

    /// What the caller may see.
    pub fn viewer(&self) -> &Viewer {
        &self.viewer
    }
}

/// Why a caller is turned away. The text is fit to be sent to it.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum Refusal {
    /// The key is none of ours.
    #[error("the key is not known")]
    UnknownKey,
    /// The caller has no key that may write.
    #[error("writing needs a key that may write, sent as x-api-key, as the Basic user name or as a Bearer token")]
    NotAWriter,
    /// Nobody has.
    #[error(
        "this server takes no writes; to enable them, add a [[key]] with a `secret` and `write = true` to its config"
    )]
    WritesDisabled,
}
