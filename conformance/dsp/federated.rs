//! EDC's federated catalogue query, and brokered offers as their providers sent them.

use crate::support::*;

const ROUTES: [&str; 3] = [
    "/v1alpha/catalog/query",
    "/v3/catalogs/request",
    "/v4/catalogs/request?flatten=true",
];
const ORIGINATOR: &str = "https://w3id.org/edc/v0.0.1/ns/originator";

fn federated(server: &Server) -> Vec<Value> {
    list(&server.request("POST", ROUTES[0]).send().expect(200).json())
}

fn participants(reply: Reply) -> Vec<String> {
    list(&reply.expect(200).json())
        .iter()
        .map(|catalog| text(&catalog["participantId"]))
        .collect()
}

/// A broker of saved catalogues, each a source named by its number.
fn broker_of(catalogs: &[Value], more: &str) -> Server {
    let folder = Folder::new();
    let mut config = "participant.id = 'us'\n".to_owned();
    for (number, catalog) in catalogs.iter().enumerate() {
        folder.write(&format!("{number}.json"), catalog);
        config += &source(&number.to_string(), &format!("{number}.json"), "");
    }
    folder.serve_config(&(config + more)).owning(folder)
}

fn provider(name: &str, ids: &[&str]) -> Value {
    let ids: Vec<String> = ids.iter().map(|id| id.to_string()).collect();
    edc_catalog(name, &format!("http://{name}.test/dsp"), &ids, "MQ==")
}

#[test]
fn each_route_gives_one_catalogue_for_each_provider_with_its_own_ids_and_address() {
    may_log(&["listed under their catbridge ids"]);
    let mut nested = provider("a", &["shared", "only-a"]);
    nested["catalog"] = json!([provider("b", &["shared"])]);
    let server = broker_of(&[nested.clone(), nested, numbered(0..2)], "");
    for route in ROUTES {
        let catalogs = list(&server.request("POST", route).send().expect(200).json());
        catalogs
            .iter()
            .for_each(|catalog| validate_if_shared(catalog, "2025-1", "catalog/catalog"));
        let summary = |catalog: &Value| {
            let services: Vec<_> = list(&catalog["service"])
                .iter()
                .map(|one| one["endpointURL"].clone())
                .collect();
            assert!(services.iter().all(|url| *url == catalog[ORIGINATOR]));
            (
                text(&catalog["participantId"]),
                text(&catalog[ORIGINATOR]),
                titles(catalog).join(" "),
            )
        };
        let expected = [
            ("us", format!("{}/2025-1", server.url), "0 1"),
            ("a", "http://a.test/dsp".into(), "shared only-a"),
            ("b", "http://b.test/dsp".into(), "shared"),
        ];
        assert_eq!(
            catalogs.iter().map(summary).collect::<Vec<_>>(),
            expected.map(|(a, b, c)| (a.into(), b, c.into()))
        );
        assert_eq!(
            [
                &catalogs[1]["dataset"][0]["@id"],
                &catalogs[2]["dataset"][0]["@id"]
            ],
            ["shared", "shared"]
        );
    }
}

#[test]
fn the_query_chooses_orders_and_counts_whole_catalogues() {
    may_log(&["listed under their catbridge ids"]);
    let server = broker_of(&[provider("a", &["x", "y"])], "");
    assert_eq!(
        participants(server.post(ROUTES[1], &json!({"offset": 2}))),
        [""; 0]
    );
    let mut catalog = provider("b", &["x"]);
    catalog["catalog"] = json!([provider("a", &["x", "y"]), provider("c", &["z"])]);
    let server = broker_of(&[catalog], "");
    let ask = |spec: Value| {
        let head = json!({"@context": {"@vocab": "https://w3id.org/edc/v0.0.1/ns/"}, "@type": "QuerySpec"});
        server.post(ROUTES[0], &merged(head, &spec))
    };
    let filter = |left: &str, operator, right: &str| json!({"filterExpression": [criterion(left, operator, right)]});
    for (spec, expected) in [
        (json!({"offset": 1, "limit": 2}), "b a"),
        (
            json!({"sortField": "participantId", "sortOrder": "DESC"}),
            "us c b a",
        ),
        (filter("participantId", "=", "c"), "c"),
        (
            filter(&format!("properties.'{ORIGINATOR}'"), "like", "%//a.test%"),
            "a",
        ),
        (filter("datasets.id", "=", "x"), "b a"),
        (
            filter(
                "datasets.properties.'http://purl.org/dc/terms/title'",
                "=",
                "y",
            ),
            "a",
        ),
    ] {
        assert_eq!(
            participants(ask(spec.clone())).join(" "),
            expected,
            "{spec}"
        );
    }
    assert_eq!(
        titles(&ask(filter("datasets.id", "=", "y")).json()[0]),
        ["x", "y"]
    );
    assert!(
        ask(filter("colour", "=", "red"))
            .expect(400)
            .text()
            .contains("colour")
    );
}

