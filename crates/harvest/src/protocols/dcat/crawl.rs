//! Reads a feed, and then the sub-catalogues and datasets that it gives only by link.

use std::collections::{BTreeMap, HashSet, VecDeque};
use std::rc::Rc;

use catbridge_dcat::read;
use catbridge_model::{Record, quoted};
use url::Url;

use super::keys::Keys;
use super::paging::{self, Links};
use crate::crawl::{Crawl, Part};
use crate::error::HarvestError;
use crate::fetch::{ACCEPT_ANY, Document};

struct FeedCrawl<'a, 'b> {
    crawl: &'a mut Crawl<'b>,
    keys: Keys,
    visited: HashSet<Url>,
    /// The links that have yet to be followed, each with the part that has it.
    catalogs: VecDeque<(Rc<Part>, String)>,
    datasets: VecDeque<(Rc<Part>, String)>,
    /// By IRI, the records that stand in if a dataset's own document says no more.
    mentions: BTreeMap<String, (Rc<Part>, Record)>,
}

pub(super) fn crawl(crawl: &mut Crawl<'_>, first: Option<Document>) -> Result<(), HarvestError> {
    let root = Part::default();
    let first = crawl.first_document(&root, crawl.source.url(), ACCEPT_ANY, first)?;
    let Some(document) = first else {
        crawl.result.is_unchanged = true;
        return Ok(());
    };
    let mut feed = FeedCrawl {
        keys: Keys::after(crawl.previous),
        visited: crawl.source.url().into_iter().cloned().collect(),
        crawl,
        catalogs: VecDeque::new(),
        datasets: VecDeque::new(),
        mentions: BTreeMap::new(),
    };
    feed.read_part(root, document)?;
    feed.follow_links()?;
    feed.keys.store_in(&mut feed.crawl.result);
    Ok(())
}

impl FeedCrawl<'_, '_> {
    fn read_part(&mut self, mut part: Part, document: Document) -> Result<(), HarvestError> {
        let Links {
            catalogs,
            datasets,
            mentions,
        } = paging::read_pages(self.crawl, &mut part, document, &mut self.keys)?;
        self.crawl.finish_part(&mut part)?;
        let part = Rc::new(part);
        let with_part = |link| (Rc::clone(&part), link);
        self.catalogs.extend(catalogs.into_iter().map(with_part));
        self.datasets.extend(datasets.into_iter().map(with_part));
        for (iri, record) in mentions {
            self.mentions
                .entry(iri)
                .or_insert((Rc::clone(&part), record));
        }
        Ok(())
    }

    /// Sub-catalogues come first, since they may describe what another has only listed.
    fn follow_links(&mut self) -> Result<(), HarvestError> {
        let mut unread = Vec::new();
        let mut seen = HashSet::new();
        loop {
            if let Some((parent, link)) = self.catalogs.pop_front() {
                let is_read = Url::parse(&link).is_ok_and(|url| self.visited.contains(&url));
                if !is_read && seen.insert(link.clone()) && !self.follow(&parent, &link)? {
                    let cause = format!(
                        "the catalogue at {} is not crawled; see `follow`",
                        quoted(&link)
                    );
                    self.crawl.warn("not-followed", cause)?;
                }
            } else if let Some((parent, link)) = self.datasets.pop_front() {
                let is_wanted = !self.keys.has_iri(&link) && seen.insert(link.clone());
                if is_wanted && !self.follow(&parent, &link)? {
                    unread.push(link);
                }
            } else {
                break;
            }
        }
        self.emit_mentions()?;
        unread.retain(|link| !self.keys.has_iri(link));
        if let Some(first) = unread.first() {
            let cause = format!(
                "{} listed datasets are not described, such as {}; see `follow`",
                unread.len(),
                quoted(first)
            );
            self.crawl.warn("not-described", cause)?;
        }
        Ok(())
    }

    fn emit_mentions(&mut self) -> Result<(), HarvestError> {
        for (iri, (parent, mut record)) in std::mem::take(&mut self.mentions) {
            if !self.keys.has_iri(&iri) {
                self.keys.assign(&mut record, &iri);
                let mut part = parent.child(format!("{}\n{iri}\nmention", parent.state_key()));
                let found_at = self.crawl.source.url();
                self.crawl
                    .emit_page(&mut part, vec![record], Vec::new(), found_at)?;
                self.crawl.finish_part(&mut part)?;
            }
        }
        Ok(())
    }

    /// Reads the document at `link`, and says whether its records, or their last good copies, are
    /// now in the crawl.
    fn follow(&mut self, parent: &Part, link: &str) -> Result<bool, HarvestError> {
        let Ok(mut url) = Url::parse(link) else {
            return Ok(false);
        };
        url.set_fragment(None);
        let is_web = matches!(url.scheme(), "http" | "https");
        if !is_web || !self.crawl.may_descend(parent, &url)? || !self.visited.insert(url.clone()) {
            return Ok(false);
        }
        let part = parent.child(format!("{}\n{url}", parent.state_key()));
        let key = part.state_key().to_owned();
        let outcome = match self
            .crawl
            .first_document(&part, Some(&url), ACCEPT_ANY, None)
        {
            Ok(Some(document)) => self.read_part(part, document),
            Ok(None) => {
                let note = |record: &_| self.keys.note_stored(record, &read::second_key(record));
                return self.crawl.replay(Some(key), note).map(|()| true);
            }
            Err(error) => Err(error),
        };
        let Err(error) = outcome else {
            return Ok(true);
        };
        // An IRI need not lead to RDF. One that never did is no failure of the source.
        let leads_nowhere = matches!(error, HarvestError::Invalid(_))
            || matches!(error.status(), Some(400..=406 | 410));
        if leads_nowhere && !self.crawl.previous.parts.contains_key(&key) {
            return Ok(false);
        }
        self.crawl.tolerate_failure(&url, error)?;
        let note = |record: &_| self.keys.note_stored(record, &read::second_key(record));
        self.crawl.replay_with_descendants(&key, note)?;
        Ok(true)
    }
}
