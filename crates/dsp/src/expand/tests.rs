use std::path::{Path, PathBuf};

use super::*;

fn examples(folder: &Path, found: &mut Vec<PathBuf>) {
    for path in std::fs::read_dir(folder)
        .unwrap()
        .map(|entry| entry.unwrap().path())
    {
        if path.is_dir() {
            examples(&path, found);
        } else if !path.to_string_lossy().contains("schema")
            && !path.to_string_lossy().contains("context")
        {
            found.extend(
                path.extension()
                    .is_some_and(|extension| extension == "json")
                    .then_some(path),
            );
        }
    }
}

/// Expansion gives sets, in no order.
fn sorted(value: Value) -> Value {
    match value {
        Value::Array(values) => {
            let mut values: Vec<_> = values.into_iter().map(sorted).collect();
            values.sort_by_key(Value::to_string);
            values.into()
        }
        Value::Object(fields) => fields
            .into_iter()
            .map(|(key, value)| (key, sorted(value)))
            .collect(),
        other => other,
    }
}

#[test]
fn escapes_that_are_not_utf_8_are_kept_as_they_are() {
    let node = serde_json::json!({"@id": "http://s.test/caf%E9%25", "urn:x:%FF": [{"@id": "urn:a:%FF"}, {"@value": "5%"}]});
    assert_eq!(expand(&node, &[], 9).unwrap().nodes, [node]);
}

#[test]
fn the_catena_x_context_defines_each_term_that_is_written_bare() {
    use catbridge_model::vocab::cx;
    for term in cx::terms() {
        let node = serde_json::json!({"@context": crate::contexts::CATENA_X, "@type": term});
        assert_eq!(
            expand(&node, &[], 9).unwrap().nodes[0]["@type"][0],
            format!("{}{term}", cx::NS)
        );
    }
}

#[test]
#[ignore = "it needs the shared folder"]
fn every_official_example_expands_the_same_with_our_contexts() {
    let shared = std::env::var_os("CATBRIDGE_SHARED");
    let shared = PathBuf::from(shared.expect("set CATBRIDGE_SHARED"));
    let files = [
        "dsp-2025-1/context/dspace.jsonld",
        "dsp-2025-1/context/odrl.jsonld",
        "dsp-2024-1/common/schema/context.json",
        "dsp-0.8/common/schema/context.json",
        "edc/dspace-context.jsonld",
        "tractusx/cx-policy-v1.jsonld",
        "tractusx/cx-odrl.jsonld",
        "tractusx/tx-auth-v1.jsonld",
    ];
    let read = |file| std::fs::read_to_string(shared.join("reference").join(file)).unwrap();
    let official: Vec<_> = BUNDLED
        .iter()
        .zip(files)
        .map(|((url, _), file)| (url.to_string(), read(file)))
        .collect();
    let mut paths = Vec::new();
    examples(&shared.join("reference"), &mut paths);
    examples(&shared.join("samples/dsp"), &mut paths);
    let mut compared = 0;
    for path in paths {
        let document: Value = serde_json::from_slice(&std::fs::read(&path).unwrap()).unwrap();
        let [ours, theirs] = [&[][..], &official]
            .map(|extra| expand(&document, extra, 999).map(|e| sorted(e.nodes.into())));
        assert_eq!(ours, theirs, "{}", path.display());
        compared += usize::from(ours.is_ok());
    }
    assert!(compared >= 40, "only {compared} examples expanded");
}
