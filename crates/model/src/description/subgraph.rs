//! Copies a provider's nodes into a dataset's graph, whatever their properties are.
//!
//! Each statement is noted in [`Originals`](super::originals::Originals) as it is copied, so
//! nothing that is done to it afterwards can lose it.

use std::hash::BuildHasher;

use oxrdf::{Literal, NamedNode, NamedNodeRef, NamedOrBlankNode, Term};
use serde_json::Value;

use super::Description;
use super::shape::{self, Takes};
use crate::expanded::{Expanded, local_name, members};
use crate::vocab::{cb, dcat, dct, odrl, owl, rdf, sent, skos, xsd};
use crate::{Diagnostic, iri, original, property, quoted};

/// A node of the graph, with the classes whose shapes it must keep to.
pub(super) struct Subject {
    pub(super) node: NamedOrBlankNode,
    pub(super) classes: Vec<NamedNode>,
}

impl Subject {
    pub(super) fn new(node: impl Into<NamedOrBlankNode>, class: NamedNodeRef<'_>) -> Self {
        Self {
            node: node.into(),
            classes: vec![class.into()],
        }
    }

    pub(super) fn is_a(&self, class: NamedNodeRef<'_>) -> bool {
        self.classes.iter().any(|own| *own == class)
    }
}

impl Description<'_> {
    /// Copies one statement, and normalises it if a shape constrains its property.
    pub(super) fn copy(&mut self, subject: &Subject, property: &NamedNode, value: Expanded<'_>) {
        let property = property.as_ref();
        if shape::is_structural_property(&subject.classes, property) {
            return self.copy_aside(subject, property, value);
        }
        let Some(term) = self.copy_original(subject, property, value) else {
            return;
        };
        match shape::constraint(&subject.classes, property) {
            Some(constraint) => self.normalise(subject, property, constraint, value, term),
            None => self.graph.add(&subject.node, property, &term),
        }
    }

    /// Copies a value and notes the statement, but leaves it to the caller what stands under
    /// `property`. It gives `None` for a value that says nothing.
    pub(super) fn copy_original(
        &mut self,
        subject: &Subject,
        property: NamedNodeRef<'_>,
        value: Expanded<'_>,
    ) -> Option<Term> {
        let constraint = shape::constraint(&subject.classes, property);
        let takes_url = constraint.is_some_and(|constraint| constraint.takes == Takes::Url);
        let is_link = (takes_url || value.id().is_some()) && !value.is_described();
        if is_link && value.text().is_some_and(|text| iri::is_unsafe(&text)) {
            self.report_unsafe(local_name(property.as_str()));
            return None;
        }
        let range = match constraint {
            Some(constraint) => constraint.range,
            // The DCAT face gives every link the class of its property's range.
            None => value.id().and_then(|_| {
                let range = property::exact(property)?.range.as_ref()?;
                Some(range.as_ref())
            }),
        };
        let term = self.copy_value(property, value, range)?;
        self.originals.note(&subject.node, property, &term);
        let is_empty = matches!(&term, Term::Literal(text) if text.value().trim().is_empty());
        (!is_empty).then_some(term)
    }

    /// Copies a statement that must have no effect under `cb:given:`.
    pub(super) fn copy_aside(
        &mut self,
        subject: &Subject,
        property: NamedNodeRef<'_>,
        value: Expanded<'_>,
    ) {
        self.copy(subject, &original::given(property), value);
    }

    /// States the classes of `value` that `node` can have, and `range`.
    pub(super) fn copy_classes(
        &mut self,
        node: NamedOrBlankNode,
        value: Expanded<'_>,
        range: Option<NamedNodeRef<'_>>,
    ) -> Subject {
        let has_iri = node.is_named_node();
        let is_allowed = |class: NamedNodeRef<'_>| {
            !shape::is_structural_class(class) && shape::is_complete(class, value, has_iri)
        };
        let mut classes = Vec::new();
        let stated = value
            .statements()
            .filter(|(key, _)| *key == rdf::TYPE.as_str());
        let stated = stated.filter_map(|(_, class)| class.text());
        for name in value.types().map(String::from).chain(stated) {
            let other: Term = match shape::canonical_iri(&name) {
                Some(class) if is_allowed(class.as_ref()) => {
                    classes.push(class);
                    continue;
                }
                Some(class) => class.into(),
                None => Literal::from(name).into(),
            };
            self.graph.add(&node, &original::given(rdf::TYPE), &other);
        }
        classes.extend(range.filter(|range| is_allowed(*range)).map(Into::into));
        for class in &classes {
            self.graph.add(&node, rdf::TYPE, class);
        }
        Subject { node, classes }
    }

    /// Keeps the id that a provider gave a node, if it has another here.
    pub(super) fn copy_id(&mut self, node: &NamedOrBlankNode, value: Expanded<'_>) {
        let Some(id) = value.id() else { return };
        if iri::is_unsafe(id) {
            return self.report_unsafe("id");
        }
        match iri::resolve(id, self.base) {
            Some(iri) if NamedOrBlankNode::from(iri.clone()) == *node => {}
            Some(iri) if !self.is_brokered => self.graph.add(node, owl::SAME_AS, &iri),
            // A connector's ids may be new in each response, and change detection passes over these.
            _ if self.is_brokered => self.graph.add(node, cb::ORIGIN_ID, &Literal::from(id)),
            _ => self
                .graph
                .add(node, &original::given(owl::SAME_AS), &Literal::from(id)),
        }
    }

    /// Reports what JSON-LD can say of a node and a dataset's graph cannot hold.
    pub(super) fn report_keywords(&mut self, node: Expanded<'_>) {
        for keyword in ["@reverse", "@graph", "@included"] {
            if node.0.get(keyword).is_some() {
                let cause = format!("what it says under {keyword} is not carried");
                self.add_diagnostic(Diagnostic::warning("left-out", cause));
            }
        }
        let is_ordered =
            |value: &Value| value.get("@list").is_some_and(|list| list.get(1).is_some());
        for (key, values) in node.0.as_object().into_iter().flatten() {
            if members(values).iter().any(is_ordered) {
                let name = quoted(local_name(key));
                let cause = format!("its list under {name} is carried without order or repeats");
                self.add_diagnostic(Diagnostic::warning("left-out", cause));
            }
        }
    }

    /// The link is not quoted, since it may name a place on the publisher's disk.
    fn report_unsafe(&mut self, name: &str) {
        let cause = format!(
            "its {} is a file, data or script URL, and is not published",
            quoted(name)
        );
        self.add_diagnostic(Diagnostic::repaired("unsafe-link", cause));
    }

    /// The term for a literal, a reference or a described node. An empty node has none.
    fn copy_value(
        &mut self,
        property: NamedNodeRef<'_>,
        value: Expanded<'_>,
        range: Option<NamedNodeRef<'_>>,
    ) -> Option<Term> {
        if value.0.get("@value").is_some() {
            return self.copy_literal(value).map(Into::into);
        }
        self.report_keywords(value);
        if let Some(list) = value.0.get("@list") {
            // A list inside a list, which needs a node to hold it.
            let holder = serde_json::json!({rdf::VALUE.as_str(): list});
            return self.copy_value(property, Expanded(&holder), None);
        }
        if !value.is_described() {
            return self.copy_reference(value.id()?);
        }
        let name = self.name_of(property, value, range);
        if let Some(name) = &name {
            let digest = self.copied.hasher().hash_one((name, range, value.0));
            if !self.copied.insert(digest) {
                return Some(name.clone().into());
            }
        }
        let node = name.map_or_else(|| self.blank().into(), NamedOrBlankNode::from);
        let subject = self.copy_classes(node, value, range);
        self.copy_id(&subject.node, value);
        for (key, inner) in value.statements() {
            if key != rdf::TYPE.as_str() {
                self.copy(&subject, &shape::canonical_property(key), inner);
            }
        }
        self.derive(&subject, value);
        Some(subject.node.into())
    }

    fn copy_reference(&self, id: &str) -> Option<Term> {
        if let Some(link) = iri::resolve(id, self.base).filter(|link| *link != self.node) {
            return Some(link.into());
        }
        // Connectors send references that are no IRIs, such as `{"@id": "HttpData"}`.
        let is_reference = self.is_brokered && !id.contains(':') && !id.starts_with('@');
        let datatype = if is_reference {
            sent::REFERENCE
        } else {
            xsd::STRING
        };
        Some(Literal::new_typed_literal(id, datatype).into())
    }

    fn copy_literal(&mut self, value: Expanded<'_>) -> Option<Literal> {
        let text = value.literal()?;
        if let Some(language) = value.language() {
            return Some(Literal::new_language_tagged_literal_unchecked(
                text, language,
            ));
        }
        let tag = value.0.get("@language").and_then(Value::as_str);
        if let Some(tag) = tag.filter(|tag| !tag.is_empty()) {
            let cause = format!("{} is no language tag, so its text has none", quoted(tag));
            self.add_diagnostic(Diagnostic::repaired("unfit-language", cause));
        }
        Some(match value.datatype() {
            Some(datatype) => Literal::new_typed_literal(text, datatype),
            None => text.into(),
        })
    }

    /// The IRI under which a described node stands in the graph. It is blank instead where
    /// statements about that IRI could change another dataset, an offer or a service of ours.
    fn name_of(
        &self,
        property: NamedNodeRef<'_>,
        value: Expanded<'_>,
        range: Option<NamedNodeRef<'_>>,
    ) -> Option<NamedNode> {
        let has_rules = value.statements().any(|(key, _)| key.starts_with(odrl::NS));
        // udata downloads the IRI of a period.
        let must_be_blank = has_rules || range == Some(dct::PERIOD_OF_TIME);
        let own = value.id().and_then(|id| iri::resolve(id, self.base));
        let own = own.filter(|own| !must_be_blank && !is_uuid(own));
        if own.is_none() && property == dcat::THEME && range == Some(skos::CONCEPT) && !has_rules {
            return value.label().map(|(label, _)| theme_iri(&label));
        }
        own
    }
}

/// The IRI of a theme that has only a name, since DCAT-AP requires one.
pub(super) fn theme_iri(label: &str) -> NamedNode {
    iri::own("theme", label.trim())
}

pub(super) fn is_uuid(iri: &NamedNode) -> bool {
    let start = iri.as_str().get(.."urn:uuid:".len());
    start.is_some_and(|start| start.eq_ignore_ascii_case("urn:uuid:"))
}
