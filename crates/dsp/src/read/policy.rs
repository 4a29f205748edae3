//! Reads the [ODRL](https://www.w3.org/TR/odrl-model/) rules of another provider's offer. Spelling is
//! normalised; meaning and order are kept.

use catbridge_model::expanded::{Expanded, local_name};
use catbridge_model::vocab::{EDC, cb, odrl, rdf, sent};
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
    #[error("a rule does not have at least one action")]
    NoAction,
    #[error(
        "a constraint is neither a left operand, an operator and a right operand, \
         nor one logical operator"
    )]
    MalformedConstraint,
    #[error("a refinement is not a constraint")]
    MalformedRefinement,
    #[error("a party or a target has a refinement")]
    RefinedReference,
    #[error("{} is not an ODRL operator", quoted(.0))]
    UnknownOperator(String),
    /// It holds the role of the value, such as `action`.
    #[error("its {0} has no name")]
    Unnamed(String),
}

/// The ids by which an offer may name its dataset.
pub(super) type DatasetIds<'a> = &'a [String];

/// The statements of a policy, rule or constraint. A target that is `dataset` is left out, as DSP
/// requires in a catalogue.
pub(super) fn statements(
    node: Expanded<'_>,
    dataset: DatasetIds<'_>,
) -> Result<PropertyList, OfferError> {
    let mut statements = Vec::new();
    for (key, value) in node.statements() {
        let local = local_name(key);
        // Under a missing type, a missing context or EDC's vocabulary, ODRL's names lose their
        // namespace.
        let is_odrl = key == local
            || [odrl::NS, "odrl:", EDC]
                .iter()
                .any(|start| key.starts_with(start));
        let term = RULES
            .iter()
            .chain(&LOGICAL_OPERATORS)
            .chain(&OTHER_TERMS)
            .find(|known| is_odrl && known.eq_ignore_ascii_case(local))
            .copied();
        let spelling = spelling_note(term, value, dataset)?;
        let value = match term {
            None if key == cb::ORIGIN_ID.as_str() || key.starts_with(sent::NS) => continue,
            Some("assigner" | "assignee" | "target")
                if value.values("refinement").next().is_some() =>
            {
                return Err(OfferError::RefinedReference);
            }
            Some("target") if value.text().is_some_and(|id| dataset.contains(&id)) => continue,
            Some(term) if RULES.contains(&term) => Object::Node(rule(value, dataset)?),
            Some(term) if term == "constraint" || LOGICAL_OPERATORS.contains(&term) => {
                Object::Node(constraint(value, dataset)?)
            }
            Some("refinement") => {
                let refinement = constraint(value, dataset);
                Object::Node(refinement.map_err(|_| OfferError::MalformedRefinement)?)
            }
            Some("action") => action(value, dataset)?,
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
    dataset: DatasetIds<'_>,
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

fn rule(node: Expanded<'_>, dataset: DatasetIds<'_>) -> Result<PropertyList, OfferError> {
    let rule = statements(node, dataset)?;
    if has(&rule, odrl::ACTION) {
        Ok(rule)
    } else {
        Err(OfferError::NoAction)
    }
}

fn constraint(node: Expanded<'_>, dataset: DatasetIds<'_>) -> Result<PropertyList, OfferError> {
    let constraint = statements(node, dataset)?;
    let logical = [odrl::AND, odrl::AND_SEQUENCE, odrl::OR, odrl::XONE]
        .into_iter()
        .filter(|operator| has(&constraint, *operator))
        .count();
    let [left, operator, right, reference] = [
        odrl::LEFT_OPERAND,
        odrl::OPERATOR,
        odrl::RIGHT_OPERAND,
        odrl::RIGHT_OPERAND_REFERENCE,
    ]
    .map(|property| count(&constraint, property));
    match (logical, [left, operator, right + reference]) {
        (1, [0, 0, 0]) | (0, [1, 1, (1..)]) => Ok(constraint),
        _ => Err(OfferError::MalformedConstraint),
    }
}

/// An action's name, or a node with the name as its `rdf:value` if more is said of it, as in a
/// [refinement](https://www.w3.org/TR/odrl-model/#constraint-action).
fn action(node: Expanded<'_>, dataset: DatasetIds<'_>) -> Result<Object, OfferError> {
    let text = match node.first(&["type", "value"]) {
        Some(text) => text,
        None => required_name(node, "action")?,
    };
    let name = match policy::action(text.trim_start_matches(EDC)) {
        Some(action) => Object::Term(action.into()),
        None => iri_or_literal(&text),
    };
    let is_name = |key: &str| matches!(local_name(key), "type" | "value");
    if node
        .statements()
        .all(|(key, _)| is_name(key) || local_name(key) == "includedIn")
    {
        return Ok(name);
    }
    let mut refined = statements(node, dataset)?;
    refined
        .0
        .retain(|(property, _)| !is_name(property.as_str()));
    refined.0.insert(0, (rdf::VALUE.into(), name));
    Ok(Object::Node(refined))
}

/// The first node in an offer of which only the id or name is kept, though more is said of it.
pub(super) fn reduced_node(offer: Expanded<'_>) -> Option<String> {
    let mut nodes = vec![offer];
    while let Some(node) = nodes.pop() {
        for (key, value) in node.statements() {
            let name = local_name(key);
            let mut parts = RULES.iter().chain(&LOGICAL_OPERATORS).chain(&[
                "constraint",
                "refinement",
                "action",
            ]);
            let is_part = parts.any(|part| part.eq_ignore_ascii_case(name));
            if !is_part && value.statements().next().is_some() && value.id().is_some() {
                return value.text();
            }
            if name == "action" && value.first(&["includedIn"]).is_some() {
                return value.first(&["type", "value"]).or(value.text());
            }
            nodes.push(value);
        }
    }
    None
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

fn plain_value(node: Expanded<'_>, dataset: DatasetIds<'_>) -> Result<Object, OfferError> {
    let Some(text) = node.literal() else {
        if let Some(id) = node.id() {
            return Ok(iri_or_literal(id));
        }
        return statements(node, dataset).map(Object::Node);
    };
    Ok(Object::Term(match (node.language(), node.datatype()) {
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
