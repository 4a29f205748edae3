//! A crawl finds every dataset, however the upstream lays them out.

use std::io::Write;

use crate::support::*;

fn page(statements: &str) -> Answer {
    Answer::new(200, &[], turtle_with(statements))
}

fn dataset(iri: &str, title: &str) -> String {
    format!(
        "<{iri}> a dcat:Dataset ; dct:title '{title}' ; dct:license <{CC_BY}> ; dcat:distribution [ dcat:accessURL :a ] ."
    )
}

#[test]
fn datasets_and_sub_catalogues_that_are_only_linked_are_fetched_from_the_same_origin() {
    may_log(&["[not-described]", "/sub"]);
    let (portal, elsewhere) = (Mock::start(), Mock::start());
    let far = elsewhere.at("/far");
    let root = format!("<> a dcat:Catalog ; dcat:dataset </one>, <{far}> ; dcat:catalog </sub> .");
    let sub = "<> a dcat:Catalog ; dcat:dataset </two> ; dcat:catalog </feed> .";
    portal
        .set("/feed", page(&root))
        .set("/sub", page(sub))
        .set("/one", page(&dataset("/one", "one")))
        .set("/two", page(&dataset("/two", "two")));
    let server = broker(&source("s", &portal.at("/feed"), ""));
    server.await_titles(&["one", "two"]);
    server.await_log("1 listed datasets are not described");
    assert!(elsewhere.seen("/").is_empty());

    portal.set("/sub", Answer::status(500));
    server.await_stale("s", "500");
    server.await_titles(&["one", "two"]);
}

#[test]
fn a_datasets_own_document_takes_precedence_over_a_mention_of_it() {
    may_log(&["[no-distribution]", "[conditions-of-use]"]);
    let portal = Mock::start();
    let root = "<> a dcat:Catalog ; dcat:dataset </one>, </gone> ; dcat:record [ foaf:primaryTopic </two> ] .
        </one> a dcat:Dataset ; dct:title 'mention' . </gone> a dcat:Dataset ; dct:title 'gone' .";
    portal
        .set("/feed", page(root))
        .set(
            "/one",
            page(&(dataset("/one", "one") + "</two> a dcat:Dataset ; dct:title 'mention' .")),
        )
        .set("/two", page(&dataset("/two", "two")));
    let server = broker(&source("s", &portal.at("/feed"), ""));
    portal.await_more("/feed", 2);
    server.await_titles(&["gone", "one", "two"]);
    assert_eq!(server.status("s")["state"], "fresh");
}

#[test]
fn datasets_are_found_wherever_a_document_nests_them() {
    let dataset =
        |title| json!({"identifier": title, "title": title, "catalog": {"name": "Portal"}});
    let part = json!({"@type": "Catalog", "dataset": [dataset("b")]});
    let nested = json!({"dataset": [dataset("a")], "hasPart": [part]});
    assert_eq!(Converted::of(nested).at("dct:title"), ["a", "b"]);
    let both = Converted::dataset("a dcat:Catalog ; dcat:distribution [ dcat:accessURL :a ]");
    assert_eq!(both.at("dct:title"), ["D"]);
}

#[test]
fn a_feed_is_paged_by_its_link_header_and_a_total_that_is_not_met_is_reported() {
    let portal = Mock::start();
    let total = "[] <http://www.w3.org/ns/hydra/core#totalItems> 40 ; a <http://www.w3.org/ns/hydra/core#PagedCollection> .";
    let next = [("link", "</second>; rel=\"next\"")];
    portal
        .set(
            "/first",
            Answer::new(200, &next, turtle_with(&dataset("/one", "one"))),
        )
        .set("/second", page(&dataset("/two", "two")))
        .set(
            "/short",
            page(&format!("{total} {}", dataset("/one", "one"))),
        );
    broker(&source("s", &portal.at("/first"), "")).await_titles(&["one", "two"]);

    let run = Folder::new().run(&["check", &portal.at("/short"), "--strict"]);
    let said = run.out + &run.err;
    assert_ne!(run.code, Some(0));
    assert!(
        said.contains("[total-not-met]") && said.contains("40"),
        "{said}"
    );
}

