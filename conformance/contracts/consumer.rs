//! The server as a consumer: what it does by itself, whom it believes, and what it shows a provider.

use super::stage::{Stage, with_purpose};
use crate::support::*;

#[test]
fn a_consumer_takes_the_terms_that_it_asked_for_by_itself_and_gives_the_address_on_request() {
    let stage = Stage::manual();
    let exchange = stage.requesting("automatic");
    stage.send(&exchange, "offer").expect(200);
    stage.settled_in(&exchange, "ACCEPTED");
    let respelt = json!({"agreement": {"permission": [{"action": "odrl:use", "constraint": []}]}});
    stage.send_changed(&exchange, "agree", respelt).expect(200);
    let agreement = stage.settled_in(&exchange, "VERIFIED")["agreementId"].take();
    stage
        .server
        .instruct(TRANSFERS, json!({"agreement": agreement}))
        .expect(400);
    stage.send(&exchange, "finalize").expect(200);

    let transfer = stage.start(TRANSFERS, json!({"agreement": agreement, "address": null}));
    stage.settled_in(&transfer, "REQUESTED");
    let address_path = format!("{}/address", transfer.path());
    stage.server.admin("GET", &address_path).send().expect(409);
    let start_with = |token: &str| {
        let property =
            json!({"@type": "EndpointProperty", "name": "authorization", "value": token});
        let address = json!({"@type": "DataAddress", "endpointType": "HTTP", "endpoint": "https://data.test/", "endpointProperties": [property]});
        stage.send_changed(&transfer, "start", json!({"dataAddress": address}))
    };
    start_with("sesame-1").expect(200);
    assert!(
        stage
            .server
            .report(&address_path)
            .to_string()
            .contains("sesame-1")
    );

    // EDC answers a consumer's resumption with a start of its own, which has a new token.
    for (action, state) in [("suspend", "SUSPENDED"), ("start", "STARTED")] {
        stage.act(&transfer, action);
        stage.settled_in(&transfer, state);
    }
    start_with("sesame-2").expect(200);
    start_with("sesame-3").expect(400);
    let run = |arguments: &[&str]| stage.server.folder().run(arguments).succeeds().out;
    assert!(run(&["transfers", "address", &transfer.id]).contains("sesame-2"));
    let shown = [
        stage.server.report(TRANSFERS).to_string(),
        run(&["transfers", "--json"]),
        stage.server.log(),
    ];
    assert!(!shown.concat().contains("sesame"));

    stage.act(&exchange, "terminate");
    stage.peer.message(&transfer, "terminate");
}

#[test]
fn cn_an_offer_or_an_agreement_that_differs_from_the_request_waits_for_the_operator() {
    let stage = Stage::manual();
    let included =
        json!([{"@id": "urn:r", "odrl:duty": {"odrl:action": {"@id": "odrl:compensate"}}}]);
    let mut last = None;
    for (changes, difference) in [
        (with_purpose("research"), "constraint"),
        (
            json!({"permission": [{"action": "use", "duty": [{"action": "odrl:compensate"}]}]}),
            "duty",
        ),
        (
            json!({"obligation": [{"action": "odrl:compensate"}]}),
            "obligation",
        ),
        (
            json!({"prohibition": [{"action": "odrl:distribute"}]}),
            "prohibition",
        ),
        (
            json!({"permission": [{"action": "use", "target": "urn:other"}]}),
            "target",
        ),
        (
            json!({"permission": [{"@id": "urn:r", "action": "use", "@included": included}]}),
            "permission",
        ),
        (json!({"target": "urn:other"}), "target"),
        (json!({"assigner": "rival"}), "assigner"),
        (json!({"assignee": "rival"}), "assignee"),
    ] {
        for (name, member, state) in [
            ("offer", "offer", "OFFERED"),
            ("agree", "agreement", "AGREED"),
        ] {
            let exchange = stage.requesting("automatic");
            stage
                .send_changed(&exchange, name, json!({member: changes}))
                .expect(200);
            let report = stage.report(&exchange);
            assert_eq!(
                [&report["state"], &report["difference"]],
                [state, difference],
                "{changes}"
            );
            assert_eq!(
                [&report["waiting"], &report["pending"]],
                [&json!(true), &json!([])]
            );
            stage.send(&exchange, "finalize").expect(400);
            last = Some(exchange);
        }
    }
    let exchange = last.unwrap();
    stage.act(&exchange, "verify");
    stage.settled_in(&exchange, "VERIFIED");
}

