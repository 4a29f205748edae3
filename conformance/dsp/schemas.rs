//! Each kind of catalogue response, against the official JSON schemas.

use crate::support::*;

#[test]
#[ignore = "it needs the shared folder"]
fn met_01_01_the_version_listing_adheres_to_the_schemas() {
    let server = Server::city();
    let listing = server.get("/.well-known/dspace-version").expect(200).json();
    validate(&listing, "2025-1", "common/protocol-version");
    validate(&listing, "2024-1", "common/version");
}

#[test]
#[ignore = "it needs the shared folder"]
fn cat_01_01_a_catalog_adheres_to_the_schema() {
    let server = Server::city();
    for version in SCHEMA_VERSIONS {
        validate(&server.catalog(version), version, "catalog/catalog");
    }
}

#[test]
#[ignore = "it needs the shared folder"]
fn cat_01_02_each_dataset_adheres_to_the_schema() {
    let server = Server::city();
    for version in SCHEMA_VERSIONS {
        let all = datasets(&server.catalog(version));
        assert_eq!(all.len(), 5);
        for listed in all {
            let path = format!("/{version}/catalog/datasets/{}", text(&listed["@id"]));
            let dataset = server.get(&path).expect(200).json();
            validate(&dataset, version, "catalog/dataset");
        }
    }
}

#[test]
#[ignore = "it needs the shared folder"]
fn a_catalog_error_adheres_to_the_schema() {
    let server = Server::city();
    for version in SCHEMA_VERSIONS {
        let reply = server.get(&format!("/{version}/catalog/datasets/urn:x:absent"));
        validate(&reply.expect(404).json(), version, "catalog/catalog-error");
    }
}

#[test]
#[ignore = "it needs the shared folder"]
fn the_did_document_has_a_service_that_adheres_to_the_schema() {
    let document = Server::city().get("/.well-known/did.json").json();
    let service = &document["service"][0];
    assert_eq!(service["type"], "CatalogService");
    validate(service, "2025-1", "common/did-service");
}
