//! The credentials behind Catena-X's left operands, as Tractus-X EDC reads them.

use catbridge_model::vocab::cx;
use serde_json::Value;

use super::attributes::ConsumerAttributes;

/// The policy namespace before September 2025.
const EARLIER_NS: &str = "https://w3id.org/catenax/policy/";
const CREDENTIALS_NS: &str = "https://w3id.org/catenax/credentials/";

/// The local name of a Catena-X left operand.
pub(super) fn term(iri: &str) -> Option<&str> {
    iri.strip_prefix(cx::NS)
        .or_else(|| iri.strip_prefix(EARLIER_NS))
}

/// `Membership eq active`.
pub(super) fn is_member(consumer: &dyn ConsumerAttributes, status: &str) -> bool {
    status.eq_ignore_ascii_case("active") && !subjects(consumer, "Membership").is_empty()
}

/// `FrameworkAgreement eq NAME:VERSION`, where the version may be left out.
pub(super) fn has_signed(consumer: &dyn ConsumerAttributes, framework: &str) -> bool {
    let Some((name, version)) = framework.split_once(':') else {
        return !subjects(consumer, framework).is_empty();
    };
    let keys = [
        "contractVersion".to_owned(),
        format!("{CREDENTIALS_NS}contractVersion"),
    ];
    let has_version = |subject: &&Value| {
        keys.iter()
            .any(|key| subject.get(key).is_some_and(|given| given == version))
    };
    subjects(consumer, name).iter().any(has_version)
}

/// The subjects of the credentials of the type `{Name}Credential`, bare or in full.
fn subjects<'a>(consumer: &'a dyn ConsumerAttributes, name: &str) -> Vec<&'a Value> {
    let mut letters = name.chars();
    let initial: String = letters
        .next()
        .into_iter()
        .flat_map(char::to_uppercase)
        .collect();
    let bare = format!("{initial}{}Credential", letters.as_str());
    let mut found = consumer.credential_subjects(&bare);
    found.extend(consumer.credential_subjects(&format!("{CREDENTIALS_NS}{bare}")));
    found
}
