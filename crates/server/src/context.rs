//! What every route outside DSP does around its handler: CORS, the method, and the caller.

use std::sync::Arc;

use axum::body::{Body, Bytes};
use axum::extract::Request;
use axum::http::request::Parts;
use axum::http::{HeaderMap, HeaderValue, Method, StatusCode, header};
use axum::response::{IntoResponse, Response};
use catbridge_hypercat::search::parameters;
use catbridge_store::View;
use catbridge_trust::Caller;

use crate::client::Client;
use crate::failure::Failure;
use crate::routes::decode;
use crate::{App, body, cors};

/// A handler at work.
pub(crate) trait Handling:
    Future<Output = Result<Response, Failure>> + Send + 'static
{
}
impl<F: Future<Output = Result<Response, Failure>> + Send + 'static> Handling for F {}

#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Access {
    /// Credentials are not looked at, and no rate limit applies: a probe, or a file that the pages need.
    Unlimited,
    /// Credentials are not looked at.
    Open,
    /// The answer depends on who asks.
    Identified,
    /// The same, and one to whom the catalogue is closed may read it as empty.
    EvenIfClosed,
    /// The caller must be known.
    Party,
    /// The handler looks for a transfer's token.
    Transfer,
}

/// A request, and who made it.
pub(crate) struct Call {
    pub(crate) app: Arc<App>,
    pub(crate) caller: Caller,
    pub(crate) client: Client,
    pub(crate) request: Parts,
    pub(crate) body: Bytes,
}

pub(crate) async fn answer<F: Handling>(
    app: Arc<App>,
    request: Request,
    access: Access,
    methods: &'static str,
    handler: fn(Call) -> F,
) -> Response {
    let (request, body) = request.into_parts();
    let mut response = match request.method {
        Method::OPTIONS => cors::preflight(methods),
        _ => handle(app, request, body, access, methods, handler)
            .await
            .into_response(),
    };
    let headers = response.headers_mut();
    cors::allow_any_page(headers);
    headers.insert(
        header::X_CONTENT_TYPE_OPTIONS,
        HeaderValue::from_static("nosniff"),
    );
    response
}

async fn handle<F: Handling>(
    app: Arc<App>,
    request: Parts,
    body: Body,
    access: Access,
    methods: &'static str,
    handler: fn(Call) -> F,
) -> Result<Response, Failure> {
    // PAS 212 has no 405.
    let status = if request.uri.path().split('/').nth(1) == Some("cat") {
        StatusCode::NOT_IMPLEMENTED
    } else {
        StatusCode::METHOD_NOT_ALLOWED
    };
    Failure::check_method(&request.method, methods)
        .map_err(|failure| failure.with_status(status))?;
    let body = body::read(&app, &request.headers, body).await?;
    if matches!(access, Access::Unlimited | Access::Open | Access::Transfer) {
        let client = Client::at(&request, &app.settings().proxy);
        // A pull counts against its consumer, whom its handler finds.
        if access == Access::Open {
            check_rate(&app, &client)?;
        }
        return handler(Call {
            app,
            caller: Caller::default(),
            client,
            request,
            body,
        })
        .await;
    }
    let (caller, client) = identify(&app, &request, access).await?;
    let mut response = handler(Call {
        app,
        caller: caller.clone(),
        client,
        request,
        body,
    })
    .await
    .into_response();
    mark_personal(&caller, response.headers_mut());
    Ok(response)
}

/// Finds who is calling, and counts the request against them. One that is refused counts against its address.
pub(crate) async fn identify(
    app: &App,
    request: &Parts,
    access: Access,
) -> Result<(Caller, Client), Failure> {
    let settings = Arc::clone(&app.settings());
    let identified = settings.trust.identify(&request.headers, app).await;
    let client = match identified.as_ref().ok().and_then(Caller::proof) {
        Some(proof) => Client::proved(proof),
        None => Client::at(request, &settings.proxy),
    };
    check_rate(app, &client)?;
    let caller = identified.inspect_err(|refusal| tracing::debug!("{refusal}"))?;
    if access != Access::EvenIfClosed {
        caller.check_admitted()?;
    }
    app.check_settled(&caller)?;
    Ok((caller, client))
}

