//! Tells an access token from the other JWTs that an identity provider signs with the same keys,
//! and often for the same `aud`: [cross-JWT confusion].
//!
//! [cross-JWT confusion]: https://www.rfc-editor.org/rfc/rfc8725#section-2.8

use serde_json::Value;

use crate::jwt::Jwt;
use crate::verify_error::TokenError;

/// Fails for a token that is marked as another kind. Many access tokens are not marked as such, so
/// that is not required.
pub(crate) fn check(jwt: &Jwt<'_>) -> Result<(), TokenError> {
    match other_kind(jwt) {
        Some(kind) => Err(TokenError::NotAnAccessToken(kind)),
        None => Ok(()),
    }
}

fn other_kind(jwt: &Jwt<'_>) -> Option<&'static str> {
    let has = |claim: &str| jwt.claims.get(claim).is_some();
    let media_type = jwt.typ().unwrap_or_default().to_ascii_lowercase();
    // Keycloak states the kind in the claim `typ`, and Cognito in `token_use`.
    let stated = jwt
        .text("typ")
        .or(jwt.text("token_use"))
        .unwrap_or_default()
        .to_ascii_lowercase();
    let is_typed_access = media_type.ends_with("at+jwt");
    let is_marked_access = is_typed_access || stated == "bearer" || has("scope") || has("scp");

    // https://openid.net/specs/openid-connect-backchannel-1_0.html#LogoutToken
    let has_events = jwt.claims.get("events").is_some_and(Value::is_object);
    let has_id_token_claims =
        has("at_hash") || has("c_hash") || (has("nonce") && !is_marked_access);

    if has_events || stated == "logout" {
        Some("a logout token or another security event")
    } else if media_type.ends_with("+jwt") && !is_typed_access {
        Some("of another kind by its typ")
    } else if matches!(stated.as_str(), "refresh" | "offline") {
        Some("a refresh token")
    } else if stated == "id" || has_id_token_claims {
        Some("an ID token")
    } else {
        None
    }
}
