//! A server and a peer, between which a test opens processes in either role.

use super::fixtures::provider;
use crate::support::*;

/// An offer of plain use, whose requests wait for the operator.
pub(super) const MANUAL: &str =
    "[[offer]]\npermission = [{ action = 'use' }]\napproval = 'manual'\n";
pub(super) const ROLES: [Role; 2] = [Role::Provider, Role::Consumer];

pub(super) struct Stage {
    pub(super) server: Server,
    pub(super) peer: Peer,
    /// The source of the server's dataset.
    pub(super) sensor: Mock,
    /// The server's offer for that dataset, with its target.
    pub(super) offer: Value,
}

pub(super) fn with_purpose(purpose: &str) -> Value {
    let constraint =
        json!({"leftOperand": "odrl:purpose", "operator": "eq", "rightOperand": purpose});
    json!({"permission": [{"action": "use", "constraint": [constraint]}]})
}

impl Stage {
    pub(super) fn manual() -> Self {
        Self::new("", MANUAL)
    }

    /// `tables` follow that of the server's source.
    pub(super) fn new(top: &str, tables: &str) -> Self {
        let (server, sensor) = provider(top, tables);
        let peer = Peer::new();
        let request = peer.request(&server, "POST", "catalog/request");
        let dataset = request.json(&catalog_request("2025-1")).send().json()["dataset"][0].take();
        Self {
            offer: merged(
                dataset["hasPolicy"][0].clone(),
                &json!({"target": dataset["@id"]}),
            ),
            server,
            peer,
            sensor,
        }
    }

    /// An offer of the peer's.
    pub(super) fn foreign_offer() -> Value {
        json!({"@id": "urn:peer:offer", "@type": "Offer", "target": "urn:peer:dataset", "permission": [{"action": "use"}]})
    }

    /// A message with which the peer opens a process.
    pub(super) fn opening(&self, message_type: &str, members: Value) -> Value {
        let pid = if message_type == "ContractOfferMessage" {
            "providerPid"
        } else {
            "consumerPid"
        };
        let envelope = json!({"@context": [CONTEXT], "@type": message_type, pid: unique(), "callbackAddress": self.peer.address()});
        merged(envelope, &members)
    }

    /// Has the peer open a process.
    #[track_caller]
    pub(super) fn open(&self, message: &Value) -> Exchange {
        let (kind, role, end) = match &*text(&message["@type"]) {
            "ContractRequestMessage" => (NEGOTIATIONS, Role::Provider, "request"),
            "ContractOfferMessage" => (NEGOTIATIONS, Role::Consumer, "offers"),
            _ => (TRANSFERS, Role::Provider, "request"),
        };
        let request = self
            .peer
            .request(&self.server, "POST", &format!("{kind}/{end}"));
        let reply = request.json(&valid(message.clone())).send().expect(201);
        assert_eq!(reply.header("content-type"), "application/json");
        let answer = valid(reply.json());
        let (own, other, state) = match role {
            Role::Provider => ("providerPid", "consumerPid", "REQUESTED"),
            Role::Consumer => ("consumerPid", "providerPid", "OFFERED"),
        };
        assert_eq!(
            [&answer[other], &answer["state"]],
            [&message[other], &json!(state)]
        );
        Exchange {
            kind,
            role,
            id: text(&answer[own]),
            peer_id: text(&message[other]),
            offer: message["offer"].clone(),
            participant: PROVIDER,
        }
    }

    /// Has the operator open a process with the peer. It may not have been acknowledged yet.
    #[track_caller]
    pub(super) fn start(&self, kind: &'static str, body: Value) -> Exchange {
        let body = merged(json!({"address": self.peer.address()}), &body);
        let report = self.server.instruct(kind, body).expect(201).json();
        let id = text(&report["id"]);
        Exchange {
            kind,
            role: if report["role"] == "provider" {
                Role::Provider
            } else {
                Role::Consumer
            },
            peer_id: peer_id_for(&id),
            id,
            offer: report["ourTerms"].clone(),
            participant: PROVIDER,
        }
    }

