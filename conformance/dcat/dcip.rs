//! The Data Catalog Interoperability Protocol, sections 4 and 5.

use std::collections::BTreeMap;

use proptest::prelude::*;

use crate::support::*;

#[test]
fn the_home_page_names_the_endpoint() {
    let server = Server::city();
    let tag = format!(
        "<meta content=\"dcip-basic-rest-endpoint\" value=\"{}/rest\">",
        server.url
    );
    assert!(
        server
            .get("/")
            .text()
            .split("</head>")
            .next()
            .unwrap()
            .contains(&tag)
    );
}

#[test]
fn a_dataset_has_every_field_that_its_data_can_fill() {
    may_log(&["[rel-spelling]", "[relative-href]"]);
    let rels = [
        ("name", "Łódź: air"),
        ("hasLicense", CC_BY),
        ("isContentType", "text/csv"),
        ("tags", "air,gas"),
        ("dct:creator", "Lab"),
        ("dct:publisher", "City"),
        ("geo:lat", "51.75"),
        ("geo:long", "19.46"),
        ("dct:temporal", "2020/.."),
        ("dcat:version", "2"),
        ("dcat:downloadURL", "http://s.test/a.csv"),
        ("dcat:byteSize", "120"),
    ];
    let server = Server::of(
        &catalogue([
            item("http://s.test/a", "Hourly", &rels),
            item("/b", "B", &[]),
        ]),
        "",
        "",
    );
    let lines = server.get("/rest/dataset/").json();
    validate_own(&lines, "dcip", "list");
    let [mut full, bare] = [0, 1].map(|n| server.get(&text(&lines[n]["url"])).expect(200).json());
    [&full, &bare]
        .into_iter()
        .for_each(|dataset| validate_own(dataset, "dcip", "dataset"));
    assert_eq!(
        [
            &bare["license"],
            &bare["resources"][0]["resource_type"],
            &bare["tags"]
        ],
        [&json!("notspecified"), &json!("doc"), &Value::Null]
    );
    assert!(text(&full["name"]).starts_with("d-air-"));
    assert_eq!(
        [&full["id"], &full["metadata_created"]],
        [&lines[0]["id"], &lines[0]["modified"]]
    );
    full.as_object_mut().unwrap().retain(|key, _| {
        !["id", "name", "catbridge"].contains(&key.as_str()) && !key.starts_with("metadata")
    });
    let resource = json!({"resource_type": "file", "url": "http://s.test/a.csv", "format": "CSV", "mimetype": "text/csv", "size": 120});
    assert_eq!(
        full,
        json!({
            "title": "Łódź: air", "notes": "Hourly", "license": CC_BY, "resources": [resource], "author": "Lab", "maintainer": "City",
            "tags": ["air", "gas"], "spatial": {"type": "Point", "coordinates": [19.46, 51.75]}, "temporal": "2020/..", "version": "2",
        })
    );
}

#[test]
fn every_answer_has_the_required_headers_and_the_list_has_its_aliases() {
    let server = Server::city();
    let (listed, id) = (
        server.get("/rest/dataset/").body,
        text(&server.datasets()[0]["@id"]),
    );
    let (json, n3, plain) = (
        "application/json; charset=utf8",
        "text/n3; charset=utf-8",
        "text/plain; charset=utf8",
    );
    for (path, media_type) in [
        ("dataset/", json),
        ("dataset/index.dcat.N3", n3),
        (&format!("dataset/id/{id}.json"), json),
        (&format!("dataset/id/{id}.dcat.N3"), n3),
        ("catalog.json", json),
        ("catalog.dcat.N3", n3),
        ("help.txt", plain),
        ("dataset/help.txt", plain),
    ] {
        let reply = server
            .request("GET", &format!("/rest/{path}"))
            .header("accept-encoding", "gzip")
            .send()
            .expect(200);
        let headers = [
            "content-type",
            "content-length",
            "access-control-allow-origin",
        ]
        .map(|name| reply.header(name));
        assert_eq!(
            headers,
            [media_type, &reply.body.len().to_string(), "*"],
            "{path}"
        );
        assert!(media_type != n3 || graph(&reply.body, "n3").len() > 9);
        assert!(media_type != plain || reply.text().lines().all(|line| line.len() <= 78));
    }
    ["/rest/dataset/id/", "/rest/Dataset/id/"]
        .into_iter()
        .for_each(|alias| assert!(server.get(alias).body == listed));
    let by_accept = server
        .request("GET", "/rest/dataset/")
        .header("accept", "text/n3")
        .send();
    assert_eq!(
        objects(&graph(&by_accept.body, "n3"), "cb:changeType"),
        ["create"; 5]
    );
    validate_own(&server.get("/rest/catalog.json").json(), "dcip", "catalog");
}

