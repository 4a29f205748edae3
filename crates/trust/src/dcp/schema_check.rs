//! Checks a credential against the schemas that it names, which are fetched and cached.

use std::sync::Arc;

use catbridge_outbound::OutboundRequest;
use serde_json::Value;
use url::Url;

use super::credential::Credential;
use super::schema::Schema;
use super::verifier::{Verifier, log_outage};
use crate::fetch::FETCH_TIMEOUT;
use crate::json::text;
use crate::verify_error::{Outage, SchemaError, VerifyError};

/// The most schemas that one credential may name.
const MAX_SCHEMAS: usize = 8;

impl Verifier<'_> {
    /// Call it after verifying the signature, so that only a trusted issuer chooses what is
    /// fetched.
    pub(super) async fn check_schemas(
        &self,
        credential: &Credential<'_>,
    ) -> Result<(), VerifyError> {
        let entries = credential.values("credentialSchema");
        if entries.len() > MAX_SCHEMAS {
            return Err(SchemaError::TooManySchemas(MAX_SCHEMAS).into());
        }
        for entry in entries.iter().filter(|entry| is_json_schema(entry)) {
            let schema = self.schema(entry).await;
            let schema = schema.map_err(|error| error.within("its credentialSchema"))?;
            let document = credential.decoded();
            run_blocking(move || schema.check(&document)).await?;
        }
        Ok(())
    }

    async fn schema(&self, entry: &Value) -> Result<Arc<Schema>, VerifyError> {
        let id = entry.as_str().or_else(|| text(entry, "id"));
        let url = id
            .and_then(|id| id.parse().ok())
            .ok_or(VerifyError::NoUrl)?;
        self.check_scheme(&url)?;
        let fetch = || self.fetch_schema(url.clone());
        self.dcp.schemas.get(&url, self.dcp.cache_for, fetch).await
    }

    async fn fetch_schema(&self, url: Url) -> Result<Arc<Schema>, VerifyError> {
        let request = OutboundRequest::get(url.clone());
        let body = self.outbound.read(request, FETCH_TIMEOUT).await;
        let body = body.map_err(|error| log_outage(Outage::Schema, &error))?;
        run_blocking(move || Schema::compile(url, &body).map(Arc::new)).await
    }
}

/// The type has many spellings, such as `JsonSchemaValidator2018`. Other languages, such as SHACL,
/// are not checked.
fn is_json_schema(entry: &Value) -> bool {
    text(entry, "type").is_none_or(|kind| kind.to_ascii_lowercase().contains("jsonschema"))
}

async fn run_blocking<T: Send + 'static>(
    work: impl FnOnce() -> Result<T, SchemaError> + Send + 'static,
) -> Result<T, VerifyError> {
    match tokio::task::spawn_blocking(work).await {
        Ok(outcome) => Ok(outcome?),
        Err(_panic) => Err(Outage::SchemaValidator.into()),
    }
}
