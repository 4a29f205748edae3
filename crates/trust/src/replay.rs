//! Replay protection.

/// Remembers the [`jti`](https://www.rfc-editor.org/rfc/rfc7519#section-4.1.7) of each DCP token,
/// which may be used only once.
pub trait ReplayCache: Sync {
    /// Keeps `digest` until `expires`, in seconds since 1970, and says whether it is new. `None`
    /// means that the cache is unavailable.
    fn is_first_use(
        &self,
        digest: &[u8],
        expires: i64,
    ) -> impl Future<Output = Option<bool>> + Send;
}
