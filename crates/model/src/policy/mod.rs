//! [ODRL offers](https://www.w3.org/TR/odrl-model/#policy-offer): the terms on which a dataset is
//! offered.

mod error;
mod input;
mod restricted;
mod rule;
mod terms;

use std::fmt::Write;

use oxrdf::{BlankNode, LiteralRef, NamedNode, NamedNodeRef};

#[doc(hidden)]
pub use crate::compat::in_policy::*;
use crate::vocab::{cb, dct, odrl, rdf};
use crate::{Audience, DatasetId, Graph, GraphBuilder};
pub use restricted::RestrictedOffer;
pub use rule::Rule;
use rule::RuleWriter;
pub use terms::{OPERATORS, action, operator};

/// Terms that can be attached to any number of datasets.
#[derive(Clone, Debug, PartialEq)]
pub struct Offer {
    name: Option<String>,
    licence: Option<NamedNode>,
    audience: Option<Audience>,
    rules: Vec<(NamedNodeRef<'static>, Rule)>,
}

/// Rules that do not make an offer.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum InvalidOffer {
    /// DSP requires one or the other.
    #[error("an offer needs a `permission` or a `prohibition`")]
    Empty,
    /// ODRL gives duties to permissions alone.
    #[error("only a permission can have a `duty`")]
    MisplacedDuty,
}

impl Offer {
    /// An operator's offer.
    pub fn new(
        name: Option<String>,
        permission: Vec<Rule>,
        prohibition: Vec<Rule>,
        obligation: Vec<Rule>,
    ) -> Result<Self, InvalidOffer> {
        if permission.is_empty() && prohibition.is_empty() {
            return Err(InvalidOffer::Empty);
        }
        let duties = permission.iter().flat_map(|rule| &rule.duties);
        if duties
            .chain(&prohibition)
            .chain(&obligation)
            .any(|rule| !rule.duties.is_empty())
        {
            return Err(InvalidOffer::MisplacedDuty);
        }
        let groups = [
            (odrl::PERMISSION, permission),
            (odrl::PROHIBITION, prohibition),
            (odrl::OBLIGATION, obligation),
        ];
        let rules = groups
            .into_iter()
            .flat_map(|(kind, rules)| rules.into_iter().map(move |rule| (kind, rule)));
        Ok(Self {
            name,
            licence: None,
            audience: None,
            rules: rules.collect(),
        })
    }

    /// The same terms, for one audience alone.
    pub fn only_for(self, audience: Audience) -> Self {
        Self {
            audience: Some(audience).filter(|audience| !audience.is_public()),
            ..self
        }
    }

    /// Permission to use, with at most one duty, as the terms of `licence`.
    pub(crate) fn to_use(licence: Option<NamedNode>, duty: Option<NamedNodeRef<'_>>) -> Self {
        Self {
            name: None,
            licence,
            audience: None,
            rules: vec![(odrl::PERMISSION, Rule::new(odrl::USE, duty))],
        }
    }

    /// Gives each permission the duty to review the dataset's terms.
    pub(crate) fn require_review(&mut self) {
        let review = Rule::new(odrl::REVIEW_POLICY, None);
        for (kind, rule) in &mut self.rules {
            if *kind == odrl::PERMISSION && !rule.duties.contains(&review) {
                rule.duties.push(review.clone());
            }
        }
    }

    /// Whether it has a rule of this kind, such as `odrl:duty`, with this action.
    pub(crate) fn has_rule(&self, kind: &str, action: &str) -> bool {
        self.rules.iter().any(|(own_kind, rule)| {
            let is_duty = |duty: &Rule| kind == odrl::DUTY.as_str() && duty.action == action;
            (own_kind.as_str() == kind && rule.action == action) || rule.duties.iter().any(is_duty)
        })
    }

    pub(crate) fn push(&mut self, kind: NamedNodeRef<'static>, action: NamedNodeRef<'_>) {
        self.rules.push((kind, Rule::new(action, None)));
    }

    /// The audience that it is for, if it is not for all.
    pub fn audience(&self) -> Option<&Audience> {
        self.audience.as_ref()
    }

    /// The operator's name for the offer.
    pub fn name(&self) -> Option<&str> {
        self.name.as_deref()
    }

    /// A text that is equal for equal offers. Offer ids are made from it, so its form must not
    /// change.
    pub fn fingerprint(&self) -> String {
        let mut text = format!("offer\n{}\n", self.name().unwrap_or_default());
        text.push_str(self.licence.as_ref().map_or("", NamedNode::as_str));
        for (kind, rule) in &self.rules {
            let _ = write!(text, "\n{kind}{rule}");
        }
        text.extend(
            self.audience
                .iter()
                .flat_map(|audience| ["\nfor ", audience.as_str()]),
        );
        text
    }

    /// The offer as the one policy of a dataset that says nothing else.
    pub fn to_graph(&self) -> Graph {
        let dataset = DatasetId::new("", "");
        let mut graph = GraphBuilder::default();
        let mut count = 0;
        self.write(dataset, &mut graph, &mut || {
            count += 1;
            dataset.blank(count)
        });
        graph.finish()
    }

    /// Attaches the offer to a dataset, taking blank nodes from `blank`.
    pub(crate) fn write(
        &self,
        dataset: DatasetId,
        graph: &mut GraphBuilder,
        blank: &mut dyn FnMut() -> BlankNode,
    ) {
        let node = dataset.part(&self.fingerprint());
        graph.add(&dataset.iri(), odrl::HAS_POLICY, &node);
        graph.add(&node, rdf::TYPE, odrl::OFFER);
        if let Some(name) = &self.name {
            graph.add(&node, cb::OFFER_NAME, LiteralRef::from(name.as_str()));
        }
        if let Some(licence) = &self.licence {
            graph.add(&node, dct::LICENSE, licence);
        }
        // A restricted offer has its own blank node labels: a gap in the dataset's would reveal it.
        let own = DatasetId::parse(node.as_str()).unwrap_or(dataset);
        let mut count = 0;
        let mut own_blank = || {
            count += 1;
            own.blank(count)
        };
        let mut writer = match &self.audience {
            Some(audience) => {
                graph.add(&node, cb::AUDIENCE, LiteralRef::from(audience.as_str()));
                RuleWriter {
                    graph,
                    blank: &mut own_blank,
                }
            }
            None => RuleWriter { graph, blank },
        };
        for (kind, rule) in &self.rules {
            writer.rule(node.as_ref().into(), *kind, rule);
        }
    }
}
