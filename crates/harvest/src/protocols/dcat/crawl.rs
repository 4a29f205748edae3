//! Reads a feed's pages, by its Hydra links or by page number.

use catbridge_dcat::Syntax;
use catbridge_dcat::read::{self, FeedPage};
use catbridge_outbound::redacted;
use serde_json::Value;
use url::Url;

use crate::crawl::paging::{self, Pager};
use crate::crawl::{Crawl, Part};
use crate::error::HarvestError;
use crate::fetch::sniff::{Format, has_any_key};
use crate::fetch::{ACCEPT_ANY, Document, parse_json};

struct ParsedPage {
    page: FeedPage,
    /// Whether it is a bare `data.json` array from a server, whose next page is asked for with
    /// `?page=`.
    is_numbered: bool,
}

pub(super) fn crawl(crawl: &mut Crawl<'_>, first: Option<Document>) -> Result<(), HarvestError> {
    let mut part = Part::default();
    let first = crawl.first_document(&part, crawl.source.url(), ACCEPT_ANY, first)?;
    let Some(mut document) = first else {
        crawl.result.is_unchanged = true;
        return Ok(());
    };
    let mut pager = Pager::default();
    // Entries that were set aside or repeated. The feed's stated total counts them, and our count
    // does not.
    let mut skipped = 0;
    for next_number in 2_usize.. {
        let ParsedPage { page, is_numbered } = parse_page(crawl, &document)?;
        if crawl.result.description.is_none() {
            crawl.result.description = page.title;
        }
        let entries = page.records.len() + page.flaws.len();
        let count_before = part.record_count();
        crawl.emit_page(&mut part, page.records, page.flaws, document.url.as_ref())?;
        let new_records = part.record_count() - count_before;
        if new_records > 0 {
            skipped += entries - new_records;
        }
        if pager.is_on_first_page() && page.next.is_none() && !is_numbered {
            part.keep_validators(&document)?;
        }

        let Some(current) = &document.url else {
            if page.next.is_some() {
                crawl.emit(&mut part, paging::single_page_warning(), None)?;
            }
            break;
        };
        let next = if let Some(link) = &page.next {
            Some(paging::resolve(current, link)?)
        } else if is_numbered && new_records > 0 {
            let number = [("page", next_number.to_string())];
            Some(paging::with_parameters(current, &number))
        } else {
            None
        };
        let total = page.total.map(|total| total.saturating_sub(skipped));
        let Some(next) = pager.advance(current, next, part.record_count(), total)? else {
            break;
        };
        document = match crawl.fetcher.get(&next, ACCEPT_ANY) {
            Ok(document) => document,
            // This is how a `data.json` says that it has no such page.
            Err(error) if is_numbered && matches!(error.status(), Some(400 | 404)) => break,
            Err(error) => return Err(error),
        };
    }
    crawl.finish_part(&mut part)
}

fn parse_page(crawl: &Crawl<'_>, document: &Document) -> Result<ParsedPage, HarvestError> {
    document.refuse_html()?;
    let text = document.text(crawl.source.encoding)?;
    let base = crawl
        .source
        .base
        .clone()
        .or(document.url.as_ref().map(redacted));
    let base = base.as_ref().map(Url::as_str);
    let parse_rdf = |syntax| {
        read::parse_rdf(&text, syntax, base, crawl.contexts).map_err(HarvestError::invalid)
    };
    let page = match Format::of(&text) {
        Format::Xml => parse_rdf(Syntax::RdfXml)?,
        // N3 cannot be told from Turtle by its start. If neither parses, Turtle's error is
        // reported.
        Format::Text => match parse_rdf(Syntax::Turtle) {
            Ok(page) => page,
            Err(error) => parse_rdf(Syntax::N3).map_err(|_| error)?,
        },
        Format::Json | Format::Html => {
            let json = parse_json(&text)?;
            if is_plain_json(&json)
                && let Some(page) = read::data_json(&json)
            {
                let is_numbered = json.is_array() && document.url.is_some();
                return Ok(ParsedPage { page, is_numbered });
            }
            catbridge_base::json_ld::check_contexts(&json).map_err(HarvestError::invalid)?;
            parse_rdf(Syntax::JsonLd)?
        }
    };
    Ok(ParsedPage {
        page,
        is_numbered: false,
    })
}

/// Whether JSON can be read as `data.json` and not as JSON-LD. It may name a remote context, which
/// changes nothing.
fn is_plain_json(json: &Value) -> bool {
    let Value::Array(entries) = json else {
        return json.get("@context").is_none_or(Value::is_string);
    };
    entries.first().is_none_or(|first| {
        has_any_key(first, &["title", "identifier"]) && first.get("@context").is_none()
    })
}
