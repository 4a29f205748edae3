//! Carries another provider's offers. Their spelling is mended and their meaning never is: an offer that DSP cannot
//! state is left out.

use std::collections::BTreeSet;

use base64::Engine;
use base64::prelude::BASE64_STANDARD;
use catbridge_model::expanded::{Expanded, local_name};
use catbridge_model::vocab::{EDC, cb, odrl, xsd};
use catbridge_model::{Description, Diagnostic, Said, Verbatim, iri, policy, quoted};
use oxrdf::{Literal, NamedNode, NamedNodeRef, Term};
use serde_json::Value;

const RULES: [&str; 6] = ["permission", "prohibition", "obligation", "duty", "consequence", "remedy"];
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

/// What surrounds an offer.
pub(super) struct Setting<'a> {
    pub(super) dataset: &'a str,
    pub(super) provider: Option<&'a str>,
    /// Contexts that might define its terms, and that we do not have.
    pub(super) contexts: &'a BTreeSet<String>,
}

pub(super) fn carry_offers(
    dataset: Expanded<'_>,
    setting: &Setting<'_>,
    description: &mut Description<'_>,
) -> Result<(), Diagnostic> {
    let (mut carried, mut refusals) = (Vec::new(), Vec::new());
    for node in dataset.values("hasPolicy") {
        match offer(node, setting, description) {
            Ok(offer) => {
                let id = node.first(&["originId"]).or(node.id().map(Into::into));
                carried.push((
                    format!("{}\n{}", id.as_deref().and_then(definition).unwrap_or_default(), offer.fingerprint()),
                    id,
                    offer,
                ));
            }
            Err(cause) => refusals.push(cause),
        }
    }
    if carried.is_empty() {
        let cause =
            refusals.pop().map_or("it has no offer".into(), |cause| format!("its offer cannot be carried: {cause}"));
        return Err(Diagnostic::set_aside("no-offer", cause));
    }
    // Offers are alternatives, so leaving one out grants nothing.
    refusals.into_iter().for_each(|cause| {
        description.note(Diagnostic::repaired("offer-left-out", format!("an offer cannot be carried: {cause}")))
    });
    carried.sort_by(|a, b| a.0.cmp(&b.0));
    carried.dedup_by(|a, b| a.0 == b.0);
    for (name, id, mut offer) in carried {
        offer.0.extend(id.map(|id| (cb::ORIGIN_ID.into(), words(&id))));
        description.carry_offer(&name, &offer);
    }
    Ok(())
}

/// The contract definition in an EDC offer id, whose last part is fresh in each answer.
fn definition(id: &str) -> Option<&str> {
    let parts: Vec<&str> = id.split(':').collect();
    let &[definition, _, _] = parts.as_slice() else { return None };
    BASE64_STANDARD.decode(definition).is_ok().then_some(definition)
}

fn offer(node: Expanded<'_>, setting: &Setting<'_>, description: &mut Description<'_>) -> Result<Verbatim, String> {
    if node.statements().next().is_none() && node.types().next().is_none() {
        return Err("it is only a reference".into());
    }
    let mut offer = statements(node, setting)?;
    if has(&offer, odrl::TARGET) || has(&offer, odrl::ACTION) || has(&offer, odrl::CONSTRAINT) {
        return Err("it has another target than its dataset, or an action or constraint outside a rule".into());
    }
    if !has(&offer, odrl::PERMISSION) && !has(&offer, odrl::PROHIBITION) {
        description.note(Diagnostic::repaired(
            "empty-offer",
            "an offer has no permission, which to EDC means any use; it is served as `use`",
        ));
        offer.0.push((
            odrl::PERMISSION.into(),
            Said::Node(Verbatim(vec![(odrl::ACTION.into(), Said::Term(odrl::USE.into()))])),
        ));
    }
    if !has(&offer, odrl::ASSIGNER) {
        // We must never stand as the assigner of another's offer.
        offer.0.push((odrl::ASSIGNER.into(), name(setting.provider.unwrap_or("urn:X-catbridge:unknown"))));
    }
    offer.0.extend(setting.contexts.iter().map(|url| (cb::CONTEXT.into(), words(url))));
    Ok(offer)
}

