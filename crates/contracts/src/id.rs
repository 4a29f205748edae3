//! The ids that we give to processes, agreements, offers and messages.

use uuid::Uuid;

/// The system gives no random numbers.
#[derive(Debug, thiserror::Error)]
#[error("no random numbers can be had")]
pub struct NoRandomness;

/// A random UUID, as a URN.
pub(crate) fn new_id() -> Result<String, NoRandomness> {
    let mut bytes = [0; 16];
    aws_lc_rs::rand::fill(&mut bytes).map_err(|_| NoRandomness)?;
    let uuid = uuid::Builder::from_random_bytes(bytes).into_uuid();
    Ok(uuid.urn().to_string())
}

/// The `@id` of a queued message, which is the same at each attempt.
pub(crate) fn message_id(pid: &str, sequence: i64) -> String {
    let name = format!("{pid}\n{sequence}");
    let uuid = Uuid::new_v5(&Uuid::NAMESPACE_URL, name.as_bytes());
    uuid.urn().to_string()
}
