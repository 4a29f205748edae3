//! Reads credentials and presentations that are secured as JWTs, in versions 1.1 and 2.0 of the
//! Verifiable Credentials data model.

use catbridge_model::date::Temporal;
use jiff::Timestamp;
use serde_json::Value;

use crate::json::{list, text};
use crate::jwt::{Jwt, check_period};
use crate::verify_error::{CredentialError, VerifyError};

/// The most credentials in one response.
pub(super) const MAX_CREDENTIALS: usize = 64;
const REGISTERED_CLAIMS: [&str; 7] = ["iss", "sub", "aud", "jti", "iat", "nbf", "exp"];

/// A credential that has been parsed, and not yet verified.
pub(super) struct Credential<'a> {
    pub(super) jwt: Jwt<'a>,
    pub(super) issuer: String,
}

impl<'a> Credential<'a> {
    pub(super) fn parse(token: &'a str) -> Result<Self, VerifyError> {
        let jwt = Jwt::parse(token)?;
        let stated = party_id(document_in(&jwt, "vc"), "issuer");
        let issuer = consistent(stated, jwt.text("iss")).ok_or(CredentialError::AmbiguousIssuer)?;
        let issuer = issuer.to_owned();
        Ok(Self { jwt, issuer })
    }

    pub(super) fn document(&self) -> &Value {
        document_in(&self.jwt, "vc")
    }

    pub(super) fn values(&self, property: &str) -> &[Value] {
        list(self.document(), property)
    }

    pub(super) fn types(&self) -> Vec<String> {
        let types = self.values("type").iter().filter_map(Value::as_str);
        types.map(String::from).collect()
    }

    /// The `credentialSubject` whose id is `holder`.
    pub(super) fn subject(&self, holder: &str) -> Option<&Value> {
        let sub = self.jwt.text("sub");
        let mut subjects = self.values("credentialSubject").iter();
        subjects.find(|subject| consistent(text(subject, "id"), sub) == Some(holder))
    }

    /// The credential after [JWT decoding](https://www.w3.org/TR/vc-data-model-1.1/#jwt-decoding),
    /// which turns the registered claims back into properties.
    pub(super) fn decoded(&self) -> Value {
        let mut document = self.document().as_object().cloned().unwrap_or_default();
        document.retain(|name, _| !REGISTERED_CLAIMS.contains(&name.as_str()));
        document
            .entry("issuer")
            .or_insert_with(|| self.issuer.as_str().into());
        if let Some(id) = self.jwt.text("jti") {
            document.entry("id").or_insert_with(|| id.into());
        }
        if let Some(id) = self.jwt.text("sub")
            && let Some(Value::Object(subject)) = document.get_mut("credentialSubject")
        {
            subject.entry("id").or_insert_with(|| id.into());
        }
        let is_version_1 = self.jwt.claims.get("vc").is_some();
        if is_version_1 {
            for (claim, property) in [("nbf", "issuanceDate"), ("exp", "expirationDate")] {
                if let Some(time) = self.timestamp(claim) {
                    document
                        .entry(property)
                        .or_insert_with(|| time.to_string().into());
                }
            }
        }
        document.into()
    }

    fn timestamp(&self, claim: &str) -> Option<Timestamp> {
        Timestamp::from_second(self.jwt.claims.get(claim)?.as_i64()?).ok()
    }
}

/// Version 1.1 puts the document in the claim `vc` or `vp`. In 2.0 it is the whole claims set.
pub(super) fn document_in<'a>(jwt: &'a Jwt<'_>, claim: &str) -> &'a Value {
    jwt.claims.get(claim).unwrap_or(&jwt.claims)
}

/// An `issuer` or `holder` is an id, or an object with one.
pub(super) fn party_id<'a>(document: &'a Value, property: &str) -> Option<&'a str> {
    text(document, property).or_else(|| text(document.get(property)?, "id"))
}

/// The value of a property or of the JWT claim that mirrors it. `None` if they differ.
fn consistent<'a>(property: Option<&'a str>, claim: Option<&'a str>) -> Option<&'a str> {
    match (property, claim) {
        (Some(property), Some(claim)) if property != claim => None,
        _ => property.or(claim),
    }
}

/// The JWTs in a list, each bare or enveloped.
pub(super) fn jwts_in(entries: &[Value]) -> Result<Vec<&str>, CredentialError> {
    if entries.len() > MAX_CREDENTIALS {
        return Err(CredentialError::ListTooLong(MAX_CREDENTIALS));
    }
    entries.iter().map(jwt_in).collect()
}

pub(super) fn jwt_in(entry: &Value) -> Result<&str, CredentialError> {
    let token = entry.as_str().or_else(|| enveloped_jwt(entry));
    token.ok_or(CredentialError::NotJwt)
}

/// The JWT in the `data:` URL that is the `id` of an
/// [envelope](https://www.w3.org/TR/vc-data-model-2.0/#enveloped-verifiable-credentials).
pub(super) fn enveloped_jwt(envelope: &Value) -> Option<&str> {
    let data_url = text(envelope, "id")?.strip_prefix("data:")?;
    let (_media_type, token) = data_url.split_once(',')?;
    Some(token)
}

/// Checks the [validity period](https://www.w3.org/TR/vc-data-model-2.0/#validity-period), by the
/// properties of both versions, and gives its end.
pub(super) fn check_dates(document: &Value) -> Result<Option<i64>, VerifyError> {
    let starts = [
        date(document, "validFrom")?,
        date(document, "issuanceDate")?,
    ];
    let ends = [
        date(document, "validUntil")?,
        date(document, "expirationDate")?,
    ];
    let start = starts.into_iter().flatten().max();
    let end = ends.into_iter().flatten().min();
    check_period(start, end)?;
    Ok(end)
}

/// In seconds since 1970.
fn date(document: &Value, property: &'static str) -> Result<Option<i64>, CredentialError> {
    let Some(value) = document.get(property).filter(|value| !value.is_null()) else {
        return Ok(None);
    };
    let when = value.as_str().and_then(|text| Temporal::parse(text).ok());
    let when = when.ok_or(CredentialError::NotADate(property))?;
    Ok(Some(when.start().as_second()))
}
