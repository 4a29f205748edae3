//! Contract and transfer requests that the provider refuses.

use super::fixtures::*;
use crate::support::*;

#[test]
fn a_request_that_cannot_be_agreed_is_terminated_with_the_reason() {
    may_log(&["nobody can belong to", "[offset-ignored]"]);
    let reason = |top: &str, tables: &str, title: &str, changes: Value| {
        let ((server, _), consumer) = (provider(top, tables), partner());
        let process = consumer.ask(
            server.await_ready(),
            &consumer.dataset(&server, title),
            changes,
        );
        let reason = consumer.refusal(&process);
        eventually("it is terminated", || {
            consumer.state(&server, &process) == "TERMINATED"
        });
        reason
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
