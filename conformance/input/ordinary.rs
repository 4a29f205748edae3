//! Files and upstreams as they really are. Each gives the clean one's result or names the cause, and loses nothing.

use crate::support::*;

const RDF: &str = "xmlns:rdf='http://www.w3.org/1999/02/22-rdf-syntax-ns#' xmlns:d='http://www.w3.org/ns/dcat#' xmlns:t='http://purl.org/dc/terms/'";

/// What `convert` writes to both outputs.
fn converted(text: impl AsRef<[u8]>, more: &[&str]) -> String {
    let run = Folder::new()
        .write_bytes("input", text.as_ref())
        .run(&[&["convert", "input", "--to", "ntriples"], more].concat());
    assert!(matches!(run.code, Some(0 | 1)), "{run:?}");
    run.out + &run.err
}

fn data_json(more: Value) -> String {
    converted(
        json!({"dataset": [merged(json!({"identifier": "a", "title": "A"}), &more)]}).to_string(),
        &[],
    )
}

#[test]
fn a_zone_or_a_decimal_comma_is_never_misread() {
    assert!(
        data_json(json!({"modified": "Wed, 29 Oct 2014 13:00:00 EST"}))
            .contains("2014-10-29T18:00:00Z")
    );
    assert!(
        !data_json(json!({"modified": "Wed, 29 Oct 2014 13:00:00 CET"})).contains("2014-10-29T13")
    );
    assert!(data_json(json!({"modified": "2014-10-29+01:00"})).contains("\"2014-10-29\"^^"));
    assert_eq!(
        ["8,3,47,5", "8,5,47,3"]
            .map(|place| data_json(json!({"spatial": place})).contains("POLYGON")),
        [true, false]
    );
}

#[test]
fn two_downloads_behind_one_access_url_are_both_kept() {
    let file = |name: &str| json!({"accessURL": "http://s.test/", "downloadURL": format!("http://s.test/{name}"), "mediaType": "text/csv"});
    let graph = data_json(json!({"distribution": [file("a.csv"), file("b.csv")]}));
    assert!(
        graph.contains("/a.csv>") && graph.contains("/b.csv>"),
        "{graph}"
    );
}

#[test]
fn a_named_code_page_is_used_though_the_text_starts_like_utf_8() {
    let bytes = [
        br#"{"dataset": [{"identifier": "a", "title": ""#.as_slice(),
        b"\xcb\xae\xd6\xca\xbc\xe0\xb2\xe2",
        br#""}]}"#,
    ]
    .concat();
    assert!(converted(bytes, &["--encoding", "gbk"]).contains("水质监测"));
}

#[test]
fn xml_may_have_html_in_a_text_an_escaped_entity_and_crlf() {
    let xml = format!(
        "<!DOCTYPE r [<!ENTITY a \"x&amp;y\">]>\n<rdf:RDF {RDF}><d:Dataset rdf:about='urn:a'><t:title>&a;</t:title>\
         <t:description><![CDATA[<h1>one]]>\ntwo</t:description></d:Dataset></rdf:RDF>"
    );
    assert!(
        converted(&xml, &[]).contains("\"x&y\""),
        "{}",
        converted(&xml, &[])
    );
    assert_eq!(
        converted(xml.replace('\n', "\r\n"), &[]),
        converted(&xml, &[])
    );
}

#[test]
fn a_prohibition_in_another_letter_case_is_still_one() {
    let service =
        json!({"@id": "urn:s", "@type": "DataService", "endpointURL": "http://s.test/dsp"});
    let offer = json!({"@id": "urn:o", "@type": "Offer", "Prohibition": [{"action": "use"}]});
    let catalog = json!({"@context": [CONTEXT], "@type": "Catalog", "service": [service], "dataset": [{"@id": "a", "@type": "Dataset", "hasPolicy": [offer]}]});
    let graph = converted(catalog.to_string(), &[]);
    assert!(
        graph.contains("odrl/2/prohibition>") && !graph.contains("odrl/2/permission>"),
        "{graph}"
    );
}

