//! Crawls a DCAT feed in any syntax, or a `data.json`.

use catbridge_dcat::Syntax;
use catbridge_dcat::read::{self, Page};
use serde_json::Value;

use super::detect::{Look, has_key, look, refuse_html};
use super::document::Document;
use super::paging::{self, Pager};
use super::part::Part;
use super::{Crawl, invalid};
use crate::{HarvestError, Kind};

impl Crawl<'_> {
    pub(super) fn dcat(&mut self, first: Option<Document>) -> Result<(), HarvestError> {
        let (mut part, mut pager, mut number) = (Part::default(), Pager::default(), 1);
        let mut unlisted = 0;
        let Some(mut document) =
            self.first_document(&part, self.source.url(), Kind::Dcat, first)?
        else {
            self.result.is_unchanged = true;
            return Ok(());
        };
        loop {
            let (before, (page, is_numbered)) = (part.len(), self.parse_dcat(&document)?);
            self.result.description = self.result.description.take().or(page.title);
            let entries = page.records.len() + page.flaws.len();
            self.give_all(&mut part, page.records, page.flaws, document.url.as_ref())?;
            // What was set aside or repeated on a page that brought anything is in the stated total all the same.
            unlisted += if part.len() > before {
                entries - (part.len() - before)
            } else {
                0
            };
            let is_numbered = is_numbered && document.url.is_some();
            if pager.is_on_first_page() && page.next.is_none() && !is_numbered {
                part.remember(&document)?;
            }
            let Some(current) = &document.url else {
                page.next
                    .into_iter()
                    .try_for_each(|_| self.give(&mut part, paging::saved_page(), None))?;
                break;
            };
            number += 1;
            let numbered = (is_numbered && part.len() > before)
                .then(|| paging::with_parameters(current, &[("page", number.to_string())]));
            let next = page
                .next
                .map(|link| paging::resolve(current, &link))
                .transpose()?
                .or(numbered);
            let Some(next) = pager.advance(
                current,
                next,
                part.len(),
                page.total.map(|total| total.saturating_sub(unlisted)),
            )?
            else {
                break;
            };
            document = match self.get(&next, Some(Kind::Dcat)) {
                // This is how a `data.json` says that it has no such page.
                Err(error) if is_numbered && matches!(error.status(), Some(400 | 404)) => break,
                other => other?,
            };
        }
        self.complete(&mut part)
    }

    /// A page, and whether it is of the kind whose pages go by number.
    fn parse_dcat(&self, document: &Document) -> Result<(Page, bool), HarvestError> {
        refuse_html(document)?;
        let text = document.whole(self.source.encoding)?;
        let base = self
            .source
            .base
            .clone()
            .or(document.url.as_ref().map(catbridge_outbound::shown));
        let rdf = |syntax| {
            read::rdf(
                &text,
                syntax,
                base.as_ref().map(url::Url::as_str),
                self.contexts,
            )
        };
        let page = match look(&text) {
            Look::Rdf(Syntax::Turtle) => {
                rdf(Syntax::Turtle).or_else(|error| rdf(Syntax::N3).map_err(|_| error))
            }
            Look::Rdf(syntax) => rdf(syntax),
            _ => {
                let json: Value = text
                    .parse()
                    .map_err(|error| invalid(format!("its JSON is broken: {error}")))?;
                match read::data_json(&json).filter(|_| is_plain(&json)) {
                    Some(page) => return Ok((page, json.is_array())),
                    None => {
                        catbridge_model::check_contexts(&json).and_then(|()| rdf(Syntax::JsonLd))
                    }
                }
            }
        };
        Ok((page.map_err(invalid)?, false))
    }
}

/// Whether JSON is a `data.json`, which may name a remote context that changes nothing.
fn is_plain(json: &Value) -> bool {
    match json {
        Value::Array(entries) => entries.first().is_none_or(|first| {
            has_key(first, &["title", "identifier"]) && first.get("@context").is_none()
        }),
        _ => json
            .get("@context")
            .is_none_or(|context| context.is_string()),
    }
}
