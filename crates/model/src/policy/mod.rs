//! ODRL policies: the terms on which a dataset is offered.

mod guard;
mod input;
mod terms;

use std::fmt::Write;

use oxrdf::{BlankNode, LiteralRef, NamedNode, NamedNodeRef, NamedOrBlankNodeRef, Term};

use crate::vocab::{cb, dct, odrl, rdf};
use crate::{Audience, DatasetId, Graph, GraphBuilder};
pub use guard::Guard;
pub use terms::{OPERATORS, action, operator};

/// Terms that can be attached to any number of datasets.
#[derive(Clone, Debug, PartialEq)]
pub struct Offer {
    name: Option<String>,
    licence: Option<NamedNode>,
    audience: Option<Audience>,
    rules: Vec<(NamedNodeRef<'static>, Rule)>,
}

/// A permission, prohibition or duty. It is read from the form that DSP 2025-1 writes.
#[derive(Clone, Debug, PartialEq, serde::Deserialize)]
#[serde(from = "input::RuleInput")]
pub struct Rule {
    action: NamedNode,
    constraints: Vec<Constraint>,
    duties: Vec<Rule>,
}

#[derive(Clone, Debug, PartialEq)]
enum Constraint {
    Atomic {
        left: NamedNode,
        operator: NamedNode,
        right: Vec<Term>,
        unit: Option<NamedNode>,
    },
    Logical {
        operator: NamedNodeRef<'static>,
        operands: Vec<Constraint>,
    },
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

impl Rule {
    pub(crate) fn new(action: NamedNodeRef<'_>, duty: Option<NamedNodeRef<'_>>) -> Self {
        let duties = duty.map(|duty| Self::new(duty, None)).into_iter().collect();
        Self {
            action: action.into(),
            constraints: Vec::new(),
            duties,
        }
    }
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

    /// A text that is equal for equal offers. Offer ids are made from it, so its form must not change.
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
        // A restricted offer numbers its own nodes, so that it leaves no gap for others to notice.
        let (own, mut count) = (DatasetId::parse(node.as_str()).unwrap_or(dataset), 0);
        let mut apart = || {
            count += 1;
            own.blank(count)
        };
        let mut writer = match &self.audience {
            Some(audience) => {
                graph.add(&node, cb::AUDIENCE, LiteralRef::from(audience.as_str()));
                Writer {
                    graph,
                    blank: &mut apart,
                }
            }
            None => Writer { graph, blank },
        };
        for (kind, rule) in &self.rules {
            writer.rule(node.as_ref().into(), *kind, rule);
        }
    }
}

impl std::fmt::Display for Rule {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(f, "({}", self.action)?;
        self.constraints
            .iter()
            .try_for_each(|constraint| constraint.fmt(f))?;
        self.duties.iter().try_for_each(|duty| duty.fmt(f))?;
        f.write_char(')')
    }
}

impl std::fmt::Display for Constraint {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        match self {
            Self::Atomic {
                left,
                operator,
                right,
                unit,
            } => {
                write!(f, "[{left}{operator}")?;
                right.iter().try_for_each(|value| value.fmt(f))?;
                unit.iter().try_for_each(|unit| write!(f, "/{unit}"))?;
            }
            Self::Logical { operator, operands } => {
                write!(f, "[{operator}")?;
                operands.iter().try_for_each(|operand| operand.fmt(f))?;
            }
        }
        f.write_char(']')
    }
}

struct Writer<'a> {
    graph: &'a mut GraphBuilder,
    blank: &'a mut dyn FnMut() -> BlankNode,
}

impl Writer<'_> {
    fn child(&mut self, parent: NamedOrBlankNodeRef<'_>, property: NamedNodeRef<'_>) -> BlankNode {
        let node = (self.blank)();
        self.graph.add(parent, property, &node);
        node
    }

    fn rule(&mut self, parent: NamedOrBlankNodeRef<'_>, kind: NamedNodeRef<'_>, rule: &Rule) {
        let node = self.child(parent, kind);
        self.graph.add(&node, odrl::ACTION, &rule.action);
        rule.constraints
            .iter()
            .for_each(|constraint| self.constraint(&node, odrl::CONSTRAINT, constraint));
        rule.duties
            .iter()
            .for_each(|duty| self.rule(node.as_ref().into(), odrl::DUTY, duty));
    }

    fn constraint(
        &mut self,
        parent: &BlankNode,
        property: NamedNodeRef<'_>,
        constraint: &Constraint,
    ) {
        let node = self.child(parent.into(), property);
        match constraint {
            Constraint::Atomic {
                left,
                operator,
                right,
                unit,
            } => {
                self.graph.add(&node, odrl::LEFT_OPERAND, left);
                self.graph.add(&node, odrl::OPERATOR, operator);
                right
                    .iter()
                    .for_each(|value| self.graph.add(&node, odrl::RIGHT_OPERAND, value));
                unit.iter()
                    .for_each(|unit| self.graph.add(&node, odrl::UNIT, unit));
            }
            Constraint::Logical { operator, operands } => {
                operands
                    .iter()
                    .for_each(|operand| self.constraint(&node, *operator, operand));
            }
        }
    }
}
