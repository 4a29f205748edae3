//! No caller stalls another.

use std::sync::atomic::{AtomicBool, Ordering};

use crate::contracts::fixtures::{partner, provider};
use crate::support::*;

const KEYS: &str = "[[key]]\nname = 'a'\nsecret = 'a'\n[[key]]\nname = 'b'\nsecret = 'b'\n";

/// A server whose datasets take long to filter with [`costly_filter`].
fn slow_to_filter(top: &str) -> Server {
    let items = (0..300).map(|n| {
        item(
            &format!("http://s.test/{n}"),
            &format!("{n}\n{}b", "a".repeat(20_000)),
            &[],
        )
    });
    let top = format!("outbound.allow = ['127.0.0.1']\n{top}");
    Server::of(
        &catalogue(items),
        &top,
        "[[key]]\nname = 'partner'\nsecret = 'urn:key:partner'",
    )
}

fn costly_filter() -> Value {
    let pattern = format!("%{}b", "a".repeat(250));
    filtered(
        json!({"@type": "QuerySpec", "filterExpression": vec![criterion("description", "like", pattern); 32]}),
    )
}

#[test]
fn a_filter_that_goes_on_past_its_deadline_is_refused_and_not_answered_in_part() {
    let server = slow_to_filter("limits.query_timeout = '50ms'");
    assert!(
        server
            .post("/catalog/request", &costly_filter())
            .catalog_error(422, "2025-1")
            .contains("50ms")
    );
    let mut criterion = costly_filter()["filter"][0]["filterExpression"][0].clone();
    criterion["operandLeft"] = "datasets.description".into();
    server
        .post(
            "/v4/catalogs/request",
            &json!({"filterExpression": [criterion]}),
        )
        .expect(422);
}

#[test]
fn negotiations_metrics_and_another_callers_filters_do_not_wait_for_a_strangers_filters() {
    let server = slow_to_filter("limits.query_timeout = '10m'");
    let has_ended = AtomicBool::new(false);
    let url = format!("{}/catalog/request", server.url);
    std::thread::scope(|scope| {
        for _ in 0..12 {
            scope.spawn(|| {
                // A wait for a turn may time out. An answer means that a filter has run to its end.
                let reply = Request::new("POST", &url).json(&costly_filter()).try_send();
                has_ended.fetch_or(
                    reply.is_ok_and(|reply| reply.status == 200),
                    Ordering::Relaxed,
                );
            });
        }
        let consumer = partner();
        let outcome = std::panic::catch_unwind(std::panic::AssertUnwindSafe(|| {
            consumer.agree(&server, "7");
            server.get("/metrics").expect(200);
            server.get("/catalog.ttl").expect(200);
            let own = consumer
                .request(&server, "POST", "catalog/request")
                .json(&filtered(criterion("name", "like", "7")));
            assert_eq!(titles(&own.send().expect(200).json()), ["7"]);
            assert!(
                !has_ended.load(Ordering::Relaxed),
                "the filters were to be still running"
            );
        }));
        server.signal("KILL");
        outcome.unwrap();
    });
}

#[test]
fn one_consumers_hung_callbacks_do_not_delay_anothers_agreement() {
    let ((server, _), hung, other) = (
        provider("", ""),
        Consumer::with_key("urn:key:rival"),
        partner(),
    );
    let request = hung.contract_request(&hung.dataset(&server, "feed"), json!({}));
    for number in 0..300 {
        hung.mock.set(
            &format!("/dsp/negotiations/{number}/agreement"),
            Answer::hang_after(""),
        );
        let request = merged(request.clone(), &json!({"consumerPid": number.to_string()}));
        hung.request(&server, "POST", "negotiations/request")
            .json(&request)
            .send()
            .expect(201);
    }
    other.agree(&server, "feed");
    let tried: std::collections::BTreeSet<_> = hung
        .mock
        .seen("/")
        .into_iter()
        .map(|seen| seen.target)
        .collect();
    assert!(
        (1..150).contains(&tried.len()),
        "{} of the hung consumer's callbacks went first",
        tried.len()
    );
}

#[test]
fn each_caller_has_its_own_rate_limit_on_every_face_and_probes_have_none() {
    let server = Server::of(&numbered(0..1), "limits.requests_per_minute = 3", KEYS);
    let get = |key: &str, path: &str| server.request("GET", path).header("x-api-key", key).send();
    for key in ["a", ""] {
        for path in ["/cat", "/catalog.ttl", "/"] {
            get(key, path).expect(200);
        }
        for path in [
            "/cat",
            "/sparql",
            "/rest/catalog.json",
            "/2025-1/negotiations/x",
            "/catalog/datasets/x",
        ] {
            let wait: u64 = get(key, path)
                .expect(429)
                .header("retry-after")
                .parse()
                .unwrap();
            assert!((1..=61).contains(&wait));
        }
    }
    get("a", "/catalog/datasets/x").catalog_error(429, "2025-1");
    for path in ["/cat", "/.well-known/dspace-version", "/data/x"] {
        get("guessed", path).expect(429);
    }
    get("b", "/cat").expect(200);
    get("", "/healthz").expect(200);
    server.await_ready();
}

#[test]
fn strangers_behind_a_named_proxy_are_told_apart_and_nobody_else_can_claim_an_address() {
    for (top, second) in [("proxy.addresses = ['127.0.0.0/8']", 200), ("", 429)] {
        let server = Server::of(
            &numbered(0..1),
            &format!("limits.requests_per_minute = 1\n{top}"),
            "",
        );
        let from = |address: &str| {
            server
                .request("GET", "/cat")
                .header("x-forwarded-for", address)
                .send()
                .status
        };
        assert_eq!(
            [
                from("192.0.2.1"),
                from("192.0.2.2"),
                from("192.0.2.3, 192.0.2.1")
            ],
            [200, second, 429]
        );
    }
}

#[test]
fn restricted_offers_come_out_the_same_in_a_page_too_large_to_render_between_requests() {
    let offer = |n: usize| {
        format!(
            "[[offer]]\nname = '{n}'\naudience = '{}'\npermission = [{{ action = 'use' }}]\n",
            ["a", "b"][n % 2]
        )
    };
    let members = ["a", "b"].map(|name| {
        format!(
            "[[audience]]\nname = '{name}'\n[[key]]\nsecret = '{name}'\naudiences = ['{name}']\n"
        )
    });
    let server = Server::of(
        &numbered(0..200),
        "catalog.page_size = 200",
        &((0..6).map(offer).collect::<String>() + &members.concat()),
    );
    for (key, names) in [("a", "024"), ("b", "135")] {
        let request = server
            .request("POST", "/catalog/request")
            .header("x-api-key", key);
        let listed = datasets(&request.json(&catalog_request("2025-1")).send().json());
        let named = |dataset: &Value| -> String {
            list(&dataset["urn:X-catbridge:offerDetails"])
                .iter()
                .map(|one| text(&one["urn:X-catbridge:offerName"]))
                .collect()
        };
        assert_eq!(listed.iter().map(named).collect::<Vec<_>>(), [names; 200]);
    }
}
