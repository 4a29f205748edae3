//! `did:web` documents.

use catbridge_model::expanded::members;
use percent_encoding::percent_decode_str;
use serde_json::Value;
use url::Url;

use crate::jwt::{self, Jwt, PublicKey};

const RELATIONSHIPS: [&str; 5] = [
    "authentication",
    "assertionMethod",
    "capabilityInvocation",
    "capabilityDelegation",
    "keyAgreement",
];
/// The most keys read from one document.
const MAX_KEYS: usize = 32;

/// Where a DID's document is.
pub(super) fn url(did: &str, scheme: &str) -> Option<Url> {
    let is_plain = |part: &str, more: &str| {
        part.chars()
            .all(|c| c.is_ascii_alphanumeric() || more.contains(c))
            && !part.trim_matches('.').is_empty()
    };
    let parts: Vec<_> = did
        .strip_prefix("did:web:")?
        .split(':')
        .map(|part| percent_decode_str(part).decode_utf8_lossy())
        .collect();
    let (host, path) = parts.split_first().filter(|_| did.len() <= 512)?;
    if !is_plain(host, ".-_:[]") || !path.iter().all(|part| is_plain(part, ".-_~@")) {
        return None;
    }
    let path = if path.is_empty() {
        ".well-known".into()
    } else {
        path.join("/")
    };
    Url::parse(&format!("{scheme}://{host}/{path}/did.json")).ok()
}

/// The little of a document that is used.
#[derive(Debug)]
pub(super) struct Document {
    did: String,
    keys: Vec<Method>,
    pub(super) credential_service: Option<Url>,
}

#[derive(Debug)]
struct Method {
    id: String,
    key: PublicKey,
    relationships: Vec<&'static str>,
}

impl Document {
    pub(super) fn read(did: &str, json: &Value) -> Result<Self, String> {
        if jwt::text(json, "id") != Some(did) {
            return Err("the DID document is that of another DID".into());
        }
        let list = |name: &str| json.get(name).map_or(&[][..], members);
        let id = |entry: &Value| {
            entry
                .as_str()
                .or_else(|| jwt::text(entry, "id"))
                .map(|id| in_full(did, id))
        };
        let method = |entry: &Value| {
            let (own, key) = (id(entry)?, PublicKey::from_jwk(entry.get("publicKeyJwk")?)?);
            let is_in = |name: &&str| {
                list(name)
                    .iter()
                    .any(|other| id(other).as_ref() == Some(&own))
            };
            Some(Method {
                relationships: RELATIONSHIPS.into_iter().filter(is_in).collect(),
                id: own,
                key,
            })
        };
        let entries = ["verificationMethod"]
            .into_iter()
            .chain(RELATIONSHIPS)
            .flat_map(list)
            .filter(|entry| entry.is_object());
        let is_wallet = |service: &&Value| {
            service.get("type").is_some_and(|kinds| {
                members(kinds)
                    .iter()
                    .any(|kind| kind == "CredentialService")
            })
        };
        let endpoint = |service: &Value| {
            members(service.get("serviceEndpoint")?)
                .first()?
                .as_str()
                .filter(|url| url.len() <= 2048)?
                .parse()
                .ok()
        };
        Ok(Self {
            did: did.into(),
            keys: entries.take(MAX_KEYS).filter_map(method).collect(),
            credential_service: list("service").iter().filter(is_wallet).find_map(endpoint),
        })
    }

    /// Checks that a key of this document, meant for `purpose`, signed `jwt`.
    ///
    /// Wallets in use leave relationships out. So where no key has `purpose`, one for authentication will do, and
    /// where none has that either, any will that is not for encryption alone.
    pub(super) fn verify(&self, jwt: &Jwt<'_>, purpose: &'static str) -> Result<(), String> {
        let method = match (
            jwt.kid().map(|kid| in_full(&self.did, kid)),
            self.keys.as_slice(),
        ) {
            (Some(kid), keys) => keys.iter().find(|method| method.id == kid),
            (None, [only]) => Some(only),
            (None, _) => None,
        };
        let method = method.ok_or("its kid is not a key in its signer's DID document")?;
        let is_stated = |name: &&str| {
            self.keys
                .iter()
                .any(|method| method.relationships.contains(name))
        };
        let is_fit = match [purpose, "authentication"].into_iter().find(is_stated) {
            Some(needed) => method.relationships.contains(&needed),
            None => method.relationships != ["keyAgreement"],
        };
        if is_fit {
            jwt.verify(&method.key)
        } else {
            Err(format!("its key is not one for {purpose}"))
        }
    }
}

fn in_full(did: &str, id: &str) -> String {
    if id.starts_with("did:") {
        id.into()
    } else {
        format!("{did}#{}", id.trim_start_matches('#'))
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    #[test]
    fn a_did_names_one_document() {
        let at = |did| url(did, "https").map(String::from);
        assert_eq!(
            at("did:web:a.example").unwrap(),
            "https://a.example/.well-known/did.json"
        );
        assert_eq!(
            at("did:web:host%3A8443:a:b").unwrap(),
            "https://host:8443/a/b/did.json"
        );
        for odd in [
            "did:key:z6",
            "did:web:",
            "did:web:a%2Fb",
            "did:web:u%40h",
            "did:web:h:..",
            "did:web:h:a%3Fb",
            "did:web:h#k",
        ] {
            assert_eq!(at(odd), None, "{odd}");
        }
    }

    proptest! {
        #![proptest_config(catbridge_testing::seeded(2048))]
        #[test]
        fn no_did_leads_to_anything_but_a_did_document(rest in "([a-c0-9.:@/?#\\[\\]\\\\]|%(2F|3A|3F|23|40|2E|5C|25)){0,12}") {
            if let Some(url) = url(&format!("did:web:{rest}"), "https") {
                prop_assert!(url.path().ends_with("/did.json") && url.query().is_none() && url.fragment().is_none());
                prop_assert!(url.username().is_empty() && url.password().is_none());
            }
        }
    }
}