#[test]
fn a_caller_is_shown_the_providers_and_datasets_that_it_may_see() {
    let members = "audience = 'members'\n[[audience]]\nname = 'members'\n[[key]]\nsecret = 'k'\naudiences = ['members']";
    let server = broker_of(
        &[provider("open", &["a"]), provider("closed", &["b"])],
        members,
    );
    let with = |key: &str| {
        server
            .request("POST", ROUTES[0])
            .header("x-api-key", key)
            .send()
    };
    assert_eq!(participants(with("")), ["us", "open"]);
    assert_eq!(participants(with("k")), ["us", "open", "closed"]);
    assert_eq!(
        with("wrong")
            .expect(401)
            .header("access-control-allow-origin"),
        "*"
    );
}

#[test]
fn a_long_answer_is_streamed() {
    let server = broker_of(&[numbered(0..1500), provider("a", &["x"])], "");
    let reply = server.request("POST", ROUTES[0]).send().expect(200);
    assert_eq!(reply.header("transfer-encoding"), "chunked");
    assert_eq!(
        list(&reply.json())
            .iter()
            .map(|catalog| datasets(catalog).len())
            .collect::<Vec<_>>(),
        [1500, 1]
    );
}

#[test]
fn a_browser_may_call_these_routes_and_the_dsp_catalogue_even_when_it_is_closed() {
    may_log(&["nobody can belong to"]);
    let server = Server::of(
        &numbered(0..1),
        "catalog.audience = 'members'",
        "[[audience]]\nname = 'members'",
    );
    let dsp = [
        "/catalog/request",
        "/v0.8/catalog/request",
        "/2025-1/sources/s/catalog/request",
    ];
    let routes = ROUTES.into_iter().chain(dsp).map(|path| ("POST", path));
    for (method, path) in routes.chain([("GET", "/2025-1/catalog/datasets/a")]) {
        let preflight = server
            .request("OPTIONS", path)
            .header("origin", "http://dashboard.test")
            .send()
            .expect(204);
        let allowed = preflight
            .header("access-control-allow-headers")
            .to_lowercase();
        assert!(
            ["authorization", "content-type", "x-api-key"]
                .iter()
                .all(|name| allowed.contains(name))
        );
        assert!(
            preflight
                .header("access-control-allow-methods")
                .contains(method)
        );
        let refusal = server.request(method, path).send().expect(401);
        assert_eq!(
            [preflight, refusal]
                .map(|reply| reply.header("access-control-allow-origin").to_owned()),
            ["*", "*"]
        );
    }
}

/// A provider agrees to its own stored policy, and the consumer refuses that unless its copy is equal.
#[track_caller]
fn assert_copies_are_agreed(sent: &Value, served: &Value) {
    let stored = edc::read_catalog(sent).unwrap();
    assert!(!stored.is_empty());
    assert_eq!(edc::read_catalog(served).unwrap(), stored);
}

