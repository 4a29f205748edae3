//! The operator's own mapping rules.

use catbridge_model::property::{self, ValueKind};
use catbridge_model::{iri, quoted};
use oxrdf::NamedNode;

use crate::rel;

/// An operator's rule that maps a rel to a property, ahead of the table.
#[derive(Clone, Debug, PartialEq)]
pub struct Rule {
    pub(super) rel: String,
    pub(super) property: NamedNode,
    pub(super) kind: ValueKind,
    pub(super) split: Option<String>,
    pub(super) language: Option<String>,
    source: Option<String>,
}

impl Rule {
    /// The one source that the rule is for, if it is not for all.
    pub fn source(&self) -> Option<&str> {
        self.source.as_deref()
    }
}

/// A rule as the config writes it.
#[derive(serde::Deserialize)]
#[serde(deny_unknown_fields)]
struct RuleInput {
    rel: String,
    property: String,
    r#as: Option<ValueKind>,
    split: Option<String>,
    language: Option<String>,
    source: Option<String>,
}

impl<'de> serde::Deserialize<'de> for Rule {
    fn deserialize<D: serde::Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        catbridge_base::deserialize_checked::<RuleInput, _, _>(deserializer)
    }
}

#[derive(Debug, thiserror::Error)]
enum InvalidRule {
    #[error("{} is not a property; write a full IRI or a name such as dcat:keyword", quoted(.0))]
    NotAProperty(String),
    #[error("DCAT says what {} takes, so leave out `as`", quoted(.0))]
    RangeIsFixed(String),
    #[error("no rel can set {}: it is misspelt, or only catbridge sets it", quoted(.0))]
    Reserved(String),
    #[error("`split` is empty")]
    EmptySeparator,
    #[error("{} is not a language tag", quoted(.0))]
    NotALanguageTag(String),
}

impl TryFrom<RuleInput> for Rule {
    type Error = InvalidRule;

    fn try_from(input: RuleInput) -> Result<Self, InvalidRule> {
        let is_full =
            |iri: &NamedNode| iri.as_str().contains("://") || iri.as_str().starts_with("urn:");
        let Some(property) = iri::absolute(&input.property).filter(is_full) else {
            return Err(InvalidRule::NotAProperty(input.property));
        };
        let is_known = property::lookup(property.as_str()).is_some();
        if is_known && input.r#as.is_some() {
            return Err(InvalidRule::RangeIsFixed(input.property));
        }
        if !is_known && property::is_reserved(property.as_ref()) {
            return Err(InvalidRule::Reserved(input.property));
        }
        if input.split.as_deref() == Some("") {
            return Err(InvalidRule::EmptySeparator);
        }
        let language_tag = |tag: String| {
            catbridge_model::language_tag(&tag).ok_or(InvalidRule::NotALanguageTag(tag))
        };
        Ok(Self {
            rel: rel::canonical(&input.rel).into(),
            property,
            kind: input.r#as.unwrap_or(ValueKind::Text),
            split: input.split,
            language: input.language.map(language_tag).transpose()?,
            source: input.source,
        })
    }
}
