//! Reads a catalogue (5.3), its pages, and its sub-catalogues breadth first.

use std::collections::{HashSet, VecDeque};
use std::io;

use catbridge_hypercat::{
    Item, NextPage, ReadError, Relation, next_page, rel, signature, val_named,
};
use catbridge_model::vocab::cb;
use catbridge_model::{Found, Record, Severity, iri, quoted};
use catbridge_outbound::redacted;
use catbridge_store::PartState;
use url::Url;

use super::robots::Robots;
use crate::crawl::paging::{self, Pager};
use crate::crawl::{Crawl, Crawled, Part};
use crate::error::HarvestError;
use crate::fetch::Document;
use crate::source::{Follow, Source};

pub(crate) const ACCEPT: &str =
    "application/vnd.hypercat.catalogue+json, application/json, */*;q=0.1";

/// An item that is itself a catalogue.
struct SubCatalogue {
    /// The key of the item's record.
    key: String,
    url: Url,
}

/// What one page says, apart from its records.
struct PageSummary {
    metadata: Vec<Relation>,
    /// How many items it lists at its top level, with those that were set aside.
    items: usize,
}

pub(super) fn crawl(crawl: &mut Crawl<'_>, first: Option<Document>) -> Result<(), HarvestError> {
    let mut root = Part::default();
    let document = crawl.first_document(&root, crawl.source.url(), ACCEPT, first)?;
    // Sub-catalogues can change while the root catalogue does not.
    if document.is_none() && crawl.previous.parts.len() == 1 {
        crawl.result.is_unchanged = true;
        return Ok(());
    }
    let mut visited = HashSet::new();
    visited.extend(crawl.source.url().cloned());
    visited.extend(document.as_ref().and_then(|document| document.url.clone()));

    let children = read_or_replay(crawl, &mut root, document)?;
    let mut queue = VecDeque::from([(root, children)]);
    let mut robots = Robots::default();
    while let Some((parent, children)) = queue.pop_front() {
        for SubCatalogue { key, url } in children {
            if !visited.insert(url.clone()) || !crawl.may_descend(&parent, &url)? {
                continue;
            }
            let mut part = parent.child(key);
            let children = match read_sub_catalogue(crawl, &mut part, &url, &mut robots) {
                Ok(children) => children,
                Err(error) => {
                    crawl.tolerate_failure(&url, error)?;
                    replay(crawl, &part)?
                }
            };
            queue.push_back((part, children));
        }
    }
    Ok(())
}

fn read_sub_catalogue(
    crawl: &mut Crawl<'_>,
    part: &mut Part,
    url: &Url,
    robots: &mut Robots,
) -> Result<Vec<SubCatalogue>, HarvestError> {
    if robots.allows(&mut crawl.fetcher, url)? {
        let document = crawl.first_document(part, Some(url), ACCEPT, None)?;
        return read_or_replay(crawl, part, document);
    }
    // An empty state makes the next crawl check again, even if the parent has not changed.
    let key = part.state_key().into();
    crawl.result.parts.insert(key, PartState::default());
    let url = quoted(redacted(url).as_str());
    let cause = format!("robots.txt excludes {url}, so it is not read");
    crawl.warn("robots", cause)?;
    Ok(Vec::new())
}

/// `first` is `None` for a catalogue that is unchanged.
fn read_or_replay(
    crawl: &mut Crawl<'_>,
    part: &mut Part,
    first: Option<Document>,
) -> Result<Vec<SubCatalogue>, HarvestError> {
    match first {
        Some(document) => read_pages(crawl, part, document),
        None => replay(crawl, part),
    }
}

/// Emits the stored copy of a catalogue, and returns its sub-catalogues.
fn replay(crawl: &mut Crawl<'_>, part: &Part) -> Result<Vec<SubCatalogue>, HarvestError> {
    if part.is_root() {
        let previous = crawl.previous;
        crawl.result.description.clone_from(&previous.description);
        crawl.result.events.clone_from(&previous.events);
        crawl.result.participant.clone_from(&previous.participant);
    }
    let source = crawl.source;
    let mut children = Vec::new();
    crawl.replay(part.key.clone(), |record| {
        children.extend(sub_catalogue_of(record, record.found_at.as_ref(), source));
    })?;
    Ok(children)
}

/// Emits a catalogue from the page `document` on, and returns its sub-catalogues.
fn read_pages(
    crawl: &mut Crawl<'_>,
    part: &mut Part,
    mut document: Document,
) -> Result<Vec<SubCatalogue>, HarvestError> {
    let mut children = Vec::new();
    let mut pager = Pager::default();
    loop {
        let PageSummary { metadata, items } = read_page(crawl, part, &document, &mut children)?;
        let next = next_page(&metadata, items);
        let total = val_named(&metadata, "pagingNumFound").and_then(|total| total.parse().ok());
        if pager.is_on_first_page() && next.is_none() {
            part.keep_validators(&document)?;
        }
        if pager.is_on_first_page() && part.is_root() {
            describe_source(&mut crawl.result, metadata, &document);
        }
        let Some(current) = &document.url else {
            if next.is_some() {
                crawl.emit(part, paging::single_page_warning(), None)?;
            }
            break;
        };
        let next = next
            .map(|next| page_url(current, next, items))
            .transpose()?;
        let Some(next) = pager.advance(current, next, part.record_count(), total)? else {
            break;
        };
        document = crawl.fetcher.get(&next, ACCEPT)?;
    }
    crawl.finish_part(part)?;
    Ok(children)
}