#[test]
#[ignore = "it needs the shared folder"]
fn an_offer_copied_from_the_broker_is_agreed_by_its_provider_for_every_sample() {
    may_log(&[
        "[no-distribution]",
        "[empty-offer]",
        "[not-followed]",
        "[offer-not-merged]",
    ]);
    let shared = shared("");
    let samples = std::fs::read_dir(shared.join("samples/dsp"))
        .unwrap()
        .map(|entry| entry.unwrap().path());
    for path in samples.chain(
        ["offer-not-as-sent", "offer-gains-use"]
            .map(|name| shared.join(format!("cases/dsp/{name}.json"))),
    ) {
        let mut sent: Value = std::fs::read_to_string(&path).unwrap().parse().unwrap();
        let server = broker_of(std::slice::from_ref(&sent), "");
        let version = if sent["@context"].to_string().contains("2025/1") {
            "2025-1"
        } else {
            "v0.8"
        };
        let mut own_route = server
            .post(
                &format!("/{version}/sources/0/catalog/request"),
                &catalog_request(version),
            )
            .json();
        // There the offers name their provider, whatever the catalogue's participant.
        own_route["dspace:participantId"] = "nobody".into();
        assert_copies_are_agreed(&sent, &own_route);
        // The federated query is in 2025-1, which has no action with an `odrl:type`.
        sent = sent
            .to_string()
            .replace(r#"{"odrl:type":"use"}"#, r#"{"@id":"odrl:use"}"#)
            .parse()
            .unwrap();
        assert_copies_are_agreed(&sent, &federated(&server)[1]);
    }
}

#[test]
fn only_the_merged_catalogue_changes_an_offer_and_it_says_so() {
    may_log(&["[empty-offer]", "[offer-not-merged]"]);
    let atom = |left: &str, right: Value| json!({"leftOperand": left, "operator": "isAnyOf", "rightOperand": right});
    let both = json!([
        atom("urn:x:z", json!(["z", "a"])),
        atom("urn:x:a", json!({"@value": 5}))
    ]);
    let offers = [
        (
            "ordered",
            json!({"permission": [{"action": "use", "constraint": both}]}),
        ),
        ("empty", json!({})),
        (
            "pay",
            json!({"obligation": [{"action": "odrl:compensate"}]}),
        ),
        (
            "inherits",
            json!({"odrl:inheritFrom": {"@id": "urn:x:members"}}),
        ),
        (
            "sequence",
            json!({"permission": [{"action": "use", "constraint": [{"andSequence": both}]}]}),
        ),
    ];
    let mut sent = provider("p", &offers.each_ref().map(|(id, _)| *id));
    for (dataset, (id, rules)) in sent["dataset"]
        .as_array_mut()
        .unwrap()
        .iter_mut()
        .zip(&offers)
    {
        dataset["hasPolicy"] = json!([merged(
            json!({"@id": format!("{id}-offer"), "@type": "Offer"}),
            rules
        )]);
    }
    let server = broker_of(std::slice::from_ref(&sent), "");
    let offers_in = |catalog: &Value| {
        datasets(catalog)
            .iter()
            .map(|one| one["hasPolicy"][0].clone())
            .collect::<Vec<_>>()
    };
    assert_eq!(offers_in(&federated(&server)[1]), offers_in(&sent));

    let mut expected: Vec<_> = offers_in(&sent)
        .into_iter()
        .map(|offer| merged(offer, &json!({"assigner": "p"})))
        .collect();
    assert_eq!(
        offers_in(
            &server
                .post(
                    "/2025-1/sources/0/catalog/request",
                    &catalog_request("2025-1")
                )
                .json()
        ),
        expected
    );
    assert_eq!(
        server
            .get("/2025-1/sources/0/catalog/datasets/inherits")
            .json()["hasPolicy"][0],
        expected[3]
    );

    expected.truncate(3);
    expected[1..]
        .iter_mut()
        .for_each(|offer| offer["permission"] = json!([{"action": "use"}]));
    let catalog = server.catalog("2025-1");
    assert_eq!(offers_in(&catalog), expected);
    validate_if_shared(&catalog, "2025-1", "catalog/catalog");
    edc::read_catalog(&catalog).unwrap();
    server.get("/2025-1/catalog/datasets/sequence").expect(404);
    let diagnostics = server.status("0")["diagnostics"].to_string();
    assert!(
        ["empty-offer", "andSequence", "no permission or prohibition"]
            .iter()
            .all(|words| diagnostics.contains(words))
    );
}
