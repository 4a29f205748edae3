//! Negotiations and transfers, as a consumer drives them.

use std::process::Command;

use crate::support::*;

pub(crate) const READINGS: &str = "time,lux\n06:00,12\n";
const KEYS: &str = "[[key]]\nname = 'partner'\nsecret = 'urn:key:partner'\nclaims = { country = 'DE' }\n[[key]]\nname = 'rival'\nsecret = 'urn:key:rival'\n";

/// A provider of one sensor's feed, titled `feed`. `tables` follow its source's.
pub(crate) fn provider(top: &str, tables: &str) -> (Server, Mock) {
    let sensor = Mock::start();
    sensor.set(
        "/feed",
        Answer::new(200, &[("content-type", "text/csv")], READINGS),
    );
    let top = if top.contains("participant.id") {
        top.into()
    } else {
        format!("participant.id = '{PROVIDER}'\noutbound.allow = ['127.0.0.1']\n{top}")
    };
    let items = [
        item(&sensor.at("/feed"), "feed", &[]),
        item("mqtt://s.test/topic", "topic", &[]),
    ];
    (
        Server::of(&catalogue(items), &top, &format!("{tables}\n{KEYS}")),
        sensor,
    )
}

pub(crate) fn partner() -> Consumer {
    Consumer::with_key("urn:key:partner")
}

pub(crate) fn offer(left: &str, operator: &str, right: &str) -> String {
    format!(
        "[[offer]]\npermission = [{{ action = 'use', duty = [{{ action = 'attribute' }}], constraint = [{{ leftOperand = '{left}', operator = '{operator}', rightOperand = '{right}' }}] }}]\n"
    )
}

#[test]
fn a_consumer_with_a_key_gets_the_bytes_and_our_callbacks_verify_with_our_did_document() {
    let ((server, _), consumer) = (provider("", &offer("purpose", "eq", "research")), partner());
    let (dataset, agreement) = (
        consumer.dataset(&server, "feed"),
        consumer.agree(&server, "feed"),
    );
    assert_eq!(
        agreement["permission"],
        dataset["hasPolicy"][0]["permission"]
    );
    assert_eq!(
        [
            &agreement["target"],
            &agreement["assigner"],
            &agreement["assignee"]
        ]
        .map(text),
        [&*text(&dataset["@id"]), PROVIDER, "partner"]
    );
    let reply = consumer
        .start(&server, &agreement)
        .1
        .pull(&server)
        .send()
        .expect(200);
    assert_eq!(
        (&*reply.text(), reply.header("content-type")),
        (READINGS, "text/csv")
    );

    let method = server.get("/.well-known/did.json").json()["verificationMethod"][0].clone();
    let key = jsonwebtoken::DecodingKey::from_jwk(
        &serde_json::from_value(method["publicKeyJwk"].clone()).unwrap(),
    )
    .unwrap();
    let mut rules = jsonwebtoken::Validation::new(jsonwebtoken::Algorithm::ES256);
    rules.set_audience(&["partner"]);
    for seen in consumer.mock.seen("/") {
        let token = jsonwebtoken::decode::<Value>(
            seen.header("authorization")
                .strip_prefix("Bearer ")
                .unwrap(),
            &key,
            &rules,
        )
        .unwrap();
        assert_eq!(
            (token.header.kid.unwrap(), &token.claims["iss"]),
            (text(&method["id"]), &agreement["assigner"])
        );
    }
}

#[test]
fn a_consumer_under_dcp_gets_the_bytes_and_is_called_back_with_our_wallets_tokens() {
    let space = Dataspace::new(true);
    let ((top, dcp), holder) = (space.config(), space.holder.clone());
    let terms = offer("urn:X-catbridge:claim:country", "eq", "DE");
    let (server, _) = provider(
        &top,
        &format!(
            "audience = 'members'\n{dcp}{terms}[[audience]]\nname = 'members'\ncredentials = ['{MEMBERSHIP}']\n"
        ),
    );
    let consumer = Consumer::new(move || holder.token(json!({})));
    assert_eq!(
        consumer
            .start(&server, &consumer.agree(&server, "feed"))
            .1
            .pull(&server)
            .send()
            .text(),
        READINGS
    );
    let wanted = format!(
        "Bearer {}||org.eclipse.dspace.dcp.vc.type:{MEMBERSHIP}:read|",
        space.holder.did
    );
    assert!(
        consumer
            .mock
            .seen("/")
            .iter()
            .all(|seen| seen.header("authorization").starts_with(&wanted))
    );
}

