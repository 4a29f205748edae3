//! Parses one document of a feed, in the syntax that its content shows.

use catbridge_dcat::Syntax;
use catbridge_dcat::read::{self, FeedPage};
use catbridge_model::expanded::members;
use catbridge_outbound::redacted;
use serde_json::Value;
use url::Url;

use crate::crawl::{Crawl, Part};
use crate::error::HarvestError;
use crate::fetch::sniff::{Format, has_any_key};
use crate::fetch::{Document, parse_json};

/// Parts of the URLs by which a `data.json` names DCAT-US as its context or its schema.
const DCAT_US: [&str; 4] = [
    "project-open-data",
    "resources.data.gov",
    "dcat-us",
    "/schema/catalog.jsonld",
];

pub(super) struct ParsedPage {
    pub(super) page: FeedPage,
    /// Whether it is a bare `data.json` array from a server, whose next page is asked for with
    /// `?page=`.
    pub(super) is_numbered: bool,
}

pub(super) fn parse(
    crawl: &Crawl<'_>,
    part: &Part,
    document: &Document,
) -> Result<ParsedPage, HarvestError> {
    document.refuse_html()?;
    let text = document.text(crawl.source.encoding)?;
    let base = crawl.source.base.clone().filter(|_| part.is_root());
    let base = base.or(document.url.as_ref().map(redacted));
    let parse_rdf = |syntax| {
        let base = base.as_ref().map(Url::as_str);
        read::parse_rdf(&text, syntax, base, crawl.contexts).map_err(HarvestError::invalid)
    };
    let mut is_numbered = false;
    let mut page = match Format::of(&text) {
        Format::Xml => parse_rdf(Syntax::RdfXml)?,
        // N3 cannot be told from Turtle by its start. If neither parses, Turtle's error is
        // reported.
        Format::Text => match parse_rdf(Syntax::Turtle) {
            Ok(page) => page,
            Err(error) => parse_rdf(Syntax::N3).map_err(|_| error)?,
        },
        Format::Json | Format::Html => {
            let json = parse_json(&text)?;
            if is_data_json(&json)
                && let Some(page) = read::data_json(&json)
            {
                is_numbered = json.is_array() && document.url.is_some() && part.is_root();
                page
            } else {
                catbridge_base::json_ld::check_contexts(&json).map_err(HarvestError::invalid)?;
                parse_rdf(Syntax::JsonLd)?
            }
        }
    };
    let links = page.dataset_links.iter_mut().chain(&mut page.catalog_links);
    for link in links.filter(|link| Url::parse(link).is_err()) {
        if let Some(url) = base.as_ref().and_then(|base| base.join(link).ok()) {
            *link = url.into();
        }
    }
    Ok(ParsedPage { page, is_numbered })
}

/// Whether JSON is a `data.json`, whose keys have a fixed meaning. With any other context they
/// mean what that says, so it must be read as JSON-LD.
fn is_data_json(json: &Value) -> bool {
    let Some(root) = members(json).first() else {
        return true;
    };
    let names_dcat_us = |key: &str| {
        let mut urls = root
            .get(key)
            .into_iter()
            .flat_map(members)
            .filter_map(Value::as_str);
        urls.any(|url| DCAT_US.iter().any(|part| url.contains(part)))
    };
    match root.get("@context") {
        Some(Value::String(_)) => names_dcat_us("@context") || names_dcat_us("conformsTo"),
        Some(_) => names_dcat_us("@context"),
        None if json.is_array() => has_any_key(root, &["title", "identifier", "dataset"]),
        None => true,
    }
}
