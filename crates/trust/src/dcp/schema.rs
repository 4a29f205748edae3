//! A credential's [`credentialSchema`](https://www.w3.org/TR/vc-data-model-2.0/#data-schemas).
//!
//! EDC and the DCP TCK apply the schema to each subject, and the [W3C](https://www.w3.org/TR/vc-json-schema/) to the
//! whole credential. Issuers write both kinds, and only the second speaks of `credentialSubject`.

use std::sync::Arc;

use catbridge_model::expanded::members;
use catbridge_outbound::{Call, shown};
use jsonschema::{PatternOptions, Retrieve, Uri, Validator};
use serde_json::{Value, json};
use url::Url;

use super::Verifier;
use super::credential::Credential;
use crate::error::VerifyError;
use crate::{PATIENCE, jwt};

const SUBJECT: &str = "credentialSubject";
/// The most schemas that one credential may name.
const MAX_SCHEMAS: usize = 8;
/// The most bytes in a schema.
const MAX_BYTES: usize = 256 << 10;
/// The most references in a schema. Each one that is followed takes stack.
const MAX_REFERENCES: usize = 256;
/// The most steps back in matching one `pattern`.
const MAX_BACKTRACKING: usize = 100_000;

#[derive(Debug)]
pub(super) struct Schema {
    validator: Validator,
    is_for_whole_credential: bool,
}

impl Verifier<'_> {
    /// Checks a credential whose signature has passed, so that only a trusted issuer chooses what is fetched.
    pub(super) async fn check_schemas(
        &self,
        credential: &Credential<'_>,
    ) -> Result<(), VerifyError> {
        let entries = credential.all("credentialSchema");
        if entries.len() > MAX_SCHEMAS {
            return Err(format!("it names more than {MAX_SCHEMAS} schemas").into());
        }
        for entry in entries.iter().filter(|entry| is_json_schema(entry)) {
            let schema = self
                .schema(entry)
                .await
                .map_err(|error| error.within("its credentialSchema"))?;
            let document = credential.decoded();
            run_blocking(move || schema.check(&document)).await?;
        }
        Ok(())
    }

    async fn schema(&self, entry: &Value) -> Result<Arc<Schema>, VerifyError> {
        let id = entry.as_str().or_else(|| jwt::text(entry, "id"));
        let url = self.check_scheme(id.and_then(|id| id.parse().ok()).ok_or("it has no URL")?)?;
        self.dcp
            .schemas
            .get(url.clone(), self.dcp.cache_for, || self.fetch_schema(url))
            .await
    }

    async fn fetch_schema(&self, url: Url) -> Result<Arc<Schema>, VerifyError> {
        let body = self.outbound.read(Call::get(url.clone()), PATIENCE).await;
        let body = body
            .map_err(|error| super::unavailable("a credential's schema cannot be had", &error))?;
        run_blocking(move || Schema::compile(url, &body).map(Arc::new)).await
    }
}

/// The type has many spellings, such as `JsonSchemaValidator2018`. Other languages, such as SHACL, are not checked.
fn is_json_schema(entry: &Value) -> bool {
    jwt::text(entry, "type").is_none_or(|kind| kind.to_ascii_lowercase().contains("jsonschema"))
}

async fn run_blocking<T: Send + 'static>(
    work: impl FnOnce() -> Result<T, VerifyError> + Send + 'static,
) -> Result<T, VerifyError> {
    let outcome = tokio::task::spawn_blocking(work).await;
    outcome.map_err(|_| VerifyError::Unavailable("a credential's schema cannot be applied"))?
}

impl Schema {
    fn compile(mut url: Url, body: &[u8]) -> Result<Self, VerifyError> {
        if body.len() > MAX_BYTES {
            return Err(format!("it is over {MAX_BYTES} bytes").into());
        }
        let document: Value = serde_json::from_slice(body).map_err(|_| "it is not JSON")?;
        // A JsonSchemaCredential wraps the schema.
        let schema = document
            .pointer("/credentialSubject/jsonSchema")
            .unwrap_or(&document);
        let all_members = nested_members(schema);
        let is_reference = |name: &str| matches!(name, "$ref" | "$dynamicRef" | "$recursiveRef");
        if all_members
            .iter()
            .filter(|(name, _)| is_reference(name))
            .count()
            > MAX_REFERENCES
        {
            return Err(format!("it has more than {MAX_REFERENCES} references").into());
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
                shown(&url),
                error.to_string()
            );
            "it is not a JSON Schema that can be used here"
        })?;
        Ok(Self {
            validator,
            is_for_whole_credential,
        })
    }

    fn check(&self, credential: &Value) -> Result<(), VerifyError> {
        let subjects = credential.get(SUBJECT).map_or(&[][..], members);
        let is_valid = if !self.is_for_whole_credential {
            subjects
                .iter()
                .all(|subject| self.validator.is_valid(subject))
        } else if let [only] = subjects {
            // A lone subject means the same in a list, where EDC puts it, and a schema may want either form.
            let forms = [only.clone(), json!([only])];
            forms
                .into_iter()
                .any(|form| self.validator.is_valid(&with_subject(credential, form)))
        } else {
            self.validator.is_valid(credential)
        };
        if is_valid {
            Ok(())
        } else {
            Err("it does not conform to its credentialSchema".into())
        }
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

/// Gives the empty schema for every other document, so that nothing is fetched and the rest is still checked.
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