#[test]
fn a_consumers_own_secret_goes_to_its_configured_origin_alone() {
    let (consumer, elsewhere) = (partner(), partner());
    let table = format!(
        "[[consumer]]\nid = 'partner'\ncallback = '{}'\ncredentials = {{ kind = 'token', secret = 'theirs' }}\n",
        consumer.mock.url
    );
    let (server, _) = provider("", &table);
    let borne = |one: &Consumer| {
        one.take(
            &one.ask(&server, &one.dataset(&server, "feed"), json!({})),
            "agreement",
        )
        .header("authorization")
        .to_owned()
    };
    assert_eq!(borne(&consumer), "Bearer theirs");
    assert!(borne(&elsewhere).starts_with("Bearer ey"));
}

#[test]
fn every_state_takes_its_messages_and_refuses_the_others_unmoved() {
    let ((server, _), consumer) = (provider("", ""), partner());
    let (dataset, agreement, verify) = (
        consumer.dataset(&server, "feed"),
        consumer.agree(&server, "feed"),
        "agreement/verification",
    );
    // How to reach a state, its name, and where its legal messages lead.
    type Row<'a> = (&'a str, &'a str, &'a str, &'a [(&'a str, &'a str)]);
    let table: [Row<'_>; 7] = [
        (
            NEGOTIATIONS,
            "",
            "AGREED",
            &[(verify, "FINALIZED"), ("termination", "TERMINATED")],
        ),
        (NEGOTIATIONS, verify, "FINALIZED", &[]),
        (NEGOTIATIONS, "termination", "TERMINATED", &[]),
        (
            TRANSFERS,
            "",
            "STARTED",
            &[
                ("suspension", "SUSPENDED"),
                ("completion", "COMPLETED"),
                ("termination", "TERMINATED"),
            ],
        ),
        (
            TRANSFERS,
            "suspension",
            "SUSPENDED",
            &[("start", "STARTED"), ("termination", "TERMINATED")],
        ),
        (TRANSFERS, "completion", "COMPLETED", &[]),
        (TRANSFERS, "termination", "TERMINATED", &[]),
    ];
    for (kind, way, state, legal) in table {
        let is_transfer = kind == TRANSFERS;
        for message in if is_transfer {
            ["start", "suspension", "completion", "termination"]
        } else {
            ["request", "events", verify, "termination"]
        } {
            let process = if is_transfer {
                consumer.ask_transfer(&server, &agreement)
            } else {
                consumer.ask(&server, &dataset, json!({}))
            };
            consumer.mock.set(
                &format!("/dsp/{kind}/{}/events", process.own),
                Answer::status(200),
            );
            (!way.is_empty()).then(|| consumer.send(&server, &process, way).expect(200));
            let next = legal
                .iter()
                .find(|(name, _)| *name == message)
                .map(|(_, next)| *next);
            let reply = consumer
                .send(&server, &process, message)
                .expect(if next.is_some() { 200 } else { 400 });
            assert!(next.is_some() || reply.json()["code"] == "illegal-transition");
            assert_eq!(
                consumer.state(&server, &process),
                next.unwrap_or(state),
                "{message} in {state}"
            );
        }
    }
}

