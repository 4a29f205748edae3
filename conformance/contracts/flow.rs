//! Negotiations and transfers, as a consumer drives them.

use std::process::Command;

use super::fixtures::*;
use crate::support::*;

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
#[ignore = "it needs curl and jq"]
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
