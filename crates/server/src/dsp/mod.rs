//! The Dataspace Protocol's catalogue binding.

pub(crate) mod discovery;
pub(crate) mod federated;
mod paging;

use std::collections::BTreeSet;
use std::sync::Arc;

use axum::body::Bytes;
use axum::extract::{Request, State};
use axum::http::Method;
use axum::http::header::CONTENT_TYPE;
use axum::http::request::Parts;
use axum::response::{IntoResponse, Response};
use catbridge_dsp::query::Query;
use catbridge_dsp::{CatalogError, Listing, Message, Version};
use catbridge_hypercat::search::Search;
use catbridge_store::{Page, Selection, Window};
use catbridge_trust::Caller;

use crate::client::Client;
use crate::failure::{Failure, JSON};
use crate::routes::decode;
use crate::{App, body, call, cors, joined};
use paging::Position;

/// One request, and what is known so far of the version to answer it in.
struct Exchange {
    app: Arc<App>,
    caller: Caller,
    client: Client,
    request: Parts,
    body: Bytes,
    /// The version in the path.
    routed: Option<Version>,
    /// The version of the message.
    spoken: Option<Version>,
    source: Option<String>,
}

pub(crate) async fn catalog(State(app): State<Arc<App>>, request: Request) -> Response {
    if request.method() == Method::OPTIONS {
        return cors::preflight("GET, HEAD, POST");
    }
    let (mut exchange, received) = Exchange::receive(app, request).await;
    let outcome = async { received.map(|()| exchange.catalog())?.await }.await;
    exchange.finish(outcome)
}

pub(crate) async fn dataset(State(app): State<Arc<App>>, request: Request) -> Response {
    if request.method() == Method::OPTIONS {
        return cors::preflight("GET, HEAD");
    }
    let (mut exchange, received) = Exchange::receive(app, request).await;
    let outcome = async { received.map(|()| exchange.dataset())?.await }.await;
    exchange.finish(outcome)
}

/// A `CatalogError` for a path that lies under DSP's routes but is none of them.
pub(crate) fn not_found(path: &str) -> Option<Response> {
    let first = path.split('/').nth(1)?;
    let version = Version::named(first).or((first == "catalog").then(Version::default))?;
    let reason = "there is no such endpoint; there are POST /catalog/request and GET /catalog/datasets/{id}, \
                  and negotiations and transfers under /2025-1 alone";
    Some(respond_with_error(Failure::not_found(reason), version))
}

fn respond_with_error(failure: Failure, version: Version) -> Response {
    let body = CatalogError::new(failure.code, &failure.reason).to_json(version);
    failure.respond(body)
}

impl From<CatalogError> for Failure {
    fn from(error: CatalogError) -> Self {
        Self::bad_request(error.code(), error)
    }
}

impl Exchange {
    async fn receive(app: Arc<App>, request: Request) -> (Self, Result<(), Failure>) {
        let (request, stream) = request.into_parts();
        let mut segments = request.uri.path().split('/').skip(1);
        let routed = segments.next().and_then(Version::named);
        let source = segments
            .next()
            .filter(|segment| *segment == "sources")
            .and(segments.next())
            .map(|name| decode(name).into());
        let body = body::read(&app, &request.headers, stream).await;
        let mut exchange = Self {
            app,
            caller: Caller::default(),
            client: Client::Address(None),
            request,
            body: Bytes::new(),
            routed,
            spoken: None,
            source,
        };
        let received = async {
            exchange.body = body?;
            (exchange.caller, exchange.client) =
                call::identify(&exchange.app, &exchange.request, call::Access::Identified).await?;
            Ok(())
        };
        let received = received.await;
        (exchange, received)
    }

    fn version(&self) -> Version {
        self.routed
            .or(self.spoken)
            .or_else(|| Version::mentioned_in(&String::from_utf8_lossy(&self.body)))
            .unwrap_or_default()
    }

    fn finish(&self, outcome: Result<Response, Failure>) -> Response {
        let mut response =
            outcome.unwrap_or_else(|failure| respond_with_error(failure, self.version()));
        call::mark_personal(&self.caller, response.headers_mut());
        cors::allow_any_page(response.headers_mut());
        response
    }

    async fn message(&mut self) -> Result<Message, Failure> {
        body::check_json(&self.request.headers)?;
        let message = match catbridge_dsp::Request::parse(&self.body)?.recognise() {
            Ok(message) => message,
            Err(unusual) => {
                self.app
                    .lanes
                    .queries
                    .run(&self.client, move || unusual.expand())
                    .await??
            }
        };
        self.spoken = Some(message.version());
        Ok(message)
    }

