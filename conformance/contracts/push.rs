//! `HttpData-PUSH`: where the data may go, and what becomes of the destination's secrets.

use std::io::Read;
use std::net::TcpListener;

use super::fixtures::READINGS;
use super::stage::{MANUAL, Stage};
use crate::support::*;

const CHUNKED: &str = "HTTP/1.1 200 OK\r\ntransfer-encoding: chunked\r\n\r\n5\r\nfirst\r\n";

fn pushing() -> Stage {
    Stage::new("", &format!("push = true\n{MANUAL}"))
}

fn property((name, value): &(&str, &str)) -> Value {
    json!({"@type": "EndpointProperty", "name": name, "value": value})
}

fn request(stage: &Stage, agreement: &str, endpoint: &str, properties: &[(&str, &str)]) -> Value {
    let mut address = json!({"@type": "DataAddress", "endpointType": "https://w3id.org/idsa/v4.1/HTTP", "endpoint": endpoint});
    if !properties.is_empty() {
        address["endpointProperties"] = properties.iter().map(property).collect();
    }
    let members =
        json!({"agreementId": agreement, "format": "HttpData-PUSH", "dataAddress": address});
    stage.opening("TransferRequestMessage", members)
}

/// The word is in every secret of these tests.
#[track_caller]
fn assert_no_secret_is_shown(stage: &Stage) {
    let listed = stage
        .server
        .folder()
        .run(&["transfers", "--json"])
        .succeeds()
        .out;
    let sent: String = stage
        .peer
        .mock
        .seen("/")
        .into_iter()
        .map(|seen| seen.body)
        .collect();
    let shown = [
        stage.server.report(TRANSFERS).to_string(),
        listed,
        sent,
        stage.server.log(),
    ]
    .concat();
    assert!(!shown.contains("sesame"), "{shown}");
}

#[test]
fn tp_a_push_is_listed_as_a_format_sent_to_its_destination_and_completed() {
    let stage = pushing();
    let formats = |dataset: &Value| {
        list(&dataset["distribution"])
            .iter()
            .map(|one| text(&one["format"]))
            .collect::<Vec<_>>()
    };
    validate_if_shared(&stage.server.catalog("2025-1"), "2025-1", "catalog/catalog");
    let listed = || {
        stage
            .server
            .datasets()
            .iter()
            .map(formats)
            .collect::<Vec<_>>()
    };
    assert_eq!(
        listed(),
        [vec!["HttpData-PULL", "HttpData-PUSH"], vec!["MQTT"]]
    );

    let sink = Mock::start();
    sink.otherwise(|_| Answer::status(201));
    let agreement = stage.agreement();
    let endpoint = sink.at("/in/sesame?sig=sesame");
    let push = |properties: &[(&str, &str)]| {
        let transfer = stage.open(&request(&stage, &agreement, &endpoint, properties));
        assert!(stage.peer.message(&transfer, "start")["dataAddress"].is_null());
        stage.peer.message(&transfer, "complete");
        stage.settled_in(&transfer, "COMPLETED");
        sink.seen("/").pop().unwrap()
    };
    let seen = push(&[("authorization", "sesame"), ("authType", "bearer")]);
    assert_eq!(
        [&*seen.method, &seen.target, &seen.body],
        ["POST", "/in/sesame?sig=sesame", READINGS]
    );
    assert_eq!(
        [seen.header("authorization"), seen.header("content-type")],
        ["Bearer sesame", "text/csv"]
    );

    stage
        .sensor
        .set("/feed", Answer::raw(&format!("{CHUNKED}0\r\n\r\n")));
    let seen = push(&[
        ("authKey", "x-api-key"),
        ("authCode", "sesame"),
        ("method", "PUT"),
    ]);
    assert_eq!(
        [&*seen.method, seen.header("x-api-key"), &seen.body],
        ["PUT", "sesame", "first"]
    );
    assert_eq!(sink.seen("/").len(), 2);
    assert_no_secret_is_shown(&stage);

    stage
        .server
        .reload(|config| config.replace("push = true", ""));
    assert_eq!(listed(), [["HttpData-PULL"], ["MQTT"]]);
    let again = request(&stage, &agreement, &endpoint, &[]);
    let reply = stage
        .peer
        .request(&stage.server, "POST", "transfers/request")
        .json(&again)
        .send();
    assert_eq!(reply.expect(400).json()["code"], "unsupported-format");
}

