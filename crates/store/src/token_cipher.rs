//! Encrypts page tokens and event ids, since a revision or ordinal would reveal hidden datasets.

use aws_lc_rs::aead::{AES_256_GCM_SIV, Aad, LessSafeKey, Nonce, UnboundKey};
use base64::Engine;
use base64::prelude::BASE64_URL_SAFE_NO_PAD;

use crate::error::StoreError;

/// Makes tokens that a client can neither read nor alter. The key is in the journal, so they
/// outlive a restart.
///
/// Equal content gives an equal token, which keeps responses reproducible.
/// [AES-GCM-SIV](https://www.rfc-editor.org/rfc/rfc8452) is made for that: under a fixed nonce it
/// reveals only whether two contents are equal.
#[derive(Debug)]
pub struct TokenCipher(LessSafeKey);

impl TokenCipher {
    pub(crate) fn new(key: &[u8]) -> Result<Self, StoreError> {
        let key = UnboundKey::new(&AES_256_GCM_SIV, key)
            .map_err(|_| StoreError::Damaged("its token key is cut".into()))?;
        Ok(Self(LessSafeKey::new(key)))
    }

    /// A token that is safe in a URL or a header, and that opens only for the same `purpose`.
    pub fn seal(&self, purpose: &str, content: &[u8]) -> String {
        let mut bytes = content.to_vec();
        let sealed = self
            .0
            .seal_in_place_append_tag(nonce(), Aad::from(purpose), &mut bytes);
        sealed
            .map(|()| BASE64_URL_SAFE_NO_PAD.encode(bytes))
            .unwrap_or_default()
    }

    /// The content of a token, unless it is altered, or was sealed with another key or purpose.
    pub fn open(&self, purpose: &str, token: &str) -> Option<Vec<u8>> {
        let mut bytes = BASE64_URL_SAFE_NO_PAD.decode(token).ok()?;
        self.0
            .open_in_place(nonce(), Aad::from(purpose), &mut bytes)
            .ok()
            .map(|content| content.to_vec())
    }
}

fn nonce() -> Nonce {
    Nonce::assume_unique_for_key([0; 12])
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_token_opens_only_whole_and_for_its_purpose_and_key() {
        let token_cipher = TokenCipher::new(&[1; 32]).unwrap();
        let token = token_cipher.seal("page", b"seven");
        assert_eq!(token_cipher.open("page", &token).unwrap(), b"seven");
        assert_eq!(token_cipher.open("event", &token), None);
        assert_eq!(
            TokenCipher::new(&[2; 32]).unwrap().open("page", &token),
            None
        );
        for at in 0..token.len() {
            let swapped = if token.as_bytes()[at] == b'A' {
                'B'
            } else {
                'A'
            };
            assert_eq!(
                token_cipher.open(
                    "page",
                    &format!("{}{swapped}{}", &token[..at], &token[at + 1..])
                ),
                None
            );
            assert_eq!(token_cipher.open("page", &token[..at]), None);
        }
    }
}
