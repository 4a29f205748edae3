//! Compacts IRIs to the terms that each version's context defines.

use catbridge_model::PolicySpelling;
use catbridge_model::vocab::{cc, cx, dcat, dct, odrl};
use oxrdf::NamedNodeRef;

use super::writer::Writer;
use crate::Version;

/// The prefixes that every version's context has.
const PREFIXES: [(&str, &str); 4] = [
    ("dct:", dct::NS),
    ("dcat:", dcat::NS),
    ("odrl:", odrl::NS),
    ("xsd:", "http://www.w3.org/2001/XMLSchema#"),
];

impl Writer<'_> {
    /// An IRI in the shortest form that the version's context gives it.
    pub(super) fn term(&mut self, iri: &str) {
        self.compact(iri, self.version == Version::V2025_1);
    }

    fn compact(&mut self, iri: &str, may_be_bare: bool) {
        let short = PREFIXES
            .iter()
            .find_map(|(prefix, namespace)| Some((*prefix, iri.strip_prefix(namespace)?)));
        let Some((prefix, name)) =
            short.filter(|(_, name)| name.bytes().all(|b| b.is_ascii_alphanumeric()))
        else {
            return self.string(iri);
        };
        let is_bare = may_be_bare && is_defined_in_2025(prefix, name);
        self.raw("\"");
        if !is_bare {
            self.raw(prefix);
        }
        self.raw(name);
        self.raw("\"");
    }

    pub(super) fn term_key(&mut self, property: NamedNodeRef<'_>) {
        self.separate();
        self.term(property.as_str());
        self.raw(":");
    }

    /// A key that is never bare, since a bare term gives its values a meaning of its own.
    pub(super) fn prefixed_key(&mut self, property: NamedNodeRef<'_>) {
        self.separate();
        self.compact(property.as_str(), false);
        self.raw(":");
    }

    /// An action, left operand or operator.
    pub(super) fn vocabulary_term(&mut self, iri: &str) {
        if self.spelling == PolicySpelling::CatenaX
            && let Some(name) = iri.strip_prefix(cx::NS)
            && cx::terms().any(|term| term == name)
        {
            self.string(name);
        } else if self.version == Version::V2024_1
            && let Some(name) = iri.strip_prefix(cc::NS)
            && !name.starts_with("//")
        {
            self.string(&format!("cc:{name}"));
        } else if self.version == Version::V0_8 {
            self.raw(r#"{"@id":"#);
            self.term(iri);
            self.raw("}");
        } else {
            self.term(iri);
        }
    }
}

/// The terms in scope inside a 2025-1 `Dataset`.
fn is_defined_in_2025(prefix: &str, name: &str) -> bool {
    match prefix {
        "dcat:" => matches!(
            name,
            "Dataset" | "Distribution" | "DataService" | "distribution" | "accessService"
        ),
        "odrl:" => {
            matches!(
                name,
                "Offer"
                    | "hasPolicy"
                    | "permission"
                    | "prohibition"
                    | "obligation"
                    | "duty"
                    | "action"
                    | "use"
            ) || matches!(
                name,
                "constraint"
                    | "leftOperand"
                    | "operator"
                    | "rightOperand"
                    | "and"
                    | "andSequence"
                    | "or"
                    | "xone"
            ) || catbridge_model::policy::OPERATORS
                .split(' ')
                .any(|operator| operator == name)
        }
        _ => false,
    }
}
