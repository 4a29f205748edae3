//! The members that [ODRL](https://www.w3.org/TR/odrl-vocab/) gives to the parts of a policy.

use super::evaluation::LOGICAL_OPERATORS;
use super::normal_form::PolicyNode;

const OF_RULE: [&str; 13] = [
    "uid",
    "action",
    "constraint",
    "duty",
    "consequence",
    "remedy",
    "failure",
    "relation",
    "target",
    "output",
    "function",
    "assigner",
    "assignee",
];
const OF_ACTION: [&str; 4] = ["type", "refinement", "includedIn", "implies"];
const OF_CONSTRAINT: [&str; 8] = [
    "uid",
    "leftOperand",
    "operator",
    "rightOperand",
    "rightOperandReference",
    "dataType",
    "unit",
    "status",
];

/// A member of a rule, an action or a constraint that ODRL does not have there, and which of the three has it.
pub(super) fn unknown_member(policy: &PolicyNode) -> Option<(&str, &'static str)> {
    under(policy, &["permission", "prohibition", "obligation"]).find_map(in_rule)
}

fn in_rule(rule: &PolicyNode) -> Option<(&str, &'static str)> {
    // ODRL has a dozen functions of a party, such as `compensatedParty`.
    let is_known = |name: &str| OF_RULE.contains(&name) || name.ends_with("Party");
    own_member(rule, "rule", is_known)
        .or_else(|| under(rule, &["action"]).find_map(in_action))
        .or_else(|| under(rule, &["constraint"]).find_map(in_constraint))
        .or_else(|| under(rule, &["duty", "consequence", "remedy"]).find_map(in_rule))
}

fn in_action(action: &PolicyNode) -> Option<(&str, &'static str)> {
    own_member(action, "action", |name| OF_ACTION.contains(&name))
        .or_else(|| under(action, &["refinement"]).find_map(in_constraint))
}

fn in_constraint(constraint: &PolicyNode) -> Option<(&str, &'static str)> {
    let is_known = |name: &str| OF_CONSTRAINT.contains(&name) || LOGICAL_OPERATORS.contains(&name);
    own_member(constraint, "constraint", is_known)
        .or_else(|| under(constraint, &LOGICAL_OPERATORS).find_map(in_constraint))
}

/// A name with a colon is an IRI in another vocabulary.
fn own_member<'a>(
    node: &'a PolicyNode,
    place: &'static str,
    is_known: impl Fn(&str) -> bool,
) -> Option<(&'a str, &'static str)> {
    let PolicyNode::Node(members) = node else {
        return None;
    };
    let name = members
        .keys()
        .find(|name| !name.contains(':') && !is_known(name))?;
    Some((name, place))
}

fn under<'a>(
    node: &'a PolicyNode,
    properties: &'static [&'static str],
) -> impl Iterator<Item = &'a PolicyNode> {
    properties.iter().flat_map(|property| node.all(property))
}
