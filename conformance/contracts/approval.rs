//! Requests that wait for the operator, and what the operator makes of them.

use std::sync::atomic::{AtomicBool, Ordering};

use super::fixtures::offer;
use super::stage::{MANUAL, Stage, with_purpose};
use crate::support::*;

/// Each decision's action and who made it, once its time has been checked.
#[track_caller]
fn decisions(report: &Value) -> Vec<String> {
    let describe = |decision: &Value| {
        let at: jiff::Timestamp = text(&decision["at"]).parse().unwrap();
        assert!((now() - at.as_second()).abs() < 900);
        let by = decision["by"].as_str().unwrap_or("-");
        format!(
            "{} {} {by}",
            text(&decision["action"]),
            text(&decision["via"])
        )
    };
    list(&report["decisions"]).iter().map(describe).collect()
}

#[test]
fn a_request_for_a_manual_offer_waits_at_each_step_and_the_offer_keeps_its_id() {
    let stage = Stage::new("", &MANUAL.replace("manual", "automatic"));
    let automatic = stage.requested(json!({}));
    assert_eq!(
        decisions(&stage.settled_in(&automatic, "AGREED")),
        ["agree automatic -"]
    );

    stage
        .server
        .reload(|config| config.replace("'automatic'", "'manual'"));
    let exchange = stage.requested(json!({}));
    let report = stage.report(&exchange);
    assert_eq!(
        [
            &report["waiting"],
            &report["pending"],
            &report["difference"]
        ],
        [&json!(true), &json!([]), &Value::Null]
    );
    assert_eq!(
        [&report["counterparty"], &report["dataset"]],
        [&json!(PEER), &stage.offer["target"]]
    );
    let agreed = stage
        .instruct(&exchange, "agree", json!({"reason": "known partner"}))
        .expect(200)
        .json();
    assert_eq!(agreed["waiting"], false);
    stage.settled_in(&exchange, "AGREED");
    stage.send(&exchange, "verify").expect(200);
    assert_eq!(stage.settled_in(&exchange, "VERIFIED")["waiting"], true);
    stage.act(&exchange, "finalize");
    let report = stage.settled_in(&exchange, "FINALIZED");
    assert_eq!(
        decisions(&report),
        ["agree api operator", "finalize api operator"]
    );
    assert_eq!(report["decisions"][0]["reason"], "known partner");
}

#[test]
fn other_terms_are_shown_to_the_operator_who_agrees_counters_or_refuses() {
    let stage = Stage::manual();
    let [agreed, countered, refused] = [(); 3].map(|()| stage.requested(with_purpose("theirs")));
    let report = stage.report(&agreed);
    assert_eq!(report["difference"], "constraint");
    assert_eq!(
        report["theirTerms"]["permission"],
        with_purpose("theirs")["permission"]
    );
    stage.act(&agreed, "agree");
    assert_eq!(
        stage.peer.message(&agreed, "agree")["agreement"]["permission"],
        with_purpose("theirs")["permission"]
    );

    stage
        .instruct(&refused, "terminate", json!({"reason": "not for that"}))
        .expect(200);
    assert_eq!(
        stage.peer.message(&refused, "terminate")["reason"],
        json!(["not for that"])
    );

    // Automatic approval of the later steps never reaches to terms that the operator has not seen.
    let counter = json!({"offer": with_purpose("ours"), "approval": "automatic"});
    stage.instruct(&countered, "offer", counter).expect(200);
    stage.settled_in(&countered, "OFFERED");
    let sent = stage.peer.message(&countered, "offer")["offer"].take();
    assert!(sent["@id"] != stage.offer["@id"] && sent["target"] == stage.offer["target"]);
    stage.send(&countered, "request").expect(200);
    assert_eq!(stage.settled_in(&countered, "REQUESTED")["waiting"], true);
    stage.act(&countered, "offer");
    stage.settled_in(&countered, "OFFERED");
    stage.send(&countered, "accept").expect(200);
    let report = stage.settled_in(&countered, "AGREED");
    assert_eq!(
        report["agreement"]["permission"],
        with_purpose("ours")["permission"]
    );
    assert_eq!(
        decisions(&report),
        [
            "offer api operator",
            "offer api operator",
            "agree automatic -"
        ]
    );
}

#[test]
fn cn_a_request_that_not_even_the_operator_could_grant_is_terminated() {
    let french = offer("urn:X-catbridge:claim:country", "eq", "FR");
    let stage = Stage::new("", &format!("{french}approval = 'manual'\n"));
    let reason =
        |exchange: &Exchange| text(&stage.peer.message(exchange, "terminate")["reason"][0]);
    assert!(reason(&stage.requested(json!({}))).contains("constraint"));

    let exchange = stage.requested(with_purpose("any"));
    stage
        .instruct(&exchange, "offer", json!({"offer": with_purpose("other")}))
        .expect(200);
    stage.settled_in(&exchange, "OFFERED");
    let elsewhere = json!({"offer": {"@id": "urn:unknown", "target": "urn:other"}});
    stage
        .send_changed(&exchange, "request", elsewhere)
        .expect(200);
    assert!(reason(&exchange).contains("one dataset"));
}