fn statements(node: Expanded<'_>, setting: &Setting<'_>) -> Result<Verbatim, String> {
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
        let value = match term {
            None if key == cb::ORIGIN_ID.as_str() => continue,
            Some("target") if value.text().as_deref() == Some(setting.dataset) => continue,
            Some(term) if RULES.contains(&term) => Said::Node(rule(value, setting)?),
            Some(term) if term == "constraint" || LOGICAL.contains(&term) => Said::Node(constraint(value, setting)?),
            Some("action") => action(value)?,
            Some("operator") => operator(value)?,
            Some("leftOperand") => name(&required(value, "left operand")?),
            Some("assigner" | "assignee" | "profile" | "target") => name(&required(value, local)?),
            _ => any(value, setting)?,
        };
        let property = term.map(|term| NamedNode::new_unchecked(format!("{}{term}", odrl::NS)));
        said.push((property.or_else(|| iri::resolve(key, None)).unwrap_or_else(|| iri::own("rel", key)), value));
    }
    Ok(Verbatim(said))
}

fn rule(node: Expanded<'_>, setting: &Setting<'_>) -> Result<Verbatim, String> {
    let rule = statements(node, setting)?;
    if count(&rule, odrl::ACTION) == 1 { Ok(rule) } else { Err("a rule does not have exactly one action".into()) }
}

fn constraint(node: Expanded<'_>, setting: &Setting<'_>) -> Result<Verbatim, String> {
    let constraint = statements(node, setting)?;
    let logical = [odrl::AND, odrl::AND_SEQUENCE, odrl::OR, odrl::XONE]
        .into_iter()
        .filter(|operator| has(&constraint, *operator))
        .count();
    let atomic = [odrl::LEFT_OPERAND, odrl::OPERATOR, odrl::RIGHT_OPERAND].map(|property| count(&constraint, property));
    match (logical, atomic) {
        (1, [0, 0, 0]) | (0, [1, 1, (1..)]) => Ok(constraint),
        _ => {
            Err("a constraint is neither a left operand, an operator and a right operand, nor one logical operator"
                .into())
        }
    }
}

fn action(node: Expanded<'_>) -> Result<Said, String> {
    if node.statements().any(|(key, _)| !matches!(local_name(key), "type" | "value" | "includedIn")) {
        return Err("an action has a refinement".into());
    }
    let text = node.first(&["type", "value"]).map_or_else(|| required(node, "action"), Ok)?;
    Ok(policy::action(text.trim_start_matches(EDC)).map_or_else(|| name(&text), |action| Said::Term(action.into())))
}

fn operator(node: Expanded<'_>) -> Result<Said, String> {
    let text = required(node, "operator")?;
    let alias = OPERATOR_ALIASES.iter().find(|(alias, _)| alias.eq_ignore_ascii_case(local_name(&text)));
    let known = policy::operator(alias.map_or(text.trim_start_matches(EDC), |(_, name)| name));
    known
        .map(|operator| Said::Term(operator.into()))
        .ok_or_else(|| format!("{} is not an ODRL operator", quoted(&text)))
}

fn any(node: Expanded<'_>, setting: &Setting<'_>) -> Result<Said, String> {
    let Some(text) = node.literal() else {
        return node.id().map_or_else(|| statements(node, setting).map(Said::Node), |id| Ok(name(id)));
    };
    let native = match node.0.get("@value") {
        Some(Value::Bool(_)) => Some(xsd::BOOLEAN),
        Some(Value::Number(number)) => Some(if number.is_f64() { xsd::DOUBLE } else { xsd::INTEGER }),
        _ => None,
    };
    let datatype = node.types().next().and_then(iri::absolute).or(native.map(Into::into));
    Ok(Said::Term(match (node.language(), datatype) {
        (Some(language), _) => Literal::new_language_tagged_literal_unchecked(text, language).into(),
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
fn name(text: &str) -> Said {
    let iri = iri::absolute(text).filter(|iri| iri.as_str() == text);
    iri.map_or_else(|| words(text), |iri| Said::Term(iri.into()))
}

fn words(text: &str) -> Said {
    Said::Term(Term::from(Literal::from(text)))
}

fn count(statements: &Verbatim, property: NamedNodeRef<'_>) -> usize {
    statements.0.iter().filter(|(given, _)| *given == property).count()
}

fn has(statements: &Verbatim, property: NamedNodeRef<'_>) -> bool {
    count(statements, property) > 0
}
