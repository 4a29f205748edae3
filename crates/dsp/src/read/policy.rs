//! Reads the rules of another provider's offer. Their spelling is mended, and their meaning and order never are.

use catbridge_model::expanded::{Expanded, local_name};
use catbridge_model::vocab::{EDC, cb, odrl, sent, xsd};
use catbridge_model::{Said, Verbatim, iri, policy, quoted};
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
const LOGICAL: [&str; 4] = ["and", "andSequence", "or", "xone"];
const OTHERS: [&str; 12] = [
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

/// What a policy, rule or constraint says. A target that is `dataset` is left out, as DSP wants in a catalogue.
pub(super) fn statements(node: Expanded<'_>, dataset: &str) -> Result<Verbatim, String> {
    let mut said = Vec::new();
    for (key, value) in node.statements() {
        let local = local_name(key);
        // Under a missing type or EDC's vocabulary, ODRL's names lose their namespace.
        let is_odrl = key.starts_with(odrl::NS) || key.starts_with(EDC) || key == local;
        let term = RULES
            .iter()
            .chain(&LOGICAL)
            .chain(&OTHERS)
            .find(|known| is_odrl && known.eq_ignore_ascii_case(local))
            .copied();
        let spelling = spelling_note(term, value, dataset)?;
        let value = match term {
            None if key == cb::ORIGIN_ID.as_str() || key.starts_with(sent::NS) => continue,
            Some("target") if value.text().as_deref() == Some(dataset) => continue,
            Some(term) if RULES.contains(&term) => Said::Node(rule(value, dataset)?),
            Some(term) if term == "constraint" || LOGICAL.contains(&term) => {
                Said::Node(constraint(value, dataset)?)
            }
            Some("action") => action(value)?,
            Some("operator") => operator(value)?,
            Some("leftOperand") => name(&required(value, "left operand")?),
            Some("assigner" | "assignee" | "profile" | "target") => name(&required(value, local)?),
            _ => any(value, dataset)?,
        };
        let property = term.map(|term| NamedNode::new_unchecked(format!("{}{term}", odrl::NS)));
        said.push((
            property
                .or_else(|| iri::resolve(key, None))
                .unwrap_or_else(|| iri::own("rel", key)),
            value,
        ));
        said.extend(spelling);
    }
    Ok(Verbatim(said))
}

/// How a value was spelt, where the provider's connector would not know it in another spelling.
fn spelling_note(
    term: Option<&str>,
    value: Expanded<'_>,
    dataset: &str,
) -> Result<Option<(NamedNode, Said)>, String> {
    let is_native = matches!(
        value.0.get("@value"),
        Some(Value::Bool(_) | Value::Number(_))
    );
    Ok(match term {
        Some("rightOperand") if is_native && value.types().next().is_none() => {
            Some((sent::NATIVE_VALUE.into(), any(value, dataset)?))
        }
        Some("action") => value
            .first(&["type"])
            .map(|name| (sent::ACTION_TYPE.into(), words(&name))),
        _ => None,
    })
}

fn rule(node: Expanded<'_>, dataset: &str) -> Result<Verbatim, String> {
    let rule = statements(node, dataset)?;
    if count(&rule, odrl::ACTION) == 1 {
        Ok(rule)
    } else {
        Err("a rule does not have exactly one action".into())
    }
}

fn constraint(node: Expanded<'_>, dataset: &str) -> Result<Verbatim, String> {
    let constraint = statements(node, dataset)?;
    let logical = [odrl::AND, odrl::AND_SEQUENCE, odrl::OR, odrl::XONE]
        .into_iter()
        .filter(|operator| has(&constraint, *operator))
        .count();
    let atomic = [odrl::LEFT_OPERAND, odrl::OPERATOR, odrl::RIGHT_OPERAND]
        .map(|property| count(&constraint, property));
    match (logical, atomic) {
        (1, [0, 0, 0]) | (0, [1, 1, (1..)]) => Ok(constraint),
        _ => {
            Err("a constraint is neither a left operand, an operator and a right operand, nor one logical operator"
                .into())
        }
    }
}

fn action(node: Expanded<'_>) -> Result<Said, String> {
    if node
        .statements()
        .any(|(key, _)| !matches!(local_name(key), "type" | "value" | "includedIn"))
    {
        return Err("an action has a refinement".into());
    }
    let text = node
        .first(&["type", "value"])
        .map_or_else(|| required(node, "action"), Ok)?;
    Ok(policy::action(text.trim_start_matches(EDC))
        .map_or_else(|| name(&text), |action| Said::Term(action.into())))
}

fn operator(node: Expanded<'_>) -> Result<Said, String> {
    let text = required(node, "operator")?;
    let alias = OPERATOR_ALIASES
        .iter()
        .find(|(alias, _)| alias.eq_ignore_ascii_case(local_name(&text)));
    let known = policy::operator(alias.map_or(text.trim_start_matches(EDC), |(_, name)| name));
    known
        .map(|operator| Said::Term(operator.into()))
        .ok_or_else(|| format!("{} is not an ODRL operator", quoted(&text)))
}

fn any(node: Expanded<'_>, dataset: &str) -> Result<Said, String> {
    let Some(text) = node.literal() else {
        return node.id().map_or_else(
            || statements(node, dataset).map(Said::Node),
            |id| Ok(name(id)),
        );
    };
    let native = match node.0.get("@value") {
        Some(Value::Bool(_)) => Some(xsd::BOOLEAN),
        Some(Value::Number(number)) => Some(if number.is_f64() {
            xsd::DOUBLE
        } else {
            xsd::INTEGER
        }),
        _ => None,
    };
    let datatype = node
        .types()
        .next()
        .and_then(iri::absolute)
        .or(native.map(Into::into));
    Ok(Said::Term(match (node.language(), datatype) {
        (Some(language), _) => {
            Literal::new_language_tagged_literal_unchecked(text, language).into()
        }
        (None, Some(datatype)) => Literal::new_typed_literal(text, datatype).into(),
        (None, None) => Literal::from(text).into(),
    }))
}

fn required(node: Expanded<'_>, what: &str) -> Result<String, String> {
    node.text()
        .filter(|text| !text.is_empty() && !text.starts_with('@'))
        .ok_or_else(|| format!("an {what} has no name"))
}

/// An IRI if `text` is exactly one. RDF would drop any other name, so it is kept as text.
pub(super) fn name(text: &str) -> Said {
    let iri = iri::absolute(text).filter(|iri| iri.as_str() == text);
    iri.map_or_else(|| words(text), |iri| Said::Term(iri.into()))
}

pub(super) fn words(text: &str) -> Said {
    Said::Term(Term::from(Literal::from(text)))
}

fn count(statements: &Verbatim, property: NamedNodeRef<'_>) -> usize {
    statements
        .0
        .iter()
        .filter(|(given, _)| *given == property)
        .count()
}

pub(super) fn has(statements: &Verbatim, property: NamedNodeRef<'_>) -> bool {
    count(statements, property) > 0
}
