//! Resolves an item's href.

use catbridge_model::{DatasetId, Diagnostic, iri};
use oxrdf::NamedNode;
use url::Url;

/// An href, resolved against its base.
pub(super) struct ResolvedHref {
    /// Absent if the href is unsafe or stays relative.
    pub(super) url: Option<NamedNode>,
    /// The href to publish.
    pub(super) href: String,
    /// The title, if the item has none.
    pub(super) name: String,
}

impl ResolvedHref {
    pub(super) fn new(
        written: &str,
        id: DatasetId,
        base: Option<&Url>,
        diagnostics: &mut Vec<Diagnostic>,
    ) -> Self {
        let written = written.trim();
        if iri::is_unsafe(written) {
            diagnostics.push(Diagnostic::repaired(
                "unsafe-href",
                "an href with this scheme is never published",
            ));
            let name = written
                .rsplit(['/', '\\', ':'])
                .find(|part| !part.is_empty())
                .unwrap_or_default();
            return Self {
                url: None,
                href: id.to_string(),
                name: name.into(),
            };
        }
        let url = iri::resolve(written, base).filter(|url| *url != id.iri());
        if url.is_none() {
            let cause = "the href is not an absolute URL; give `base` or --base to resolve it";
            diagnostics.push(Diagnostic::warning("relative-href", cause));
        }
        let href = url.as_ref().map_or(written, NamedNode::as_str).to_owned();
        Self {
            url,
            href,
            name: written.into(),
        }
    }
}