#[test]
fn a_process_is_its_consumers_alone_and_a_repeated_request_is_answered_as_before() {
    let ((server, _), consumer, rival) = (
        provider("", ""),
        partner(),
        Consumer::with_key("urn:key:rival"),
    );
    let process = consumer.ask(&server, &consumer.dataset(&server, "feed"), json!({}));
    assert_eq!(
        consumer
            .open(&server, NEGOTIATIONS, process.request.clone())
            .pid,
        process.pid
    );
    assert_ne!(
        rival
            .open(
                &server,
                NEGOTIATIONS,
                merged(
                    process.request.clone(),
                    &json!({"callbackAddress": rival.mock.url})
                )
            )
            .pid,
        process.pid
    );
    rival.send(&server, &process, "termination").expect(404);
    rival
        .request(&server, "GET", &format!("negotiations/{}", process.pid))
        .send()
        .expect(404);
    consumer
        .send(
            &server,
            &Process {
                own: "other".into(),
                ..process.clone()
            },
            "termination",
        )
        .expect(400);

    let refused = |who: &Consumer, message: Value| {
        text(
            &valid(
                who.request(&server, "POST", "transfers/request")
                    .json(&message)
                    .send()
                    .expect(400)
                    .json(),
            )["code"],
        )
    };
    let unverified = consumer.take(&process, "agreement").json()["agreement"].clone();
    let request = consumer.transfer_request(&consumer.agree(&server, "feed"));
    assert_eq!(
        refused(&consumer, consumer.transfer_request(&unverified)),
        "no-agreement"
    );
    assert_eq!(refused(&rival, request.clone()), "no-agreement");
    assert_eq!(
        refused(
            &consumer,
            merged(request.clone(), &json!({"format": "HttpData-PUSH"}))
        ),
        "unsupported-format"
    );
    assert_eq!(
        refused(
            &consumer,
            merged(request.clone(), &json!({"callbackAddress": "file:///x"}))
        ),
        "bad-callback"
    );
    assert_eq!(
        refused(
            &consumer,
            merged(request.clone(), &json!({"consumerPid": ".."}))
        ),
        "invalid-message"
    );
    let transfer = consumer.open(&server, TRANSFERS, request.clone());
    assert_eq!(consumer.open(&server, TRANSFERS, request).pid, transfer.pid);
    assert!(
        consumer
            .refusal(&consumer.ask_transfer(&server, &consumer.agree(&server, "topic")))
            .contains("no distribution")
    );
}

#[test]
fn a_request_that_cannot_be_agreed_is_terminated_with_the_reason() {
    let reason = |top: &str, tables: &str, title: &str, changes: Value| {
        let ((server, _), consumer) = (provider(top, tables), partner());
        let process = consumer.ask(
            server.await_ready(),
            &consumer.dataset(&server, title),
            changes,
        );
        assert_eq!(consumer.state(&server, &process), "TERMINATED");
        consumer.refusal(&process)
    };
    let (research, upstream) = (offer("purpose", "eq", "research"), Mock::start());
    upstream.connector("/dsp", "did:web:up.test", &["asset"]);
    let listed = "[[audience]]\nname = 'gold'\nmode = 'listed'\n";
    let cases = [
        (
            reason(
                "",
                &research,
                "feed",
                json!({"permission": [{"action": "use"}]}),
            ),
            "does not mean the same",
        ),
        (
            reason("", "", "feed", json!({"assignee": "rival"})),
            "assignee must be partner",
        ),
        (
            reason(
                "",
                &format!("audience = 'gold'\n{listed}"),
                "feed",
                json!({}),
            ),
            "not in the audience",
        ),
        (
            reason(
                "",
                &format!("{research}audience = 'gold'\n{listed}"),
                "feed",
                json!({}),
            ),
            "not in the audience",
        ),
        (
            reason(
                "",
                &offer("dateTime", "lt", "2020-01-01T00:00:00Z"),
                "feed",
                json!({}),
            ),
            "constraint",
        ),
        (
            reason(
                "",
                &offer("urn:X-catbridge:claim:country", "eq", "FR"),
                "feed",
                json!({}),
            ),
            "constraint",
        ),
        (
            reason(
                "connector_url = 'https://edc.test/dsp'",
                "",
                "feed",
                json!({}),
            ),
            "https://edc.test/dsp",
        ),
        (
            reason(
                "",
                &source("up", &upstream.at("/dsp"), ""),
                "asset",
                json!({}),
            ),
            "did:web:up.test",
        ),
    ];
    cases
        .iter()
        .for_each(|(reason, words)| assert!(reason.contains(words), "{reason}, not {words}"));
}

#[test]
fn a_first_request_for_an_unknown_or_hidden_offer_is_refused_at_once() {
    let gold = "[[audience]]\nname = 'gold'\n[[key]]\nname = 'gold'\nsecret = 'urn:key:gold'\naudiences = ['gold']\n";
    let offers = format!(
        "{}audience = 'gold'\n{}",
        offer("purpose", "eq", "golden"),
        offer("purpose", "eq", "plain")
    );
    let ((server, _), consumer) = (provider("", &format!("{offers}{gold}")), partner());
    let hidden =
        Consumer::with_key("urn:key:gold").dataset(&server, "feed")["hasPolicy"][0].clone();
    let dataset = consumer.dataset(&server, "feed");
    for (changes, words) in [
        (json!({"@id": "urn:other"}), "no offer"),
        (hidden, "no offer"),
        (json!({"target": "urn:other"}), "no dataset"),
    ] {
        let request = consumer.contract_request(&dataset, changes);
        let error = valid(
            consumer
                .request(&server, "POST", "negotiations/request")
                .json(&request)
                .send()
                .expect(400)
                .json(),
        );
        assert_eq!(
            [&error["@type"], &error["code"]],
            ["ContractNegotiationError", "unknown-offer"]
        );
        assert_eq!(error["consumerPid"], request["consumerPid"]);
        assert!(text(&error["reason"][0]).contains(words), "{error}");
    }
    assert_eq!(
        server
            .folder()
            .run(&["agreements", "--json"])
            .succeeds()
            .out,
        ""
    );
}

