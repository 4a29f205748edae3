//! What the standard says of each message and endpoint, beyond the state machines.

use super::fixtures::READINGS;
use super::stage::{ROLES, Stage};
use crate::support::*;

/// Checks that a reply is the protocol's error message, and gives its reason.
#[track_caller]
fn refusal(reply: Reply, status: u16, kind: &str) -> String {
    assert_eq!(reply.header("content-type"), "application/json");
    let error = valid(reply.expect(status).json());
    let name = if kind == TRANSFERS {
        "TransferError"
    } else {
        "ContractNegotiationError"
    };
    assert_eq!(error["@type"], name);
    text(&error["reason"][0])
}

/// One process of each kind in each role.
fn all_four(stage: &Stage) -> Vec<Exchange> {
    let agreement = stage.agreement();
    let of_role = |role| [stage.negotiation(role), stage.started(role, &agreement)];
    ROLES.into_iter().flat_map(of_role).collect()
}

#[test]
fn cn_tp_an_unknown_process_and_another_partys_are_both_404() {
    let stage = Stage::manual();
    let mut rival = stage.peer.clone();
    rival.key = "urn:key:rival";
    for exchange in all_four(&stage) {
        let state = stage.state(&exchange);
        let mut unknown = exchange.clone();
        unknown.id = "urn:uuid:00000000-0000-4000-8000-000000000000".into();
        let mut other_kind = exchange.clone();
        other_kind.kind = if exchange.kind == TRANSFERS {
            NEGOTIATIONS
        } else {
            TRANSFERS
        };
        for (who, asked) in [
            (&rival, &exchange),
            (&stage.peer, &unknown),
            (&stage.peer, &other_kind),
        ] {
            let reason = refusal(who.send(&stage.server, asked, "terminate"), 404, asked.kind);
            let get = who.request(&stage.server, "GET", &asked.path());
            assert_eq!(refusal(get.send(), 404, asked.kind), reason);
        }
        let path = format!("/2025-1/{}/termination", exchange.path());
        refusal(
            stage.server.post(&path, &exchange.message("terminate")),
            401,
            exchange.kind,
        );
        assert_eq!(stage.state(&exchange), state);
    }
}

#[test]
fn cn_tp_a_message_is_json_of_its_endpoints_type_and_has_both_pids() {
    let stage = Stage::manual();
    for exchange in all_four(&stage) {
        let before = stage.report(&exchange);
        for (changes, words) in [
            (json!({"providerPid": null}), "providerPid must be"),
            (json!({"consumerPid": null}), "consumerPid must be"),
            (json!({"providerPid": "other"}), "not those of the process"),
            (json!({"consumerPid": "other"}), "not those of the process"),
            (
                json!({"@type": "TransferStartMessage"}),
                "the @type must be",
            ),
            (json!({"@context": null}), "2025-1"),
        ] {
            let reason = refusal(
                stage.send_changed(&exchange, "terminate", changes),
                400,
                exchange.kind,
            );
            assert!(reason.contains(words), "{reason}");
        }
        let post = || {
            stage.peer.request(
                &stage.server,
                "POST",
                &format!("{}/termination", exchange.path()),
            )
        };
        let message = exchange.message("terminate").to_string();
        refusal(
            post().body("text/plain", message.clone()).send(),
            415,
            exchange.kind,
        );
        refusal(
            post().body("application/json", "{").send(),
            400,
            exchange.kind,
        );
        assert_eq!(stage.report(&exchange), before);
        post()
            .body("application/ld+json", message)
            .send()
            .expect(200);
    }
}

#[test]
fn cn_tp_an_opening_message_needs_its_members_and_an_address_that_is_understood() {
    let stage = Stage::manual();
    let transfer = json!({"agreementId": stage.agreement(), "format": "HttpData-PULL"});
    let of_offer = [
        json!({"offer": null}),
        json!({"offer": {"@id": null}}),
        json!({"offer": {"target": null}}),
    ];
    let of_transfer = [
        json!({"agreementId": null}),
        json!({"agreementId": "urn:none"}),
        json!({"format": "MQTT"}),
    ];
    for (path, name, members, faults) in [
        (
            "negotiations/request",
            "ContractRequestMessage",
            json!({"offer": stage.offer}),
            &of_offer,
        ),
        (
            "negotiations/offers",
            "ContractOfferMessage",
            json!({"offer": Stage::foreign_offer()}),
            &of_offer,
        ),
        (
            "transfers/request",
            "TransferRequestMessage",
            transfer,
            &of_transfer,
        ),
    ] {
        let kind = path.split('/').next().unwrap();
        let count = || list(&stage.server.report(kind)["items"]).len();
        let before = count();
        let general = [
            json!({"callbackAddress": null}),
            json!({"callbackAddress": "mailto:a@b.test"}),
            json!({"callbackAddress": "not a URL"}),
            json!({"providerPid": "p", "consumerPid": "c"}),
            json!({"providerPid": null, "consumerPid": null}),
        ];
        for changes in general.iter().chain(faults) {
            let message = merged(stage.opening(name, members.clone()), changes);
            let reply = stage
                .peer
                .request(&stage.server, "POST", path)
                .json(&message)
                .send();
            refusal(reply, 400, kind);
        }
        assert_eq!(count(), before);
        stage.open(&stage.opening(name, members));
        assert_eq!(count(), before + 1);
    }
}

