//! Reads the [ODRL](https://www.w3.org/TR/odrl-model/) rules of another provider's offer. Spelling is
//! normalised; meaning and order are kept.

use catbridge_model::expanded::{Expanded, local_name};
use catbridge_model::vocab::{EDC, cb, odrl, sent, xsd};
use catbridge_model::{Object, PropertyList, iri, policy, quoted};
use oxrdf::{Literal, NamedNode, NamedNodeRef, Term};
use serde_json::Value;

const RULES: [&str; 6] = [
    "permission",
    "prohibition",
    "obligation",
    "duty",
    "consequence",
    "remedy",
];
const LOGICAL_OPERATORS: [&str; 4] = ["and", "andSequence", "or", "xone"];
const OTHER_TERMS: [&str; 12] = [
    "action",
    "assignee",
    "assigner",
    "constraint",
    "leftOperand",
    "operator",
    "profile",
    "refinement",
    "rightOperand",
    "rightOperandReference",
    "target",
    "unit",
];
/// EDC's older names for operators.
const OPERATOR_ALIASES: [(&str, &str); 8] = [
    ("geq", "gteq"),
    ("leq", "lteq"),
    ("term-lteq", "lteq"),
    ("in", "isPartOf"),
    ("has_part", "hasPart"),
    ("is_all_of", "isAllOf"),
    ("is_any_of", "isAnyOf"),
    ("is_none_of", "isNoneOf"),
];

/// Why an offer cannot be stated in DSP.
#[derive(Debug, thiserror::Error)]
pub(super) enum OfferError {
    #[error("it is only a reference")]
    OnlyAReference,
    #[error("it has another target than its dataset, or an action or constraint outside a rule")]
    MisplacedTerm,
    #[error("a rule does not have exactly one action")]
    NotOneAction,
    #[error(
        "a constraint is neither a left operand, an operator and a right operand, \
         nor one logical operator"
    )]
    MalformedConstraint,
    #[error("an action has a refinement")]
    RefinedAction,
    #[error("{} is not an ODRL operator", quoted(.0))]
    UnknownOperator(String),
    /// It holds the role of the value, such as `action`.
    #[error("an {0} has no name")]
    Unnamed(String),
}

/// The statements of a policy, rule or constraint. A target that is `dataset` is left out, as DSP
/// requires in a catalogue.
pub(super) fn statements(node: Expanded<'_>, dataset: &str) -> Result<PropertyList, OfferError> {
    let mut statements = Vec::new();
    for (key, value) in node.statements() {
        let local = local_name(key);
        // Under a missing type or EDC's vocabulary, ODRL's names lose their namespace.
        let is_odrl = key.starts_with(odrl::NS) || key.starts_with(EDC) || key == local;
        let term = RULES
            .iter()
            .chain(&LOGICAL_OPERATORS)
            .chain(&OTHER_TERMS)
            .find(|known| is_odrl && known.eq_ignore_ascii_case(local))
            .copied();
        let spelling = spelling_note(term, value, dataset)?;
        let value = match term {
            None if key == cb::ORIGIN_ID.as_str() || key.starts_with(sent::NS) => continue,
            Some("target") if value.text().as_deref() == Some(dataset) => continue,
            Some(term) if RULES.contains(&term) => Object::Node(rule(value, dataset)?),
            Some(term) if term == "constraint" || LOGICAL_OPERATORS.contains(&term) => {
                Object::Node(constraint(value, dataset)?)
            }
            Some("action") => action(value)?,
            Some("operator") => operator(value)?,
            Some("leftOperand") => iri_or_literal(&required_name(value, "left operand")?),
            Some("assigner" | "assignee" | "profile" | "target") => {
                iri_or_literal(&required_name(value, local)?)
            }
            _ => plain_value(value, dataset)?,
        };
        let property = match term {
            Some(term) => NamedNode::new_unchecked(format!("{}{term}", odrl::NS)),
            None => iri::resolve(key, None).unwrap_or_else(|| iri::own("rel", key)),
        };
        statements.push((property, value));
        statements.extend(spelling);
    }
    Ok(PropertyList(statements))
}