    /// Has the peer ask for the server's offer, with changes.
    #[track_caller]
    pub(super) fn requested(&self, changes: Value) -> Exchange {
        let offer = merged(self.offer.clone(), &changes);
        self.open(&self.opening("ContractRequestMessage", json!({"offer": offer})))
    }

    /// Has the server ask for the peer's offer, and waits for the acknowledgement.
    #[track_caller]
    pub(super) fn requesting(&self, approval: &str) -> Exchange {
        let body = json!({"provider": PEER, "dataset": "urn:peer:dataset", "offer": Self::foreign_offer(), "approval": approval});
        let exchange = self.start(NEGOTIATIONS, body);
        self.settled_in(&exchange, "REQUESTED");
        exchange
    }

    /// A negotiation in `REQUESTED`, in which the server takes no step by itself if its offer is [`MANUAL`].
    #[track_caller]
    pub(super) fn negotiation(&self, role: Role) -> Exchange {
        match role {
            Role::Provider => self.requested(json!({})),
            Role::Consumer => self.requesting("manual"),
        }
    }

    /// The id of a new agreement for the server's [`MANUAL`] offer.
    #[track_caller]
    pub(super) fn agreement(&self) -> String {
        let exchange = self.requested(json!({}));
        self.instruct(&exchange, "agree", json!({"approval": "automatic"}))
            .expect(200);
        self.settled_in(&exchange, "AGREED");
        self.send(&exchange, "verify").expect(200);
        text(&self.settled_in(&exchange, "FINALIZED")["agreementId"])
    }

    /// A transfer that has been requested. As the provider, the server starts it by itself.
    #[track_caller]
    pub(super) fn transfer(&self, role: Role, agreement: &str) -> Exchange {
        if role == Role::Provider {
            let members = json!({"agreementId": agreement, "format": "HttpData-PULL"});
            return self.open(&self.opening("TransferRequestMessage", members));
        }
        let exchange = self.start(
            TRANSFERS,
            json!({"provider": PEER, "agreement": "urn:peer:agreement"}),
        );
        self.settled_in(&exchange, "REQUESTED");
        exchange
    }

    #[track_caller]
    pub(super) fn started(&self, role: Role, agreement: &str) -> Exchange {
        let exchange = self.transfer(role, agreement);
        if role == Role::Consumer {
            self.send(&exchange, "start").expect(200);
        }
        self.settled_in(&exchange, "STARTED");
        exchange
    }

    pub(super) fn send(&self, exchange: &Exchange, name: &str) -> Reply {
        self.peer.send(&self.server, exchange, name)
    }

    /// Sends a message with changes, which need not leave it valid.
    pub(super) fn send_changed(&self, exchange: &Exchange, name: &str, changes: Value) -> Reply {
        let message = merged(exchange.message(name), &changes);
        self.peer.post(&self.server, exchange, name, &message)
    }

    #[track_caller]
    pub(super) fn state(&self, exchange: &Exchange) -> String {
        self.peer.state(&self.server, exchange)
    }

    pub(super) fn instruct(&self, exchange: &Exchange, action: &str, body: Value) -> Reply {
        self.server
            .instruct(&format!("{}/{action}", exchange.path()), body)
    }

    /// Has the operator take an action with no body.
    #[track_caller]
    pub(super) fn act(&self, exchange: &Exchange, action: &str) -> Value {
        self.instruct(exchange, action, Value::Null)
            .expect(200)
            .json()
    }

    #[track_caller]
    pub(super) fn report(&self, exchange: &Exchange) -> Value {
        self.server.report(&exchange.path())
    }

    #[track_caller]
    pub(super) fn settled_in(&self, exchange: &Exchange, state: &str) -> Value {
        self.server.settled_in(&exchange.path(), state)
    }

    /// Waits until the peer has refused the server's first pending message.
    #[track_caller]
    pub(super) fn await_refusal(&self, exchange: &Exchange) {
        eventually("the message is refused", || {
            self.report(exchange)["pending"][0]["attempts"].as_i64() > Some(0)
        });
    }

    /// The data address in the start that the peer was sent.
    #[track_caller]
    pub(super) fn address(&self, transfer: &Exchange) -> Address {
        self.peer.message(transfer, "start");
        Address::read(&self.peer.mock.seen(&transfer.peer_path("start"))[0])
    }
}
