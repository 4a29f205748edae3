//! The provider's endpoints for negotiations and transfers.

pub(crate) mod data;
mod deal;
mod decide;
pub(crate) mod outbox;

use axum::extract::{Request, State as Shared};
use axum::http::header::CONTENT_TYPE;
use axum::http::{Method, StatusCode};
use axum::response::{IntoResponse, Response};
use catbridge_dsp::provider::{
    self, Agreement, Callback, ContractRequest, Kind, Opening, PULL, State, Step, TransferRequest,
};
use catbridge_model::DatasetId;
use catbridge_store::{Reader, StoreError, Transaction, Wanted};
use catbridge_trust::Proof;
use serde_json::Value;
use std::sync::Arc;

use crate::call::{self, Access, Call};
use crate::failure::{Failure, JSON};
use crate::routes::decode;
use crate::{App, body};
pub use deal::Deal;
use deal::Eligibility;

/// The most bytes in a message.
const MAX_MESSAGE: usize = 64 * 1024;
/// The most callbacks that one consumer may leave undelivered and still open a process.
const MAX_OWED: i64 = 1000;

/// Answers any of the endpoints, and puts every failure in the protocol's form.
pub(crate) async fn answer(Shared(app): Shared<Arc<App>>, request: Request) -> Response {
    let (kind, pid, step) = endpoint(request.uri().path());
    let (methods, (head, stream)) = (
        if pid.is_some() && step.is_none() {
            "GET, HEAD"
        } else {
            "POST"
        },
        request.into_parts(),
    );
    let mut consumer_pid = String::new();
    let outcome = async {
        Failure::check_method(&head.method, methods)?;
        let body = body::read(&app, &head.headers, stream).await?;
        let message = if head.method == Method::POST {
            read(&head.headers, &body)
        } else {
            Ok(Value::Null)
        };
        let given = message
            .as_ref()
            .ok()
            .and_then(|message| message.get("consumerPid")?.as_str());
        consumer_pid = given.unwrap_or_default().into();
        let (caller, client) = call::identify(&app, &head, Access::Identified).await?;
        let call = Call {
            app,
            caller,
            client,
            request: head,
            body,
        };
        let anonymous = || {
            Failure::unauthorized(
                "negotiations and transfers need a key or a token; see /.well-known/dspace-trust",
            )
        };
        let proof = call.caller.proof().cloned().ok_or_else(anonymous)?;
        let reply = match (&pid, kind) {
            (None, Kind::Negotiation) => (
                StatusCode::CREATED,
                negotiate(&call, proof, &message?).await?,
            ),
            (None, Kind::Transfer) => (
                StatusCode::CREATED,
                transfer(&call, proof, &message?).await?,
            ),
            (Some(pid), _) => match step {
                Some(step) => (
                    StatusCode::OK,
                    advance(&call, proof, (kind, pid.clone()), step, message?).await?,
                ),
                None => (
                    StatusCode::OK,
                    state(&call, proof, (kind, pid.clone())).await?,
                ),
            },
        };
        if call.request.method == Method::POST {
            call.app.deals_changed.send_replace(());
        }
        Ok::<_, Failure>((reply.0, [(CONTENT_TYPE, JSON)], reply.1.to_string()).into_response())
    };
    let mut response = outcome.await.unwrap_or_else(|failure| {
        let error = provider::error(
            kind,
            [pid.as_deref().unwrap_or_default(), &consumer_pid],
            failure.code,
            &failure.reason,
        );
        failure.respond(error.to_string())
    });
    response.headers_mut().insert(
        "cache-control",
        axum::http::HeaderValue::from_static("private, no-store"),
    );
    response
}

