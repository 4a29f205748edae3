//! JSON-LD expansion, offline.

use std::cell::{Cell, RefCell};
use std::collections::BTreeSet;
use std::sync::LazyLock;

use json_ld::syntax::{self, IntoJsonWithContext, Parse};
use json_ld::{
    Iri, JsonLdProcessor, LoadError, Loader, Options, RemoteContextReference, RemoteDocument,
};
use serde_json::Value;

use crate::contexts::BUNDLED;

/// Keys and types that no context defines land here, where plain expansion would drop them without a word.
pub(crate) const UNDEFINED: &str = "urn:X-catbridge:undefined:";
/// The processor recurses once for each term that another depends on, with large frames.
const STACK: usize = 64 << 20;

static PARSED: LazyLock<Vec<(&str, syntax::Value)>> = LazyLock::new(|| {
    BUNDLED
        .iter()
        .filter_map(|(url, text)| Some((*url, parse(text).ok()?)))
        .collect()
});

/// An expanded document.
pub(crate) struct Expanded {
    pub(crate) nodes: Vec<Value>,
    /// Context URLs that were not known, and so were read as empty.
    pub(crate) unknown_contexts: BTreeSet<String>,
}

/// Expands `document`, loading contexts at most `max_loads` times. `extra` contexts come before the bundled ones.
pub(crate) fn expand(
    document: &Value,
    extra: &[(String, String)],
    max_loads: usize,
) -> Result<Expanded, String> {
    catbridge_model::check_contexts(document)?;
    let run = || {
        // The processor panics on an IRI whose escapes are not UTF-8, such as `caf%E9`, so it is shown no escape but one.
        let text = document.to_string().replace('%', "%25");
        let loader = Offline {
            text: &text,
            extra,
            loads_left: Cell::new(max_loads),
            unknown: RefCell::default(),
        };
        let mut options = Options::default();
        options.expansion_policy.allow_undefined = false;
        options.expand_context = Some(RemoteContextReference::iri(
            Iri::new(UNDEFINED).map_err(|e| e.to_string())?.to_owned(),
        ));
        let input = RemoteDocument::new(None, None, parse(&text)?);
        let expanded = pollster::block_on(input.expand_using(&loader, options))
            .map_err(|error| error.to_string())?;
        let nodes = expanded.into_iter().map(|node| {
            serde_json::from_str(&node.into_json_with(&()).to_string().replace("%25", "%"))
        });
        let nodes = nodes
            .collect::<Result<_, _>>()
            .map_err(|error| error.to_string())?;
        Ok(Expanded {
            nodes,
            unknown_contexts: loader.unknown.into_inner(),
        })
    };
    std::thread::scope(|scope| {
        let thread = std::thread::Builder::new()
            .stack_size(STACK)
            .spawn_scoped(scope, run)
            .map_err(|e| e.to_string())?;
        thread
            .join()
            .unwrap_or_else(|_| Err("the JSON-LD processor gave up".into()))
    })
}

fn parse(json: &str) -> Result<syntax::Value, String> {
    syntax::Value::parse_str(json)
        .map(|(value, _)| value)
        .map_err(|error| error.to_string())
}

/// `context` without the terms that have contexts of their own and that `text` never mentions. The processor checks
/// each such context when it meets the term, and copies them all at every node, which is most of its work.
fn pruned(context: &syntax::Value, text: &str) -> syntax::Value {
    let Some(entries) = context.as_object() else {
        return context.clone();
    };
    let is_scoped = |definition: &syntax::Value| {
        definition
            .as_object()
            .is_some_and(|d| d.contains_key("@context"))
    };
    let kept = entries.iter().filter_map(|entry| match entry.key.as_str() {
        "@context" => Some((entry.key.clone(), pruned(&entry.value, text))),
        term if is_scoped(&entry.value) && !text.contains(term) => None,
        _ => Some((entry.key.clone(), entry.value.clone())),
    });
    syntax::Value::Object(kept.collect())
}

struct Offline<'a> {
    /// The document.
    text: &'a str,
    extra: &'a [(String, String)],
    loads_left: Cell<usize>,
    unknown: RefCell<BTreeSet<String>>,
}

impl Loader for Offline<'_> {
    async fn load(&self, url: &Iri) -> Result<RemoteDocument, LoadError> {
        let fail = |reason: String| LoadError::new(url.to_owned(), std::io::Error::other(reason));
        let left = self
            .loads_left
            .get()
            .checked_sub(1)
            .ok_or_else(|| fail("too many contexts are named".into()))?;
        self.loads_left.set(left);
        let written = url.as_str().replace("%25", "%");
        let extra = self.extra.iter().find(|(known, _)| *known == written);
        let context = match (
            extra,
            PARSED.iter().find(|(known, _)| *known == url.as_str()),
        ) {
            (Some((_, text)), _) => parse(&text.replace('%', "%25")),
            // The operator's contexts may use any term.
            (None, Some((_, context))) if !self.extra.is_empty() => Ok(context.clone()),
            (None, Some((_, context))) => Ok(pruned(context, self.text)),
            (None, None) if url.as_str() == UNDEFINED => {
                parse(&format!(r#"{{"@context":{{"@vocab":"{UNDEFINED}"}}}}"#))
            }
            (None, None) => {
                self.unknown.borrow_mut().insert(written);
                parse(r#"{"@context":{}}"#)
            }
        };
        Ok(RemoteDocument::new(
            Some(url.to_owned()),
            None,
            context.map_err(fail)?,
        ))
    }
}

#[cfg(test)]
mod tests {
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
    fn every_official_example_expands_the_same_with_our_contexts() {
        let Some(shared) = std::env::var_os("CATBRIDGE_SHARED").map(PathBuf::from) else {
            return eprintln!("skipped: CATBRIDGE_SHARED is not set");
        };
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
}
