//! Brokering DCAT feeds and DCIP APIs.

use crate::support::*;

fn turtle(numbers: std::ops::Range<usize>, paging: &str, label: usize) -> Answer {
    let prefixes = "@prefix dcat: <http://www.w3.org/ns/dcat#> . @prefix dct: <http://purl.org/dc/terms/> . @prefix hydra: <http://www.w3.org/ns/hydra/core#> .";
    let dataset = |n| {
        format!(
            "_:d{label}x{n} a dcat:Dataset ; dct:title '{n}' ; dct:license <{CC_BY}> ; dcat:distribution [ dcat:accessURL <http://elsewhere.test/{n}> ] .\n"
        )
    };
    Answer::new(
        200,
        &[],
        format!(
            "{prefixes} [] a dcat:Catalog ; {paging} .\n{}",
            numbers.map(dataset).collect::<String>()
        ),
    )
}

#[test]
#[ignore = "it needs the shared folder"]
fn every_sample_of_portal_output_is_taken_in_whole_and_served_on_every_face() {
    may_log(&["[unfit-value]", "[invalid-element]", "[conditions-of-use]"]);
    let index = shared("samples/SOURCES.tsv");
    for row in std::fs::read_to_string(&index)
        .unwrap()
        .lines()
        .filter(|row| row.starts_with("dcat/"))
    {
        let sample: Vec<&str> = row.split('\t').collect();
        let server = broker(&source(
            "s",
            index.with_file_name(sample[0]).to_str().unwrap(),
            "",
        ));
        for version in VERSIONS {
            let catalog = server.catalog(version);
            if SCHEMA_VERSIONS.contains(&version) {
                validate(&catalog, version, "catalog/catalog");
            }
        }
        let counts = [
            server.ids(),
            hrefs(&server.cat("/cat")),
            objects(
                &graph(&server.get("/catalog.rdf").body, "rdf"),
                "dcat:dataset",
            ),
        ];
        assert_eq!(
            counts.map(|all| all.len().to_string()),
            [sample[1]; 3],
            "{}",
            sample[0]
        );
    }
}

#[test]
fn both_hydra_styles_are_followed_licences_count_on_any_domain_and_blank_nodes_are_no_change() {
    let portal = Mock::start();
    let count = std::sync::atomic::AtomicUsize::new(0);
    portal.on("/catalog.ttl", move |seen| {
        let label = count.fetch_add(1, std::sync::atomic::Ordering::Relaxed);
        match seen.parameter("page").as_deref() {
            None => turtle(0..2, "hydra:view [ hydra:next <?page=2> ]", label),
            Some("2") => turtle(
                2..3,
                "hydra:nextPage 'http://localhost:5000/catalog.ttl?page=3'",
                label,
            ),
            _ => turtle(3..4, "hydra:totalItems 4", label),
        }
    });
    let offer = "[[offer]]\nwhen.search = '?href=http://elsewhere.test/3'\npermission = [{ action = 'read' }]";
    let server = broker(&source("s", &portal.at("/catalog.ttl"), offer));
    let actions = |dataset: &Value| dataset["hasPolicy"][0]["permission"][0].to_string();
    assert_eq!(server.titles(), ["0", "1", "2", "3"]);
    assert!(
        actions(&server.datasets()[0]).contains("odrl:attribute")
            && actions(&server.datasets()[3]).contains("odrl:read")
    );
    let before = server.get("/cat");
    portal.await_more("/catalog.ttl", 9);
    assert_eq!(server.get("/cat").header("etag"), before.header("etag"));
}

