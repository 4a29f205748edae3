//! Pages for people.

use axum::response::{Html, IntoResponse, Response};

use crate::call::Call;
use crate::failure::Failure;

pub(crate) async fn home(call: Call) -> Result<Response, Failure> {
    let base = call.app.settings().site.base_url().replace('&', "&amp;");
    let link = |path: &str| format!("<li><a href=\"{base}{path}\">{path}</a>");
    let links =
        ["/.well-known/dspace-version", "/cat", "/catalog.ttl", "/data.json", "/rest/help.txt"].map(link).concat();
    let head = format!(
        "<meta charset=\"utf-8\"><title>catbridge</title><meta content=\"dcip-basic-rest-endpoint\" value=\"{base}/rest\">"
    );
    Ok(Html(format!("<!doctype html><html lang=\"en\"><head>{head}</head><body><ul>{links}</ul></body></html>"))
        .into_response())
}
