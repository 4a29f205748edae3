//! A consumer connector. Every message that it sends or takes is checked against the official schemas if the
//! shared folder is given, and it accepts only the agreements that EDC would.

use std::sync::Arc;

use super::edc::Policy;
use super::{
    Answer, CONTEXT, Mock, Reply, Request, Seen, Server, Value, catalog_request, datasets,
    eventually, json, may_log, merged, text, unique, validate_if_shared,
};

pub(crate) const NEGOTIATIONS: &str = "negotiations";
pub(crate) const TRANSFERS: &str = "transfers";

pub(crate) struct Consumer {
    pub(crate) mock: Mock,
    token: Arc<dyn Fn() -> String>,
}

/// A negotiation or a transfer, as its consumer knows it.
#[derive(Clone, Debug)]
pub(crate) struct Process {
    pub(crate) kind: &'static str,
    pub(crate) pid: String,
    pub(crate) own: String,
    /// The message that opened it.
    pub(crate) request: Value,
}

#[track_caller]
pub(crate) fn valid(message: Value) -> Value {
    let name = text(&message["@type"]);
    let file: String = name
        .chars()
        .flat_map(|c| {
            c.is_uppercase()
                .then_some('-')
                .into_iter()
                .chain([c.to_ascii_lowercase()])
        })
        .skip(1)
        .collect();
    validate_if_shared(
        &message,
        "2025-1",
        &format!(
            "{}/{file}",
            if name.starts_with("Transfer") {
                "transfer"
            } else {
                "negotiation"
            }
        ),
    );
    message
}

#[track_caller]
fn titled(catalog: &Value, title: &str) -> Value {
    datasets(catalog)
        .into_iter()
        .find(|dataset| text(&super::list(&dataset["dct:title"])[0]) == title)
        .unwrap()
}

impl Consumer {
    pub(crate) fn new(token: impl Fn() -> String + 'static) -> Self {
        let mock = Mock::start();
        // It answers 404 to a callback until the test takes it, so the provider may warn of its
        // retries, and give up on a restarted transfer.
        may_log(&[
            &format!("will be tried again: {}/", mock.url),
            &format!("is given up: {}", mock.at("/dsp/transfers/")),
        ]);
        Self {
            mock,
            token: Arc::new(token),
        }
    }

    pub(crate) fn with_key(key: &'static str) -> Self {
        Self::new(move || key.into())
    }

    pub(crate) fn request(&self, server: &Server, method: &str, path: &str) -> Request {
        server
            .request(method, &format!("/2025-1/{path}"))
            .header("authorization", &format!("Bearer {}", (self.token)()))
    }

    #[track_caller]
    pub(crate) fn catalog(&self, server: &Server) -> Value {
        self.request(server, "POST", "catalog/request")
            .json(&catalog_request("2025-1"))
            .send()
            .expect(200)
            .json()
    }

    /// The dataset with this title.
    #[track_caller]
    pub(crate) fn dataset(&self, server: &Server, title: &str) -> Value {
        titled(&self.catalog(server), title)
    }

    /// Asks for a dataset's first offer, with changes.
    #[track_caller]
    pub(crate) fn ask(&self, server: &Server, dataset: &Value, changes: Value) -> Process {
        self.open(
            server,
            NEGOTIATIONS,
            self.contract_request(dataset, changes),
        )
    }

    pub(crate) fn contract_request(&self, dataset: &Value, changes: Value) -> Value {
        let offer = merged(
            merged(
                dataset["hasPolicy"][0].clone(),
                &json!({"target": dataset["@id"]}),
            ),
            &changes,
        );
        self.opening("ContractRequestMessage", json!({"offer": offer}))
    }

    #[track_caller]
    pub(crate) fn ask_transfer(&self, server: &Server, agreement: &Value) -> Process {
        self.open(server, TRANSFERS, self.transfer_request(agreement))
    }

    pub(crate) fn transfer_request(&self, agreement: &Value) -> Value {
        self.opening(
            "TransferRequestMessage",
            json!({"agreementId": agreement["@id"], "format": "HttpData-PULL"}),
        )
    }

    fn opening(&self, name: &str, more: Value) -> Value {
        valid(merged(
            json!({"@context": [CONTEXT], "@type": name, "consumerPid": unique(), "callbackAddress": self.mock.at("/dsp/")}),
            &more,
        ))
    }

    #[track_caller]
    pub(crate) fn open(&self, server: &Server, kind: &'static str, request: Value) -> Process {
        let own = text(&request["consumerPid"]);
        let reply = valid(
            self.request(server, "POST", &format!("{kind}/request"))
                .json(&request)
                .send()
                .expect(201)
                .json(),
        );
        assert_eq!(
            (&reply["state"], &reply["consumerPid"]),
            (&json!("REQUESTED"), &request["consumerPid"])
        );
        Process {
            kind,
            pid: text(&reply["providerPid"]),
            own,
            request,
        }
    }

    /// Starts to take a callback, which was answered with 404 until now, and waits for it.
    #[track_caller]
    pub(crate) fn take(&self, process: &Process, path: &str) -> Seen {
        let (path, taken) = (
            format!("/dsp/{}/{}/{path}", process.kind, process.own),
            Arc::new(std::sync::OnceLock::new()),
        );
        let slot = Arc::clone(&taken);
        self.mock.on(&path, move |seen| {
            let _ = slot.set(seen.clone());
            Answer::status(200)
        });
        eventually(&format!("{path} is called"), || taken.get().is_some());
        let seen = taken.get().unwrap().clone();
        assert_eq!(valid(seen.json())["providerPid"], process.pid);
        seen
    }