/// The protocol, the process and the step that a path names.
fn endpoint(path: &str) -> (Kind, Option<String>, Option<Step>) {
    let mut segments = path.splitn(5, '/').skip(2);
    let kind = if segments.next() == Some(Kind::Transfer.path()) {
        Kind::Transfer
    } else {
        Kind::Negotiation
    };
    let (pid, rest) = (segments.next(), segments.next());
    let step = Step::all(kind)
        .into_iter()
        .find(|(_, path)| rest == Some(path))
        .map(|(step, _)| step);
    (
        kind,
        pid.filter(|pid| *pid != "request" || rest.is_some())
            .map(|pid| decode(pid).into()),
        step,
    )
}

fn read(headers: &axum::http::HeaderMap, body: &[u8]) -> Result<Value, Failure> {
    body::check_json(headers)?;
    if body.len() > MAX_MESSAGE {
        return Err(Failure::new(
            StatusCode::PAYLOAD_TOO_LARGE,
            "too-large",
            format!("the message is over {MAX_MESSAGE} bytes"),
        ));
    }
    let text = catbridge_model::text::decode(body, None)
        .map_err(|_| invalid("the message is not UTF-8"))?;
    serde_json::from_str(&text)
        .map_err(|error| invalid(format!("the message is not JSON: {error}")))
}

fn invalid(reason: impl ToString) -> Failure {
    Failure::bad_request("invalid-message", reason)
}

async fn negotiate(call: &Call, consumer: Proof, message: &Value) -> Result<Value, Failure> {
    let (request, view, caller, id) = (
        ContractRequest::read(message).map_err(invalid)?,
        call.view()?,
        call.caller.clone(),
        new_id()?,
    );
    let opening = request.opening.clone();
    let settings = Arc::clone(&call.app.settings());
    let decide = move || decide::agreement(&settings, &view, &caller, request, id);
    let decision = call.app.lanes.control.run(&call.client, decide).await?;
    open(call, consumer, opening, move |_| Ok(decision)).await
}

async fn transfer(call: &Call, consumer: Proof, message: &Value) -> Result<Value, Failure> {
    let (request, view, caller) = (
        TransferRequest::read(message).map_err(invalid)?,
        call.view()?,
        call.caller.clone(),
    );
    let (opening, owner) = (request.opening.clone(), consumer.principal());
    let settings = Arc::clone(&call.app.settings());
    open(call, consumer, opening, move |tx| {
        let mut made =
            Deal::find(&mut tx.reader(), Wanted::Negotiation(&request.agreement_id))?.into_iter();
        let made = made.find(|deal| deal.is_in_force() && deal.consumer.principal() == owner);
        let Some((eligibility, agreement)) =
            made.and_then(|deal| Some((deal.eligibility, deal.process.agreement?)))
        else {
            return Ok(Err(Failure::bad_request(
                "no-agreement",
                "you have no agreement in force with this id",
            )));
        };
        if request.format != PULL {
            return Ok(Err(Failure::bad_request(
                "unsupported-format",
                format!("the one format is {PULL}"),
            )));
        }
        let allowed = decide::allowed(&settings.trust, &view, &caller, &agreement, &eligibility)
            .and_then(decide::location);
        Ok(Ok(allowed.map(|_| (agreement, eligibility))))
    })
    .await
}

/// The agreement with who its offer is for, or the reason to terminate, or a refusal that makes no process.
type Verdict = Result<Result<(Agreement, Eligibility), String>, Failure>;

