//! The well-known documents by which a connector learns how to talk to us. They are the same for everyone.

use axum::http::header::CONTENT_TYPE;
use axum::response::{IntoResponse, Response};
use catbridge_harvest::Source;
use serde_json::Value;

use crate::Settings;
use crate::call::Call;
use crate::failure::{Failure, JSON};
use crate::routes::encode;

pub(crate) async fn versions(call: Call) -> Result<Response, Failure> {
    let settings = call.app.settings();
    respond(&catbridge_dsp::version_listing(
        &settings.site,
        settings.trust.auth().as_ref(),
    ))
}

/// Each source has a DSP endpoint of its own, and so a child path here.
pub(crate) async fn trust(call: Call) -> Result<Response, Failure> {
    let settings = call.app.settings();
    let path = |source: &Source| format!("/.well-known/dspace-trust/{}", encode(&source.name));
    let mut proofs = settings.trust.proofs(None);
    if let Value::Object(fields) = &mut proofs {
        fields.insert("paths".into(), known_to_all(&settings).map(path).collect());
    }
    respond(&proofs)
}

pub(crate) async fn source_trust(call: Call) -> Result<Response, Failure> {
    let (settings, name) = (call.app.settings(), call.last_segment());
    let source = known_to_all(&settings).find(|source| source.name == name);
    let source = source.ok_or_else(|| Failure::not_found("there is no source with this name"))?;
    respond(&settings.trust.proofs(Some(&source.audience)))
}

pub(crate) async fn did(call: Call) -> Result<Response, Failure> {
    let settings = call.app.settings();
    respond(&settings.own_key.document(&settings.site))
}

fn known_to_all(settings: &Settings) -> impl Iterator<Item = &Source> {
    let anyone = settings.trust.anonymous();
    settings
        .harvester
        .sources()
        .filter(move |source| anyone.viewer().sees(&source.audience))
}

fn respond(document: &Value) -> Result<Response, Failure> {
    Ok(([(CONTENT_TYPE, JSON)], document.to_string()).into_response())
}