#[test]
fn tp_a_push_needs_a_destination_that_passes_the_outbound_policy() {
    let stage = pushing();
    let agreement = stage.agreement();
    let sink = Mock::start();
    // Only the origin of the consumer's callbacks stays callable.
    let consumer = format!(
        "[[consumer]]\nid = '{PEER}'\ncallback = '{}'\ncredentials = {{ kind = 'token', secret = 't' }}\n",
        stage.peer.mock.url
    );
    stage
        .server
        .reload(|config| config.replace("outbound.allow = ['127.0.0.1']", "") + &consumer);
    let allowed = stage.peer.mock.at("/in/sesame");
    let with = |properties: &[(&str, &str)]| request(&stage, &agreement, &allowed, properties);
    for (message, words) in [
        (
            request(&stage, &agreement, &sink.at("/sesame"), &[]),
            "not public",
        ),
        (
            request(&stage, &agreement, "file:///sesame", &[]),
            "only http",
        ),
        (request(&stage, &agreement, "sesame", &[]), "not a URL"),
        (with(&[("header:Host", "sesame")]), "`header:`"),
        (with(&[("header:Content-Length", "1")]), "`header:`"),
        (with(&[("header:Keep-Alive", "sesame")]), "`header:`"),
        (with(&[("contentType", "sesame\n")]), "contentType"),
        (
            with(&[("authKey", "x-key"), ("secretName", "sesame")]),
            "authCode",
        ),
        (
            request(&stage, &agreement, &allowed, &[("method", "DELETE")]),
            "POST or PUT",
        ),
        (
            request(
                &stage,
                &agreement,
                &allowed,
                &[("authKey", "Host"), ("authCode", "sesame")],
            ),
            "header",
        ),
        (
            merged(
                request(&stage, &agreement, "", &[]),
                &json!({"dataAddress": null}),
            ),
            "needs an endpoint",
        ),
    ] {
        let reply = stage
            .peer
            .request(&stage.server, "POST", "transfers/request")
            .json(&message)
            .send();
        let error = valid(reply.expect(400).json()).to_string();
        assert!(
            error.contains(words) && !error.contains("sesame"),
            "{error}"
        );
    }
    assert!(sink.seen("/").is_empty());
    assert_eq!(stage.server.report(TRANSFERS)["items"], json!([]));
}

#[test]
fn a_push_is_tried_again_after_a_fault_and_terminated_after_a_refusal_or_a_redirect() {
    may_log(&["the push of"]);
    let stage = pushing();
    let agreement = stage.agreement();
    let (sink, elsewhere) = (Mock::start(), Mock::start());
    sink.set("/sesame/busy", Answer::status(503));
    sink.set("/sesame/closed", Answer::new(403, &[], "sesame is wrong"));
    sink.set(
        "/sesame/moved",
        Answer::new(307, &[("location", &elsewhere.at("/"))], ""),
    );
    let open = |end: &str| {
        stage.open(&request(
            &stage,
            &agreement,
            &sink.at(&format!("/sesame/{end}")),
            &[("authorization", "sesame")],
        ))
    };
    for (end, status) in [("closed", "403"), ("moved", "307")] {
        let reason = text(&stage.peer.message(&open(end), "terminate")["reason"][0]);
        assert!(reason.contains(status), "{reason}");
    }
    let transfer = open("busy");
    stage
        .server
        .await_log(&format!("the push of {} will be tried again", transfer.id));
    assert_eq!(stage.report(&transfer)["destination"], sink.url);
    assert_no_secret_is_shown(&stage);
    sink.set("/sesame/busy", Answer::status(200));
    stage.settled_in(&transfer, "COMPLETED");
    assert!(elsewhere.seen("/").is_empty());
}