#[test]
fn a_connector_url_is_the_service_of_our_own_datasets() {
    let catalog = provider("connector_url = 'https://edc.test/dsp/'", "")
        .0
        .catalog("2025-1");
    assert_eq!(catalog["service"][0]["endpointURL"], "https://edc.test/dsp");
}

#[test]
fn a_callback_to_a_private_address_is_refused() {
    let ((server, _), consumer) = (
        provider(&format!("participant.id = '{PROVIDER}'"), ""),
        partner(),
    );
    let reply = consumer
        .request(&server, "POST", "transfers/request")
        .json(&consumer.transfer_request(&json!({"@id": "a"})))
        .send();
    assert!(reply.expect(400).text().contains("not public") && consumer.mock.seen("/").is_empty());
}

#[test]
fn the_flow_completes_though_the_server_is_killed_at_each_step() {
    let ((mut first, _), consumer) = (provider("", ""), partner());
    first.stop();
    let start = || {
        first
            .folder()
            .serve(&["--config", "catbridge.toml", "--listen", first.address()])
    };
    let mut server = start();
    let kill = |server: Server| {
        drop(server);
        start()
    };
    let process = consumer.ask(&server, &consumer.dataset(&server, "feed"), json!({}));
    server = kill(server);
    let agreement = consumer.take(&process, "agreement").json()["agreement"].clone();
    server = kill(server);
    consumer
        .send(&server, &process, "agreement/verification")
        .expect(200);
    server = kill(server);
    // A consumer that missed the answer refuses the event and verifies again.
    eventually("the repeat is taken", || {
        consumer
            .send(&server, &process, "agreement/verification")
            .status
            == 200
    });
    consumer.take(&process, "events");
    server = kill(server);
    let transfer = consumer.ask_transfer(&server, &agreement);
    server = kill(server);
    let address = Address::read(&consumer.take(&transfer, "start"));
    server = kill(server);
    assert_eq!(address.pull(&server).send().expect(200).text(), READINGS);
}

#[test]
fn the_commands_in_the_manual_get_the_data() {
    let manual = std::fs::read_to_string(project("docs/provider.md")).unwrap();
    let script: String = manual
        .split("## The flow by hand")
        .nth(1)
        .unwrap()
        .split("```")
        .skip(1)
        .step_by(2)
        .filter_map(|block| block.strip_prefix("sh\n"))
        .collect();
    let ((server, _), callbacks) = (provider("", ""), Mock::start());
    let inbox = server.folder().path("");
    for name in [
        "negotiations/n1/agreement",
        "negotiations/n1/events",
        "transfers/t1/start",
    ] {
        let path = inbox.join(format!("{}.json", name.rsplit('/').next().unwrap()));
        callbacks.on(&format!("/{name}"), move |seen| {
            std::fs::write(&path, &seen.body)
                .map(|()| Answer::status(200))
                .unwrap()
        });
    }
    if Command::new("sh")
        .args(["-c", "command -v jq && command -v curl"])
        .output()
        .is_ok_and(|found| !found.status.success())
    {
        return eprintln!("skipped: the manual's commands need curl and jq");
    }
    let mut shell = Command::new("timeout");
    shell
        .args(["80", "sh", "-eu", "-c", &script])
        .current_dir(inbox)
        .env("no_proxy", "*");
    let output = shell
        .env("PROVIDER", &server.url)
        .env("KEY", "urn:key:partner")
        .env("CALLBACK", &callbacks.url)
        .output()
        .unwrap();
    assert!(
        output.status.success() && output.stdout.ends_with(READINGS.as_bytes()),
        "{output:?}"
    );
}
