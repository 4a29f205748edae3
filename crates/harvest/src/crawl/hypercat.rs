//! Crawls a Hypercat catalogue, its pages and its sub-catalogues.

use std::collections::hash_map::Entry;
use std::collections::{HashMap, HashSet, VecDeque};
use std::io;

use catbridge_hypercat::{Item, NextPage, Relation, next_page, rel, signature, val_named};
use catbridge_model::vocab::cb;
use catbridge_model::{Diagnostic, Found, Record, Severity, iri, quoted};
use catbridge_outbound::{Call, shown};
use texting_robots::Robot;
use url::{Origin, Url};

use super::detect::refuse_html;
use super::document::Document;
use super::paging::{self, Pager};
use super::part::Part;
use super::{Crawl, invalid};
use crate::{Follow, HarvestError, Kind, Source};

/// An item that is a catalogue: its key and its URL.
type Link = (String, Url);

impl Crawl<'_> {
    pub(super) fn hypercat(&mut self, first: Option<Document>) -> Result<(), HarvestError> {
        let mut root = Part::default();
        let document = self.first_document(&root, self.source.url(), Kind::Hypercat, first)?;
        if document.is_none() && self.known.parts.len() == 1 {
            self.result.is_unchanged = true;
            return Ok(());
        }
        let mut visited: HashSet<Url> = self
            .source
            .url()
            .into_iter()
            .chain(document.iter().flat_map(|d| &d.url))
            .cloned()
            .collect();
        let links = self.catalogue(&mut root, document)?;
        let (mut queue, mut robots) = (VecDeque::from([(root, links)]), HashMap::new());
        while let Some((parent, links)) = queue.pop_front() {
            for (key, url) in links {
                if !visited.insert(url.clone()) || !self.may_descend(&parent, &url)? {
                    continue;
                }
                let mut part = parent.under(key);
                let links = self
                    .sub_catalogue(&mut part, &url, &mut robots)
                    .or_else(|error| {
                        self.tolerate(&url, error)?;
                        self.catalogue(&mut part, None)
                    })?;
                queue.push_back((part, links));
            }
        }
        Ok(())
    }

    fn sub_catalogue(
        &mut self,
        part: &mut Part,
        url: &Url,
        robots: &mut HashMap<Origin, Option<Robot>>,
    ) -> Result<Vec<Link>, HarvestError> {
        let rules = match robots.entry(url.origin()) {
            Entry::Occupied(known) => known.into_mut(),
            Entry::Vacant(new) => new.insert(self.robots(url)?),
        };
        if rules
            .as_ref()
            .is_some_and(|robot| !robot.allowed(url.as_str()))
        {
            let cause = format!(
                "robots.txt excludes {}, so it is not read",
                quoted(shown(url).as_str())
            );
            // Its entry makes the next crawl ask again, even if its parent has not changed.
            self.result
                .parts
                .insert(part.name().into(), Default::default());
            return Ok(
                (self.sink)(Found::Flaw(Diagnostic::warning("robots", cause)))
                    .map(|()| Vec::new())?,
            );
        }
        let document = self.first_document(part, Some(url), Kind::Hypercat, None)?;
        self.catalogue(part, document)
    }

    /// The rules of `url`'s origin. As RFC 9309 has it, a missing file allows all, and a failing server nothing.
    fn robots(&mut self, url: &Url) -> Result<Option<Robot>, HarvestError> {
        let location = url
            .join("/robots.txt")
            .map_err(|error| invalid(error.to_string()))?;
        match self.download(Call::get(location)) {
            Ok(document) => Ok(Robot::new("catbridge", document.start(None)?.as_bytes()).ok()),
            Err(error) if matches!(error.status(), Some(400..=428)) => Ok(None),
            Err(error) => Err(error),
        }
    }

    /// Reads a catalogue from its first page on, or with none gives its stored copy. It returns the catalogues in it.
    fn catalogue(
        &mut self,
        part: &mut Part,
        first: Option<Document>,
    ) -> Result<Vec<Link>, HarvestError> {
        let (source, mut links, mut pager) = (self.source, Vec::new(), Pager::default());
        let Some(mut document) = first else {
            if part.key.is_none() {
                (self.result.description, self.result.events) =
                    (self.known.description.clone(), self.known.events.clone());
                self.result.participant.clone_from(&self.known.participant);
            }
            self.replay(part.key.clone(), |record| {
                links.extend(link_in(record, record.found_at.as_ref(), source))
            })?;
            return Ok(links);
        };
        loop {
            let (metadata, items) = self.page(part, &document, &mut links)?;
            let next = next_page(&metadata, items);
            if pager.is_on_first_page() && next.is_none() {
                part.remember(&document)?;
            }
            let total = val_named(&metadata, "pagingNumFound").and_then(|total| total.parse().ok());
            if pager.is_on_first_page() && part.key.is_none() {
                self.note_root(metadata, &document);
            }
            let Some(current) = &document.url else {
                next.into_iter()
                    .try_for_each(|_| self.give(part, paging::saved_page(), None))?;
                break;
            };
            let next = next.map(|next| match next {
                NextPage::Link(link) => paging::resolve(current, &link),
                NextPage::Offset(offset, limit) => {
                    let limit = limit.unwrap_or(items).to_string();
                    Ok(paging::with_parameters(
                        current,
                        &[("offset", offset.to_string()), ("limit", limit)],
                    ))
                }
            });
            let Some(next) = pager.advance(current, next.transpose()?, part.len(), total)? else {
                break;
            };
            document = self.get(&next, Some(Kind::Hypercat))?;
        }
        self.complete(part).map(|()| links)
    }

    /// Reads one page, and gives its metadata and how many items it had.
    fn page(
        &mut self,
        part: &mut Part,
        document: &Document,
        links: &mut Vec<Link>,
    ) -> Result<(Vec<Relation>, usize), HarvestError> {
        refuse_html(document)?;
        let (source, mut items) = (self.source, 0);
        let metadata = catbridge_hypercat::read(verified(document, source)?, &mut |mut found| {
            match &mut found {
                Found::Record(record, _) => {
                    items += usize::from(record.parent.is_none());
                    if let Some(key) = &part.key {
                        record.key = format!("{key}\n{}", record.key);
                        record.parent = Some(
                            record
                                .parent
                                .as_ref()
                                .map_or_else(|| key.clone(), |parent| format!("{key}\n{parent}")),
                        );
                    }
                    record.part.clone_from(&part.key);
                    links.extend(link_in(record, document.url.as_ref(), source));
                }
                Found::Flaw(flaw) => items += usize::from(flaw.severity == Severity::SetAside),
            }
            self.give(part, found, document.url.as_ref())
        })?;
        Ok((metadata, items))
    }

    fn note_root(&mut self, metadata: Vec<Relation>, document: &Document) {
        let val = |start: &str| {
            metadata
                .iter()
                .find(|relation| relation.rel.starts_with(start))
                .map(|relation| relation.val.to_string())
        };
        let stream =
            val(rel::EVENT_SOURCE).and_then(|link| document.url.as_ref()?.join(link.trim()).ok());
        self.result.events =
            stream.map(|url| (url.into(), document.header("last-event-id").map(Into::into)));
        (self.result.description, self.result.participant) =
            (val(rel::DESCRIPTION), val(cb::PARTICIPANT.as_str()));
        self.result.metadata = metadata;
    }
}