#[test]
fn cn_each_negotiation_and_agreement_has_a_new_iri_and_the_agreement_its_members() {
    let stage = Stage::new("", "");
    let mut ids = Vec::new();
    // Messages go under the address whether or not it ends in a slash.
    for address in [stage.peer.address(), stage.peer.mock.at("/dsp")] {
        let members = json!({"offer": stage.offer, "callbackAddress": address});
        let exchange = stage.open(&stage.opening("ContractRequestMessage", members));
        let agreement = stage.peer.message(&exchange, "agree")["agreement"].take();
        assert_eq!(agreement["target"], stage.offer["target"]);
        assert_eq!(
            [&agreement["assigner"], &agreement["assignee"]],
            [PROVIDER, PEER]
        );
        text(&agreement["timestamp"])
            .parse::<jiff::Timestamp>()
            .unwrap();
        assert_eq!(agreement["permission"], json!([{"action": "use"}]));
        ids.extend([
            exchange.id,
            text(&agreement["@id"]),
            stage.requesting("manual").id,
        ]);
    }
    assert!(ids.iter().all(|id| id.starts_with("urn:uuid:")), "{ids:?}");
    assert_eq!(std::collections::BTreeSet::from_iter(&ids).len(), 6);
}

#[test]
fn cn_our_requests_and_offers_have_an_id_and_a_target_and_their_rules_no_target() {
    let stage = Stage::manual();
    let requesting = stage.requesting("manual");
    let request = valid(stage.peer.mock.seen("/dsp/negotiations/request")[0].json());
    assert_eq!(
        request["offer"],
        merged(Stage::foreign_offer(), &json!({"assigner": PEER}))
    );
    assert_eq!(request["consumerPid"], requesting.id);
    assert_eq!(
        request["callbackAddress"],
        format!("{}/2025-1", stage.server.url)
    );

    let offering = stage.negotiation(Role::Provider);
    let targeted = json!({"offer": {"permission": [{"action": "use", "target": "urn:other"}]}});
    stage.instruct(&offering, "offer", targeted).expect(400);
    stage.act(&offering, "offer");
    assert_eq!(stage.peer.message(&offering, "offer")["offer"], stage.offer);
}

#[test]
fn cn_a_providers_offer_opens_a_negotiation_in_either_role() {
    let stage = Stage::manual();
    let opening = stage.opening(
        "ContractOfferMessage",
        json!({"offer": Stage::foreign_offer()}),
    );
    let consuming = stage.open(&opening);
    assert_eq!(stage.open(&opening).id, consuming.id);
    assert_eq!(
        stage.settled_in(&consuming, "OFFERED")["waiting"],
        true,
        "nobody asked for it"
    );
    stage.act(&consuming, "accept");
    stage.settled_in(&consuming, "ACCEPTED");
    stage.send(&consuming, "agree").expect(200);
    stage.settled_in(&consuming, "VERIFIED");

    let terms = json!({"permission": [{"action": "odrl:read"}]});
    let body = json!({"consumer": PEER, "dataset": stage.offer["target"], "offer": terms});
    let providing = stage.start(NEGOTIATIONS, body);
    stage.settled_in(&providing, "OFFERED");
    let sent = valid(stage.peer.mock.seen("/dsp/negotiations/offers")[0].json());
    assert_eq!(
        sent["callbackAddress"],
        format!("{}/2025-1", stage.server.url)
    );
    assert_eq!(sent["offer"]["target"], stage.offer["target"]);
    stage.send(&providing, "accept").expect(200);
    let agreement = stage.settled_in(&providing, "AGREED")["agreement"].take();
    assert_eq!(agreement["permission"], terms["permission"]);
    stage.send(&providing, "verify").expect(200);
    stage.settled_in(&providing, "FINALIZED");
    let transfer = stage.started(Role::Provider, &text(&agreement["@id"]));
    assert_eq!(
        stage.address(&transfer).pull(&stage.server).send().text(),
        READINGS
    );
}

#[test]
fn cn_an_event_an_offer_or_an_agreement_that_is_malformed_is_refused() {
    let stage = Stage::manual();
    let exchange = stage.negotiation(Role::Consumer);
    for (name, changes, words) in [
        ("finalize", json!({"eventType": "PAUSED"}), "eventType"),
        ("offer", json!({"offer": {"target": null}}), "target"),
        ("offer", json!({"offer": {"@id": null}}), "@id"),
        ("agree", json!({"agreement": null}), "in the agreement"),
        ("agree", json!({"agreement": {"target": null}}), "target"),
        (
            "agree",
            json!({"agreement": {"assigner": null}}),
            "assigner",
        ),
        (
            "agree",
            json!({"agreement": {"assignee": null}}),
            "assignee",
        ),
        (
            "agree",
            json!({"agreement": {"permission": [{"@id": 7}]}}),
            "JSON-LD",
        ),
    ] {
        let reason = refusal(
            stage.send_changed(&exchange, name, changes),
            400,
            NEGOTIATIONS,
        );
        assert!(reason.contains(words), "{reason}");
    }
    assert_eq!(stage.state(&exchange), "REQUESTED");
}

