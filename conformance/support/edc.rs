//! What Eclipse EDC does with a policy: the form that it holds, the request that it makes of that, and its check of
//! the agreement.

use serde_json::Map;

use super::{CATENA_X, CONTEXT, Value, expand, json, list, text};

const ODRL: &str = "http://www.w3.org/ns/odrl/2/";
const CX: &str = "https://w3id.org/catenax/2025/9/policy/";
const RULES: [&str; 3] = ["permission", "prohibition", "obligation"];
const OPERATORS: &str = "eq neq lt lteq gt gteq isA hasPart isPartOf isAllOf isAnyOf isNoneOf";

/// A policy as EDC holds it. Two are equal as trees, in which order counts.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Policy {
    rules: Map<String, Value>,
    assigner: String,
    /// Every other member. EDC compares these, and does not send them.
    others: Map<String, Value>,
}

fn values(node: &Value, name: &str) -> Vec<Value> {
    list(&node[format!("{ODRL}{name}")])
}

/// The values of a property in any namespace, since older connectors have some wrong.
fn named(node: &Value, name: &str) -> Vec<Value> {
    let is_named = |key: &str| key.rsplit(['/', '#']).next() == Some(name);
    node.as_object()
        .unwrap()
        .iter()
        .filter(|(key, _)| is_named(key))
        .flat_map(|(_, values)| list(values))
        .collect()
}

/// The dataset id, offer id and policy of each offer in a catalogue. EDC rejects a page with one that it cannot read.
pub(crate) fn read_catalog(catalog: &Value) -> Result<Vec<(String, String, Policy)>, String> {
    let catalog = expand(catalog);
    let participant = text(&named(&catalog, "participantId")[0]);
    let mut offers = Vec::new();
    for dataset in named(&catalog, "dataset") {
        for offer in values(&dataset, "hasPolicy") {
            offers.push((
                text(&dataset["@id"]),
                text(&offer["@id"]),
                Policy::read(&offer, &participant)?,
            ));
        }
    }
    Ok(offers)
}

impl Policy {
    /// A copy of a compact offer. The management API wants an assigner, so a client fills in a missing one.
    pub(crate) fn copy(context: &Value, offer: &Value, participant: &str) -> Self {
        let dataset =
            expand(&json!({"@context": context, "@type": "Dataset", "hasPolicy": [offer]}));
        Self::read(&values(&dataset, "hasPolicy")[0], participant).unwrap()
    }

    /// The policy in a `ContractAgreementMessage`.
    pub(crate) fn agreed_in(message: &Value) -> Self {
        let mut agreement = named(&expand(message), "agreement").remove(0);
        agreement
            .as_object_mut()
            .unwrap()
            .retain(|key, _| !key.ends_with("/timestamp"));
        Self::read(&agreement, "").unwrap()
    }

    fn read(policy: &Value, participant: &str) -> Result<Self, String> {
        let mut rules = Map::new();
        for kind in RULES {
            rules.insert(kind.into(), each(policy, kind, rule)?);
        }
        let is_known = |key: &str| {
            let name = key.strip_prefix(ODRL).unwrap_or_default();
            key.starts_with('@')
                || RULES.contains(&name)
                || matches!(name, "target" | "assigner" | "assignee")
        };
        let mut others = policy.as_object().unwrap().clone();
        others.retain(|key, _| !is_known(key));
        Ok(Self {
            rules,
            assigner: values(policy, "assigner")
                .first()
                .map_or(participant.into(), text),
            others,
        })
    }

    /// The context and the offer of a request. Tractus-X sends Catena-X terms bare.
    pub(crate) fn request(&self, offer_id: &str, target: &str) -> (Value, Value) {
        let mut offer =
            json!({"@id": offer_id, "@type": "Offer", "assigner": self.assigner, "target": target});
        for (kind, rules) in self
            .rules
            .iter()
            .filter(|(_, rules)| !list(rules).is_empty())
        {
            offer[kind] = sent(kind, rules);
        }
        let is_tractus_x = json!(self.rules).to_string().contains(CX);
        let context = if is_tractus_x {
            json!([
                "https://w3id.org/tractusx/auth/v1.0.0",
                CATENA_X,
                CONTEXT,
                "https://w3id.org/edc/dspace/v0.0.1"
            ])
        } else {
            json!([CONTEXT, "https://w3id.org/edc/dspace/v0.0.1"])
        };
        (context, offer)
    }
}

fn each(
    node: &Value,
    name: &str,
    read: fn(&Value) -> Result<Value, String>,
) -> Result<Value, String> {
    values(node, name).iter().map(read).collect()
}

fn rule(node: &Value) -> Result<Value, String> {
    let action = values(node, "action").pop().ok_or("a rule has no action")?;
    // Early connectors name an action by its `odrl:type`, and read no other form.
    let action = values(&action, "type")
        .first()
        .map_or_else(|| text(&action), text);
    Ok(
        json!({"action": action, "constraint": each(node, "constraint", constraint)?, "duty": each(node, "duty", rule)?}),
    )
}

/// A `unit` is dropped, and an `andSequence` is taken for an atomic constraint that lacks its parts.
fn constraint(node: &Value) -> Result<Value, String> {
    if let Some(name) = ["and", "or", "xone"]
        .into_iter()
        .find(|name| !values(node, name).is_empty())
    {
        return Ok(json!({name: each(node, name, constraint)?}));
    }
    let part = |name: &str| {
        values(node, name)
            .first()
            .map(text)
            .ok_or(format!("a constraint has no {name}"))
    };
    let left = part("leftOperand")?;
    let operator = part("operator")?;
    OPERATORS
        .split(' ')
        .find(|name| operator == format!("{ODRL}{name}"))
        .ok_or("an operator is not known")?;
    let right = match values(node, "rightOperand").as_slice() {
        [one] => one.get("@value").unwrap_or(one).clone(),
        several => several.into(),
    };
    Ok(json!({"leftOperand": left, "operator": operator, "rightOperand": right}))
}

/// A part of a held policy as it is sent. An operand that is not text is sent as the text of its JSON.
fn sent(key: &str, held: &Value) -> Value {
    match (key, held) {
        ("rightOperand", Value::String(_)) => held.clone(),
        ("rightOperand", _) => held.to_string().into(),
        (_, Value::String(iri)) => match iri.strip_prefix(ODRL) {
            Some(name) if key == "operator" || name == "use" => name.into(),
            Some(name) => format!("odrl:{name}").into(),
            None => iri.trim_start_matches(CX).into(),
        },
        (_, Value::Array(parts)) => parts.iter().map(|part| sent(key, part)).collect(),
        _ => {
            let members = held
                .as_object()
                .unwrap()
                .iter()
                .filter(|(_, value)| **value != json!([]));
            members
                .map(|(key, value)| (key.clone(), sent(key, value)))
                .collect()
        }
    }
}
