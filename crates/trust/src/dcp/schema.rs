//! A credential's [`credentialSchema`](https://www.w3.org/TR/vc-data-model-2.0/#data-schemas).
//!
//! EDC and the DCP TCK apply the schema to each subject, and the
//! [W3C](https://www.w3.org/TR/vc-json-schema/) to the whole credential. Issuers write both kinds,
//! and only the second mentions `credentialSubject`.

use catbridge_model::expanded::members;
use catbridge_outbound::redacted;
use jsonschema::{PatternOptions, Retrieve, Uri, Validator};
use serde_json::{Value, json};
use url::Url;

use crate::json::list;
use crate::verify_error::SchemaError;

const SUBJECT: &str = "credentialSubject";
/// The most bytes in a schema.
const MAX_BYTES: usize = 256 << 10;
/// The most references in a schema. Each one that is followed takes stack.
const MAX_REFERENCES: usize = 256;
/// The most backtracking steps in matching one `pattern`.
const MAX_BACKTRACKING: usize = 100_000;

#[derive(Debug)]
pub(super) struct Schema {
    validator: Validator,
    is_for_whole_credential: bool,
}

impl Schema {
    pub(super) fn compile(mut url: Url, body: &[u8]) -> Result<Self, SchemaError> {
        if body.len() > MAX_BYTES {
            return Err(SchemaError::TooLarge(MAX_BYTES));
        }
        let document: Value = serde_json::from_slice(body).map_err(|_| SchemaError::NotJson)?;
        // A JsonSchemaCredential wraps the schema.
        let schema = document
            .pointer("/credentialSubject/jsonSchema")
            .unwrap_or(&document);
        let all_members = nested_members(schema);
        let is_reference = |name: &str| matches!(name, "$ref" | "$dynamicRef" | "$recursiveRef");
        let references = all_members.iter().filter(|(name, _)| is_reference(name));
        if references.count() > MAX_REFERENCES {
            return Err(SchemaError::TooManyReferences(MAX_REFERENCES));
        }
        let is_for_whole_credential = all_members.iter().any(|(name, value)| match *name {
            "properties" => value.get(SUBJECT).is_some(),
            "required" => members(value).iter().any(|required| required == SUBJECT),
            _ => false,
        });
        url.set_fragment(None);
        let options = jsonschema::options()
            .with_base_uri(url.as_str())
            .with_retriever(NoRetrieval)
            .with_pattern_options(PatternOptions::fancy_regex().backtrack_limit(MAX_BACKTRACKING))
            .should_validate_formats(false);
        let validator = options.build(schema).map_err(|error| {
            tracing::warn!(
                "the credential schema {} cannot be used: {:?}",
                redacted(&url),
                error.to_string()
            );
            SchemaError::Unusable
        })?;
        Ok(Self {
            validator,
            is_for_whole_credential,
        })
    }

    pub(super) fn check(&self, credential: &Value) -> Result<(), SchemaError> {
        let subjects = list(credential, SUBJECT);
        let is_valid = if !self.is_for_whole_credential {
            subjects
                .iter()
                .all(|subject| self.validator.is_valid(subject))
        } else if let [only] = subjects {
            // EDC wraps a single subject in an array, and a schema may expect either form.
            let forms = [only.clone(), json!([only])];
            forms
                .into_iter()
                .any(|form| self.validator.is_valid(&with_subject(credential, form)))
        } else {
            self.validator.is_valid(credential)
        };
        if !is_valid {
            return Err(SchemaError::NotConforming);
        }
        Ok(())
    }
}

fn with_subject(credential: &Value, subject: Value) -> Value {
    let mut document = credential.as_object().cloned().unwrap_or_default();
    document.insert(SUBJECT.into(), subject);
    document.into()
}

/// The members of every object in `root`, at any depth.
fn nested_members(root: &Value) -> Vec<(&str, &Value)> {
    let mut found = Vec::new();
    let mut pending = vec![root];
    while let Some(node) = pending.pop() {
        match node {
            Value::Array(items) => pending.extend(items),
            Value::Object(object) => {
                found.extend(object.iter().map(|(name, value)| (name.as_str(), value)));
                pending.extend(object.values());
            }
            _ => {}
        }
    }
    found
}

/// Resolves every external `$ref` to the empty schema, so that nothing is fetched and the rest is
/// still checked.
struct NoRetrieval;

impl Retrieve for NoRetrieval {
    fn retrieve(
        &self,
        uri: &Uri<String>,
    ) -> Result<Value, Box<dyn std::error::Error + Send + Sync>> {
        tracing::warn!(
            "a credential schema refers to {:?}, which is neither fetched nor checked",
            uri.as_str()
        );
        Ok(json!({}))
    }
}