/// The sub-catalogue that a record points to.
fn link_in(record: &Record, found_at: Option<&Url>, source: &Source) -> Option<Link> {
    let href = record
        .part
        .as_ref()
        .map_or(Some(&*record.key), |part| record.key.get(part.len() + 1..))?;
    let href =
        Some(href).filter(|_| source.follow != Follow::None && Item::is_catalogue(record))?;
    let url = iri::resolve(href, found_at.or(source.base.as_ref()))?;
    let mut url = Url::parse(url.as_str())
        .ok()
        .filter(|url| matches!(url.scheme(), "http" | "https"))?;
    url.set_fragment(None);
    Some((record.key.clone(), url))
}

/// The text of a catalogue, after checking its signature if the source has a pinned key.
fn verified<'a>(
    document: &'a Document,
    source: &Source,
) -> Result<Box<dyn io::Read + 'a>, HarvestError> {
    let Some(key) = &source.pinned_key else {
        return Ok(Box::new(document.text(source.encoding)?));
    };
    let json = document.json(source.encoding)?;
    signature::verify(&json, Some(key)).map_err(|error| invalid(error.to_string()))?;
    // What is read is what was verified, so that a repeated key cannot slip in items that the signature missed.
    Ok(Box::new(io::Cursor::new(json.to_string())))
}
