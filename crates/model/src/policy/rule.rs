//! ODRL [rules](https://www.w3.org/TR/odrl-model/#rule) and
//! [constraints](https://www.w3.org/TR/odrl-model/#constraint), as triples and as fingerprints.

use std::fmt::Write;

use oxrdf::{BlankNode, NamedNode, NamedNodeRef, NamedOrBlankNodeRef, Term};

use crate::GraphBuilder;
use crate::vocab::odrl;

/// A permission, prohibition or duty. It is read from the form that DSP 2025-1 writes.
#[derive(Clone, Debug, PartialEq)]
pub struct Rule {
    pub(super) action: NamedNode,
    pub(super) constraints: Vec<Constraint>,
    pub(super) duties: Vec<Rule>,
}

#[derive(Clone, Debug, PartialEq)]
pub(super) enum Constraint {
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
                if let Some(unit) = unit {
                    write!(f, "/{unit}")?;
                }
            }
            Self::Logical { operator, operands } => {
                write!(f, "[{operator}")?;
                operands.iter().try_for_each(|operand| operand.fmt(f))?;
            }
        }
        f.write_char(']')
    }
}

pub(super) struct RuleWriter<'a> {
    pub(super) graph: &'a mut GraphBuilder,
    pub(super) blank: &'a mut dyn FnMut() -> BlankNode,
}

impl RuleWriter<'_> {
    fn child(&mut self, parent: NamedOrBlankNodeRef<'_>, property: NamedNodeRef<'_>) -> BlankNode {
        let node = (self.blank)();
        self.graph.add(parent, property, &node);
        node
    }

    pub(super) fn rule(
        &mut self,
        parent: NamedOrBlankNodeRef<'_>,
        kind: NamedNodeRef<'_>,
        rule: &Rule,
    ) {
        let node = self.child(parent, kind);
        self.graph.add(&node, odrl::ACTION, &rule.action);
        for constraint in &rule.constraints {
            self.constraint(&node, odrl::CONSTRAINT, constraint);
        }
        for duty in &rule.duties {
            self.rule(node.as_ref().into(), odrl::DUTY, duty);
        }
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
                for value in right {
                    self.graph.add(&node, odrl::RIGHT_OPERAND, value);
                }
                if let Some(unit) = unit {
                    self.graph.add(&node, odrl::UNIT, unit);
                }
            }
            Constraint::Logical { operator, operands } => {
                for operand in operands {
                    self.constraint(&node, *operator, operand);
                }
            }
        }
    }
}
