//! What an operator is told when an upstream cannot be read.

use crate::support::*;

#[test]
fn a_connectors_refusal_is_given_with_its_status_and_reason_and_without_our_secret() {
    let connector = Mock::start();
    connector.on("/dsp/catalog/request", |seen| {
        let reason = format!("{} has expired", seen.header("authorization"));
        let error = json!({"@type": "CatalogError", "code": "401", "reason": [reason]});
        Answer::new(401, &[], error.to_string())
    });
    let credentials =
        "audience = 'public'\ncredentials = { kind = 'token', secret_file = 'token' }";
    let folder = Folder::new();
    folder
        .write("token", "sesame")
        .write("c.toml", source("s", &connector.at("/dsp"), credentials));
    let run = folder.run(&["harvest", "--config", "c.toml"]);
    let said = run.out + &run.err;
    for words in ["401 Unauthorized", "/dsp/catalog/request", "has expired"] {
        assert!(said.contains(words), "{words} is not in {said}");
    }
    assert!(!said.contains("sesame"), "{said}");
}

#[test]
fn an_error_inside_a_200_is_given_in_place_of_the_404_at_the_connectors_root() {
    let connector = Mock::start();
    let error = json!({"@type": "CatalogError", "code": "1", "reason": ["closed today"]});
    connector.set("/dsp/catalog/request", Answer::json(&error));
    let run = Folder::new().run(&["check", &connector.at("/dsp")]);
    run.fails_with(&["closed today"]);
}

#[test]
fn a_broken_document_is_refused_in_the_name_of_its_own_format() {
    for (document, words) in [
        ("@prefix : <http://p.test/> .\n:a :b", ["Turtle", "line 2"]),
        (
            "<r:RDF xmlns:r='http://www.w3.org/1999/02/22-rdf-syntax-ns#'>\n<a></b>",
            ["XML", "line 2"],
        ),
        ("{\"@context\": {},\n\"@graph\": [}", ["JSON", "line 2"]),
    ] {
        let convert = ["convert", "-", "--to", "turtle"];
        Folder::new()
            .pipe(&convert, document.as_bytes())
            .fails_with(&words);
    }
}
