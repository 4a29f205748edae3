//! The other party in either role, which takes each step when the test says so. Every message that it sends or
//! takes is checked against the official schemas if the shared folder is given.

use std::sync::Arc;
use std::sync::atomic::{AtomicU16, Ordering};

use super::{
    Answer, CONTEXT, Mock, NEGOTIATIONS, Reply, Request, Seen, Server, Value, eventually, json,
    may_log, merged, text, unique, valid,
};

/// The participant id that its key proves.
pub(crate) const PEER: &str = "partner";

/// The role of the server under test. The peer has the other.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Role {
    Provider,
    Consumer,
}

#[derive(Clone)]
pub(crate) struct Peer {
    pub(crate) mock: Mock,
    pub(crate) key: &'static str,
    status: Arc<AtomicU16>,
}

/// A process between the server and the peer.
#[derive(Clone, Debug)]
pub(crate) struct Exchange {
    pub(crate) kind: &'static str,
    pub(crate) role: Role,
    /// The server's id for it.
    pub(crate) id: String,
    /// The peer's.
    pub(crate) peer_id: String,
    /// The offer that it is about, with its target.
    pub(crate) offer: Value,
    /// The server's participant id.
    pub(crate) participant: &'static str,
}

impl Peer {
    /// It acknowledges every message, until it is told to [`Peer::answer_with`] something else.
    pub(crate) fn new() -> Self {
        let peer = Self {
            mock: Mock::start(),
            key: "urn:key:partner",
            status: Arc::new(AtomicU16::new(200)),
        };
        let status = Arc::clone(&peer.status);
        peer.mock
            .otherwise(move |seen| match status.load(Ordering::SeqCst) {
                _ if seen.method == "GET" => Answer::status(404),
                200 => acknowledge(seen),
                other => Answer::status(other),
            });
        peer
    }

    pub(crate) fn answer_with(&self, status: u16) {
        may_log(&[&format!("will be tried again: {}/", self.mock.url)]);
        self.status.store(status, Ordering::SeqCst);
    }

    /// Its DSP address. The final slash must not be doubled.
    pub(crate) fn address(&self) -> String {
        self.mock.at("/dsp/")
    }

    pub(crate) fn request(&self, server: &Server, method: &str, path: &str) -> Request {
        server
            .request(method, &format!("/2025-1/{path}"))
            .header("authorization", &format!("Bearer {}", self.key))
    }

    /// Sends a message by the name that [`Exchange::message`] takes.
    pub(crate) fn send(&self, server: &Server, exchange: &Exchange, name: &str) -> Reply {
        self.post(server, exchange, name, &valid(exchange.message(name)))
    }

    /// Posts anything to the endpoint of that message.
    pub(crate) fn post(
        &self,
        server: &Server,
        exchange: &Exchange,
        name: &str,
        body: &Value,
    ) -> Reply {
        let path = format!("{}/{}", exchange.path(), endpoint(name));
        self.request(server, "POST", &path).json(body).send()
    }

    /// The state that the server gives it.
    #[track_caller]
    pub(crate) fn state(&self, server: &Server, exchange: &Exchange) -> String {
        let reply = self.request(server, "GET", &exchange.path()).send();
        let answer = valid(reply.expect(200).json());
        assert_eq!(
            [&answer["providerPid"], &answer["consumerPid"]],
            exchange.pids()
        );
        text(&answer["state"])
    }

    /// Every attempt so far at a message about a process that is open.
    pub(crate) fn attempts(&self, exchange: &Exchange) -> Vec<Seen> {
        self.mock.seen(&exchange.peer_path(""))
    }

    /// Waits for a message by its name, and gives the latest attempt at it.
    #[track_caller]
    pub(crate) fn message(&self, exchange: &Exchange, name: &str) -> Value {
        let path = exchange.peer_path(name);
        let last = || {
            self.mock
                .seen(&path)
                .into_iter()
                .rfind(|seen| seen.target == path)
        };
        eventually(&format!("{path} is called"), || last().is_some());
        let seen = last().unwrap();
        assert_eq!(seen.header("content-type"), "application/json");
        let message = valid(seen.json());
        assert_eq!(
            [&message["providerPid"], &message["consumerPid"]],
            exchange.pids()
        );
        message
    }
}