/// A `sent:` statement of how a value was spelt, where the provider would not accept another spelling.
fn spelling_note(
    term: Option<&str>,
    value: Expanded<'_>,
    dataset: &str,
) -> Result<Option<(NamedNode, Object)>, OfferError> {
    let is_native = matches!(
        value.0.get("@value"),
        Some(Value::Bool(_) | Value::Number(_))
    );
    Ok(match term {
        Some("rightOperand") if is_native && value.types().next().is_none() => {
            Some((sent::NATIVE_VALUE.into(), plain_value(value, dataset)?))
        }
        Some("action") => value
            .first(&["type"])
            .map(|name| (sent::ACTION_TYPE.into(), literal(&name))),
        _ => None,
    })
}

fn rule(node: Expanded<'_>, dataset: &str) -> Result<PropertyList, OfferError> {
    let rule = statements(node, dataset)?;
    if count(&rule, odrl::ACTION) == 1 {
        Ok(rule)
    } else {
        Err(OfferError::NotOneAction)
    }
}

fn constraint(node: Expanded<'_>, dataset: &str) -> Result<PropertyList, OfferError> {
    let constraint = statements(node, dataset)?;
    let logical = [odrl::AND, odrl::AND_SEQUENCE, odrl::OR, odrl::XONE]
        .into_iter()
        .filter(|operator| has(&constraint, *operator))
        .count();
    let atomic = [odrl::LEFT_OPERAND, odrl::OPERATOR, odrl::RIGHT_OPERAND]
        .map(|property| count(&constraint, property));
    match (logical, atomic) {
        (1, [0, 0, 0]) | (0, [1, 1, (1..)]) => Ok(constraint),
        _ => Err(OfferError::MalformedConstraint),
    }
}

fn action(node: Expanded<'_>) -> Result<Object, OfferError> {
    if node
        .statements()
        .any(|(key, _)| !matches!(local_name(key), "type" | "value" | "includedIn"))
    {
        return Err(OfferError::RefinedAction);
    }
    let text = match node.first(&["type", "value"]) {
        Some(text) => text,
        None => required_name(node, "action")?,
    };
    Ok(match policy::action(text.trim_start_matches(EDC)) {
        Some(action) => Object::Term(action.into()),
        None => iri_or_literal(&text),
    })
}

fn operator(node: Expanded<'_>) -> Result<Object, OfferError> {
    let text = required_name(node, "operator")?;
    let alias = OPERATOR_ALIASES
        .iter()
        .find(|(alias, _)| alias.eq_ignore_ascii_case(local_name(&text)));
    let known = policy::operator(alias.map_or(text.trim_start_matches(EDC), |(_, name)| name));
    known
        .map(|operator| Object::Term(operator.into()))
        .ok_or(OfferError::UnknownOperator(text))
}

fn plain_value(node: Expanded<'_>, dataset: &str) -> Result<Object, OfferError> {
    let Some(text) = node.literal() else {
        if let Some(id) = node.id() {
            return Ok(iri_or_literal(id));
        }
        return statements(node, dataset).map(Object::Node);
    };
    let native = match node.0.get("@value") {
        Some(Value::Bool(_)) => Some(xsd::BOOLEAN),
        Some(Value::Number(number)) if number.is_f64() => Some(xsd::DOUBLE),
        Some(Value::Number(_)) => Some(xsd::INTEGER),
        _ => None,
    };
    let datatype = node
        .types()
        .next()
        .and_then(iri::absolute)
        .or(native.map(Into::into));
    Ok(Object::Term(match (node.language(), datatype) {
        (Some(language), _) => {
            Literal::new_language_tagged_literal_unchecked(text, language).into()
        }
        (None, Some(datatype)) => Literal::new_typed_literal(text, datatype).into(),
        (None, None) => Literal::from(text).into(),
    }))
}

fn required_name(node: Expanded<'_>, role: &str) -> Result<String, OfferError> {
    node.text()
        .filter(|text| !text.is_empty() && !text.starts_with('@'))
        .ok_or_else(|| OfferError::Unnamed(role.into()))
}

/// An IRI if `text` is exactly one. RDF would drop any other name, so it is kept as text.
pub(super) fn iri_or_literal(text: &str) -> Object {
    let iri = iri::absolute(text).filter(|iri| iri.as_str() == text);
    iri.map_or_else(|| literal(text), |iri| Object::Term(iri.into()))
}

pub(super) fn literal(text: &str) -> Object {
    Object::Term(Term::from(Literal::from(text)))
}

fn count(statements: &PropertyList, property: NamedNodeRef<'_>) -> usize {
    statements
        .0
        .iter()
        .filter(|(given, _)| *given == property)
        .count()
}

pub(super) fn has(statements: &PropertyList, property: NamedNodeRef<'_>) -> bool {
    count(statements, property) > 0
}