#[test]
fn a_small_document_that_would_unfold_without_end_is_refused() {
    let terms: Value = (0..20_000)
        .map(|n| (format!("t{n}"), format!("t{}:a", n + 1)))
        .collect();
    let long = "x".repeat(100_000);
    let cases = [
        (json!({"@context": terms, "@id": "urn:a", "@type": "t0:Dataset"}).to_string(), "32 deep"),
        (
            json!({"@context": [CONTEXT, terms], "@type": "Catalog", "dataset": [{"@id": "a", "@type": "Dataset"}]})
                .to_string(),
            "32 deep",
        ),
        (format!("@prefix p: <http://s.test/{long}> . {}", "p:a p:b p:c . ".repeat(8000)), "unfolds"),
        (
            format!(
                "@prefix p: <urn:p:> . p:a a <http://www.w3.org/ns/dcat#Dataset> {}. p:n p:t '{long}' .",
                (0..5000).map(|n| format!("; p:b{n} p:n ")).collect::<String>()
            ),
            "too large",
        ),
        (format!("{{\"dataset\": [{}0]}}", "0,".repeat(1_100_000)), "tiny values"),
    ];
    for (text, cause) in cases {
        let said = converted(text, &[]);
        assert!(said.contains(cause), "{cause} is not in {said}");
    }
}

#[test]
fn an_upstream_that_ends_early_keeps_its_last_good_copy() {
    may_log(&[
        "[no-distribution]",
        "its pages end after",
        "it is not a DCIP dataset",
        "it answered 500",
    ]);
    let mock = Mock::start();
    let feed = |numbers: std::ops::Range<usize>, next: &str| {
        let datasets: String = numbers
            .map(|n| format!("<urn:d:{n}> a d:Dataset ; d:keyword 'k' . "))
            .collect();
        let head = "@prefix d: <http://www.w3.org/ns/dcat#> . @prefix h: <http://www.w3.org/ns/hydra/core#> .";
        Answer::new(
            200,
            &[],
            format!("{head} <urn:c> a d:Catalog ; h:totalItems 4 ; h:next '{next}' . {datasets}"),
        )
    };
    mock.set("/1.ttl", feed(0..2, &mock.at("/2.ttl")))
        .set("/2.ttl", feed(2..4, ""));
    let connector = |takes_offsets: bool| {
        let endpoint = mock.at("/dsp");
        mock.on("/dsp/catalog/request", move |seen| {
            match asked(seen, "offset").unwrap_or(0) {
                1.. if !takes_offsets => Answer::status(500),
                offset => Answer::json(&edc_catalog(
                    "p",
                    &endpoint,
                    &asset_ids(5)[offset.min(5)..(offset + 3).min(5)],
                    "MQ==",
                )),
            }
        });
    };
    connector(true);
    mock.set(
        "/rest/dataset/",
        Answer::json(&json!([{"id": "a", "revision": "1", "change_type": "create"}])),
    );
    mock.set(
        "/rest/dataset/id/a.json",
        Answer::json(&json!({"id": "a", "title": "old", "resources": []})),
    );
    let sources = [
        ("feed", "/1.ttl", "dcat"),
        ("dsp", "/dsp", "dsp"),
        ("api", "/rest", "dcip"),
    ];
    let server = broker(
        &sources
            .map(|(name, path, kind)| source(name, &mock.at(path), &format!("kind = '{kind}'")))
            .concat(),
    );
    assert_eq!(server.datasets().len(), 10);

    mock.set("/2.ttl", feed(0..0, "")).set(
        "/rest/dataset/id/a.json",
        Answer::json(&json!({"error": "down"})),
    );
    mock.set(
        "/rest/dataset/",
        Answer::json(&json!([{"id": "a", "revision": "2", "change_type": "update"}])),
    );
    connector(false);
    [
        ("feed", "2 of 4"),
        ("dsp", "500"),
        ("api", "not a DCIP dataset"),
    ]
    .iter()
    .for_each(|(name, cause)| server.await_stale(name, cause));
    assert_eq!(server.datasets().len(), 10);
    mock.set(
        "/rest/dataset/id/a.json",
        Answer::json(&json!({"id": "a", "title": "new", "resources": []})),
    );
    eventually("the edit is taken in", || {
        server.titles().contains(&"new".into())
    });
}