    pub(crate) fn send(&self, server: &Server, process: &Process, path: &str) -> Reply {
        let (name, more) = match (path, process.kind) {
            ("request", _) => (
                "ContractRequestMessage",
                json!({"offer": process.request["offer"]}),
            ),
            ("events", _) => (
                "ContractNegotiationEventMessage",
                json!({"eventType": "ACCEPTED"}),
            ),
            ("agreement/verification", _) => ("ContractAgreementVerificationMessage", json!({})),
            ("termination", NEGOTIATIONS) => ("ContractNegotiationTerminationMessage", json!({})),
            ("termination", _) => ("TransferTerminationMessage", json!({})),
            ("start", _) => ("TransferStartMessage", json!({})),
            ("suspension", _) => ("TransferSuspensionMessage", json!({})),
            _ => ("TransferCompletionMessage", json!({})),
        };
        let message = merged(
            json!({"@context": [CONTEXT], "@type": name, "providerPid": process.pid, "consumerPid": process.own}),
            &more,
        );
        let reply = self
            .request(
                server,
                "POST",
                &format!("{}/{}/{path}", process.kind, process.pid),
            )
            .json(&valid(message))
            .send();
        assert_eq!(
            text(&valid(reply.json())["@type"]).ends_with("Error"),
            reply.status != 200
        );
        reply
    }

    #[track_caller]
    pub(crate) fn state(&self, server: &Server, process: &Process) -> String {
        text(
            &valid(
                self.request(server, "GET", &format!("{}/{}", process.kind, process.pid))
                    .send()
                    .expect(200)
                    .json(),
            )["state"],
        )
    }

    /// Waits for the provider's first callback about a negotiation, without taking it, and says whether it agrees.
    #[track_caller]
    pub(crate) fn is_agreed(&self, process: &Process) -> bool {
        let seen = || {
            self.mock
                .seen(&format!("/dsp/negotiations/{}/", process.own))
        };
        eventually("the provider answers", || !seen().is_empty());
        seen()[0].target.ends_with("/agreement")
    }

    /// The reason for which the provider ended a process.
    #[track_caller]
    pub(crate) fn refusal(&self, process: &Process) -> String {
        text(&self.take(process, "termination").json()["reason"][0])
    }

    /// Negotiates the dataset with this title to the end, and gives the agreement.
    #[track_caller]
    pub(crate) fn agree(&self, server: &Server, title: &str) -> Value {
        let catalog = self.catalog(server);
        let dataset = titled(&catalog, title);
        self.agree_to(server, &catalog, &dataset, &dataset["hasPolicy"][0])
    }

    /// Asks for a copy of `offer` as EDC does, and gives the policy that EDC then holds.
    #[track_caller]
    pub(crate) fn ask_as_edc(
        &self,
        server: &Server,
        catalog: &Value,
        dataset: &Value,
        offer: &Value,
    ) -> (Process, Policy) {
        let held = Policy::copy(
            &catalog["@context"],
            offer,
            &text(&catalog["participantId"]),
        );
        let (context, offer) = held.request(&text(&offer["@id"]), &text(&dataset["@id"]));
        let request = self.opening(
            "ContractRequestMessage",
            json!({"@context": context, "offer": offer}),
        );
        (self.open(server, NEGOTIATIONS, request), held)
    }

    /// Negotiates one offer to the end, and gives the agreement.
    #[track_caller]
    pub(crate) fn agree_to(
        &self,
        server: &Server,
        catalog: &Value,
        dataset: &Value,
        offer: &Value,
    ) -> Value {
        let (process, held) = self.ask_as_edc(server, catalog, dataset, offer);
        if !self.is_agreed(&process) {
            panic!("{offer} is refused: {}", self.refusal(&process));
        }
        let message = self.take(&process, "agreement").json();
        assert_eq!(
            Policy::agreed_in(&message),
            held,
            "the agreement is not equal to the offer"
        );
        let agreement = message["agreement"].clone();
        self.send(server, &process, "agreement/verification")
            .expect(200);
        assert_eq!(
            self.take(&process, "events").json()["eventType"],
            "FINALIZED"
        );
        agreement
    }

    /// Starts a transfer, and gives it with its data address.
    #[track_caller]
    pub(crate) fn start(&self, server: &Server, agreement: &Value) -> (Process, Address) {
        let process = self.ask_transfer(server, agreement);
        let address = Address::read(&self.take(&process, "start"));
        (process, address)
    }
}

#[derive(Clone, Debug)]
pub(crate) struct Address {
    pub(crate) endpoint: String,
    pub(crate) token: String,
}

impl Address {
    /// Reads a start message as EDC does.
    pub(crate) fn read(start: &Seen) -> Self {
        let properties = super::list(&start.json()["dataAddress"]["endpointProperties"]);
        let value = |name: &str| {
            text(
                &properties
                    .iter()
                    .find(|one| one["name"] == format!("https://w3id.org/edc/v0.0.1/ns/{name}"))
                    .unwrap()["value"],
            )
        };
        assert_eq!(value("authType"), "bearer");
        let bare = properties
            .iter()
            .find(|one| one["name"] == "access_token")
            .unwrap();
        assert_eq!(
            [value("access_token"), text(&bare["value"])],
            [value("authorization"), value("authorization")]
        );
        Self {
            endpoint: value("endpoint"),
            token: value("authorization"),
        }
    }

    pub(crate) fn pull(&self, server: &Server) -> Request {
        server
            .request("GET", &self.endpoint)
            .header("authorization", &self.token)
    }
}
