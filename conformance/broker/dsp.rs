//! Brokering DSP connectors.

use crate::support::*;

fn everything(server: &Server, version: &str, source: &str) -> Value {
    server
        .post(
            &format!("/{version}{source}/catalog/request"),
            &catalog_request(version),
        )
        .expect(200)
        .json()
}

#[test]
#[ignore = "it needs the shared folder"]
fn every_sample_of_connector_output_is_served_whole_and_valid() {
    may_log(&[
        "[no-distribution]",
        "[empty-offer]",
        "[not-followed]",
        "listed under their catbridge ids",
    ]);
    let folder = shared("samples/dsp");
    let paths: Vec<_> = std::fs::read_dir(folder)
        .unwrap()
        .map(|entry| entry.unwrap().path())
        .collect();
    let name = |path: &std::path::Path| path.file_stem().unwrap().to_str().unwrap().to_owned();
    let server = broker(
        &paths
            .iter()
            .map(|path| source(&name(path), path.to_str().unwrap(), ""))
            .collect::<String>(),
    );
    assert_eq!(server.ids().len(), 6);
    // 2024-1 has closed lists of operands, which a carried policy is not changed to fit.
    validate(&server.catalog("2025-1"), "2025-1", "catalog/catalog");
    for path in paths {
        let sample: Value = std::fs::read_to_string(&path).unwrap().parse().unwrap();
        let theirs = datasets(&sample).remove(0);
        for version in VERSIONS {
            let catalog = everything(&server, version, &format!("/sources/{}", name(&path)));
            let offer_id =
                |dataset: &Value| list(term(dataset, "odrl:hasPolicy"))[0]["@id"].clone();
            assert_eq!(
                (
                    &datasets(&catalog)[0]["@id"],
                    offer_id(&datasets(&catalog)[0])
                ),
                (&theirs["@id"], offer_id(&theirs))
            );
        }
    }
}

#[test]
fn a_brokered_dataset_stays_negotiable_at_its_provider() {
    may_log(&["[offset-ignored]"]);
    let provider = Mock::start();
    let versions = [("2025-1", "/2025-1"), ("v0.8", "/")]
        .map(|(version, path)| json!({"version": version, "path": path}));
    provider.set(
        "/dsp/.well-known/dspace-version",
        Answer::json(&json!({"protocolVersions": versions})),
    );
    provider.connector("/dsp/2025-1", "did:web:p.test", &["a/b c"]);
    let server = broker(&format!(
        "{}[[offer]]\npermission = [{{ action = 'read' }}]",
        source("p", &provider.at("/dsp"), "")
    ));

    let (catalog, dataset) = (
        server.catalog("2025-1"),
        server.get("/catalog/datasets/a/b%20c").expect(200).json(),
    );
    validate_if_shared(&catalog, "2025-1", "catalog/catalog");
    let (offer, distribution) = (&dataset["hasPolicy"][0], &dataset["distribution"][0]);
    assert!(
        text(&offer["@id"]).starts_with("MQ==:YQ==:") && list(&dataset["hasPolicy"]).len() == 1
    );
    assert_eq!(
        [
            &dataset["@id"],
            &offer["assigner"],
            &offer["permission"][0]["constraint"][0]["leftOperand"]
        ],
        ["a/b c", "did:web:p.test", "Membership"]
    );
    assert_eq!(
        [
            &dataset["urn:X-catbridge:originParticipant"],
            &dataset["urn:X-catbridge:source"],
            &distribution["format"]
        ],
        ["did:web:p.test", "p", "AmazonS3-PUSH"]
    );
    assert_eq!(catalog["service"][1], distribution["accessService"]);

    let service = |version| {
        list(term(
            &term(&datasets(&server.catalog(version))[0], "dcat:distribution")[0],
            "dcat:accessService",
        ))
        .remove(0)
    };
    let endpoints = VERSIONS.map(service).map(|service| {
        (
            text(term(&service, "dcat:endpointURL")),
            service["dct:conformsTo"].is_null(),
        )
    });
    assert_eq!(
        endpoints,
        [
            (provider.at("/dsp/2025-1"), true),
            (provider.at("/dsp/2025-1"), false),
            (provider.at("/dsp"), true)
        ]
    );
    assert_eq!(
        titles(
            &server
                .post("/catalog/request", &filtered(criterion("id", "=", "a/b c")))
                .json()
        ),
        ["a/b c"]
    );
    assert_eq!(hrefs(&server.cat("/cat")).len(), 1);
}

