//! Reads a feed's pages: by its Hydra links, by `Link` headers, or by page number.

use catbridge_dcat::read::{self, FeedPage};
use catbridge_model::{Diagnostic, Found, Record, Severity};
use url::Url;

use super::keys::Keys;
use super::page::{self, ParsedPage};
use crate::crawl::paging::{self, Pager};
use crate::crawl::{Crawl, Part};
use crate::error::HarvestError;
use crate::fetch::{ACCEPT_ANY, Document};

/// What a catalogue gives only by link.
#[derive(Default)]
pub(super) struct Links {
    pub(super) catalogs: Vec<String>,
    pub(super) datasets: Vec<String>,
    /// For some of the datasets, the little that it says of them.
    pub(super) mentions: Vec<(String, Record)>,
}

impl Links {
    /// Takes the records that only mention a dataset whose own document may be fetched.
    fn take_mentions(&mut self, page: &mut FeedPage, crawl: &Crawl<'_>) {
        let records = std::mem::take(&mut page.records);
        for (record, iri) in records
            .into_iter()
            .zip(std::mem::take(&mut page.second_keys))
        {
            let is_followed = Url::parse(&iri).is_ok_and(|url| crawl.source.follows(&url));
            if is_followed && read::is_mention(&record) {
                self.datasets.push(iri.clone());
                self.mentions.push((iri, record));
            } else {
                page.records.push(record);
                page.second_keys.push(iri);
            }
        }
    }
}

/// Emits the records of `document` and of the pages after it.
pub(super) fn read_pages(
    crawl: &mut Crawl<'_>,
    part: &mut Part,
    mut document: Document,
    keys: &mut Keys,
) -> Result<Links, HarvestError> {
    let mut links = Links::default();
    let mut pager = Pager::default();
    let mut stated_total = None;
    // Entries that were set aside or repeated. The feed's stated total counts them, and our count
    // does not.
    let mut skipped = 0;
    for next_number in 2_usize.. {
        let ParsedPage {
            mut page,
            is_numbered,
        } = page::parse(crawl, part, &document)?;
        links.take_mentions(&mut page, crawl);
        if crawl.result.description.is_none() {
            crawl.result.description = page.title;
        }
        for (record, second_key) in page.records.iter_mut().zip(&page.second_keys) {
            keys.assign(record, second_key);
        }
        links.catalogs.append(&mut page.catalog_links);
        links.datasets.append(&mut page.dataset_links);
        // Some feeds list every dataset on each page.
        links.datasets.retain(|link| !keys.has_iri(link));
        links.datasets.sort_unstable();
        links.datasets.dedup();
        stated_total = page.total.or(stated_total);

        let set_aside = page
            .flaws
            .iter()
            .filter(|flaw| flaw.severity == Severity::SetAside);
        let entries = page.records.len() + set_aside.count();
        let count_before = part.record_count();
        crawl.emit_page(part, page.records, page.flaws, document.url.as_ref())?;
        let new_records = part.record_count() - count_before;
        if new_records > 0 {
            skipped += entries - new_records;
        }
        let next_link = page
            .next
            .or_else(|| paging::next_link(&document.headers).map(Into::into));
        // What a document links to may change while the document does not.
        let is_whole = next_link.is_none()
            && !is_numbered
            && links.catalogs.is_empty()
            && links.datasets.is_empty();
        if pager.is_on_first_page() && is_whole {
            part.keep_validators(&document)?;
        }

        let Some(current) = &document.url else {
            if next_link.is_some() {
                crawl.emit(part, paging::single_page_warning(), None)?;
                return Ok(links);
            }
            break;
        };
        let next = if let Some(link) = &next_link {
            Some(paging::resolve(current, link)?)
        } else if is_numbered && new_records > 0 {
            let number = [("page", next_number.to_string())];
            Some(paging::with_parameters(current, &number))
        } else {
            None
        };
        let total = page.total.map(|total| total.saturating_sub(skipped));
        let count = part.record_count() + links.datasets.len();
        let Some(next) = pager.advance(current, next, count, total)? else {
            break;
        };
        document = match crawl.fetcher.get(&next, ACCEPT_ANY) {
            Ok(document) => document,
            // This is how a `data.json` says that it has no such page.
            Err(error) if next_link.is_none() && matches!(error.status(), Some(400 | 404)) => break,
            Err(error) => return Err(error),
        };
    }
    let count = part.record_count() + skipped + links.datasets.len();
    if let Some(total) = stated_total.filter(|total| *total > count) {
        let cause = format!("it says that it has {total} datasets, and gives {count}");
        crawl.emit(
            part,
            Found::Flaw(Diagnostic::warning("total-not-met", cause)),
            None,
        )?;
    }
    Ok(links)
}