#[test]
fn gzip_is_unpacked_from_a_file_and_from_a_url() {
    let mut packer = flate2::write::GzEncoder::new(Vec::new(), flate2::Compression::fast());
    let feed = turtle_with(&dataset("http://p.test/one", "one"));
    packer.write_all(feed.as_bytes()).unwrap();
    let packed = packer.finish().unwrap();
    assert_eq!(Converted::of_bytes(&packed).at("dct:title"), ["one"]);

    let portal = Mock::start();
    let as_gzip = [("content-type", "application/gzip")];
    portal.set("/dump.gz", Answer::new(200, &as_gzip, &packed));
    broker(&source("s", &portal.at("/dump.gz"), "")).await_titles(&["one"]);

    let cut = Folder::new().pipe(
        &["convert", "-", "--to", "turtle"],
        &packed[..packed.len() - 20],
    );
    cut.fails_with(&["gzip"]);
}

#[test]
fn datasets_that_share_an_identifier_each_keep_their_id() {
    may_log(&["identifier"]);
    let portal = Mock::start();
    let serve = |titles: &[&str]| {
        let with_identifier = |title: &&str| {
            let iri = format!("/{title}");
            format!("{} <{iri}> dct:identifier 'same' .", dataset(&iri, title))
        };
        let feed: String = titles.iter().map(with_identifier).collect();
        portal.set("/feed", page(&feed));
    };
    serve(&["a", "b"]);
    let server = broker(&source("s", &portal.at("/feed"), ""));
    let id_of_b = || {
        let datasets = server.datasets();
        let is_b = |dataset: &&Value| text(&dataset["dct:title"]) == "b";
        datasets.iter().find(is_b).unwrap()["@id"].clone()
    };
    server.await_titles(&["a", "b"]);
    let id = id_of_b();
    serve(&["b"]);
    server.await_titles(&["b"]);
    assert_eq!(id_of_b(), id);
}

#[test]
fn each_catalogue_of_an_array_keeps_its_provider_and_endpoint() {
    let catalog = |name: &str| {
        edc_catalog(
            name,
            &format!("http://{name}.test/dsp"),
            &[name.into()],
            "MQ==",
        )
    };
    let converted = Converted::of(json!([catalog("a"), catalog("b")]));
    assert_eq!(converted.at("odrl:hasPolicy odrl:assigner").len(), 2);
    assert_eq!(
        converted.at("urn:X-catbridge:originParticipant"),
        ["a", "b"]
    );
    assert_eq!(
        converted.at("dcat:distribution dcat:accessService dcat:endpointURL"),
        ["http://a.test/dsp", "http://b.test/dsp"]
    );
}

#[test]
fn two_connectors_of_one_participant_may_have_the_same_asset_id() {
    let catalog = |endpoint| edc_catalog("them", endpoint, &asset_ids(1), "MQ==");
    let both = json!([catalog("http://a.test/dsp"), catalog("http://b.test/dsp")]);
    assert_eq!(Converted::of(both).at("").len(), 2);
}

#[test]
fn a_sub_catalogue_whose_service_is_in_its_distribution_is_crawled() {
    may_log(&["[offset-ignored]"]);
    let connector = Mock::start();
    let mut root = edc_catalog("hub", &connector.at("/hub"), &["own".into()], "MQ==");
    let service =
        json!({"@id": "urn:below", "@type": "DataService", "endpointURL": connector.at("/below")});
    root["catalog"] = json!([{"@id": "stub", "@type": "Catalog", "distribution": [{"@type": "Distribution", "format": "HttpData", "accessService": service}]}]);
    connector
        .set("/hub/catalog/request", Answer::json(&root))
        .connector("/below", "member", &["theirs"]);
    broker(&source("s", &connector.at("/hub"), "")).await_titles(&["own", "theirs"]);
}