#[test]
fn a_publisher_that_datasets_share_is_one_row_in_sparql() {
    may_log(&["[no-distribution]"]);
    let folder = Folder::new();
    let dataset = |n| json!({"@id": format!("urn:x:{n}"), "@type": "Dataset", "publisher": {"@id": "http://p.test/", "name": "City"}});
    let context = json!({"Dataset": "http://www.w3.org/ns/dcat#Dataset", "publisher": "http://purl.org/dc/terms/publisher", "name": "http://xmlns.com/foaf/0.1/name"});
    let server = folder
        .write(
            "s.jsonld",
            json!({"@context": context, "@graph": [dataset(1), dataset(2)]}),
        )
        .serve(&["s.jsonld"]);
    assert_eq!(
        server.select("SELECT ?name { ?agent foaf:name ?name }"),
        ["City"]
    );
    assert_eq!(
        server.select("SELECT ?name { ?dataset dct:publisher/foaf:name ?name }"),
        ["City"; 2]
    );
}

#[test]
fn dcip_fetches_only_what_its_list_says_has_changed_and_waits_out_a_429() {
    may_log(&["[no-distribution]"]);
    let api = Mock::start();
    let list = |lines: &[(&str, &str, u8)]| {
        Answer::json(
            &lines
                .iter()
                .map(|(id, change, revision)| json!({"id": id, "change_type": change, "revision": revision}))
                .collect(),
        )
    };
    let dataset = |title: &str| Answer::json(&json!({"id": "x", "title": title, "resources": []}));
    api.set(
        "/",
        Answer::new(
            200,
            &[],
            "<html><head><meta content=\"dcip-basic-rest-endpoint\" value=\"/api\" /></head>",
        ),
    );
    api.set(
        "/api/dataset/",
        list(&[("a", "create", 1), ("b", "create", 1), ("c", "create", 1)]),
    );
    api.set("/api/dataset/id/a.json", dataset("a"))
        .set("/api/dataset/id/b.json", dataset("b"));
    let limited = api.clone();
    api.on("/api/dataset/id/c.json", move |seen| {
        if limited.seen(&seen.target).len() == 1 {
            Answer::new(429, &[("retry-after", "0")], "")
        } else {
            dataset("c")
        }
    });
    let server = broker(&source("s", &api.url, ""));
    assert_eq!(
        (server.titles(), text(&server.status("s")["kind"])),
        (vec!["a".into(), "b".into(), "c".into()], "dcip".into())
    );

    api.set("/api/dataset/id/b.json", dataset("b2")).set(
        "/api/dataset/",
        list(&[("a", "create", 1), ("b", "update", 2), ("c", "delete", 2)]),
    );
    server.await_titles(&["a", "b2"]);
    assert_eq!(
        ["a", "b"].map(|id| api.seen(&format!("/api/dataset/id/{id}")).len()),
        [1, 2]
    );
}

#[test]
fn convert_and_check_read_every_format_that_convert_writes() {
    let (folder, city) = (Folder::new(), project("docs/examples/city.json"));
    for format in [
        "dsp",
        "dsp-2024-1",
        "dsp-0.8",
        "turtle",
        "n3",
        "rdfxml",
        "jsonld",
        "ntriples",
        "dcip",
    ] {
        let written = folder
            .run(&["convert", city.to_str().unwrap(), "--to", format])
            .succeeds()
            .out;
        let utf16: Vec<u8> = format!("\u{feff}{written}")
            .encode_utf16()
            .flat_map(u16::to_be_bytes)
            .collect();
        let back = folder
            .pipe(&["convert", "-", "--to", "dsp"], &utf16)
            .succeeds()
            .out;
        assert_eq!(
            titles(&back.parse().unwrap())[1..3],
            [
                "Night-time noise on the market square",
                "River level at the old bridge"
            ],
            "{format}"
        );
        assert!(
            back.contains("cc:ShareAlike") || back.contains("ns#ShareAlike"),
            "{format}"
        );
        assert_eq!(
            folder
                .pipe(&["check", "-"], written.as_bytes())
                .succeeds()
                .out,
            "stdin: 5 datasets, 0 set aside, 0 repairs, 0 warnings\n",
            "{format}"
        );
    }
}
