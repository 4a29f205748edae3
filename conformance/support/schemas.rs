//! Validation against the official DSP schemas, which are in the shared folder, and against our own.

use std::cell::RefCell;
use std::collections::{BTreeSet, HashMap};
use std::path::Path;
use std::sync::LazyLock;

use super::{SHARED, Value, json, project, shared};

/// The versions whose schemas are used. Those of v0.8 describe a form that no connector sends.
pub(crate) const SCHEMA_VERSIONS: [&str; 2] = ["2025-1", "2024-1"];

/// The official schemas, by id.
static SCHEMAS: LazyLock<HashMap<String, Value>> = LazyLock::new(|| {
    let mut schemas = HashMap::new();
    collect(&shared("reference"), &mut schemas);
    schemas
});

thread_local! {
    static VALIDATED: RefCell<BTreeSet<String>> = RefCell::default();
}

fn collect(folder: &Path, schemas: &mut HashMap<String, Value>) {
    for path in std::fs::read_dir(folder)
        .unwrap()
        .map(|entry| entry.unwrap().path())
    {
        if path.is_dir() {
            collect(&path, schemas);
        } else if path.to_string_lossy().ends_with("-schema.json") {
            let schema: Value = serde_json::from_slice(&std::fs::read(path).unwrap()).unwrap();
            schemas.insert(schema["$id"].as_str().unwrap_or_default().into(), schema);
        }
    }
}

struct Official;

impl jsonschema::Retrieve for Official {
    fn retrieve(
        &self,
        uri: &jsonschema::Uri<String>,
    ) -> Result<Value, Box<dyn std::error::Error + Send + Sync>> {
        // Some of the 2025-1 schemas leave the slash out of their JSON pointers.
        let schema = SCHEMAS
            .get(uri.as_str())
            .ok_or_else(|| format!("no schema is {uri}"))?;
        Ok(serde_json::from_str(
            &schema
                .to_string()
                .replace("#definitions/", "#/definitions/"),
        )?)
    }
}

/// Checks `document` against an official schema, such as `catalog/dataset`. It fails without the shared folder.
#[track_caller]
pub(crate) fn validate(document: &Value, version: &str, name: &str) {
    let path = version.replace('-', "/");
    let schema = json!({"$ref": format!("https://w3id.org/dspace/{path}/{name}-schema.json")});
    let validator = jsonschema::options()
        .with_retriever(Official)
        .build(&schema)
        .unwrap();
    let errors: Vec<_> = validator
        .iter_errors(document)
        .map(|error| error.to_string())
        .collect();
    assert!(
        errors.is_empty(),
        "not a valid {version} {name}: {errors:#?}"
    );
    VALIDATED.with_borrow_mut(|names| names.insert(name.into()));
}

/// An extra check in a test of something else, made if the shared folder is given and `version` is one of
/// [`SCHEMA_VERSIONS`]. No message relies on it: `dsp::schemas` and `contracts::schemas` validate each kind.
#[track_caller]
pub(crate) fn validate_if_shared(document: &Value, version: &str, name: &str) {
    if std::env::var_os(SHARED).is_some() && SCHEMA_VERSIONS.contains(&version) {
        validate(document, version, name);
    }
}

/// The official schemas that this test's thread has validated against, in order of name.
pub(crate) fn validated() -> Vec<String> {
    VALIDATED.with_borrow(|names| names.iter().cloned().collect())
}

/// Checks `document` against a schema in `schemas/`, or against one of its definitions.
#[track_caller]
pub(crate) fn validate_own(document: &Value, name: &str, definition: &str) {
    let mut schema: Value =
        std::fs::read_to_string(project(&format!("schemas/{name}.schema.json")))
            .unwrap()
            .parse()
            .unwrap();
    if !definition.is_empty() {
        schema = json!({"$defs": schema["$defs"], "$ref": format!("#/$defs/{definition}")});
    }
    let errors: Vec<_> = jsonschema::validator_for(&schema)
        .unwrap()
        .iter_errors(document)
        .map(|e| e.to_string())
        .collect();
    assert!(
        errors.is_empty(),
        "not valid by the {name} schema: {errors:#?}"
    );
}