/// The id that the peer gives to a process which the server opens.
pub(crate) fn peer_id_for(own_id: &str) -> String {
    own_id.replace("urn:uuid:", "urn:peer:")
}

fn acknowledge(seen: &Seen) -> Answer {
    let message = seen.json();
    if message["callbackAddress"].is_null() {
        return Answer::status(200);
    }
    let (name, own, other, state) = match message["@type"].as_str() {
        Some("ContractOfferMessage") => (
            "ContractNegotiation",
            "providerPid",
            "consumerPid",
            "OFFERED",
        ),
        Some("ContractRequestMessage") => (
            "ContractNegotiation",
            "consumerPid",
            "providerPid",
            "REQUESTED",
        ),
        _ => ("TransferProcess", "consumerPid", "providerPid", "REQUESTED"),
    };
    let id = text(&message[own]);
    let answer = json!({"@context": [CONTEXT], "@type": name, own: id, other: peer_id_for(&id), "state": state});
    Answer::new(
        201,
        &[("content-type", "application/json")],
        answer.to_string(),
    )
}

/// The end of the path of a message's endpoint.
fn endpoint(name: &str) -> &str {
    match name {
        "offer" => "offers",
        "accept" | "finalize" => "events",
        "agree" => "agreement",
        "verify" => "agreement/verification",
        "suspend" => "suspension",
        "complete" => "completion",
        "terminate" => "termination",
        same => same,
    }
}

impl Exchange {
    /// Its path under both `/2025-1/` and `/admin/`.
    pub(crate) fn path(&self) -> String {
        format!("{}/{}", self.kind, self.id)
    }

    /// The path of the peer's endpoint for a message.
    pub(crate) fn peer_path(&self, name: &str) -> String {
        format!("/dsp/{}/{}/{}", self.kind, self.peer_id, endpoint(name))
    }

    /// The provider's id for it and the consumer's.
    pub(crate) fn pids(&self) -> [&str; 2] {
        match self.role {
            Role::Provider => [&self.id, &self.peer_id],
            Role::Consumer => [&self.peer_id, &self.id],
        }
    }

    /// A valid message about it, by the name of the action that sends it.
    pub(crate) fn message(&self, name: &str) -> Value {
        let agreement = json!({
            "@id": format!("{}:agreement", self.peer_id), "@type": "Agreement",
            "assigner": PEER, "assignee": self.participant, "timestamp": "2026-01-02T03:04:05Z",
        });
        let (message_type, more) = match name {
            "request" => ("ContractRequestMessage", json!({"offer": self.offer})),
            "offer" => ("ContractOfferMessage", json!({"offer": self.offer})),
            "accept" => (
                "ContractNegotiationEventMessage",
                json!({"eventType": "ACCEPTED"}),
            ),
            "agree" => (
                "ContractAgreementMessage",
                json!({"agreement": merged(self.offer.clone(), &agreement)}),
            ),
            "verify" => ("ContractAgreementVerificationMessage", json!({})),
            "finalize" => (
                "ContractNegotiationEventMessage",
                json!({"eventType": "FINALIZED"}),
            ),
            "terminate" if self.kind == NEGOTIATIONS => {
                ("ContractNegotiationTerminationMessage", json!({}))
            }
            "terminate" => ("TransferTerminationMessage", json!({})),
            "start" => ("TransferStartMessage", json!({})),
            "suspend" => ("TransferSuspensionMessage", json!({})),
            "complete" => ("TransferCompletionMessage", json!({})),
            other => panic!("there is no message {other}"),
        };
        let [provider_pid, consumer_pid] = self.pids();
        let envelope = json!({
            "@context": [CONTEXT], "@id": unique(), "@type": message_type,
            "providerPid": provider_pid, "consumerPid": consumer_pid,
        });
        merged(envelope, &more)
    }
}
