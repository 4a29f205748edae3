//! The HTTPS binding of the Catalog Protocol, by its section numbers.

use std::io::Read;

use crate::support::*;

#[test]
fn s1_1_requests_and_responses_are_application_json() {
    let server = Server::city();
    for version in VERSIONS {
        let send = |media_type| {
            server
                .request("POST", "/catalog/request")
                .body(media_type, catalog_request(version).to_string())
                .send()
        };
        assert_eq!(
            send("Application/JSON; charset=UTF-8")
                .expect(200)
                .header("content-type"),
            "application/json"
        );
        assert!(
            send("application/x-www-form-urlencoded")
                .catalog_error(415, version)
                .contains("application/json")
        );
    }
}

#[test]
fn s1_2_every_failure_is_a_catalog_error_in_the_caller_s_version() {
    let server = Server::city();
    for version in VERSIONS {
        let path = format!("/{version}/catalog/request");
        let send = |body: &str| {
            server
                .request("POST", &path)
                .body("application/json", body)
                .send()
                .catalog_error(400, version)
        };
        assert!(send("{\n\"a\": x").contains("line 2"));
        assert!(send("").contains("not JSON"));
        assert!(send("{}").contains("one DSP message"));
        assert!(send(r#"{"@context": 7}"#).contains("JSON-LD"));
        assert!(
            send(
                &catalog_request(version)
                    .to_string()
                    .replace("CatalogRequest", "TransferRequest")
            )
            .contains("takes a CatalogRequestMessage")
        );
        assert!(send(&"[".repeat(100_000)).contains("deeper than 32"));

        let wrong_method = server.get(&path);
        assert_eq!(wrong_method.header("allow"), "POST");
        wrong_method.catalog_error(405, version);
        server
            .request("PUT", "/catalog/request")
            .json(&catalog_request(version))
            .send()
            .catalog_error(405, version);
        server
            .request("DELETE", &format!("/{version}/catalog/datasets/x"))
            .send()
            .catalog_error(405, version);
        assert!(
            server
                .get(&format!("/{version}/catalog"))
                .catalog_error(404, version)
                .contains("POST /catalog/request")
        );
    }
}

#[test]
fn s2_1_a_route_with_no_prefix_answers_in_the_request_s_version() {
    let server = Server::city();
    for version in VERSIONS {
        assert_eq!(
            server
                .post("/catalog/request", &catalog_request(version))
                .json(),
            server.catalog(version)
        );
    }
}

#[test]
fn s2_1_authorization_is_optional_where_none_is_required() {
    let server = Server::city();
    let reply = server
        .request("POST", "/catalog/request")
        .header("authorization", "Bearer a.b.c")
        .json(&catalog_request("2025-1"));
    assert_eq!(reply.send().expect(200).json(), server.catalog("2025-1"));
}

#[test]
fn s2_1_a_request_in_any_json_ld_form_is_understood_and_no_context_is_fetched() {
    let (server, contexts) = (Server::city(), Mock::start());
    let (dspace, edc) = (
        "https://w3id.org/dspace/2025/1/",
        "https://w3id.org/edc/v0.0.1/ns/",
    );
    for request in [
        json!([{"@type": [format!("{dspace}CatalogRequestMessage")], format!("{dspace}filter"): [{format!("{edc}limit"): [{"@value": 2}]}]}]),
        json!({"@context": [contexts.at("/c"), {"@vocab": dspace, "e": edc}], "@type": "CatalogRequestMessage", "filter": {"e:limit": 2}}),
    ] {
        assert_eq!(
            datasets(&server.post("/catalog/request", &request).expect(200).json()).len(),
            2
        );
    }
    assert!(contexts.seen("/").is_empty());
}

#[test]
fn s2_1_an_empty_filter_is_no_filter_and_an_unsupported_one_is_400() {
    let server = Server::city();
    for version in VERSIONS {
        let send = |filter: Value| {
            let mut request = catalog_request(version);
            request[if version == "2025-1" {
                "filter"
            } else {
                "dspace:filter"
            }] = filter;
            server.post("/catalog/request", &request)
        };
        for empty in [json!({}), json!([]), Value::Null] {
            assert_eq!(send(empty).json(), server.catalog(version));
        }
        for unknown in [
            json!(["some-filter"]),
            json!({"colour": "red"}),
            json!([{"@type": "urn:x:Sql"}]),
            json!(7),
        ] {
            assert!(
                send(unknown)
                    .catalog_error(400, version)
                    .contains("not supported")
            );
        }
    }
}

#[test]
fn s2_2_a_dataset_id_may_be_percent_encoded() {
    let server = Server::city();
    let id = text(&server.datasets()[0]["@id"]);
    assert_eq!(
        server
            .get(&format!("/catalog/datasets/{}", id.replace(':', "%3A")))
            .expect(200)
            .json()["@id"],
        id
    );
}

#[test]
fn s3_2_a_response_is_gzipped_for_a_client_that_asks_whether_whole_or_streamed() {
    let server = Server::of(&numbered(0..700), "", "");
    for request in [catalog_request("2025-1"), filtered(json!({"limit": 999}))] {
        let reply = server
            .request("POST", "/catalog/request")
            .header("accept-encoding", "gzip")
            .json(&request)
            .send();
        assert_eq!(reply.header("content-encoding"), "gzip");
        let mut json = Vec::new();
        flate2::read::GzDecoder::new(&*reply.body)
            .read_to_end(&mut json)
            .unwrap();
        assert!(json == server.post("/catalog/request", &request).body);
    }
}

#[test]
fn s4_the_proof_endpoint_is_a_json_object_at_the_top_of_the_path() {
    assert_eq!(
        Server::city()
            .get("/.well-known/dspace-trust")
            .expect(200)
            .json()["credentialsSupported"],
        json!([])
    );
}

#[test]
fn each_source_has_its_own_catalog() {
    let folder = Folder::new();
    let server = folder
        .write("a b.json", numbered(0..101))
        .write("c.json", numbered(7..8))
        .serve(&["a b.json", "c.json"]);
    for version in VERSIONS {
        let of = |source: &str| {
            server.post(
                &format!("/{version}/sources/{source}/catalog/request"),
                &catalog_request(version),
            )
        };
        assert_eq!(
            titles(&server.get(&of("a%20b").link("next").unwrap()).json()),
            ["100"]
        );
        let id = text(&datasets(&of("c").json())[0]["@id"]);
        server
            .get(&format!("/{version}/sources/c/catalog/datasets/{id}"))
            .expect(200);
        server
            .get(&format!("/{version}/sources/a%20b/catalog/datasets/{id}"))
            .catalog_error(404, version);
        of("none").catalog_error(404, version);
    }
}