fn page_url(current: &Url, next: NextPage, page_size: usize) -> Result<Url, HarvestError> {
    match next {
        NextPage::Link(link) => paging::resolve(current, &link),
        NextPage::Offset(offset, limit) => {
            let limit = limit.unwrap_or(page_size);
            let window = [("offset", offset.to_string()), ("limit", limit.to_string())];
            Ok(paging::with_parameters(current, &window))
        }
    }
}

/// Emits the items of one page, and adds those that are catalogues to `children`.
fn read_page(
    crawl: &mut Crawl<'_>,
    part: &mut Part,
    document: &Document,
    children: &mut Vec<SubCatalogue>,
) -> Result<PageSummary, HarvestError> {
    document.refuse_html()?;
    let source = crawl.source;
    let url = document.url.as_ref();
    let text = verified_text(document, source)?;
    let mut items = 0;
    let metadata = catbridge_hypercat::read(text, &mut |mut found| {
        match &mut found {
            Found::Record(record, _) => {
                items += usize::from(record.parent.is_none());
                if let Some(key) = &part.key {
                    nest_in(record, key);
                }
                children.extend(sub_catalogue_of(record, url, source));
            }
            Found::Flaw(flaw) => items += usize::from(flaw.severity == Severity::SetAside),
        }
        crawl.emit(part, found, url)
    })?;
    Ok(PageSummary { metadata, items })
}

/// Prefixes a record's keys with that of its sub-catalogue, since an href is unique only within one
/// catalogue.
fn nest_in(record: &mut Record, catalogue_key: &str) {
    record.key = format!("{catalogue_key}\n{}", record.key);
    record.parent = match &record.parent {
        Some(parent) => Some(format!("{catalogue_key}\n{parent}")),
        None => Some(catalogue_key.into()),
    };
    record.part = Some(catalogue_key.into());
}

/// Takes the source's description, participant id and event stream (8.1.1) from the root
/// catalogue's metadata.
fn describe_source(result: &mut Crawled, metadata: Vec<Relation>, document: &Document) {
    let val_of = |prefix: &str| {
        let mut relations = metadata.iter();
        let relation = relations.find(|relation| relation.rel.starts_with(prefix))?;
        Some(relation.val.to_string())
    };
    if let Some(link) = val_of(rel::EVENT_SOURCE)
        && let Some(base) = &document.url
        && let Ok(stream) = base.join(link.trim())
    {
        let last_id = document.header("last-event-id").map(Into::into);
        result.events = Some((stream.into(), last_id));
    }
    result.description = val_of(rel::DESCRIPTION);
    result.participant = val_of(cb::PARTICIPANT.as_str());
    result.metadata = metadata;
}

/// The sub-catalogue that a record points to.
fn sub_catalogue_of(
    record: &Record,
    found_at: Option<&Url>,
    source: &Source,
) -> Option<SubCatalogue> {
    if source.follow == Follow::None || !Item::is_catalogue(record) {
        return None;
    }
    let href = match &record.part {
        Some(catalogue_key) => record.key.get(catalogue_key.len() + 1..)?,
        None => &record.key,
    };
    let iri = iri::resolve(href, found_at.or(source.base.as_ref()))?;
    let mut url = Url::parse(iri.as_str()).ok()?;
    if !matches!(url.scheme(), "http" | "https") {
        return None;
    }
    url.set_fragment(None);
    let key = record.key.clone();
    Some(SubCatalogue { key, url })
}

/// The text of a catalogue, after checking its signature (7.2.4) if the source has a pinned key.
fn verified_text<'a>(
    document: &'a Document,
    source: &Source,
) -> Result<Box<dyn io::Read + 'a>, HarvestError> {
    let Some(key) = &source.pinned_key else {
        return Ok(Box::new(document.reader(source.encoding)?));
    };
    let json = document.json(source.encoding)?;
    signature::verify(&json, Some(key)).map_err(HarvestError::invalid)?;
    // The verified value is read, and not the document, where a repeated JSON key could carry
    // unsigned items.
    Ok(Box::new(io::Cursor::new(json.to_string())))
}

impl From<ReadError> for HarvestError {
    fn from(error: ReadError) -> Self {
        if let ReadError::Io(error) = error {
            Self::Io(error)
        } else {
            Self::invalid(error)
        }
    }
}
