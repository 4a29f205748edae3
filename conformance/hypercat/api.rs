//! PAS 212, clauses 4, 5, 7.1, 7.3, 7.4 and 8.2 to 8.4. `docs/conformity.md` ties each clause to a test here.

use base64::prelude::*;

use crate::support::*;

const A: &str = "http://s.test/a?x=1&y=é";
const B: &str = "http://s.test/b";
const MIRRORED: &str = "http://s.test/0";

fn server() -> Server {
    Server::of(&numbered(0..1), "", WRITER)
}

#[test]
#[ignore = "it needs the shared folder"]
fn c4_every_sample_is_served_as_a_valid_3_0_catalogue() {
    may_log(&[
        "[val-type]",
        "[unfit-value]",
        "[rel-spelling]",
        "[no-description]",
        "[old-version]",
        "[relative-href]",
        "[lone-item]",
    ]);
    let folder = shared("samples/hypercat");
    let paths = std::fs::read_dir(folder)
        .unwrap()
        .map(|entry| entry.unwrap().path().to_str().unwrap().to_owned());
    let (paths, work): (Vec<_>, _) = (
        paths.filter(|path| path.ends_with(".json")).collect(),
        Folder::new(),
    );
    let server = work.serve(&paths.iter().map(String::as_str).collect::<Vec<_>>());
    assert!(hrefs(&server.cat("/cat")).len() > 200);
    assert!(
        !server
            .get("/cat")
            .text()
            .contains("urn:X-tsbiot:rels:hasDescription")
    );
}

#[test]
fn c4_1_hrefs_are_unique_with_local_first_and_then_config_order() {
    let folder = Folder::new();
    for name in ["z", "a"] {
        folder.write(
            &format!("{name}.json"),
            catalogue([
                item(B, name, &[]),
                item(&format!("urn:x:{name}"), name, &[]),
            ]),
        );
    }
    let server = folder.serve_config(&format!(
        "source = [{{ location = 'z.json' }}, {{ location = 'a.json' }}]\n{WRITER}"
    ));
    let listed = |target: &str| {
        by_href(&server.cat(target))
            .get(B)
            .map(|item| text(&item["item-metadata"][0]["val"]))
    };
    assert_eq!(
        [
            listed("/cat"),
            listed("/cat/sources/a"),
            listed("/cat?val=a")
        ],
        [Some("z".into()), Some("a".into()), None]
    );
    server.add(&item(B, "mine", &[])).expect(200);
    assert_eq!(
        [
            listed("/cat"),
            listed("/cat/sources/local"),
            listed("/cat/sources/z")
        ],
        ["mine", "mine", "z"].map(|d| Some(d.into()))
    );
    assert_eq!(server.datasets().len(), 5);
    server.delete(B).expect(200);
    assert_eq!(listed("/cat").unwrap(), "z");
    server.get("/cat/sources/none").expect(404);
}

#[test]
fn c4_3_items_keep_their_own_rels_order_and_repeats() {
    may_log(&["[unfit-value]"]);
    let written = item(
        A,
        "A",
        &[
            ("urn:x:z", "1"),
            ("urn:x:a", ""),
            ("urn:x:z", "1"),
            ("hasDescription:de", "\"Ä\"\n"),
            ("lastUpdated", "soon"),
        ],
    );
    let server = Server::of(&catalogue([written.clone()]), "", "");
    assert_eq!(server.cat("/cat")["items"], json!([written]));
}

