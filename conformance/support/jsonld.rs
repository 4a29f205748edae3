//! JSON-LD expansion as a connector does it: with the contexts that it has cached, and no others.

use json_ld::syntax::{IntoJsonWithContext, Parse};
use json_ld::{Iri, JsonLdProcessor, LoadError, Loader, RemoteDocument};

use super::{CATENA_X, CONTEXT, Value, project};

/// A unit test holds these files to the official contexts.
const CACHED: [(&str, &str); 6] = [
    (CONTEXT, "dsp-2025-1"),
    (
        "https://w3id.org/dspace/2025/1/odrl-profile.jsonld",
        "dsp-2025-1-odrl",
    ),
    ("https://w3id.org/dspace/2024/1/context.json", "dsp-2024-1"),
    ("https://w3id.org/edc/dspace/v0.0.1", "edc-dspace"),
    (CATENA_X, "catena-x-policy"),
    ("https://w3id.org/tractusx/auth/v1.0.0", "tractus-x-auth"),
];

struct Cache;

impl Loader for Cache {
    async fn load(&self, url: &Iri) -> Result<RemoteDocument, LoadError> {
        let (_, name) = CACHED
            .iter()
            .find(|(known, _)| *known == url.as_str())
            .expect("a context that EDC has cached");
        let text = std::fs::read_to_string(project(&format!("contexts/{name}.jsonld"))).unwrap();
        Ok(RemoteDocument::new(
            Some(url.to_owned()),
            None,
            json_ld::syntax::Value::parse_str(&text).unwrap().0,
        ))
    }
}

/// The one node at the top of `document`.
pub(crate) fn expand(document: &Value) -> Value {
    let text = document.to_string();
    let run = move || {
        let input = RemoteDocument::new(
            None,
            None,
            json_ld::syntax::Value::parse_str(&text).unwrap().0,
        );
        let node = pollster::block_on(input.expand(&Cache))
            .unwrap()
            .into_iter()
            .next()
            .unwrap();
        node.into_json_with(&()).to_string().parse().unwrap()
    };
    std::thread::Builder::new()
        .stack_size(64 << 20)
        .spawn(run)
        .unwrap()
        .join()
        .unwrap()
}