pub(crate) fn check_rate(app: &App, client: &Client) -> Result<(), Failure> {
    app.rate
        .check(client, app.settings().limits.requests_per_minute)
}

/// Used tokens are in the journal, so that one is refused by every node and after a restart.
impl catbridge_trust::Ledger for App {
    async fn is_first_use(&self, mark: &[u8], expires: i64) -> Option<bool> {
        let mark = mark.to_vec();
        self.store
            .write(move |tx| tx.use_token(&mark, expires * 1000))
            .await
            .ok()
    }
}

/// Keeps caches from giving one caller's answer to another, or an old one to anybody.
pub(crate) fn mark_personal(caller: &Caller, headers: &mut HeaderMap) {
    let policy = if caller.id().is_some() {
        "private, no-cache"
    } else {
        "no-cache"
    };
    headers.insert(header::CACHE_CONTROL, HeaderValue::from_static(policy));
    headers.append(
        header::VARY,
        HeaderValue::from_static("Authorization, x-api-key"),
    );
}

impl Call {
    pub(crate) fn view(&self) -> Result<View, Failure> {
        self.app.view(self.caller.viewer())
    }

    /// Runs work that takes milliseconds or more in the caller's turn, off the threads that answer quick requests.
    pub(crate) async fn render<T: Send + 'static>(
        &self,
        work: impl FnOnce() -> T + Send + 'static,
    ) -> Result<T, Failure> {
        self.app.lanes.rendering.run(&self.client, work).await
    }

    pub(crate) fn last_segment(&self) -> String {
        decode(
            self.request
                .uri
                .path()
                .rsplit('/')
                .next()
                .unwrap_or_default(),
        )
        .into()
    }

    pub(crate) fn header(&self, name: &str) -> Option<&str> {
        self.request.headers.get(name)?.to_str().ok()
    }

    pub(crate) fn parameters(&self) -> Result<Parameters, Failure> {
        Parameters::parse(self.request.uri.query().unwrap_or_default())
    }

    /// The body as text, in the charset that it is marked with.
    pub(crate) fn text(&self) -> Result<String, Failure> {
        let charset = self
            .header("content-type")
            .and_then(catbridge_model::text::Charset::in_media_type);
        catbridge_model::text::decode(&self.body, charset).map_err(|_| {
            Failure::bad_request(
                "invalid-message",
                "the body is not UTF-8, and its Content-Type names no other charset",
            )
        })
    }
}

/// The parameters of a query string that have not been taken yet.
#[derive(Clone)]
pub(crate) struct Parameters(pub(crate) Vec<(String, String)>);

impl Parameters {
    pub(crate) fn parse(query: &str) -> Result<Self, Failure> {
        let mut all = parameters(query).map_err(invalid_parameter)?;
        // Browser libraries add this one to get past caches.
        all.retain(|(name, _)| name != "_");
        Ok(Self(all))
    }

    pub(crate) fn take(&mut self, name: &str) -> Result<Option<String>, Failure> {
        let mut values = self
            .0
            .extract_if(.., |(given, _)| given == name)
            .map(|(_, value)| value);
        match (values.next(), values.next()) {
            (value, None) => Ok(value),
            _ => Err(invalid_parameter(format!("{name} is given twice"))),
        }
    }

    pub(crate) fn take_count(
        &mut self,
        name: &str,
        least: usize,
    ) -> Result<Option<usize>, Failure> {
        let read = |text: String| text.parse().ok().filter(|count| *count >= least);
        let complaint = || invalid_parameter(format!("{name} must be a whole number from {least}"));
        self.take(name)?
            .map(|text| read(text).ok_or_else(complaint))
            .transpose()
    }

    /// A query string of these and `more`.
    pub(crate) fn with(&self, more: &[(&str, &str)]) -> String {
        url::form_urlencoded::Serializer::new(String::new())
            .extend_pairs(&self.0)
            .extend_pairs(more)
            .finish()
    }
}

pub(crate) fn invalid_parameter(reason: impl ToString) -> Failure {
    Failure::bad_request("invalid-parameter", reason)
}