#[test]
fn c5_2_and_5_3_cat_is_public_and_has_its_media_type_an_etag_and_cors() {
    let server = server();
    let reply = server.get("/cat").expect(200);
    assert_eq!(
        [
            reply.header("content-type"),
            reply.header("access-control-allow-origin")
        ],
        ["application/vnd.hypercat.catalogue+json", "*"]
    );
    let again = |target| {
        server
            .request("GET", target)
            .header("if-none-match", reply.header("etag"))
            .send()
            .status
    };
    assert_eq!([again("/cat"), again("/cat?val=0")], [304, 200]);
    server.add(&item(A, "A", &[])).expect(201);
    assert_eq!(again("/cat"), 200);

    let preflight = server.request("OPTIONS", "/cat").send().expect(204);
    assert!(
        preflight
            .header("access-control-allow-headers")
            .contains("x-api-key")
            && preflight
                .header("access-control-allow-methods")
                .contains("PUT")
    );
    assert!(
        server
            .request("HEAD", "/cat")
            .send()
            .expect(200)
            .body
            .is_empty()
    );
}

#[test]
fn c5_3_paging_is_there_for_those_who_ask() {
    let server = Server::of(&numbered(0..2500), "", "");
    let whole = server.get("/cat");
    assert_eq!(
        (
            whole.header("transfer-encoding"),
            hrefs(&whole.json()).len()
        ),
        ("chunked", 2500)
    );
    let page = server.cat("/cat?offset=4&limit=2");
    assert_eq!(hrefs(&page), ["http://s.test/4", "http://s.test/5"]);
    assert_eq!(
        ["pagingOffset", "pagingItemLimit", "pagingNumFound"]
            .map(|rel| catalogue_vals(&page, rel).remove(0)),
        ["4", "2", "2500"]
    );
    let first = server.cat("/cat/sources/s?prefix-val=24&limit=50");
    let pages = std::iter::successors(Some(first), |page| {
        catalogue_vals(page, "nextLink")
            .first()
            .map(|next| server.cat(next))
    });
    assert_eq!(
        pages.map(|page| hrefs(&page).len()).collect::<Vec<_>>(),
        [50, 50, 11]
    );
    ["/cat?limit=0", "/cat?offset=x", "/cat?after=x"]
        .into_iter()
        .for_each(|target| drop(server.get(target).expect(400)));
}

#[test]
fn c5_4_post_creates_with_201_and_location_and_replaces_with_200() {
    let server = server();
    assert_eq!(
        server
            .add(&item(A, "first", &[]))
            .expect(201)
            .header("location"),
        format!("{}/cat", server.url)
    );
    assert_eq!(server.titles(), ["0", "first"]);
    server
        .add(&item(A, "second", &[("urn:x:n", "1")]))
        .expect(200);
    server
        .add(&item("http://s.test/a b", "spaced", &[]))
        .expect(201);
    assert_eq!(
        hrefs(&server.cat("/cat?href=http://s.test/a+b")),
        ["http://s.test/a%20b"]
    );
    assert_eq!(
        by_href(&server.cat("/cat"))[A],
        item(A, "second", &[("urn:x:n", "1")])
    );
    assert_eq!(
        titles(
            &server
                .post(
                    "/catalog/request",
                    &filtered(criterion("urn:x:n", "=", "1"))
                )
                .json()
        ),
        ["second"]
    );
}

#[test]
fn c5_5_put_or_post_with_href_replaces_and_may_change_the_href() {
    let server = server();
    let send = |method, named, href, title| {
        server
            .writing(method, named)
            .json(&item(href, title, &[]))
            .send()
            .status
    };
    assert_eq!(
        [
            send("PUT", A, A, "a"),
            send("PUT", "", A, "a"),
            send("POST", A, A, "a")
        ],
        [404, 400, 201]
    );
    assert_eq!(
        [
            send("PUT", A, A, "b"),
            send("POST", A, A, "c"),
            send("PUT", A, B, "moved")
        ],
        [200; 3]
    );
    assert_eq!(hrefs(&server.cat("/cat")), [MIRRORED, B]);
    assert_eq!(server.titles(), ["0", "moved"]);
}

#[test]
fn c5_6_delete_removes_the_item_from_every_face() {
    let server = server();
    server.add(&item(A, "A", &[])).expect(201);
    assert_eq!(
        [A, A, ""].map(|href| server.delete(href).status),
        [200, 404, 400]
    );
    assert_eq!(
        (hrefs(&server.cat("/cat")), server.titles()),
        (vec![MIRRORED.into()], vec!["0".into()])
    );
}

