//! `/openapi.json`, made from the table of routes.

use axum::http::header::CONTENT_TYPE;
use axum::response::{IntoResponse, Response};
use serde_json::{Map, Value, json};

use crate::call::{Access, Call};
use crate::failure::{Failure, JSON};
use crate::routes::{self, Route};

pub(crate) async fn document(call: Call) -> Result<Response, Failure> {
    let paths: Map<String, Value> = routes::table()
        .iter()
        .map(|route| (route.path.replace("{*", "{"), operations(route)))
        .collect();
    let document = json!({
        "openapi": "3.1.0",
        "info": {"title": "catbridge", "version": env!("CARGO_PKG_VERSION"), "license": {"name": "Apache-2.0", "identifier": "Apache-2.0"}},
        "servers": [{"url": call.app.settings().site.base_url()}],
        "paths": paths,
        "components": {"securitySchemes": {
            "key": {"type": "apiKey", "in": "header", "name": catbridge_trust::API_KEY},
            "token": {"type": "http", "scheme": "bearer", "description": "A key, an issuer's JWT, or a DCP self-issued token"},
            "transfer": {"type": "http", "scheme": "bearer", "description": "The token in a TransferStartMessage"},
        }},
    });
    Ok(([(CONTENT_TYPE, JSON)], format!("{document:#}\n")).into_response())
}

fn operations(route: &Route) -> Value {
    let about = &route.about;
    let in_path = route
        .path
        .split(['{', '}'])
        .skip(1)
        .step_by(2)
        .map(|name| (name.trim_start_matches('*'), "path"));
    let parameters = in_path.chain(
        about
            .parameters
            .split_whitespace()
            .map(|name| (name, "query")),
    );
    let parameters: Vec<Value> =
        parameters.map(|(name, place)| json!({"name": name, "in": place, "required": place == "path", "schema": {"type": "string"}})).collect();
    let content = |types: &str, schema: &Option<String>| -> Map<String, Value> {
        let media = schema.as_ref().map_or(
            json!({}),
            |url| json!({"schema": {"externalDocs": {"url": url}}}),
        );
        types
            .split_whitespace()
            .map(|name| (name.into(), media.clone()))
            .collect()
    };
    let operation = |method: &str| {
        let security = match route.access {
            Access::Unlimited | Access::Open => json!([]),
            Access::Transfer => json!([{"transfer": []}]),
            Access::Party => json!([{"key": []}, {"token": []}]),
            Access::Identified | Access::EvenIfClosed => json!([{}, {"key": []}, {"token": []}]),
        };
        let responses = json!({
            "2XX": {"description": about.summary, "content": content(about.gives, &None)},
            "default": {"description": "A failure, with a code and a reason in the form of the face's protocol"},
        });
        let body = matches!(method, "POST" | "PUT").then(|| {
            (
                "requestBody",
                json!({"content": content(about.takes, &about.schema)}),
            )
        });
        let fixed = [
            ("summary", about.summary.into()),
            ("tags", json!([about.face])),
            ("security", security),
            ("responses", responses),
        ];
        (
            method.to_lowercase(),
            fixed.into_iter().chain(body).collect::<Value>(),
        )
    };
    let methods = route
        .methods
        .split(", ")
        .filter(|method| *method != "HEAD")
        .map(operation);
    methods
        .chain((!parameters.is_empty()).then(|| ("parameters".into(), parameters.into())))
        .collect()
}