#[test]
fn an_old_connector_with_no_listing_and_no_links_is_not_cut_at_its_default_page() {
    may_log(&["[no-distribution]", "[empty-offer]"]);
    let provider = Mock::start();
    provider.set("/.well-known/dspace-version", Answer::status(401)).on("/catalog/request", |seen| {
        if !seen.body.contains("dspace/v0.8/") {
            return Answer::status(400);
        }
        let ids = asset_ids(170).into_iter().skip(asked(seen, "offset").unwrap_or(0)).take(asked(seen, "limit").unwrap_or(50));
        let datasets: Vec<_> = ids.map(|id| json!({"@id": id, "odrl:hasPolicy": {"@id": id.clone() + "-offer", "@type": "odrl:Set"}})).collect();
        let context = json!({"dspace": "https://w3id.org/dspace/v0.8/", "odrl": "http://www.w3.org/ns/odrl/2/"});
        Answer::json(&json!({"@context": context, "@type": "dcat:Catalog", "dcat:dataset": datasets, "dcat:service": {"dct:endpointUrl": "http://p.test/"}}))
    });
    assert_eq!(
        broker(&format!("[[source]]\nlocation = '{}'", provider.url)).ids(),
        asset_ids(170)
    );
}

#[test]
fn links_are_followed_by_post_even_when_they_name_an_inner_host_and_end_in_an_empty_page() {
    let provider = Mock::start();
    provider.on("/catalog/request", |seen| {
        let number: usize = seen
            .target
            .split_once("?t=a+b/")
            .map_or(0, |(_, rest)| rest.trim_end_matches('=').parse().unwrap());
        let ids: Vec<_> = asset_ids(4).into_iter().skip(number * 2).take(2).collect();
        let link = format!(
            "<http://inner.invalid:8282/api/catalog/request?t=a+b/{}==>; rel=\"{}\"",
            number + 1,
            if number < 2 { "next" } else { "prev" }
        );
        let is_whole = seen.method == "POST" && seen.body.contains("CatalogRequestMessage");
        Answer::new(
            if is_whole { 200 } else { 400 },
            &[("link", &link)],
            edc_catalog("p", "http://p.test/", &ids, "MQ==").to_string(),
        )
    });
    assert_eq!(
        broker(&source("p", &provider.at("/catalog/request"), "")).ids(),
        asset_ids(4)
    );
}

#[test]
fn inline_and_stub_catalogues_are_flattened_and_one_that_fails_keeps_its_part() {
    may_log(&[
        "[offset-ignored]",
        "listed under their catbridge ids",
        "it answered 502",
    ]);
    let provider = Mock::start();
    let stub = |path: &str| edc_catalog("unused", &provider.at(path), &[], "");
    let mut root = edc_catalog("root", &provider.url, &["own".into()], "MQ==");
    root["catalog"] = json!([
        edc_catalog("inner", "http://inner.test/", &["own".into()], "MQ=="),
        stub("/sub"),
        stub("")
    ]);
    provider
        .set("/catalog/request", Answer::json(&root))
        .connector("/sub", "sub", &["far"]);
    let server = broker(&source("p", &provider.url, ""));
    let providers = |server: &Server| {
        server
            .datasets()
            .iter()
            .map(|dataset| text(&dataset["hasPolicy"][0]["assigner"]))
            .collect::<Vec<_>>()
    };
    assert_eq!(
        (providers(&server), &server.catalog("2025-1")["catalog"]),
        (
            vec!["root".into(), "inner".into(), "sub".into()],
            &Value::Null
        )
    );

    root["dataset"] = json!([]);
    provider
        .set("/sub/catalog/request", Answer::status(502))
        .set("/catalog/request", Answer::json(&root));
    server.await_stale("p", "502");
    eventually("the root's change is served", || {
        providers(&server) == ["inner", "sub"]
    });
}

