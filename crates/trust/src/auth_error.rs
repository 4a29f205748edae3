//! Why a request gets 401, 403 or 503.

/// Why a caller is refused. The text is safe to send to it.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum AuthError {
    /// The API key is not a configured one.
    #[error("the key is not known")]
    UnknownKey,
    /// A token is invalid, or a presentation or credential that it leads to is.
    #[error("the token is refused: {0}")]
    BadToken(String),
    /// The catalogue is closed, and the caller is anonymous.
    #[error(
        "this catalogue is closed to those who do not say who they are; \
         see /.well-known/dspace-trust"
    )]
    Closed,
    /// The catalogue is closed, and the caller is authenticated but is no member.
    #[error("this catalogue is closed to you; see /.well-known/dspace-trust")]
    NotAMember,
    /// The token cannot be verified now, through no fault of the caller's.
    #[error("the token cannot be checked now, because {0}")]
    Unavailable(&'static str),
    /// The caller has no API key that may write.
    #[error(
        "writing needs a key that may write, sent as x-api-key, \
         as the Basic user name or as a Bearer token"
    )]
    NotAWriter,
    /// No configured API key may write.
    #[error(
        "this server takes no writes; to enable them, \
         add a [[key]] with a `secret` and `write = true` to its config"
    )]
    WritesDisabled,
    /// An anonymous caller has asked for `/admin`.
    #[error("this needs a [[key]] with `admin = true`, sent as x-api-key or as a Bearer token")]
    NoAdminKey,
    /// A caller that is known has asked for `/admin`, without a key that may use it.
    #[error("this needs a [[key]] with `admin = true`")]
    NotAnAdmin,
}