#[test]
fn tp_a_repeated_request_opens_nothing_and_gets_the_start_with_its_address_again() {
    let stage = Stage::manual();
    let members = json!({"agreementId": stage.agreement(), "format": "HttpData-PULL"});
    let request = stage.opening("TransferRequestMessage", members);
    let transfer = stage.open(&request);
    stage.settled_in(&transfer, "STARTED");
    assert_eq!(stage.open(&request).id, transfer.id);
    stage.settled_in(&transfer, "STARTED");
    let starts = stage.peer.attempts(&transfer);
    assert_eq!(starts.len(), 2);
    for start in &starts {
        assert_eq!(
            Address::read(start).pull(&stage.server).send().text(),
            READINGS
        );
    }
}

#[test]
fn tp_our_request_names_the_agreement_and_has_a_data_address_only_for_a_push() {
    let stage = Stage::manual();
    let destination = json!({"endpoint": "https://sink.test/in"});
    let start = |more: Value| {
        let body = json!({"address": stage.peer.address(), "provider": PEER, "agreement": "urn:a"});
        stage.server.instruct(TRANSFERS, merged(body, &more))
    };
    start(json!({"format": "HttpData-PULL", "dataAddress": destination})).expect(400);
    start(json!({"format": "HttpData-PUSH"})).expect(400);
    for (more, format) in [
        (json!({}), "HttpData-PULL"),
        (json!({"dataAddress": destination}), "HttpData-PUSH"),
    ] {
        let id = text(&start(more.clone()).expect(201).json()["id"]);
        stage
            .server
            .settled_in(&format!("transfers/{id}"), "REQUESTED");
        let request = valid(
            stage
                .peer
                .mock
                .seen("/dsp/transfers/request")
                .pop()
                .unwrap()
                .json(),
        );
        assert_eq!(
            [
                &request["consumerPid"],
                &request["agreementId"],
                &request["format"]
            ],
            [&id, "urn:a", format]
        );
        assert_eq!(
            request["dataAddress"]["endpoint"],
            more["dataAddress"]["endpoint"]
        );
    }
}

#[test]
fn cn_tp_two_parties_can_call_each_other_by_https() {
    let certified = rcgen::generate_simple_self_signed(["127.0.0.1".into()]).unwrap();
    let certificate = certified.cert.pem();
    let (folder, sensor) = (Folder::new(), Mock::start());
    let url = format!("https://127.0.0.1:{}", free_port());
    // The server is its own consumer, so both directions use its certificate.
    let config = format!(
        "participant.id = 'self'\ntls = {{ cert = 'cert.pem', key = 'key.pem' }}\nsource = [{{ location = 's.json' }}]\n\
         [[key]]\nname = 'self'\nsecret = 'own'\n\
         [[provider]]\nid = 'self'\nurl = '{url}'\ncredentials = {{ kind = 'token', secret = 'own' }}\n\
         [[consumer]]\nid = 'self'\ncallback = '{url}'\ncredentials = {{ kind = 'token', secret = 'own' }}\n"
    );
    folder
        .write("cert.pem", &certificate)
        .write("key.pem", certified.signing_key.serialize_pem());
    folder.write("c.toml", config).write(
        "s.json",
        catalogue([item(&sensor.at("/feed"), "feed", &[])]),
    );
    let command = |arguments: &[&str]| {
        let mut command = folder.command(&[arguments, &["--config", "c.toml"]].concat());
        command.env("SSL_CERT_FILE", folder.path("cert.pem"));
        command
    };
    let _server = Server::start(command(&["serve", "--listen", &url["https://".len()..]]));
    let run = |arguments: &[&str]| {
        let output = command(arguments).output().unwrap();
        assert!(output.status.success(), "{output:?}");
        String::from_utf8(output.stdout).unwrap().trim().to_owned()
    };
    let await_state = |kind: &str, id: &str, state: &str| {
        let show = || run(&[kind, "show", id]).parse::<Value>().unwrap();
        eventually(state, || show()["state"] == state);
        show()
    };
    let dataset = catbridge_model::DatasetId::new("s", &sensor.at("/feed")).to_string();
    let negotiation = await_state(
        NEGOTIATIONS,
        &run(&[NEGOTIATIONS, "new", &url, &dataset]),
        "FINALIZED",
    );
    await_state(
        TRANSFERS,
        &run(&[TRANSFERS, "new", &text(&negotiation["agreementId"])]),
        "STARTED",
    );
}
