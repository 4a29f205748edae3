//! A credential's `credentialSchema`.

use super::dcp::{outlive_the_cache, serve};
use super::tokens::{seen, unavailable};
use crate::support::*;

/// Presents a membership from `country` that names `schema`, at a URL of its own, and gives the token to send.
fn present(space: &Dataspace, schema: &Value, country: Value) -> String {
    let path = format!("/schemas/{}", unique());
    space.mock.set(&path, Answer::json(schema));
    let entry = json!({"id": space.mock.at(&path), "type": "JsonSchemaValidator2018"});
    let changes = json!({"credentialSchema": entry, "credentialSubject": {"country": country}});
    space.present(
        &space.holder,
        &[space.credential(&space.issuer, changes)],
        json!({}),
    );
    space.holder.token(json!({}))
}

#[test]
fn a_schema_is_applied_to_the_subject_or_to_the_credential_as_it_is_written() {
    let subject = json!({"type": "object", "properties": {"country": {"type": "string"}}, "required": ["id", "country"]});
    let whole = json!({"properties": {"credentialSubject": subject, "exp": false}, "required": ["issuer", "type"]});
    let schemas = [
        merged(
            subject.clone(),
            &json!({"$schema": "http://json-schema.org/draft-04/schema#"}),
        ),
        json!({"properties": {"country": {"type": "string"}}}),
        merged(
            whole.clone(),
            &json!({"$schema": "https://json-schema.org/draft/2020-12/schema"}),
        ),
        json!({"allOf": [{"$ref": "#/$defs/whole"}], "$defs": {"whole": whole}}),
        json!({"properties": {"credentialSubject": {"type": "array", "items": subject}}}),
        json!({"credentialSubject": {"type": "JsonSchema", "jsonSchema": subject}}),
    ];
    for space in [false, true].map(Dataspace::new) {
        let server = serve(&space);
        for schema in &schemas {
            assert_eq!(
                seen(&server, &present(&space, schema, json!("DE"))),
                Ok(1),
                "{schema}"
            );
            let outcome = seen(&server, &present(&space, schema, json!(49)));
            assert!(
                outcome.is_err_and(|cause| cause.contains("does not conform")),
                "{schema}"
            );
        }
    }
}

#[test]
fn a_reference_to_another_document_is_not_fetched_and_the_rest_is_checked() {
    let space = Dataspace::new(true);
    let server = serve(&space);
    for reference in [space.mock.at("/base.json"), "../base.json".into()] {
        let schema =
            json!({"allOf": [{"$ref": reference}, {"properties": {"country": {"const": "DE"}}}]});
        assert_eq!(seen(&server, &present(&space, &schema, json!("DE"))), Ok(1));
        assert!(
            seen(&server, &present(&space, &schema, json!("FR")))
                .unwrap_err()
                .contains("does not conform")
        );
    }
    assert!(space.mock.seen("/base.json").is_empty());
    server.await_log("neither fetched nor checked");
}

#[test]
fn a_schema_that_is_broken_or_past_a_limit_fails_its_credential_and_not_the_server() {
    may_log(&["the credential schema", "a credential schema refers to"]);
    let space = Dataspace::new(true);
    let server = serve(&space);
    let chain = |length: usize| {
        let mut links: serde_json::Map<String, Value> = (1..length)
            .map(|n| {
                (
                    n.to_string(),
                    json!({"allOf": [{"$ref": format!("#/$defs/{}", n + 1)}]}),
                )
            })
            .collect();
        links.insert(length.to_string(), json!({"required": ["absent"]}));
        json!({"$ref": "#/$defs/1", "$defs": links})
    };
    let cases = [
        (json!({"type": 7}), "not a JSON Schema"),
        (
            json!({"$ref": "other.json#/$defs/part"}),
            "not a JSON Schema",
        ),
        (json!({"description": "x".repeat(300_000)}), "it is over"),
        (chain(256), "does not conform"),
        (chain(257), "more than 256 references"),
        (
            json!({"allOf": [{"$ref": "#"}, {"required": ["absent"]}]}),
            "does not conform",
        ),
    ];
    for (schema, cause) in cases {
        let refusal = seen(&server, &present(&space, &schema, json!("DE"))).expect_err(cause);
        assert!(refusal.contains(cause), "{refusal}, not {cause}");
    }
}

#[test]
fn a_schema_is_fetched_once_for_a_trusted_signature_alone_and_is_503_while_it_is_down() {
    may_log(&["a DCP caller cannot be checked"]);
    let space = Dataspace::new(false);
    let server = serve(&space);
    let names =
        |kind: &str| json!({"credentialSchema": [{"id": space.mock.at("/schema"), "type": kind}]});
    let present = |issuer: &Party, kind: &str| {
        space.present(
            &space.holder,
            &[space.credential(issuer, names(kind))],
            json!({}),
        );
        space.holder.token(json!({}))
    };
    assert!(
        seen(&server, &present(&space.issuer.impostor(), "JsonSchema"))
            .unwrap_err()
            .contains("signature")
    );
    assert_eq!(
        seen(&server, &present(&space.issuer, "ShaclValidator2017")),
        Ok(1)
    );
    assert!(space.mock.seen("/schema").is_empty());
    assert!(
        unavailable(&server, &present(&space.issuer, "JsonSchema"))
            .contains("schema cannot be had")
    );

    space
        .mock
        .set("/schema", Answer::json(&json!({"required": ["country"]})));
    server.reload(|config| config.replace("cache = '50ms'", "cache = '1h'"));
    for _ in 0..2 {
        assert_eq!(seen(&server, &present(&space.issuer, "JsonSchema")), Ok(1));
        outlive_the_cache();
    }
    assert_eq!(
        space.mock.seen("/schema").len(),
        2,
        "one that failed, and one that is kept"
    );
}
