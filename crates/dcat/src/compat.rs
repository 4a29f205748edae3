//! Released names that have changed. Nothing else in this crate uses them.

#![allow(deprecated)]

pub(crate) mod in_read {
    use crate::Syntax;
    use crate::read::{DcipListEntry, FeedPage, parse_rdf};

    /// One document of a feed.
    #[deprecated(note = "use `catbridge_dcat::read::FeedPage`")]
    pub type Page = FeedPage;

    /// A dataset in a DCIP list.
    #[deprecated(note = "use `catbridge_dcat::read::DcipListEntry`")]
    pub type DcipLine = DcipListEntry;

    /// Reads one RDF document.
    #[deprecated(note = "use `catbridge_dcat::read::parse_rdf`")]
    pub fn rdf(
        text: &str,
        syntax: Syntax,
        base: Option<&str>,
        contexts: &[(String, String)],
    ) -> Result<Page, String> {
        parse_rdf(text, syntax, base, contexts).map_err(|error| error.to_string())
    }
}