#[test]
fn a_consumer_cannot_resume_what_the_operator_has_suspended() {
    let stage = Stage::manual();
    let transfer = stage.started(Role::Provider, &stage.agreement());
    let pull = || stage.address(&transfer).pull(&stage.server).send().status;
    stage.act(&transfer, "suspend");
    stage.settled_in(&transfer, "SUSPENDED");
    assert!(
        stage
            .send(&transfer, "start")
            .expect(400)
            .text()
            .contains("alone can resume")
    );
    assert_eq!(pull(), 403);
    stage.act(&transfer, "start");
    stage.settled_in(&transfer, "STARTED");
    assert_eq!(pull(), 200);
    stage.send(&transfer, "suspend").expect(200);
    stage.send(&transfer, "start").expect(200);
    stage.act(&transfer, "complete");
    assert_eq!(pull(), 403);
    stage.settled_in(&transfer, "COMPLETED");
}

#[test]
fn commands_list_decide_and_open_as_the_api_does() {
    let stage = Stage::manual();
    let folder = stage.server.folder();
    let try_run = |words: &str| {
        let mut arguments: Vec<&str> = words.split(' ').collect();
        arguments.extend(["--config", "catbridge.toml"]);
        folder.run(&arguments)
    };
    let run = |words: String| try_run(&words).succeeds().out;
    let exchange = stage.requested(with_purpose("\u{1b}[2J"));
    let id = &exchange.id;
    let waiting = run("negotiations --waiting".into());
    assert!(
        waiting.contains(id)
            && waiting.contains("offer, agree, terminate; their terms differ in constraint"),
        "{waiting}"
    );
    assert_eq!(
        run(format!("negotiations show {id}"))
            .parse::<Value>()
            .unwrap(),
        stage.report(&exchange)
    );
    try_run(&format!("negotiations finalize {id}"))
        .fails_with(&["REQUESTED", "offer, agree, terminate"]);
    try_run(&format!("transfers suspend {id}")).fails_with(&["lists nothing"]);

    folder.write("terms.json", with_purpose("ours"));
    assert!(
        run(format!(
            "negotiations offer {id} --terms terms.json --approval automatic"
        ))
        .contains("OFFERED")
    );
    stage.settled_in(&exchange, "OFFERED");
    assert!(!run("negotiations --waiting".into()).contains(id));
    stage.send(&exchange, "accept").expect(200);
    stage.settled_in(&exchange, "AGREED");
    stage.send(&exchange, "verify").expect(200);
    let report = stage.settled_in(&exchange, "FINALIZED");
    assert!(
        decisions(&report)[0].starts_with("offer shell ") && decisions(&report)[0].contains("uid")
    );

    let transfer = stage.started(Role::Provider, &text(&report["agreementId"]));
    run(format!("transfers suspend {} --reason unpaid", transfer.id));
    assert_eq!(
        stage.peer.message(&transfer, "suspend")["reason"][0],
        "unpaid"
    );
    run(format!("negotiations terminate {id}"));
    stage.settled_in(&transfer, "TERMINATED");
    assert_eq!(stage.report(&exchange)["revoked"], true);

    folder.write("terms.json", Stage::foreign_offer());
    let address = stage.peer.address();
    for (kind, words) in [
        (
            NEGOTIATIONS,
            format!("{address} urn:peer:dataset --terms terms.json"),
        ),
        (TRANSFERS, format!("urn:peer:agreement --address {address}")),
    ] {
        let id = run(format!("{kind} new {words} --provider {PEER}"));
        stage
            .server
            .settled_in(&format!("{kind}/{}", id.trim()), "REQUESTED");
        let sent = stage.peer.mock.seen(&format!("/dsp/{kind}/request"));
        assert_eq!(
            sent[0].json()["callbackAddress"],
            format!("{}/2025-1", stage.server.url)
        );
    }
}

