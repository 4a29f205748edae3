//! `/openapi.json`, made from the route table.

use axum::http::header::CONTENT_TYPE;
use axum::response::{IntoResponse, Response};
use serde_json::{Map, Value, json};

use crate::context::{Access, RequestContext};
use crate::http::error::JSON;
use crate::route::Route;

const FAILURE: &str = "A failure, with a code and a reason in the form of the face's protocol";

pub(crate) fn document(cx: RequestContext, routes: &[Route]) -> Response {
    let paths: Map<String, Value> = routes
        .iter()
        .map(|route| (route.path.replace("{*", "{"), path_item(route)))
        .collect();
    let bearer =
        |description: &str| json!({"type": "http", "scheme": "bearer", "description": description});
    let document = json!({
        "openapi": "3.1.0",
        "info": {
            "title": "catbridge",
            "version": env!("CARGO_PKG_VERSION"),
            "license": {"name": "Apache-2.0", "identifier": "Apache-2.0"},
        },
        "servers": [{"url": cx.node().settings().site.base_url()}],
        "paths": paths,
        "components": {"securitySchemes": {
            "key": {"type": "apiKey", "in": "header", "name": catbridge_trust::API_KEY},
            "token": bearer("A key, an issuer's JWT, or a DCP self-issued token"),
            "transfer": bearer("The token in a TransferStartMessage"),
        }},
    });
    ([(CONTENT_TYPE, JSON)], format!("{document:#}\n")).into_response()
}

fn path_item(route: &Route) -> Value {
    let mut item = Map::new();
    for method in route.methods.split(", ").filter(|method| *method != "HEAD") {
        item.insert(method.to_lowercase(), operation(route, method));
    }
    let in_path = route.path.split(['{', '}']).skip(1).step_by(2);
    let mut parameters: Vec<Value> = in_path
        .map(|name| parameter(name.trim_start_matches('*'), "path"))
        .collect();
    parameters.extend(
        route
            .docs
            .parameters
            .split_whitespace()
            .map(|name| parameter(name, "query")),
    );
    if !parameters.is_empty() {
        item.insert("parameters".into(), parameters.into());
    }
    item.into()
}

fn parameter(name: &str, location: &str) -> Value {
    json!({"name": name, "in": location, "required": location == "path", "schema": {"type": "string"}})
}

fn operation(route: &Route, method: &str) -> Value {
    let docs = &route.docs;
    let security = match route.access {
        Access::Unlimited | Access::Open => json!([]),
        Access::Transfer => json!([{"transfer": []}]),
        Access::Party | Access::Admin => json!([{"key": []}, {"token": []}]),
        Access::Identified | Access::EvenIfClosed => json!([{}, {"key": []}, {"token": []}]),
    };
    let responses = json!({
        "2XX": {"description": docs.summary, "content": content(docs.response_types, None)},
        "default": {"description": FAILURE},
    });
    let mut operation = Map::new();
    operation.insert("summary".into(), json!(docs.summary));
    operation.insert("tags".into(), json!([docs.face]));
    operation.insert("security".into(), security);
    operation.insert("responses".into(), responses);
    if matches!(method, "POST" | "PUT") {
        let content = content(docs.request_types, docs.request_schema.as_deref());
        operation.insert("requestBody".into(), json!({"content": content}));
    }
    operation.into()
}

fn content(media_types: &str, schema: Option<&str>) -> Map<String, Value> {
    let media = match schema {
        Some(url) => json!({"schema": {"externalDocs": {"url": url}}}),
        None => json!({}),
    };
    media_types
        .split_whitespace()
        .map(|name| (name.into(), media.clone()))
        .collect()
}
