//! Reads a connector's catalogue, and breadth first the catalogues of other connectors that it
//! refers to.

use std::collections::{HashMap, HashSet, VecDeque};

use catbridge_dsp::VersionResponse;
use catbridge_dsp::read::{self, CatalogPage};
use catbridge_model::quoted;
use catbridge_outbound::redacted;
use url::Url;

use super::endpoint::{self, FirstPage, REQUEST_PATH, parse_page};
use super::paging::CatalogPager;
use crate::crawl::{Crawl, Part, paging};
use crate::error::HarvestError;
use crate::fetch::{ACCEPT_JSON, Document, url_path};

/// The endpoints of the sub-catalogues that a catalogue refers to, as written.
type Links = Vec<String>;

struct DspCrawl<'a, 'b> {
    crawl: &'a mut Crawl<'b>,
    /// The participant and the endpoint that first gave each dataset id.
    providers: HashMap<String, (Option<String>, Option<String>)>,
}

pub(super) fn crawl(crawl: &mut Crawl<'_>, first: Option<Document>) -> Result<(), HarvestError> {
    let mut visited = HashSet::new();
    visited.extend(crawl.source.url().map(endpoint::base_url));
    let mut dsp = DspCrawl {
        crawl,
        providers: HashMap::new(),
    };
    let mut root = Part::default();
    let links = dsp.read_root(&mut root, first)?;
    let mut queue = VecDeque::from([(root, links)]);
    while let Some((parent, links)) = queue.pop_front() {
        for link in &links {
            let Ok(url) = Url::parse(link) else {
                let cause = format!("a sub-catalogue is at {}, which is no URL", quoted(link));
                dsp.crawl.warn("not-followed", cause)?;
                continue;
            };
            if visited.insert(url_path::strip(&url, &[REQUEST_PATH])) {
                queue.extend(dsp.read_sub_catalogue(&parent, &url)?);
            }
        }
    }
    Ok(())
}

impl DspCrawl<'_, '_> {
    fn read_root(
        &mut self,
        root: &mut Part,
        first: Option<Document>,
    ) -> Result<Links, HarvestError> {
        if let Some(document) = first {
            return self.read_saved(root, &document);
        }
        let Some(url) = self.crawl.source.url() else {
            let document = self.crawl.fetcher.open(ACCEPT_JSON)?;
            return self.read_saved(root, &document);
        };
        let result = self.read_connector(root, url);
        // A web server that hosts a saved catalogue refuses a POST.
        if let Err(error) = &result
            && matches!(error.status(), Some(400 | 403..=405 | 501))
            && let Ok(document) = self.crawl.fetcher.get(url, ACCEPT_JSON)
            && let Ok(links) = self.read_saved(root, &document)
        {
            return Ok(links);
        }
        result
    }

    /// It gives `None` for a catalogue that is not followed, or that failed and keeps its last good
    /// copy.
    fn read_sub_catalogue(
        &mut self,
        parent: &Part,
        url: &Url,
    ) -> Result<Option<(Part, Links)>, HarvestError> {
        if !self.crawl.may_descend(parent, url)? {
            let url = quoted(redacted(url).as_str());
            let cause = format!("the catalogue at {url} is not crawled; see `follow`");
            self.crawl.warn("not-followed", cause)?;
            return Ok(None);
        }
        let mut part = parent.child(format!("{}\n{}", parent.state_key(), redacted(url)));
        match self.read_connector(&mut part, url) {
            Ok(links) => Ok(Some((part, links))),
            Err(error) => {
                self.crawl.tolerate_failure(url, error)?;
                self.crawl
                    .replay_with_descendants(part.state_key(), |_| ())?;
                Ok(None)
            }
        }
    }

    /// Reads a catalogue that was saved as a document, in a file or on a web server.
    fn read_saved(&mut self, part: &mut Part, document: &Document) -> Result<Links, HarvestError> {
        let mut links = Links::new();
        let page = parse_page(document, &VersionResponse::default(), self.crawl.source)?;
        self.emit_page(part, page, document, &mut links)?;
        if paging::next_link(&document.headers).is_some() {
            self.crawl.emit(part, paging::single_page_warning(), None)?;
        }
        self.crawl.finish_part(part)?;
        Ok(links)
    }

    /// Reads every page of one connector's catalogue.
    fn read_connector(&mut self, part: &mut Part, url: &Url) -> Result<Links, HarvestError> {
        let FirstPage {
            endpoint,
            mut document,
            mut page,
        } = endpoint::find(&mut self.crawl.fetcher, url)?;
        let mut links = Links::new();
        let mut pager = CatalogPager::default();
        loop {
            let entries = page.entries;
            self.emit_page(part, page, &document, &mut links)?;
            let distinct = part.record_count() + links.len();
            let next =
                pager.next_page(self.crawl, part, &endpoint, &document, entries, distinct)?;
            let Some(next) = next else {
                break;
            };
            page = parse_page(&next, &endpoint.paths, self.crawl.source)?;
            document = next;
        }
        self.crawl.finish_part(part)?;
        Ok(links)
    }

    /// Emits a page's datasets, and adds its new links to `links`.
    fn emit_page(
        &mut self,
        part: &mut Part,
        mut page: CatalogPage,
        document: &Document,
        links: &mut Links,
    ) -> Result<(), HarvestError> {
        for record in &mut page.records {
            // Ids are unique only within a connector, and one source may bring several connectors.
            let origin = read::connector_of(record);
            let entry = self.providers.entry(record.key.clone());
            let first = entry.or_insert_with(|| origin.clone());
            if first.0 != origin.0 {
                record.key = format!("{}\n{}", origin.0.unwrap_or_default(), record.key);
            } else if first.1 != origin.1 {
                record.key = format!("{}\n{}", origin.1.unwrap_or_default(), record.key);
            }
        }
        page.links.retain(|link| !links.contains(link));
        links.append(&mut page.links);
        if self.crawl.result.description.is_none() {
            self.crawl.result.description = page.title;
        }
        let url = document.url.as_ref();
        self.crawl.emit_page(part, page.records, page.flaws, url)
    }
}
