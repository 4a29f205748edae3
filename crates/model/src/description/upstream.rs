//! The provenance of a harvested dataset, and its upstream provider's offers.

use oxrdf::{NamedNode, NamedOrBlankNode};

use super::{Description, Object, PropertyList, Statement};
use crate::Record;
use crate::vocab::{cb, odrl, rdf};

impl Description<'_> {
    /// States the source that a record was fetched from, and its own id there. Call it after the
    /// record's own statements, since an origin that an earlier broker stated takes precedence.
    pub fn set_provenance(&mut self, source: &str, record: &Record, id: Option<&str>) {
        self.graph
            .add(&self.node, cb::SOURCE, oxrdf::LiteralRef::from(source));
        if let Some(upstream) = &record.upstream
            && !self.via.contains(upstream)
        {
            self.via.push(upstream.clone());
        }
        let origin = [
            (cb::ORIGIN_ID, id.map(String::from)),
            (cb::ORIGIN_PARTICIPANT, self.via.first().cloned()),
        ];
        for (property, value) in origin {
            let slot = (self.node.clone().into(), property.into());
            let is_stated = self.single_values.contains_key(&slot);
            if !is_stated && let Some(value) = value {
                self.state(Statement::new(property, value));
            }
        }
    }

    /// Attaches another provider's offer. `name` distinguishes it from the dataset's others, and
    /// must not change while the offer is the same one.
    pub fn add_upstream_offer(&mut self, name: &str, offer: &PropertyList) {
        self.write_upstream_offer(&self.node.clone(), name, offer);
        self.has_upstream_offers = true;
    }

    pub(super) fn write_upstream_offer(
        &mut self,
        holder: &NamedNode,
        name: &str,
        offer: &PropertyList,
    ) {
        let node = self.id.part(&format!("their offer\n{name}"));
        self.graph.add(holder, odrl::HAS_POLICY, &node);
        self.graph.add(&node, rdf::TYPE, odrl::OFFER);
        self.write_properties(&node.into(), offer);
    }

    /// Makes it a dataset that is negotiated at another provider, whose own values the DSP face
    /// then shows in place of normalised ones. Call it before [`Description::read`].
    pub fn set_brokered(&mut self) {
        self.is_brokered = true;
    }

    /// Adds statements about the dataset that a reader has already checked.
    pub fn add_properties(&mut self, statements: &PropertyList) {
        self.write_properties(&self.node.clone().into(), statements);
    }

    pub(super) fn write_properties(
        &mut self,
        subject: &NamedOrBlankNode,
        statements: &PropertyList,
    ) {
        for (property, value) in &statements.0 {
            match value {
                Object::Term(term) => self.graph.add(subject, property, term),
                Object::Node(inner) => {
                    let node = self.blank();
                    self.graph.add(subject, property, &node);
                    self.write_properties(&node.into(), inner);
                }
            }
        }
    }
}