    /// The datasets that the route covers.
    fn scope(&self) -> Result<Selection, Failure> {
        let view = self.app.view(self.caller.viewer())?;
        match &self.source {
            Some(source) => self
                .app
                .check_source(source, &view)
                .map(|()| view.all().of_source(source)),
            None => Ok(view.all().merged()),
        }
    }

    fn listing(&self) -> Listing {
        if self.source.is_some() {
            Listing::Source
        } else {
            Listing::Merged
        }
    }

    async fn catalog(&mut self) -> Result<Response, Failure> {
        let token = paging::token_in(&self.request.uri);
        Failure::check_method(
            &self.request.method,
            if token.is_some() {
                "GET, HEAD, POST"
            } else {
                "POST"
            },
        )?;
        let resumed = token
            .map(|token| Position::open(&self.app, &token))
            .transpose()?;
        let position = match resumed {
            Some(position) if self.body.is_empty() || self.request.method != Method::POST => {
                position
            }
            Some(position) => position.check_against(&self.message().await?.query()?)?,
            None => Position::start(self.message().await?.query()?),
        };
        let (version, scope) = (self.version(), self.scope()?);
        let size = position
            .query
            .limit
            .unwrap_or(self.app.settings().page_size);
        let page = self
            .select(
                scope,
                &position.query,
                Window {
                    cursor: position.cursor.clone(),
                    size,
                },
            )
            .await?;
        let page = self.app.prepare(&self.client, page, Some(version)).await?;
        let links = position.links(&self.app, &page, version, self.source.as_deref());

        let renderer = page
            .view()
            .renderer(version)
            .ok_or_else(|| Failure::not_found("this version is not served"))?;
        let brokered = page
            .iter_from(0)
            .filter(|entry| entry.kind.is_brokered())
            .filter_map(|entry| Some((entry, entry.dsp(version)?)));
        let selection = page.selection();
        let services: BTreeSet<Vec<u8>> = brokered
            .flat_map(|(entry, json)| json.services(move |claim| selection.grants(entry, claim)))
            .collect();
        let (start, end) = (
            renderer.open(!page.is_empty()),
            renderer.close(!page.is_empty(), &services),
        );
        let listing = self.listing();
        let body = joined::body(start, page, end, move |page, entry, out| {
            if let Some(json) = entry.dsp(version) {
                json.write_in(listing, out, |claim| page.selection().grants(entry, claim));
            }
        });
        Ok(([(CONTENT_TYPE, JSON)], links, body).into_response())
    }

    async fn select(
        &self,
        scope: Selection,
        query: &Query,
        window: Window,
    ) -> Result<Page, Failure> {
        let searches = query
            .searches
            .iter()
            .map(|text| text.parse())
            .collect::<Result<Vec<Search>, _>>();
        let search =
            Search::All(searches.map_err(|error| CatalogError::filter(error.to_string()))?);
        if let Some(page) = scope
            .matching_quickly(&search)
            .and_then(|found| found.query_quickly(query, &window))
        {
            return Ok(page);
        }
        let query = query.clone();
        self.app
            .narrow(&self.client, scope, move |scope| {
                scope.matching(&search).query(&query, &window)
            })
            .await
    }

    async fn dataset(&mut self) -> Result<Response, Failure> {
        Failure::check_method(&self.request.method, "GET, HEAD")?;
        let id = self
            .request
            .uri
            .path()
            .split_once("/catalog/datasets/")
            .map(|(_, id)| decode(id).into_owned())
            .unwrap_or_default();
        if !self.body.is_empty() && self.message().await?.dataset()? != id {
            return Err(Failure::bad_request(
                "invalid-message",
                "the body names another dataset than the path",
            ));
        }
        let (version, scope) = (self.version(), self.scope()?);
        let document = scope.find(&id).and_then(|entry| {
            let json = entry
                .dsp(version)
                .filter(|json| json.is_in(self.listing()))?;
            Some(
                scope
                    .view()
                    .renderer(version)?
                    .document_in(self.listing(), json, |claim| scope.grants(entry, claim)),
            )
        });
        Ok((
            [(CONTENT_TYPE, JSON)],
            document.ok_or_else(|| Failure::not_found("there is no dataset with this id"))?,
        )
            .into_response())
    }
}