#[test]
fn c5_7_conflicts_are_409_unknown_methods_501_and_a_malformed_item_400_and_none_changes_anything() {
    let server = server();
    [A, B]
        .into_iter()
        .for_each(|href| drop(server.add(&item(href, "x", &[])).expect(201)));
    let before = server.get("/cat");
    for (method, named, href) in [
        ("PUT", A, B),
        ("POST", A, MIRRORED),
        ("PUT", MIRRORED, MIRRORED),
        ("DELETE", MIRRORED, MIRRORED),
    ] {
        server
            .writing(method, named)
            .json(&item(href, "y", &[]))
            .send()
            .expect(409);
    }
    server.writing("PATCH", A).send().expect(501);
    for (body, cause) in [
        (r#"{"href": "#, "line 1"),
        ("[]", "not a JSON object"),
        (r#"{"item-metadata": []}"#, "no \"href\""),
        (r#"{"href": "a"}"#, "no \"item-metadata\""),
        (r#"{"href": "a", "item-metadata": {}}"#, "not an array"),
        (
            r#"{"href": "a", "item-metadata": [{"rel": "r", "val": ""}, {"val": "v"}]}"#,
            "relation 2 has no \"rel\"",
        ),
        (
            r#"{"href": "a", "item-metadata": [{"rel": "r"}]}"#,
            "is missing",
        ),
        (
            r#"{"href": "file:///a", "item-metadata": []}"#,
            "never published",
        ),
        (
            r#"{"href": "Java\tscript:a", "item-metadata": []}"#,
            "never published",
        ),
        (&numbered(0..1).to_string(), "one item at a time"),
    ] {
        let reason = text(
            &server
                .writing("POST", "")
                .body("application/json", body)
                .send()
                .expect(400)
                .json()["reason"],
        );
        assert!(reason.contains(cause), "{reason}");
    }
    assert_eq!(server.get("/cat").header("etag"), before.header("etag"));
}

#[test]
fn acknowledged_writes_from_many_clients_survive_a_kill_and_get_the_operator_s_offers() {
    let folder = Folder::new();
    let server = folder.serve_config(WRITER);
    let created: usize = std::thread::scope(|scope| {
        let write = || {
            (0..20)
                .filter(|n| {
                    server
                        .add(&item(
                            &format!("urn:x:{n}"),
                            "x",
                            &[("urn:x:n", &n.to_string())],
                        ))
                        .status
                        == 201
                })
                .count()
        };
        [(); 8]
            .map(|()| scope.spawn(write))
            .into_iter()
            .map(|thread| thread.join().unwrap())
            .sum()
    });
    assert_eq!(created, 20);
    drop(server);
    let offer = "[[offer]]\nwhen = { source = 'local', search = '?rel=urn:x:n&val=7' }\npermission = [{ action = 'read' }]";
    let datasets = folder.serve_config(offer).datasets();
    assert_eq!(
        (
            datasets.len(),
            datasets
                .iter()
                .filter(|d| d.to_string().contains("odrl:read"))
                .count()
        ),
        (20, 1)
    );
}

#[test]
fn c7_1_a_key_is_taken_in_every_form_in_use_and_only_a_writer_s_writes() {
    let folder = Folder::new();
    let server = folder
        .write("key", "reads-only\n")
        .serve_config(&format!("{WRITER}[[key]]\nsecret_file = 'key'"));
    let post = |name, value: &str| {
        server
            .request("POST", "/cat")
            .header(name, value)
            .json(&item(A, "A", &[]))
            .send()
    };
    let basic = |ending| BASE64_STANDARD.encode(format!("{KEY}{ending}"));
    post("x-api-key", KEY).expect(201);
    for form in [
        format!("Basic {}", basic(":")),
        basic(":"),
        basic(": "),
        format!("basic {}", basic("")),
        format!("Bearer {KEY}"),
        KEY.into(),
    ] {
        post("authorization", &form).expect(200);
    }
    for (name, value) in [
        ("x-api-key", "urn:key:open"),
        ("x-api-key", "reads-only"),
        ("authorization", &basic(":password")),
        ("x-other", KEY),
    ] {
        assert!(
            !post(name, value)
                .expect(401)
                .header("www-authenticate")
                .is_empty()
        );
    }
    server
        .request("GET", "/cat")
        .header("x-api-key", "wrong")
        .send()
        .expect(401);
    assert!(
        server
            .request("GET", "/cat")
            .header("x-api-key", "reads-only")
            .send()
            .expect(200)
            .header("cache-control")
            .contains("private")
    );
    assert!(!server.log().contains("sesame"));
    assert!(
        Server::city()
            .add(&item(A, "A", &[]))
            .expect(401)
            .text()
            .contains("write = true")
    );
}

#[test]
fn c7_3_7_4_8_2_and_8_3_hints_credentials_types_and_licences_are_stated_for_catalogue_and_items() {
    let rels = [
        ("accessHint", "urn:x:oauth"),
        ("acquireCredential", "https://s.test/keys"),
        ("hasLicense", CC_BY),
        (
            "http://www.w3.org/1999/02/22-rdf-syntax-ns#type",
            "http://o.test/Lamp",
        ),
    ];
    let config = format!(
        "catalog = {{ access_hint = 'urn:x:key', acquire_credential = 'https://c.test/join', license = '{CC_BY}' }}"
    );
    let server = Server::of(&catalogue([item(A, "A", &rels)]), &config, "");
    let listed = server.cat("/cat");
    assert_eq!(listed["items"][0], item(A, "A", &rels));
    let own = ["accessHint", "acquireCredential", "hasLicense", "#type"]
        .map(|rel| catalogue_vals(&listed, rel).remove(0));
    assert_eq!(
        own,
        [
            "urn:x:key",
            "https://c.test/join",
            CC_BY,
            "http://www.w3.org/ns/dcat#Catalog"
        ]
    );
    let dataset = server.datasets().remove(0);
    let mapped = [
        "urn:X-catbridge:accessHint",
        "urn:X-catbridge:acquireCredential",
        "dct:license",
        rels[3].0,
    ]
    .map(|key| text(&dataset[key]));
    assert_eq!(mapped, rels.map(|(_, val)| val));
}

#[test]
fn c8_4_robots_txt_is_at_the_base_url_and_has_its_rel() {
    let server = server();
    let link = catalogue_vals(&server.cat("/cat"), "hasRobotstxt").remove(0);
    assert_eq!(
        (link.clone(), server.get(&link).text()),
        (
            format!("{}/robots.txt", server.url),
            "User-agent: *\nDisallow:\n".into()
        )
    );
    let folder = Folder::new();
    assert_eq!(
        folder
            .write("r.txt", "Disallow: /\n")
            .serve_config("catalog.robots = 'r.txt'")
            .get("/robots.txt")
            .text(),
        "Disallow: /\n"
    );
}

#[test]
fn c9_the_declaration_names_only_tests_that_exist_and_every_test_of_a_clause() {
    let read = |path: &str| std::fs::read_to_string(project(path)).unwrap();
    let code = ["api", "events", "search", "signing"]
        .map(|part| read(&format!("conformance/hypercat/{part}.rs")))
        .concat();
    let is_clause = |word: &&str| {
        word.starts_with('c') && word.chars().nth(1).is_some_and(|c| c.is_ascii_digit())
    };
    let tests: std::collections::BTreeSet<_> = code
        .split("\nfn ")
        .filter_map(|rest| rest.split('(').next())
        .filter(is_clause)
        .collect();
    assert!(tests.len() > 20);
    assert_eq!(
        read("docs/conformity.md")
            .split('`')
            .filter(is_clause)
            .collect::<std::collections::BTreeSet<_>>(),
        tests
    );
}