#[test]
fn a_suspension_breaks_a_push_off_unfinished_and_a_resumption_sends_it_whole() {
    let stage = pushing();
    stage.sensor.set("/feed", Answer::hang_after(CHUNKED));
    let sink = TcpListener::bind("127.0.0.1:0").unwrap();
    let endpoint = format!("http://{}/", sink.local_addr().unwrap());
    let transfer = stage.open(&request(&stage, &stage.agreement(), &endpoint, &[]));
    let receive = |end: &str| {
        let (mut connection, _) = sink.accept().unwrap();
        let mut received = Vec::new();
        while !received.ends_with(end.as_bytes()) {
            let mut byte = [0];
            connection.read_exact(&mut byte).unwrap();
            received.extend(byte);
        }
        connection
    };
    let mut connection = receive("first\r\n");
    stage.send(&transfer, "suspend").expect(200);
    let mut rest = Vec::new();
    let _ = connection.read_to_end(&mut rest);
    assert_eq!(rest, b"", "the body has no last chunk");

    stage.sensor.set("/feed", Answer::new(200, &[], READINGS));
    stage.send(&transfer, "start").expect(200);
    std::io::Write::write_all(&mut receive(READINGS), b"HTTP/1.1 204 No Content\r\n\r\n").unwrap();
    stage.settled_in(&transfer, "COMPLETED");
}

#[test]
fn as_a_consumer_we_send_the_operators_address_as_given_and_show_none_of_it() {
    let stage = Stage::manual();
    let http = [
        ("baseUrl", "https://sink.test"),
        ("path", "sesame"),
        ("authKey", "x-key"),
        ("authCode", "sesame"),
    ];
    let bucket = [("bucketName", "sesame")];
    let body = |address: &Value| json!({"address": stage.peer.address(), "provider": PEER, "agreement": "urn:a", "dataAddress": address});
    for (kind, properties) in [("HttpData", &http[..]), ("AmazonS3", &bucket)] {
        let properties: Vec<Value> = properties.iter().map(property).collect();
        let address =
            json!({"@type": "DataAddress", "endpointType": kind, "endpointProperties": properties});
        let format = json!({"format": format!("{kind}-PUSH")});
        let transfer = stage.start(TRANSFERS, merged(body(&address), &format));
        let report = stage.settled_in(&transfer, "REQUESTED");
        let sent = stage.peer.mock.seen("/dsp/transfers/request").pop();
        assert_eq!(valid(sent.unwrap().json())["dataAddress"], address);
        assert!(!format!("{report}{}", stage.server.log()).contains("sesame"));
    }
    let untyped = body(&json!({"bucketName": "b"}));
    let reply = stage.server.instruct(TRANSFERS, untyped).expect(400);
    assert!(reply.text().contains("endpointType"));
}

#[test]
fn a_push_to_edcs_base_url_has_its_path_media_type_and_headers() {
    let stage = pushing();
    let agreement = stage.agreement();
    let sink = Mock::start();
    sink.otherwise(|_| Answer::status(200));
    for (base, path, target) in [
        ("/in/?k=1", "/sesame/a b.csv", "/in/sesame/a%20b.csv?k=1"),
        ("/in", "sesame?x#y", "/in/sesame%3Fx%23y"),
        ("", "//@sesame", "/@sesame"),
    ] {
        let base_url = format!("{}{base}", sink.url);
        let properties = [
            ("https://w3id.org/edc/v0.0.1/ns/baseUrl", &*base_url),
            ("https://w3id.org/edc/v0.0.1/ns/path", path),
            ("contentType", "text/plain"),
            ("header:X-Tenant", "sesame"),
        ];
        let mut message = request(&stage, &agreement, "", &properties);
        let address = message["dataAddress"].as_object_mut().unwrap();
        address.remove("endpoint");
        address.insert("endpointType".into(), "HttpData".into());
        stage.settled_in(&stage.open(&message), "COMPLETED");
        let seen = sink.seen("/").pop().unwrap();
        assert_eq!([&*seen.target, &seen.body], [target, READINGS]);
        assert_eq!(
            [seen.header("content-type"), seen.header("x-tenant")],
            ["text/plain", "sesame"]
        );
    }
    assert_no_secret_is_shown(&stage);
}
