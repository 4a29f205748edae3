//! The Catalog Protocol: one test for each normative statement, in every version. Those that the TCK also asserts
//! carry its number.

use std::collections::HashSet;

use crate::support::*;

/// Every dataset of the example, in every version.
fn each_dataset(mut check: impl FnMut(&Server, &str, &Value)) {
    let server = Server::city();
    for version in VERSIONS {
        let all = datasets(&server.catalog(version));
        assert_eq!(all.len(), 5);
        all.iter()
            .for_each(|dataset| check(&server, version, dataset));
    }
}

#[test]
fn met_01_01_the_version_endpoint_is_open_and_each_listed_path_speaks_its_version() {
    let server = Server::city();
    let listing = server.get("/.well-known/dspace-version").expect(200).json();
    let entries = list(&listing["protocolVersions"]);
    assert_eq!(
        entries
            .iter()
            .map(|entry| text(&entry["version"]))
            .collect::<Vec<_>>(),
        VERSIONS
    );
    for (entry, version) in entries.iter().zip(VERSIONS) {
        assert_eq!(entry["binding"], "HTTPS");
        let catalog = server.post(
            &format!("{}/catalog/request", text(&entry["path"])),
            &catalog_request(version),
        );
        assert!(
            catalog.expect(200).json()["@context"]
                .to_string()
                .contains(&version.replace('-', "/"))
        );
    }
}

#[test]
fn cat_01_01_a_catalog_request_gets_a_catalog() {
    let server = Server::city();
    for version in VERSIONS {
        let catalog = server.catalog(version);
        assert!(text(&catalog["@type"]).ends_with("Catalog"));
        assert!(text(term(&catalog, "dspace:participantId")).starts_with("urn:uuid:"));
        assert_eq!(titles(&catalog)[0], "Harbour air quality");
    }
}

#[test]
fn cat_01_02_a_dataset_request_gets_that_dataset() {
    each_dataset(|server, version, listed| {
        let mut dataset = server
            .get(&format!(
                "/{version}/catalog/datasets/{}",
                text(&listed["@id"])
            ))
            .expect(200)
            .json();
        dataset.as_object_mut().unwrap().remove("@context").unwrap();
        assert_eq!(dataset, *listed);
    });
}

#[test]
fn cat_01_03_a_request_for_an_unknown_dataset_gets_a_catalog_error() {
    let server = Server::city();
    for version in VERSIONS {
        for id in [
            "nothing",
            "urn:uuid:3dd1add8-4d2d-569e-d634-8394a8836a88",
            "a/b%FF",
        ] {
            let reason = server
                .get(&format!("/{version}/catalog/datasets/{id}"))
                .catalog_error(404, version);
            assert!(reason.contains("no dataset"));
        }
    }
}

#[test]
fn a_dataset_request_message_must_have_a_dataset() {
    let server = Server::city();
    let id = text(&server.datasets()[0]["@id"]);
    let send = |dataset: Value| {
        let message =
            json!({"@context": [CONTEXT], "@type": "DatasetRequestMessage", "dataset": dataset});
        server
            .request("GET", &format!("/2025-1/catalog/datasets/{id}"))
            .json(&message)
            .send()
    };
    assert_eq!(send(json!(id)).expect(200).json()["@id"], id);
    assert!(
        send(Value::Null)
            .catalog_error(400, "2025-1")
            .contains("needs one `dataset`")
    );
    assert!(
        send(json!("other"))
            .catalog_error(400, "2025-1")
            .contains("another dataset")
    );
}

#[test]
fn a_catalog_may_have_no_datasets_and_still_has_a_data_service() {
    let server = Server::of(&catalogue([]), "", "");
    for version in VERSIONS {
        let catalog = server.catalog(version);
        validate_if_shared(&catalog, version, "catalog/catalog");
        assert_eq!(*term(&catalog, "dcat:dataset"), Value::Null);
        assert_eq!(
            *term(&term(&catalog, "dcat:service")[0], "dcat:endpointURL"),
            format!("{}/{version}", server.url)
        );
    }
}

#[test]
fn a_dataset_has_at_least_one_offer() {
    each_dataset(|_, _, dataset| {
        assert!(text(&term(dataset, "odrl:hasPolicy")[0]["@type"]).ends_with("Offer"))
    });
}

#[test]
fn a_dataset_has_at_least_one_distribution() {
    each_dataset(|_, _, dataset| {
        assert!(text(&term(dataset, "dcat:distribution")[0]["@type"]).ends_with("Distribution"))
    });
}

#[test]
fn each_distribution_has_a_data_service_whose_endpoint_speaks_the_version_served() {
    each_dataset(|server, version, dataset| {
        for distribution in list(term(dataset, "dcat:distribution")) {
            let service = &list(term(&distribution, "dcat:accessService"))[0];
            assert_eq!(
                *term(service, "dcat:endpointURL"),
                format!("{}/{version}", server.url)
            );
        }
    });
}

#[test]
fn an_offer_has_an_id_that_no_other_dataset_s_offer_has() {
    let server = Server::of(&numbered(0..9), "", "");
    for version in VERSIONS {
        let all = datasets(&server.catalog(version));
        let offers: HashSet<_> = all
            .iter()
            .map(|dataset| text(&term(dataset, "odrl:hasPolicy")[0]["@id"]))
            .collect();
        assert_eq!(offers.len(), 9);
    }
}

#[test]
fn an_offer_in_a_catalog_has_no_target() {
    may_log(&["[unfit-value]"]);
    let server = Server::of(
        &catalogue([item(
            "http://s.test/",
            "A",
            &[("http://www.w3.org/ns/odrl/2/target", "urn:x:a")],
        )]),
        "",
        "",
    );
    for version in VERSIONS {
        let dataset = datasets(&server.catalog(version)).remove(0);
        assert_eq!(
            [
                term(&dataset, "odrl:target"),
                term(&term(&dataset, "odrl:hasPolicy")[0], "odrl:target")
            ],
            [&Value::Null; 2]
        );
        assert_eq!(dataset["urn:X-catbridge:unfit:odrl:target"], "urn:x:a");
    }
}

#[test]
fn a_restricted_dataset_is_absent_for_a_caller_with_no_proof() {
    may_log(&["no [[audience]] is named"]);
    let folder = Folder::new();
    folder.write("s.json", numbered(0..1));
    let id = text(&folder.serve(&["s.json"]).datasets()[0]["@id"]);
    let server = folder.serve_config("[[source]]\nlocation = 's.json'\naudience = 'members'");
    assert!(server.datasets().is_empty());
    assert_eq!(
        server.get(&format!("/catalog/datasets/{id}")).body,
        server.get("/catalog/datasets/none").expect(404).body
    );
    let of = |source: &str| {
        server.post(
            &format!("/2025-1/sources/{source}/catalog/request"),
            &catalog_request("2025-1"),
        )
    };
    assert_eq!(of("s").body, of("none").expect(404).body);
}
