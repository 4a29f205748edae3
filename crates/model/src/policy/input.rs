//! Rules as an operator writes them. Each part is checked as it is read, so that an error has its
//! line.

use oxrdf::{Literal, NamedNode, Term};
use serde::Deserialize;
use serde_json::{Map, Value};

use super::error::RuleError;
use super::rule::{Constraint, Rule};
use super::terms::{self, ACTIONS, LEFT_OPERANDS};
use crate::date::Temporal;
use crate::vocab::{odrl, xsd};
use crate::{iri, text_of};

#[derive(Deserialize)]
#[serde(deny_unknown_fields, expecting = "a rule such as { action = \"use\" }")]
struct RuleInput {
    action: Action,
    #[serde(default)]
    constraint: Vec<Constraint>,
    #[serde(default)]
    duty: Vec<Rule>,
}

impl<'de> Deserialize<'de> for Rule {
    fn deserialize<D: serde::Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        let input = RuleInput::deserialize(deserializer)?;
        Ok(Self {
            action: input.action.0,
            constraints: input.constraint,
            duties: input.duty,
        })
    }
}

#[derive(Deserialize)]
#[serde(try_from = "String")]
struct Action(NamedNode);

impl TryFrom<String> for Action {
    type Error = RuleError;

    fn try_from(text: String) -> Result<Self, RuleError> {
        terms::known_or_iri(&text, ACTIONS)
            .map(Self)
            .ok_or(RuleError::UnknownAction(text))
    }
}

#[derive(Deserialize)]
#[serde(
    deny_unknown_fields,
    rename_all = "camelCase",
    expecting = "a constraint"
)]
struct ConstraintInput {
    left_operand: Option<String>,
    operator: Option<String>,
    right_operand: Option<Value>,
    unit: Option<String>,
    and: Option<Vec<Constraint>>,
    and_sequence: Option<Vec<Constraint>>,
    or: Option<Vec<Constraint>>,
    xone: Option<Vec<Constraint>>,
}

impl<'de> serde::Deserialize<'de> for Constraint {
    fn deserialize<D: serde::Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        catbridge_base::deserialize_checked::<ConstraintInput, _, _>(deserializer)
    }
}

impl TryFrom<ConstraintInput> for Constraint {
    type Error = RuleError;

    fn try_from(input: ConstraintInput) -> Result<Self, RuleError> {
        let ConstraintInput {
            left_operand,
            operator,
            right_operand,
            unit,
            and,
            and_sequence,
            or,
            xone,
        } = input;
        let groups = [
            (odrl::AND, and),
            (odrl::AND_SEQUENCE, and_sequence),
            (odrl::OR, or),
            (odrl::XONE, xone),
        ];
        let mut logical = groups
            .into_iter()
            .filter_map(|(operator, operands)| Some((operator, operands?)));
        let group = logical.next();
        let is_only_group = logical.next().is_none() && unit.is_none();
        match (group, left_operand, operator, right_operand) {
            (None, Some(left), Some(operator), Some(right)) => {
                atomic(&left, &operator, &right, unit.as_deref())
            }
            (Some((operator, operands)), None, None, None)
                if is_only_group && !operands.is_empty() =>
            {
                Ok(Self::Logical { operator, operands })
            }
            _ => Err(RuleError::MalformedConstraint),
        }
    }
}

fn atomic(
    left: &str,
    operator: &str,
    right: &Value,
    unit: Option<&str>,
) -> Result<Constraint, RuleError> {
    let left = terms::known_or_iri(left, LEFT_OPERANDS)
        .ok_or_else(|| RuleError::UnknownLeftOperand(left.into()))?;
    let operator =
        terms::operator(operator).ok_or_else(|| RuleError::UnknownOperator(operator.into()))?;
    let right: Vec<Term> = match right {
        Value::Array(values) if values.is_empty() => {
            return Err(RuleError::EmptyOperandList);
        }
        Value::Array(values) => values.iter().map(operand).collect::<Result<_, _>>()?,
        value => vec![operand(value)?],
    };
    if left == odrl::DATE_TIME {
        for value in &right {
            date(text_of(value.as_ref()))?;
        }
    }
    let is_duration = |value: &Term| text_of(value.as_ref()).parse::<jiff::Span>().is_ok();
    if left.as_str().strip_prefix(odrl::NS) == Some("elapsedTime") && !right.iter().all(is_duration)
    {
        return Err(RuleError::NotADuration);
    }
    Ok(Constraint::Atomic {
        left,
        operator,
        right,
        unit: unit.map(reference).transpose()?,
    })
}

fn operand(value: &Value) -> Result<Term, RuleError> {
    Ok(match value {
        Value::String(text) => Literal::from(text.as_str()).into(),
        Value::Bool(flag) => Literal::from(*flag).into(),
        Value::Number(number) => match number.as_f64().filter(|_| number.is_f64()) {
            Some(fraction) => Literal::new_typed_literal(fraction.to_string(), xsd::DECIMAL).into(),
            None => Literal::new_typed_literal(number.to_string(), xsd::INTEGER).into(),
        },
        Value::Object(fields) => return structured(fields),
        _ => return Err(RuleError::NestedOperandList),
    })
}

fn structured(fields: &Map<String, Value>) -> Result<Term, RuleError> {
    let field = |name: &str| fields.get(name).and_then(Value::as_str);
    if fields.len() == 1
        && let Some(id) = field("@id")
    {
        return reference(id).map(Term::from);
    }
    if fields.len() == 2
        && let Some((value, datatype)) = field("@value").zip(field("@type"))
    {
        return Ok(Literal::new_typed_literal(value, reference(datatype)?).into());
    }
    // This is how a TOML date reaches a deserializer that does not know TOML.
    if fields.len() == 1
        && let Some(text) = field("$__toml_private_datetime")
    {
        return Ok(date(text)?.literal().into());
    }
    Err(RuleError::MalformedOperandTable)
}

fn reference(text: &str) -> Result<NamedNode, RuleError> {
    iri::absolute(text).ok_or_else(|| RuleError::NotAnIri(text.into()))
}

fn date(text: &str) -> Result<Temporal, RuleError> {
    Temporal::parse(text).map_err(|reason| RuleError::NotADate {
        text: text.into(),
        reason,
    })
}
