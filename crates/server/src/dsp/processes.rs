//! The provider's endpoints in the HTTPS bindings of
//! [contract negotiation](https://eclipse-dataspace-protocol-base.github.io/DataspaceProtocol/2025-1-err1/#negotiation-http) and
//! [transfer](https://eclipse-dataspace-protocol-base.github.io/DataspaceProtocol/2025-1-err1/#transfer-http).

use std::sync::Arc;

use axum::body::Body;
use axum::extract::Request;
use axum::http::header::{CACHE_CONTROL, CONTENT_TYPE};
use axum::http::{HeaderValue, StatusCode};
use axum::response::{IntoResponse, Response};
use catbridge_contracts::ContractError;
use catbridge_dsp::provider::{
    ConsumerAction, ContractRequest, MessageBody, ProcessKind, ProcessMessage, Reason,
    TransferRequest,
};
use catbridge_trust::VerifiedIdentity;
use serde_json::Value;

use crate::context::{Access, RequestContext};
use crate::http::body;
use crate::http::error::{HttpError, JSON};
use crate::http::percent::decode;
use crate::server::Server;

/// The most bytes in a message.
const MAX_MESSAGE: usize = 64 * 1024;
const ANONYMOUS: &str =
    "negotiations and transfers need a key or a token; see /.well-known/dspace-trust";

/// One of the endpoints that each of the two protocols has.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Endpoint {
    /// `POST /request`
    InitialRequest,
    /// `GET /{providerPid}`
    State,
    /// `POST /{providerPid}/…`
    Action(ConsumerAction),
}

impl Endpoint {
    pub(crate) fn methods(self) -> &'static str {
        if self == Self::State {
            "GET, HEAD"
        } else {
            "POST"
        }
    }
}

/// Answers with an acknowledgement, or with a `ContractNegotiationError` or `TransferError`.
pub(crate) async fn respond(
    server: Arc<Server>,
    request: Request,
    kind: ProcessKind,
    endpoint: Endpoint,
) -> Response {
    let provider_pid = match endpoint {
        Endpoint::InitialRequest => String::new(),
        // The path is `/2025-1/negotiations/{providerPid}…`.
        _ => decode(request.uri().path().split('/').nth(3).unwrap_or_default()).into(),
    };
    let (cx, body) = RequestContext::new(server, request);
    let mut request = ProcessRequest {
        cx,
        kind,
        provider_pid,
        consumer_pid: String::new(),
    };
    let mut response = match request.handle(endpoint, body).await {
        Ok(acknowledgement) => {
            let status = if endpoint == Endpoint::InitialRequest {
                StatusCode::CREATED
            } else {
                StatusCode::OK
            };
            (
                status,
                [(CONTENT_TYPE, JSON)],
                acknowledgement.to_json().to_string(),
            )
                .into_response()
        }
        Err(error) => {
            let body = MessageBody::Error(Reason::new(error.code, &error.reason));
            let message =
                ProcessMessage::new(kind, &request.provider_pid, &request.consumer_pid, body);
            error.respond(message.to_json().to_string())
        }
    };
    response
        .headers_mut()
        .insert(CACHE_CONTROL, HeaderValue::from_static("private, no-store"));
    response
}

/// A request, with the ids for an error message. Those that are not known are empty.
struct ProcessRequest {
    cx: RequestContext,
    kind: ProcessKind,
    provider_pid: String,
    consumer_pid: String,
}

impl ProcessRequest {
    async fn handle(
        &mut self,
        endpoint: Endpoint,
        body: Body,
    ) -> Result<ProcessMessage, HttpError> {
        HttpError::check_method(&self.cx.request.method, endpoint.methods())?;
        self.cx.read_body(body).await?;
        // A refusal of the caller comes before a fault in the message, and yet names the consumer's id.
        let message = if endpoint == Endpoint::State {
            Ok(Value::Null)
        } else {
            self.parse_json()
        };
        if let Some(Value::String(pid)) = message
            .as_ref()
            .ok()
            .and_then(|message| message.get("consumerPid"))
        {
            self.consumer_pid.clone_from(pid);
        }
        self.cx.authenticate(Access::Party).await?;
        let consumer = self
            .cx
            .caller
            .identity()
            .cloned()
            .ok_or_else(|| HttpError::unauthorized(ANONYMOUS))?;
        let message = message?;

        let provider = &self.cx.server.provider;
        let provider_pid = self.provider_pid.clone();
        Ok(match (endpoint, self.kind) {
            (Endpoint::InitialRequest, ProcessKind::Negotiation) => {
                self.negotiate(consumer, &message).await?
            }
            (Endpoint::InitialRequest, ProcessKind::Transfer) => {
                let request = TransferRequest::from_json(&message).map_err(invalid_message)?;
                provider
                    .open_transfer(self.cx.caller.clone(), consumer, request)
                    .await?
            }
            (Endpoint::State, kind) => provider.state(consumer, kind, provider_pid).await?,
            (Endpoint::Action(action), kind) => {
                provider
                    .receive(consumer, kind, provider_pid, action, message)
                    .await?
            }
        })
    }

    async fn negotiate(
        &self,
        consumer: VerifiedIdentity,
        message: &Value,
    ) -> Result<ProcessMessage, HttpError> {
        let request = ContractRequest::from_json(message).map_err(invalid_message)?;
        let server = &self.cx.server;
        let provider = server.provider.clone();
        let caller = self.cx.caller.clone();
        let decide = move || provider.decide_negotiation(&caller, request);
        let decision = server.queues.control.run(&self.cx.client, decide).await??;
        Ok(server.provider.open_negotiation(consumer, decision).await?)
    }

    fn parse_json(&self) -> Result<Value, HttpError> {
        body::check_json(&self.cx.request.headers)?;
        if self.cx.body.len() > MAX_MESSAGE {
            let reason = format!("the message is over {MAX_MESSAGE} bytes");
            return Err(HttpError::new(
                StatusCode::PAYLOAD_TOO_LARGE,
                "too-large",
                reason,
            ));
        }
        let text = catbridge_base::text::decode(&self.cx.body, None);
        let text = text.map_err(|_| invalid_message("the message is not UTF-8"))?;
        serde_json::from_str(&text)
            .map_err(|error| invalid_message(format!("the message is not JSON: {error}")))
    }
}

fn invalid_message(reason: impl ToString) -> HttpError {
    HttpError::bad_request("invalid-message", reason)
}

impl From<ContractError> for HttpError {
    fn from(error: ContractError) -> Self {
        use ContractError as E;

        let reason = error.to_string();
        match error {
            E::Message(_) => invalid_message(reason),
            E::Transition(_) => Self::bad_request("illegal-transition", reason),
            E::UnknownDataset | E::UnknownOffer(_) => Self::bad_request("unknown-offer", reason),
            E::NoAgreement => Self::bad_request("no-agreement", reason),
            E::UnsupportedFormat => Self::bad_request("unsupported-format", reason),
            E::MalformedCallback | E::ForbiddenCallback(_) => {
                Self::bad_request("bad-callback", reason)
            }
            E::UnknownProcess => Self::not_found(&reason),
            E::TooManyCallbacks(_) => Self::new(StatusCode::TOO_MANY_REQUESTS, "too-many", reason),
            E::NoRandomness | E::Unavailable(_) => Self::unavailable(reason),
            E::JournalRead(error) => Self::unreadable(error),
            E::JournalWrite(error) => error.into(),
            _ => Self::internal(&reason),
        }
    }
}
