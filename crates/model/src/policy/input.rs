//! Rules as an operator writes them. Each part is checked as it is read, so that an error has its line.

use oxrdf::{Literal, NamedNode, Term};
use serde::Deserialize;
use serde_json::{Map, Value};

use super::terms::{self, ACTIONS, LEFT_OPERANDS, OPERATORS};
use super::{Constraint, Rule};
use crate::date::When;
use crate::vocab::{odrl, xsd};
use crate::{iri, quoted, text_of};

#[derive(Deserialize)]
#[serde(deny_unknown_fields, expecting = "a rule such as { action = \"use\" }")]
pub(super) struct RuleInput {
    action: Action,
    #[serde(default)]
    constraint: Vec<Constraint>,
    #[serde(default)]
    duty: Vec<Rule>,
}

impl From<RuleInput> for Rule {
    fn from(input: RuleInput) -> Self {
        Self {
            action: input.action.0,
            constraints: input.constraint,
            duties: input.duty,
        }
    }
}

#[derive(Deserialize)]
#[serde(try_from = "String")]
struct Action(NamedNode);

impl TryFrom<String> for Action {
    type Error = String;

    fn try_from(text: String) -> Result<Self, String> {
        terms::open(&text, ACTIONS, "action").map(Self)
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
        crate::checked::<ConstraintInput, _, _>(deserializer)
    }
}

impl TryFrom<ConstraintInput> for Constraint {
    type Error = String;

    fn try_from(input: ConstraintInput) -> Result<Self, String> {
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
        match (logical.next(), logical.next(), left_operand, operator, right_operand) {
            (None, _, Some(left), Some(operator), Some(right)) => atomic(&left, &operator, &right, unit.as_deref()),
            (Some((operator, operands)), None, None, None, None) if !operands.is_empty() && unit.is_none() => {
                Ok(Self::Logical { operator, operands })
            }
            _ => Err("a constraint has either `leftOperand`, `operator` and `rightOperand`, or one of `and`, `or`, \
                      `xone` and `andSequence` with a list of constraints"
                .into()),
        }
    }
}

fn atomic(
    left: &str,
    operator: &str,
    right: &Value,
    unit: Option<&str>,
) -> Result<Constraint, String> {
    let left = terms::open(left, LEFT_OPERANDS, "left operand")?;
    let operator = terms::operator(operator).ok_or_else(|| {
        format!(
            "{} is not an ODRL operator; use one of: {OPERATORS}",
            quoted(operator)
        )
    })?;
    let right = match right {
        Value::Array(values) if values.is_empty() => {
            return Err("`rightOperand` is an empty list".into());
        }
        Value::Array(values) => values.iter().map(operand).collect::<Result<_, _>>()?,
        value => vec![operand(value)?],
    };
    if left == odrl::DATE_TIME {
        right
            .iter()
            .try_for_each(|value: &Term| date(text_of(value.as_ref())).map(drop))?;
    }
    let is_duration = |value: &Term| text_of(value.as_ref()).parse::<jiff::Span>().is_ok();
    if left.as_str().strip_prefix(odrl::NS) == Some("elapsedTime") && !right.iter().all(is_duration)
    {
        return Err(
            "`elapsedTime` is compared with a duration such as \"P30D\" or \"PT12H\"".into(),
        );
    }
    Ok(Constraint::Atomic {
        left,
        operator,
        right,
        unit: unit.map(reference).transpose()?,
    })
}

fn operand(value: &Value) -> Result<Term, String> {
    Ok(match value {
        Value::String(text) => Literal::from(text.as_str()).into(),
        Value::Bool(flag) => Literal::from(*flag).into(),
        Value::Number(number) => match number.as_f64().filter(|_| number.is_f64()) {
            Some(fraction) => Literal::new_typed_literal(fraction.to_string(), xsd::DECIMAL).into(),
            None => Literal::new_typed_literal(number.to_string(), xsd::INTEGER).into(),
        },
        Value::Object(fields) => return structured(fields),
        _ => return Err("`rightOperand` must be a value or a flat list of values".into()),
    })
}

fn structured(fields: &Map<String, Value>) -> Result<Term, String> {
    let field = |name: &str| fields.get(name).and_then(Value::as_str);
    // The last name is how a TOML date reaches a deserializer that does not know TOML.
    match (
        fields.len(),
        field("@id"),
        field("@value").zip(field("@type")),
        field("$__toml_private_datetime"),
    ) {
        (1, Some(id), ..) => reference(id).map(Term::from),
        (2, _, Some((value, datatype)), _) => {
            Ok(Literal::new_typed_literal(value, reference(datatype)?).into())
        }
        (1, _, _, Some(text)) => date(text).map(|when| when.literal().into()),
        _ => Err("a table as `rightOperand` has \"@id\", or \"@value\" and \"@type\"".into()),
    }
}

fn reference(text: &str) -> Result<NamedNode, String> {
    iri::absolute(text).ok_or_else(|| format!("{} is not an IRI", quoted(text)))
}

fn date(text: &str) -> Result<When, String> {
    When::parse(text).map_err(|error| format!("{} {error}", quoted(text)))
}
