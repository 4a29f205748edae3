//! [JSON-LD expansion](https://www.w3.org/TR/json-ld11-api/#expansion-algorithm), with bundled
//! contexts only.

use std::cell::{Cell, RefCell};
use std::collections::BTreeSet;
use std::sync::LazyLock;

use json_ld::syntax::{self, IntoJsonWithContext, Parse};
use json_ld::{
    Iri, JsonLdProcessor, LoadError, Loader, Options, RemoteContextReference, RemoteDocument,
};
use serde_json::Value;

use crate::contexts::BUNDLED;

/// The `@vocab` of keys and types that no context defines, which expansion would otherwise drop.
pub(crate) const UNDEFINED: &str = "urn:X-catbridge:undefined:";
/// The processor recurses once for each term that another depends on, with large frames.
const STACK_SIZE: usize = 64 << 20;

static BUNDLED_PARSED: LazyLock<Vec<(&str, syntax::Value)>> = LazyLock::new(|| {
    BUNDLED
        .iter()
        .filter_map(|(url, text)| Some((*url, parse(text).ok()?)))
        .collect()
});

/// Why a document cannot be expanded.
#[derive(Debug, PartialEq, Eq, thiserror::Error)]
pub(crate) enum ExpandError {
    /// Its inline contexts are over the limits.
    #[error("{0}")]
    ContextLimit(String),
    /// It, or a context, is not JSON.
    #[error("{0}")]
    Json(String),
    /// The processor refuses it.
    #[error("{0}")]
    JsonLd(String),
    #[error("too many contexts are named")]
    TooManyContexts,
    #[error("{0}")]
    NoThread(String),
    #[error("the JSON-LD processor gave up")]
    Panicked,
}

/// An expanded document.
pub(crate) struct Expansion {
    pub(crate) nodes: Vec<Value>,
    /// Context URLs that were not known, and so were read as empty.
    pub(crate) unknown_contexts: BTreeSet<String>,
}

/// Expands `document`, loading contexts at most `max_loads` times. `extra` contexts, as URLs and
/// texts, take precedence over the bundled ones.
pub(crate) fn expand(
    document: &Value,
    extra: &[(String, String)],
    max_loads: usize,
) -> Result<Expansion, ExpandError> {
    catbridge_base::json_ld::check_contexts(document)
        .map_err(|error| ExpandError::ContextLimit(error.to_string()))?;
    std::thread::scope(|scope| {
        let thread = std::thread::Builder::new()
            .stack_size(STACK_SIZE)
            .spawn_scoped(scope, || run_processor(document, extra, max_loads))
            .map_err(|error| ExpandError::NoThread(error.to_string()))?;
        thread.join().unwrap_or(Err(ExpandError::Panicked))
    })
}

fn run_processor(
    document: &Value,
    extra: &[(String, String)],
    max_loads: usize,
) -> Result<Expansion, ExpandError> {
    // The processor panics on an IRI whose escapes are not UTF-8, such as `caf%E9`. So each `%` is
    // escaped on the way in, and unescaped on the way out.
    let text = document.to_string().replace('%', "%25");
    let loader = OfflineLoader {
        text: &text,
        extra,
        loads_left: Cell::new(max_loads),
        unknown: RefCell::default(),
    };
    let default_context =
        Iri::new(UNDEFINED).map_err(|error| ExpandError::JsonLd(error.to_string()))?;
    let mut options = Options::default();
    options.expansion_policy.allow_undefined = false;
    options.expand_context = Some(RemoteContextReference::iri(default_context.to_owned()));

    let input = RemoteDocument::new(None, None, parse(&text)?);
    let expanded = pollster::block_on(input.expand_using(&loader, options))
        .map_err(|error| ExpandError::JsonLd(error.to_string()))?;
    let mut nodes = Vec::new();
    for node in expanded {
        let json = node.into_json_with(&()).to_string().replace("%25", "%");
        let node =
            serde_json::from_str(&json).map_err(|error| ExpandError::Json(error.to_string()))?;
        nodes.push(node);
    }
    Ok(Expansion {
        nodes,
        unknown_contexts: loader.unknown.into_inner(),
    })
}

fn parse(json: &str) -> Result<syntax::Value, ExpandError> {
    let (value, _) =
        syntax::Value::parse_str(json).map_err(|error| ExpandError::Json(error.to_string()))?;
    Ok(value)
}

/// `context` without the terms that have a scoped context and that `text` never mentions. Checking
/// scoped contexts, and copying them at every node, is most of the processor's work.
fn without_unused_scopes(context: &syntax::Value, text: &str) -> syntax::Value {
    let Some(entries) = context.as_object() else {
        return context.clone();
    };
    let is_scoped = |definition: &syntax::Value| {
        definition
            .as_object()
            .is_some_and(|d| d.contains_key("@context"))
    };
    let kept = entries.iter().filter_map(|entry| match entry.key.as_str() {
        "@context" => Some((entry.key.clone(), without_unused_scopes(&entry.value, text))),
        term if is_scoped(&entry.value) && !text.contains(term) => None,
        _ => Some((entry.key.clone(), entry.value.clone())),
    });
    syntax::Value::Object(kept.collect())
}

struct OfflineLoader<'a> {
    /// The document.
    text: &'a str,
    extra: &'a [(String, String)],
    loads_left: Cell<usize>,
    unknown: RefCell<BTreeSet<String>>,
}

impl OfflineLoader<'_> {
    fn context(&self, url: &str) -> Result<syntax::Value, ExpandError> {
        let loads_left = self.loads_left.get().checked_sub(1);
        self.loads_left
            .set(loads_left.ok_or(ExpandError::TooManyContexts)?);

        let unescaped = url.replace("%25", "%");
        if let Some((_, text)) = self.extra.iter().find(|(known, _)| *known == unescaped) {
            return parse(&text.replace('%', "%25"));
        }
        if let Some((_, context)) = BUNDLED_PARSED.iter().find(|(known, _)| *known == url) {
            if self.extra.is_empty() {
                return Ok(without_unused_scopes(context, self.text));
            }
            // The operator's contexts may use any term.
            return Ok(context.clone());
        }
        if url == UNDEFINED {
            return parse(&format!(r#"{{"@context":{{"@vocab":"{UNDEFINED}"}}}}"#));
        }
        self.unknown.borrow_mut().insert(unescaped);
        parse(r#"{"@context":{}}"#)
    }
}

impl Loader for OfflineLoader<'_> {
    async fn load(&self, url: &Iri) -> Result<RemoteDocument, LoadError> {
        match self.context(url.as_str()) {
            Ok(context) => Ok(RemoteDocument::new(Some(url.to_owned()), None, context)),
            Err(error) => Err(LoadError::new(url.to_owned(), std::io::Error::other(error))),
        }
    }
}

#[cfg(test)]
mod tests;
