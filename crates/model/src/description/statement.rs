//! One property and value of a record, before it is checked.

use oxrdf::{LiteralRef, NamedNode};

use crate::property::ValueKind;

/// A property with a value as the record wrote it.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Statement {
    /// The property.
    pub property: NamedNode,
    /// The value as written.
    pub text: String,
    /// A tag from [`crate::language_tag`].
    pub language: Option<String>,
    /// How to read the value, for a property that DCAT does not define.
    pub kind: ValueKind,
}

impl Statement {
    /// A statement with no language.
    pub fn new(property: impl Into<NamedNode>, text: impl Into<String>) -> Self {
        Self {
            property: property.into(),
            text: text.into(),
            language: None,
            kind: ValueKind::Text,
        }
    }

    /// Sets the language.
    pub fn in_language(self, language: Option<String>) -> Self {
        Self { language, ..self }
    }

    pub(super) fn literal(&self) -> LiteralRef<'_> {
        match &self.language {
            Some(language) => {
                LiteralRef::new_language_tagged_literal_unchecked(&self.text, language)
            }
            None => self.text.as_str().into(),
        }
    }
}