/// Opens a process, unless the consumer has opened it before.
async fn open<F>(call: &Call, consumer: Proof, opening: Opening, judge: F) -> Result<Value, Failure>
where
    F: FnOnce(&mut Transaction<'_>) -> Result<Verdict, StoreError> + Send + 'static,
{
    outbox::check_address(&call.app, &opening.callback_address)?;
    let mut process = opening.process(new_id()?);
    let work = move |tx: &mut Transaction<'_>| {
        let owner = consumer.principal();
        if let Some(known) = Deal::find(
            &mut tx.reader(),
            Wanted::Requested(&owner, process.kind.path(), &process.consumer_pid),
        )?
        .pop()
        {
            // The standard has the start sent again, for a consumer that lost it.
            if known.process.state == State::Started
                && tx.callback_attempts(&known.process.provider_pid)?.is_none()
            {
                known.save(tx, Some(Callback::Restart))?;
            }
            return Ok(Ok(known.process.acknowledgement(State::Requested)));
        } else if tx.callbacks_owed(&owner)? >= MAX_OWED {
            let reason = format!("{MAX_OWED} callbacks to you are undelivered; take those first");
            return Ok(Err(Failure::new(
                StatusCode::TOO_MANY_REQUESTS,
                "too-many",
                reason,
            )));
        }
        let (decision, eligibility) = match judge(tx)? {
            Ok(Ok((agreement, eligibility))) => (Ok(agreement), eligibility),
            Ok(Err(reason)) => (Err(reason), Eligibility::default()),
            Err(refusal) => return Ok(Err(refusal)),
        };
        let (reply, callback) = (
            process.acknowledgement(State::Requested),
            process.decide(decision),
        );
        let requested_at = Some(jiff::Timestamp::now().as_millisecond());
        Deal {
            process,
            consumer,
            eligibility,
            requested_at,
            is_revoked: false,
        }
        .save(tx, callback)
        .map(|()| Ok(reply))
    };
    call.app.store.write(work).await?
}

/// Where one of the caller's processes stands.
async fn state(
    call: &Call,
    consumer: Proof,
    (kind, pid): (Kind, String),
) -> Result<Value, Failure> {
    let found = call
        .app
        .store
        .read(move |journal| find_own(journal, &consumer, kind, &pid))
        .await;
    let deal = found.map_err(Failure::unreadable)??;
    Ok(deal.process.acknowledgement(deal.process.state))
}

fn find_own(
    journal: &mut Reader<'_>,
    consumer: &Proof,
    kind: Kind,
    pid: &str,
) -> Result<Result<Deal, Failure>, StoreError> {
    let is_own = |deal: &Deal| {
        deal.process.kind == kind && deal.consumer.principal() == consumer.principal()
    };
    let found = if DatasetId::parse(pid).is_some() {
        Deal::find(journal, Wanted::Id(pid))?.pop()
    } else {
        None
    };
    Ok(found
        .filter(is_own)
        .ok_or_else(|| Failure::not_found("you have no process with this id")))
}

/// Takes a step in one of the caller's processes.
async fn advance(
    call: &Call,
    consumer: Proof,
    (kind, pid): (Kind, String),
    step: Step,
    message: Value,
) -> Result<Value, Failure> {
    let work = move |tx: &mut Transaction<'_>| {
        let mut deal = match find_own(&mut tx.reader(), &consumer, kind, &pid)? {
            Ok(deal) => deal,
            Err(unknown) => return Ok(Err(unknown)),
        };
        if let Err(cause) = provider::read_step(&message, step, &deal.process) {
            return Ok(Err(invalid(cause)));
        }
        // A consumer that missed our answer to its verification refuses the event until it has had one.
        let is_repeat =
            step == Step::Verify && deal.is_in_force() && tx.callback_attempts(&pid)? > Some(0);
        match deal.process.receive(step) {
            Ok(callback) => Deal {
                consumer,
                ..deal.clone()
            }
            .save(tx, callback)?,
            Err(_) if is_repeat => {}
            Err(cause) => return Ok(Err(Failure::bad_request("illegal-transition", cause))),
        }
        Ok(Ok(deal.process.acknowledgement(deal.process.state)))
    };
    call.app.store.write(work).await?
}

/// A random UUID, as a URN.
fn new_id() -> Result<String, Failure> {
    let mut bytes = [0; 16];
    aws_lc_rs::rand::fill(&mut bytes)
        .map_err(|_| Failure::unavailable("no random numbers can be had"))?;
    Ok(uuid::Builder::from_random_bytes(bytes)
        .into_uuid()
        .urn()
        .to_string())
}
