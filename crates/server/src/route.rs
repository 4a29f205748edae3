//! One row of the route table: a path, its handler, and what the OpenAPI document says of it.

use std::sync::Arc;

use axum::extract::Request;
use axum::response::Response;
use catbridge_dsp::Version;
use futures_util::FutureExt;
use futures_util::future::BoxFuture;

use crate::context::{self, Access, RequestContext};
use crate::http::error::{HttpError, JSON};
use crate::server::Server;

pub(crate) type Handler =
    Arc<dyn Fn(Arc<Server>, Request) -> BoxFuture<'static, Response> + Send + Sync>;

pub(crate) struct Route {
    pub(crate) path: String,
    pub(crate) access: Access,
    /// As in an `Allow` header.
    pub(crate) methods: &'static str,
    pub(crate) docs: RouteDocs,
    pub(crate) handler: Handler,
}

/// What the OpenAPI document says of a route. Lists have spaces between their members.
#[derive(Clone, Default)]
pub(crate) struct RouteDocs {
    pub(crate) face: &'static str,
    pub(crate) summary: &'static str,
    pub(crate) parameters: &'static str,
    pub(crate) request_types: &'static str,
    pub(crate) response_types: &'static str,
    /// The URL of the official schema of the request's body.
    pub(crate) request_schema: Option<String>,
}

impl Route {
    /// A route whose handler gets a request that has been read and authenticated.
    pub(crate) fn new<H, F>(path: &str, access: Access, methods: &'static str, handler: H) -> Self
    where
        H: Fn(RequestContext) -> F + Clone + Send + Sync + 'static,
        F: Future<Output = Result<Response, HttpError>> + Send + 'static,
    {
        Self::raw(path, access, methods, move |server, request| {
            context::respond(server, request, access, methods, handler.clone())
        })
    }

    /// A route whose protocol has error messages of its own, and whose handler therefore checks the method and the caller.
    pub(crate) fn raw<H, F>(path: &str, access: Access, methods: &'static str, handler: H) -> Self
    where
        H: Fn(Arc<Server>, Request) -> F + Send + Sync + 'static,
        F: Future<Output = Response> + Send + 'static,
    {
        Self {
            path: path.into(),
            access,
            methods,
            docs: RouteDocs::default(),
            handler: Arc::new(move |server, request| handler(server, request).boxed()),
        }
    }

    pub(crate) fn gives(mut self, media_types: &'static str, summary: &'static str) -> Self {
        self.docs.response_types = media_types;
        self.docs.summary = summary;
        self
    }

    pub(crate) fn takes(mut self, media_types: &'static str) -> Self {
        self.docs.request_types = media_types;
        self
    }

    /// It takes this message of DSP 2025-1, whose schema is in `folder`.
    pub(crate) fn takes_message(mut self, folder: &str, message_type: &str) -> Self {
        let mut kebab_case = String::new();
        for letter in message_type.chars() {
            if letter.is_uppercase() && !kebab_case.is_empty() {
                kebab_case.push('-');
            }
            kebab_case.push(letter.to_ascii_lowercase());
        }
        let namespace = Version::V2025_1.namespace();
        self.docs.request_schema = Some(format!("{namespace}{folder}/{kebab_case}-schema.json"));
        self.takes(JSON)
    }

    pub(crate) fn parameters(mut self, names: &'static str) -> Self {
        self.docs.parameters = names;
        self
    }
}