#[test]
fn only_the_listed_statuses_are_used_and_none_but_200_has_a_body() {
    let server = Server::of(&numbered(0..1), "", WRITER);
    let stem = format!("/rest/dataset/id/{}", text(&server.datasets()[0]["@id"]));
    for (method, path, status, location) in [
        ("GET", "/rest/", 301, "/rest/help.txt"),
        ("GET", "/rest", 301, "/rest/help.txt"),
        ("GET", "/rest/dataset", 301, "/rest/dataset/help.txt"),
        ("GET", "/rest/dataset/id/none.json", 404, ""),
        ("GET", &stem, 400, ""),
        ("GET", &format!("{stem}.xml"), 400, ""),
        ("GET", "/rest/other/", 400, ""),
        ("POST", "/rest/dataset/", 400, ""),
        ("HEAD", "/rest/help.txt", 400, ""),
        ("OPTIONS", "/rest/help.txt", 400, ""),
    ] {
        let reply = server.request(method, path).send().expect(status);
        assert_eq!(
            (
                reply.body.len(),
                reply.header("location").trim_start_matches(&server.url)
            ),
            (0, location),
            "{method} {path}"
        );
    }
    server
        .request("GET", "/rest/dataset/")
        .header("x-api-key", "wrong")
        .send()
        .expect(401);
}

#[test]
fn the_rate_limit_is_off_until_it_is_set_and_then_gives_429_to_that_client() {
    let server = Server::of(&numbered(0..1), "limits.dcip_per_minute = 2", WRITER);
    assert_eq!(
        [(); 3].map(|()| server.get("/rest/help.txt").status),
        [200, 200, 429]
    );
    let refused = server.get("/rest/dataset/");
    assert!(refused.body.is_empty() && refused.header("retry-after").parse::<u8>().unwrap() <= 61);
    server
        .request("GET", "/rest/help.txt")
        .header("x-api-key", KEY)
        .send()
        .expect(200);
    server.get("/cat").expect(200);
    let unlimited = Server::city();
    (0..70).for_each(|_| drop(unlimited.get("/rest/help.txt").expect(200)));
}

proptest! {
    #![proptest_config(seeded(3))]
    #[test]
    fn a_client_that_polls_the_list_keeps_an_exact_copy(rounds in prop::collection::vec(prop::collection::vec((0..5_u8, prop::option::of("[ab]")), 0..5), 12)) {
        let server = Server::of(&catalogue([]), "", WRITER);
        let (mut copy, mut model) = (BTreeMap::<String, (Value, Value)>::new(), BTreeMap::new());
        for writes in rounds {
            for (number, title) in writes {
                let href = format!("http://s.test/{number}");
                match title {
                    Some(title) => drop((server.add(&item(&href, &title, &[])), model.insert(href, title))),
                    None => drop((server.delete(&href), model.remove(&href))),
                }
            }
            for line in list(&server.get("/rest/dataset/").json()) {
                let id = text(&line["id"]);
                if line["change_type"] == "delete" {
                    copy.remove(&id);
                } else if copy.get(&id).is_none_or(|(revision, _)| *revision != line["revision"]) {
                    copy.insert(id, (line["revision"].clone(), server.get(&text(&line["url"])).expect(200).json()));
                }
            }
            let held = copy.values().map(|(_, dataset)| (text(&dataset["resources"][0]["url"]), text(&dataset["title"])));
            assert_eq!(held.collect::<BTreeMap<_, _>>(), model);
        }
    }
}

#[test]
fn the_list_says_create_update_or_delete() {
    let server = Server::of(&catalogue([]), "", WRITER);
    let after = |_: Reply| text(&server.get("/rest/dataset/").json()[0]["change_type"]);
    let put = |title| after(server.add(&item("urn:x:a", title, &[])));
    assert_eq!(
        [
            put("a"),
            put("a"),
            put("b"),
            after(server.delete("urn:x:a")),
            put("b")
        ],
        ["create", "create", "update", "delete", "create"]
    );
}
