//! Released names and paths that have moved. Nothing else in this crate uses them.
//!
//! Enums and tuple structs are re-exported, since a type alias offers neither `use Enum::*` nor a
//! constructor. The compiler cannot warn about those.

#![allow(deprecated)]

use std::fmt::Display;

use serde::{Deserialize, Deserializer};

use crate::{Description, Diagnostic, Distribution, PropertyList, Record, Viewer};

/// Deprecated: use [`Object`](crate::Object).
#[doc(hidden)]
pub use crate::Object as Said;
/// Deprecated: use [`PropertyList`].
#[doc(hidden)]
pub use crate::PropertyList as Verbatim;

/// A WGS 84 point.
#[deprecated(note = "use `catbridge_model::LatLon`")]
pub type Position = crate::LatLon;

/// A key, token or password.
#[deprecated(note = "use `catbridge_base::Secret`")]
pub type Secret = catbridge_base::Secret;

/// Deserializes an `I` and converts it to a `T`.
#[deprecated(note = "use `catbridge_base::deserialize_checked`")]
pub fn checked<'de, I, T, D>(deserializer: D) -> Result<T, D::Error>
where
    I: Deserialize<'de>,
    T: TryFrom<I, Error: Display>,
    D: Deserializer<'de>,
{
    catbridge_base::deserialize_checked::<I, T, D>(deserializer)
}

/// Fails if any `@context` in `document` chains its terms too deeply.
#[deprecated(note = "use `catbridge_base::json_ld::check_contexts`")]
pub fn check_contexts(document: &serde_json::Value) -> Result<(), String> {
    catbridge_base::json_ld::check_contexts(document).map_err(|error| error.to_string())
}

/// An ordered parallel map.
#[deprecated(note = "use `catbridge_base::in_parallel`")]
pub fn in_parallel<I: Send, O: Send, E, T>(
    work: impl Fn(I) -> O + Sync,
    take: impl FnMut(O) -> Result<(), E>,
    feed: impl FnOnce(&mut dyn FnMut(I, usize) -> Result<(), E>) -> T,
) -> Result<T, E> {
    catbridge_base::in_parallel(work, take, feed)
}

/// JSON text.
#[deprecated(note = "use `catbridge_base::json`")]
pub mod json {
    /// Appends `text` as a JSON string.
    #[inline]
    pub fn push_string(out: &mut Vec<u8>, text: &str) {
        catbridge_base::json::push_string(out, text);
    }

    /// How deeply arrays and objects nest in `json`.
    pub fn depth(json: &str) -> usize {
        catbridge_base::json::depth(json)
    }

    /// `json` without the white space between its tokens.
    pub fn minify(json: &str) -> String {
        catbridge_base::json::minify(json)
    }
}

/// PEM blocks.
#[deprecated(note = "use `catbridge_base::pem`")]
pub mod pem {
    /// The bytes of the first block whose label ends in `label`.
    pub fn decode(text: &str, label: &str) -> Option<Vec<u8>> {
        catbridge_base::pem::decode(text, label)
    }

    /// Encodes one block.
    pub fn encode(bytes: &[u8], label: &str) -> String {
        catbridge_base::pem::encode(bytes, label)
    }
}

/// Text decoding.
#[deprecated(note = "use `catbridge_base::text`")]
pub mod text {
    /// A character encoding.
    pub type Charset = catbridge_base::text::Charset;

    /// Gives any text as UTF-8.
    pub type Utf8Reader<R> = catbridge_base::text::Utf8Reader<R>;

    /// Decodes a text that is already in memory.
    pub fn decode(bytes: &[u8], legacy: Option<Charset>) -> std::io::Result<String> {
        catbridge_base::text::decode(bytes, legacy)
    }

    /// Normalises a language tag.
    #[deprecated(note = "use `catbridge_model::language_tag`")]
    pub fn language_tag(text: &str) -> Option<String> {
        crate::language_tag(text)
    }
}

pub(crate) mod in_date {
    /// Deprecated: use `ParseDateError`.
    pub use crate::date::ParseDateError as NotADate;
    /// Deprecated: use `Temporal`.
    pub use crate::date::Temporal as When;
}

pub(crate) mod in_policy {
    /// An offer that only one audience may see.
    #[deprecated(note = "use `catbridge_model::policy::RestrictedOffer`")]
    pub type Guard = crate::policy::RestrictedOffer;
}

pub(crate) mod in_property {
    /// Deprecated: use `ValueKind`.
    pub use crate::property::ValueKind as Kind;
}

impl Description<'_> {
    /// States where a record came from.
    #[deprecated(note = "use `set_provenance`")]
    pub fn came_from(&mut self, source: &str, record: &Record, id: Option<&str>) {
        self.set_provenance(source, record, id);
    }

    /// Attaches another provider's offer.
    #[deprecated(note = "use `add_upstream_offer`")]
    pub fn carry_offer(&mut self, name: &str, offer: &PropertyList) {
        self.add_upstream_offer(name, offer);
    }

    /// Adds statements that a reader has already checked.
    #[deprecated(note = "use `add_properties`")]
    pub fn carry(&mut self, statements: &PropertyList) {
        self.add_properties(statements);
    }

    /// Notes that the record has terms of use which cannot be stated.
    #[deprecated(note = "use `require_policy_review`")]
    pub fn has_unread_terms(&mut self) {
        self.require_policy_review();
    }

    /// Adds a diagnostic.
    #[deprecated(note = "use `add_diagnostic`")]
    pub fn note(&mut self, diagnostic: Diagnostic) {
        self.add_diagnostic(diagnostic);
    }

    /// Adds a distribution.
    #[deprecated(note = "use `add_distribution`")]
    pub fn distribute(&mut self, distribution: Distribution) {
        self.add_distribution(distribution);
    }
}

impl Viewer {
    /// A caller who sees nothing at all.
    #[deprecated(note = "use `Viewer::denied`")]
    pub fn shut_out() -> Self {
        Self::denied()
    }
}