#[test]
fn an_agreement_is_compared_with_the_offer_that_was_accepted() {
    let stage = Stage::manual();
    let exchange = stage.requesting("automatic");
    stage
        .send_changed(
            &exchange,
            "offer",
            json!({"offer": with_purpose("research")}),
        )
        .expect(200);
    stage.act(&exchange, "accept");
    stage.settled_in(&exchange, "ACCEPTED");
    stage.send(&exchange, "agree").expect(200);
    assert_eq!(stage.report(&exchange)["difference"], "constraint");
}

#[test]
fn a_refused_request_is_terminated_with_the_providers_reason() {
    may_log(&["is given up"]);
    let stage = Stage::manual();
    let error = json!({"code": "no", "reason": ["sesame is\nnot welcome"]}).to_string();
    for (answer, words) in [
        (Answer::new(400, &[], error), "… is not welcome"),
        (Answer::status(401), "401"),
        (
            Answer::json(&json!({"providerPid": ".."})),
            "segment of a path",
        ),
    ] {
        stage.peer.mock.set("/dsp/transfers/request", answer);
        let property = json!({"name": "authorization", "value": "sesame"});
        let address = json!({"endpoint": "https://sink.test/", "endpointProperties": [property]});
        let transfer = stage.start(
            TRANSFERS,
            json!({"provider": PEER, "agreement": "a", "dataAddress": address}),
        );
        let reason = text(&stage.settled_in(&transfer, "TERMINATED")["reason"]);
        assert!(reason.contains(words), "{reason}");
    }
    assert_eq!(stage.peer.mock.seen("/").len(), 3);
    assert!(!stage.server.log().contains("sesame"));
}

#[test]
fn a_provider_outside_our_catalogues_audience_can_answer_and_do_nothing_else() {
    let members = "[[audience]]\nname = 'members'\n[[key]]\nsecret = 'urn:key:member'\naudiences = ['members']\n";
    let stage = Stage::manual();
    let providing = stage.negotiation(Role::Provider);
    stage
        .server
        .reload(|config| format!("catalog.audience = 'members'\n{config}{members}"));
    let consuming = stage.requesting("automatic");
    stage.send(&consuming, "agree").expect(200);
    stage.send(&providing, "terminate").expect(403);
    let offer = stage.opening(
        "ContractOfferMessage",
        json!({"offer": Stage::foreign_offer()}),
    );
    stage
        .peer
        .request(&stage.server, "POST", "negotiations/offers")
        .json(&offer)
        .send()
        .expect(403);
}

#[test]
fn a_provider_cannot_reach_our_own_agreements_by_choosing_one_of_their_ids() {
    let stage = Stage::manual();
    let agreement = stage.agreement();
    let provided = stage.started(Role::Provider, &agreement);
    let exchange = stage.requesting("manual");
    stage
        .send_changed(&exchange, "agree", json!({"agreement": {"@id": agreement}}))
        .expect(200);
    stage.send(&exchange, "terminate").expect(200);
    assert_eq!(stage.report(&provided)["pending"], json!([]));
    stage.started(Role::Provider, &agreement);
}

#[test]
fn requests_bear_the_providers_credentials_at_its_origin_or_else_a_token_from_our_wallet() {
    let space = Dataspace::new(true);
    let (top, dcp) = space.config();
    let known = Peer::new();
    let table = format!(
        "[[provider]]\nid = '{PEER}'\nurl = '{}'\ncredentials = {{ kind = 'token', secret = 'ours' }}\n",
        known.mock.url
    );
    let stage = Stage::new(&top, &format!("{table}{dcp}"));
    let borne = |provider: &str, peer: &Peer| {
        let transfer = stage.start(
            TRANSFERS,
            json!({"provider": provider, "address": peer.address(), "agreement": "a"}),
        );
        stage.settled_in(&transfer, "REQUESTED");
        (
            peer.mock
                .seen("/")
                .pop()
                .unwrap()
                .header("authorization")
                .to_owned(),
            transfer,
        )
    };
    assert_eq!(borne(PEER, &known).0, "Bearer ours");
    assert!(borne(PEER, &stage.peer).0.starts_with("Bearer ey"));
    assert!(borne("rival", &known).0.starts_with("Bearer ey"));

    let did = &space.holder.did;
    let (token, transfer) = borne(did, &stage.peer);
    assert!(token.starts_with(&format!("Bearer {did}||")), "{token}");
    stage.send(&transfer, "start").expect(404);
    let start = stage
        .server
        .request("POST", &format!("/2025-1/{}/start", transfer.path()));
    let start = start.header("authorization", &space.holder.token(json!({})));
    start.json(&transfer.message("start")).send().expect(200);
}