#[test]
fn the_first_to_come_keeps_an_id_and_no_upstream_takes_a_local_one() {
    may_log(&["[offset-ignored]", "listed under their catbridge ids"]);
    let (folder, provider) = (Folder::new(), Mock::start());
    let config = [
        source("late", &provider.at("/late"), ""),
        source("early", &provider.at("/early"), ""),
        WRITER.into(),
    ]
    .concat();
    provider
        .connector("/early", "early", &["shared"])
        .connector("/late", "late", &[]);
    let server = folder.serve_config(&config);
    server
        .await_ready()
        .add(&item("urn:x:mine", "mine", &[]))
        .expect(201);
    let local = server.datasets().remove(1);
    let mut hostile = edc_catalog(
        "late",
        "http://late.test/",
        &["shared".into(), text(&local["@id"])],
        "MQ==",
    );
    hostile["dataset"][1]["hasPolicy"][0]["@id"] = local["hasPolicy"][0]["@id"].clone();
    hostile["service"][0]["@id"] = local["distribution"][0]["accessService"]["@id"].clone();
    provider.set("/late/catalog/request", Answer::json(&hostile));
    eventually("the late ones are in", || server.ids().len() == 4);
    assert!(
        server.status("late")["diagnostics"]
            .to_string()
            .contains("id-taken")
    );
    drop(server);

    let server = folder.serve_config(&config);
    let (all, json) = (server.datasets(), server.catalog("2025-1").to_string());
    assert_eq!(
        [
            &all[0]["@id"],
            &all[0]["hasPolicy"][0]["assigner"],
            &all[2]["urn:X-catbridge:originId"]
        ],
        ["shared", "early", "shared"]
    );
    assert!(text(&all[2]["@id"]).starts_with("urn:uuid:") && all[3]["@id"] != local["@id"]);
    assert_eq!(
        json.matches(&format!("\"@id\":{}", local["hasPolicy"][0]["@id"]))
            .count(),
        1
    );
    assert_ne!(
        all[3]["distribution"][0]["accessService"]["@id"],
        all[1]["distribution"][0]["accessService"]["@id"]
    );
    assert_eq!(
        titles(
            &json!({"dataset": server.get(&format!("/catalog/datasets/{}", text(&local["@id"]))).json()})
        ),
        ["mine"]
    );
    assert_eq!(
        datasets(&everything(&server, "2025-1", "/sources/late"))[0]["@id"],
        "shared"
    );
    assert_eq!(
        server
            .get("/2025-1/sources/late/catalog/datasets/shared")
            .json()["hasPolicy"][0]["assigner"],
        "late"
    );
}

#[test]
fn fresh_ids_are_no_change_but_a_new_contract_definition_is() {
    may_log(&["[offset-ignored]"]);
    let provider = Mock::start();
    let server = broker(&source("p", &provider.connector("", "p", &["a"]).url, ""));
    let (before, mut events) = (server.get("/cat"), server.subscribe("", ""));
    provider.await_more("/catalog/request", 8);
    assert_eq!(server.get("/cat").header("etag"), before.header("etag"));
    provider.on("/catalog/request", |_| {
        Answer::json(&edc_catalog("p", "http://p.test/", &["a".into()], "Mg=="))
    });
    events.change();
    assert!(text(&server.datasets()[0]["hasPolicy"][0]["@id"]).starts_with("Mg==:"));
}

#[test]
fn an_unknown_context_is_not_fetched_and_a_file_for_it_applies_to_what_is_stored() {
    may_log(&["it answered 503", "[unknown-context]", "[offset-ignored]"]);
    let (folder, provider) = (Folder::new(), Mock::start());
    let mut catalog = edc_catalog("p", "http://p.test/", &["a".into()], "MQ==");
    catalog["@context"] = json!([provider.at("/context"), CONTEXT]);
    provider.set("/catalog/request", Answer::json(&catalog));
    let operand = |server: &Server| {
        text(&server.datasets()[0]["hasPolicy"][0]["permission"][0]["constraint"][0]["leftOperand"])
    };
    let server = folder.serve_config(&source("p", &provider.url, ""));
    assert_eq!(operand(&server), "Membership");
    assert!(
        server.log().contains(&provider.at("/context")) && provider.seen("/context").is_empty()
    );
    drop(server);

    provider.set("/catalog/request", Answer::status(503));
    folder.write(
        "cx.jsonld",
        json!({"@context": {"Membership": "https://policy.test/Membership"}}),
    );
    let config = format!(
        "contexts.'{}' = 'cx.jsonld'\n{}",
        provider.at("/context"),
        source("p", &provider.url, "")
    );
    assert_eq!(
        operand(&folder.serve_config(&config)),
        "https://policy.test/Membership"
    );
}