#[test]
fn the_webhook_is_told_of_each_wait_until_it_answers_and_its_url_is_never_logged() {
    let hook = Mock::start();
    let has_failed = AtomicBool::new(false);
    hook.on("/hook/sesame", move |_| {
        Answer::status(if has_failed.swap(true, Ordering::SeqCst) {
            204
        } else {
            500
        })
    });
    let table = format!(
        "[webhook]\nurl = '{}'\ncredentials = {{ kind = 'token', secret = 'bell' }}\n",
        hook.at("/hook/sesame?k=1")
    );
    let stage = Stage::new("", &format!("{MANUAL}{table}"));
    let exchange = stage.requested(json!({}));
    stage.server.await_log("the webhook will be tried again");
    eventually("the webhook is called again", || hook.seen("/").len() == 2);
    let call = hook.seen("/").remove(1);
    assert_eq!(
        [&*call.target, call.header("authorization")],
        ["/hook/sesame?k=1", "Bearer bell"]
    );
    let url = format!("{}/admin/{}", stage.server.url, exchange.path());
    assert_eq!(
        call.json(),
        json!({"event": "waiting", "url": url, "negotiation": stage.report(&exchange)})
    );

    stage.act(&exchange, "agree");
    stage.settled_in(&exchange, "AGREED");
    stage.send(&exchange, "verify").expect(200);
    eventually("the webhook is told of the next wait", || {
        hook.seen("/").len() == 3
    });
    assert_eq!(hook.seen("/")[2].json()["negotiation"]["state"], "VERIFIED");
    assert!(!stage.server.log().contains("sesame"));
}

#[test]
fn approval_is_that_of_the_offers_which_match_the_dataset_and_manual_wins() {
    let folder = Folder::new();
    let other = folder
        .write("m.json", catalogue([item("https://m.test/", "m", &[])]))
        .path("m.json");
    let other = source("m", other.to_str().unwrap(), "");
    let manual = |when: &str| format!("{MANUAL}when.{when}\n");
    let automatic = |when: &str| manual(when).replace("manual", "automatic");
    let (ours, theirs) = ("source = 's'", "source = 'm'");
    for (offers, expected) in [
        (manual(theirs), "automatic"),
        (manual(theirs) + &automatic(ours), "automatic"),
        (automatic(theirs) + &manual(ours), "manual"),
        (manual("search = '?val=topic'"), "automatic"),
        (automatic(ours) + &manual("search = '?val=feed'"), "manual"),
    ] {
        let stage = Stage::new("", &format!("{other}{offers}"));
        let datasets = stage.server.datasets();
        let feed = datasets
            .iter()
            .find(|dataset| dataset.to_string().contains("\"feed\""))
            .unwrap();
        let offer = merged(
            feed["hasPolicy"][0].clone(),
            &json!({"target": feed["@id"]}),
        );
        let exchange = stage.requested(offer);
        assert_eq!(stage.report(&exchange)["approval"], expected, "{offers}");
    }
}

#[test]
fn a_misspelt_member_of_an_operators_rule_or_constraint_is_named_and_nothing_is_sent() {
    let stage = Stage::manual();
    let exchange = stage.requested(json!({}));
    let atom = with_purpose("ours")["permission"][0]["constraint"][0].take();
    let misspelt = merged(atom.clone(), &json!({"units": "urn:x:days"}));
    let terms = |members: &Value| json!({"@id": "urn:o", "permission": [merged(json!({"action": "use"}), members)]});
    for (members, name) in [
        (json!({"constraints": [atom]}), "constraints"),
        (json!({"constraint": [{"or": [atom, misspelt]}]}), "units"),
        (
            json!({"duty": [{"action": "odrl:inform", "constrant": [atom]}]}),
            "constrant",
        ),
    ] {
        let offer = terms(&members);
        let opening = json!({"address": stage.peer.address(), "provider": PEER, "dataset": "urn:d", "offer": offer});
        for reply in [
            stage.instruct(&exchange, "offer", json!({"offer": offer})),
            stage.server.instruct(NEGOTIATIONS, opening),
        ] {
            let reason = text(&reply.expect(400).json()["reason"]);
            assert!(reason.contains(&format!("{name:?}")), "{reason}");
        }
    }
    assert!(stage.peer.mock.seen("/").is_empty());
    let extended = terms(&json!({"constraint": [atom], "urn:x:note": "ours"}));
    stage
        .instruct(&exchange, "offer", json!({"offer": extended}))
        .expect(200);
}

#[test]
fn an_offer_that_matches_by_a_value_as_its_portal_gave_it_is_manual() {
    let distribution = json!({"accessURL": "https://p.test/berths"});
    let dataset = json!({"identifier": "b", "title": "berths", "theme": "Harbours", "distribution": [distribution]});
    let folder = Folder::new();
    let feed = folder.write("p.json", json!([dataset])).path("p.json");
    let portal = source("p", feed.to_str().unwrap(), "");
    let stage = Stage::new(
        "",
        &format!("{portal}{MANUAL}when.search = '?val=Harbours'\n"),
    );
    let datasets = stage.server.await_ready().datasets();
    let dataset = datasets
        .iter()
        .find(|one| one["dct:title"] == "berths")
        .unwrap();
    let offer = merged(
        dataset["hasPolicy"][0].clone(),
        &json!({"target": dataset["@id"]}),
    );
    assert_eq!(stage.report(&stage.requested(offer))["approval"], "manual");
}
