//! The JSON Schemas of the config's types that check themselves as they are read, and so cannot derive one.

use schemars::{Schema, SchemaGenerator, json_schema};
use serde_json::json;

pub(super) fn policy_rules(generator: &mut SchemaGenerator) -> Schema {
    let list = |name: &str| json!({"type": "array", "items": {"$ref": format!("#/$defs/{name}")}});
    let text = json!({"type": "string"});
    let constraints = list("Constraint");
    let rule = json!({"action": text, "constraint": constraints, "duty": list("Rule")});
    let constraint = json!({
        "leftOperand": text, "operator": text, "rightOperand": {}, "unit": text,
        "and": constraints, "or": constraints, "xone": constraints, "andSequence": constraints,
    });
    for (name, properties, required) in [
        ("Rule", rule, json!(["action"])),
        ("Constraint", constraint, json!([])),
    ] {
        let table = json!({"type": "object", "properties": properties, "required": required, "additionalProperties": false});
        generator.definitions_mut().insert(name.into(), table);
    }
    json_schema!({"type": "array", "items": {"$ref": "#/$defs/Rule"}})
}

pub(super) fn mapping_rules(_: &mut SchemaGenerator) -> Schema {
    let text = json!({"type": "string"});
    json_schema!({"type": "array", "items": {
        "description": "Maps a rel to a property.",
        "type": "object",
        "properties": {"rel": text, "property": text, "as": text, "split": text, "language": text, "source": text},
        "required": ["rel", "property"],
        "additionalProperties": false,
    }})
}
