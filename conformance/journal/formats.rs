//! A data folder of each format version opens whole. The folders in `data/` must never change.

use std::path::Path;

use crate::support::*;

/// The source files are not kept with a folder, so all that is served must come from its journal.
const CONFIG: &str = r#"
base_url = "http://site.test"
outbound.allow = ["127.0.0.1"]
source = [{ location = "sensors.json" }, { location = "connector.json" }, { location = "portal.json", audience = "members" }]
audience = [{ name = "members" }]
key = [{ name = "partner", secret = "urn:key:open:sesame", write = true, audiences = ["members"] }]
offer = [
  { name = "all", when.source = "sensors", permission = [{ action = "use" }] },
  { name = "own", when.source = "sensors", audience = "members", permission = [{ action = "distribute" }] },
]
"#;

/// What must stay the same. `event_id` is from before the writes to `/cat`.
fn facts(server: &Server, event_id: &str) -> Value {
    let listed = |key: &str| {
        let request = server.request("POST", "/2025-1/catalog/request").header("authorization", key);
        let facts = |one: &Value| {
            json!([
                one["@id"],
                one["dct:title"],
                list(&one["hasPolicy"]).iter().map(|offer| &offer["@id"]).collect::<Vec<_>>()
            ])
        };
        datasets(&request.json(&catalog_request("2025-1")).send().json()).iter().map(facts).collect::<Vec<_>>()
    };
    let deals = |command| server.folder().run(&[command, "--json"]).succeeds().out.parse::<Value>().unwrap();
    let mut events = server.subscribe("", event_id);
    json!({
        "event id": event_id,
        "events": [events.change(), events.change()],
        "public": listed("none"),
        "members": listed(KEY),
        "revisions": server.get("/rest/dataset/index.json").json(),
        "participant": server.catalog("2025-1")["participantId"],
        "key": server.get("/.well-known/did.json").json()["verificationMethod"][0]["publicKeyJwk"],
        "agreement": deals("agreements"),
        "transfer": deals("transfers"),
    })
}

#[test]
fn the_data_folder_of_each_format_opens_whole() {
    let kept: Vec<_> =
        std::fs::read_dir(project("conformance/data")).unwrap().map(|entry| entry.unwrap().path()).collect();
    assert!(!kept.is_empty());
    for path in kept {
        let (folder, read) = (Folder::embedded(), |name: &str| std::fs::read(path.join(name)).unwrap());
        let expected: Value = serde_json::from_slice(&read("facts.json")).unwrap();
        let server = folder
            .write_bytes("catbridge-data/journal.sqlite", &read("journal.sqlite"))
            .serve_config(CONFIG)
            .owning(folder);
        assert_eq!(facts(&server, &text(&expected["event id"])), expected, "{}", path.display());
        server.add(&item("http://s.test/later", "Later", &[])).expect(201);
    }
}

#[test]
#[ignore = "it writes the folder of a new format, at the path in NEW_DATA_FOLDER"]
fn a_data_folder_is_written() {
    let (folder, consumer) = (Folder::embedded(), Consumer::with_key(KEY));
    folder
        .write("sensors.json", numbered(0..2))
        .write("connector.json", edc_catalog("did:web:up.test", "http://up.test/dsp", &asset_ids(1), "MQ=="));
    let mut server = folder
        .write("portal.json", json!({"dataset": [{"identifier": "p", "title": "Portal"}]}))
        .serve_config(CONFIG)
        .owning(folder);
    server.add(&item("http://s.test/gone", "Gone", &[])).expect(201);
    let event_id = server.subscribe("", "").last_id;
    server.delete("http://s.test/gone").expect(200);
    server.add(&item("http://s.test/kept", "Kept", &[])).expect(201);
    // A suspended transfer owes no callback, so a server that opens the folder calls nobody.
    let (transfer, _) = consumer.start(&server, &consumer.agree(&server, "0"));
    consumer.send(&server, &transfer, "suspension").expect(200);

    let (facts, path) = (facts(&server, &event_id), std::env::var("NEW_DATA_FOLDER").unwrap());
    server.stop();
    std::fs::create_dir(&path).unwrap();
    std::fs::write(Path::new(&path).join("facts.json"), format!("{facts:#}\n")).unwrap();
    std::fs::copy(server.folder().path("catbridge-data/journal.sqlite"), Path::new(&path).join("journal.sqlite"))
        .unwrap();
}
