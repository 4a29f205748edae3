//! The well-known documents by which a connector learns how to talk to us. They are the same for everyone.

use axum::http::header::CONTENT_TYPE;
use axum::response::{IntoResponse, Response};
use catbridge_harvest::Source;
use catbridge_node::Settings;
use serde_json::Value;

use crate::context::RequestContext;
use crate::http::error::{HttpError, JSON};
use crate::http::percent::encode;

/// See [Exposure of Versions](https://eclipse-dataspace-protocol-base.github.io/DataspaceProtocol/2025-1-err1/#exposure-of-dataspace-protocol-versions).
pub(crate) async fn versions(cx: RequestContext) -> Result<Response, HttpError> {
    let settings = cx.node().settings();
    let auth = settings.trust.auth_metadata();
    respond(&catbridge_dsp::VersionResponse::of(&settings.site, auth.as_ref()).to_json())
}

/// Each source has a DSP endpoint of its own, and so a child path here.
pub(crate) async fn trust(cx: RequestContext) -> Result<Response, HttpError> {
    let settings = cx.node().settings();
    let path = |source: &Source| format!("/.well-known/dspace-trust/{}", encode(&source.name));
    let mut proofs = settings.trust.proof_metadata(None);
    if let Value::Object(fields) = &mut proofs {
        fields.insert("paths".into(), known_to_all(&settings).map(path).collect());
    }
    respond(&proofs)
}

pub(crate) async fn source_trust(cx: RequestContext) -> Result<Response, HttpError> {
    let settings = cx.node().settings();
    let name = cx.last_segment();
    let source = known_to_all(&settings).find(|source| source.name == name);
    let source = source.ok_or_else(|| HttpError::not_found("there is no source with this name"))?;
    respond(&settings.trust.proof_metadata(Some(&source.audience)))
}

pub(crate) async fn did(cx: RequestContext) -> Result<Response, HttpError> {
    let settings = cx.node().settings();
    respond(&settings.own_key.did_document(&settings.site))
}

fn known_to_all(settings: &Settings) -> impl Iterator<Item = &Source> {
    let anyone = settings.trust.anonymous();
    settings
        .harvester
        .sources()
        .filter(move |source| anyone.viewer().sees(&source.audience))
}

fn respond(document: &Value) -> Result<Response, HttpError> {
    Ok(([(CONTENT_TYPE, JSON)], document.to_string()).into_response())
}
