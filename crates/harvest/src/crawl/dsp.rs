//! Crawls a DSP connector, in the newest version that it speaks.

use std::collections::{HashMap, HashSet, VecDeque};

use catbridge_dsp::Version;
use catbridge_dsp::read::{self, Page, Paths};
use catbridge_model::{Diagnostic, Found, quoted};
use catbridge_outbound::{Call, shown};
use url::Url;

use super::detect::refuse_html;
use super::document::Document;
use super::fetch::{above, under};
use super::paging::{self, Pager};
use super::part::Part;
use super::{Crawl, invalid};
use crate::{HarvestError, Kind};

const REQUEST: &str = "/catalog/request";
const DISCOVERY: &str = "/.well-known/dspace-version";
/// How many datasets are asked for at a time when going by offset.
const BATCH: usize = 100;

/// A catalogue endpoint that has answered.
pub(super) struct Endpoint {
    url: Url,
    version: Version,
    paths: Paths,
}

/// Which provider has each dataset id in this source.
type Providers = HashMap<String, Option<String>>;

impl Crawl<'_> {
    pub(super) fn dsp(&mut self, first: Option<Document>) -> Result<(), HarvestError> {
        let (mut root, mut providers) = (Part::default(), Providers::new());
        // A catalogue that is got by GET is a saved one, such as a file on a web server.
        let saved = match (first, self.source.url()) {
            (None, None) => Some(self.open(Kind::Dsp)?),
            (first, _) => first,
        };
        let links = match (saved, self.source.url()) {
            (Some(document), _) => self.saved(&mut root, &document, &mut providers)?,
            (None, Some(url)) => {
                self.connector(&mut root, url, &mut providers)
                    .or_else(|error| match error.status() {
                        Some(400 | 403..=405 | 501) => self
                            .get(url, Some(Kind::Dsp))
                            .and_then(|document| self.saved(&mut root, &document, &mut providers))
                            .map_err(|_| error),
                        _ => Err(error),
                    })?
            }
            (None, None) => Vec::new(),
        };
        let mut visited: HashSet<Url> = self
            .source
            .url()
            .map(|url| above(url, &[REQUEST, DISCOVERY]))
            .into_iter()
            .collect();
        let mut queue = VecDeque::from([(root, links)]);
        while let Some((parent, links)) = queue.pop_front() {
            for url in links
                .iter()
                .filter_map(|link| Url::parse(link).ok())
                .filter(|url| visited.insert(above(url, &[REQUEST])))
            {
                if !self.may_descend(&parent, &url)? {
                    let cause = format!(
                        "the catalogue at {} is not crawled; see `follow`",
                        quoted(shown(&url).as_str())
                    );
                    (self.sink)(Found::Flaw(Diagnostic::warning("not-followed", cause)))?;
                    continue;
                }
                let mut part = parent.under(format!("{}\n{}", parent.name(), shown(&url)));
                match self.connector(&mut part, &url, &mut providers) {
                    Ok(links) => queue.push_back((part, links)),
                    Err(error) => self
                        .tolerate(&url, error)
                        .and_then(|()| self.replay_with_descendants(part.name()))?,
                }
            }
        }
        Ok(())
    }

    /// Stubs are not stored, so the catalogues below one that failed cannot be found, and keep their copies too.
    fn replay_with_descendants(&mut self, key: &str) -> Result<(), HarvestError> {
        let is_below = |other: &&String| {
            other
                .strip_prefix(key)
                .is_some_and(|rest| rest.is_empty() || rest.starts_with('\n'))
        };
        let keys: Vec<String> = self
            .stored()?
            .keys()
            .flatten()
            .filter(is_below)
            .cloned()
            .collect();
        keys.into_iter()
            .try_for_each(|key| self.replay(Some(key), |_| ()))
    }

    fn saved(
        &mut self,
        part: &mut Part,
        document: &Document,
        providers: &mut Providers,
    ) -> Result<Vec<String>, HarvestError> {
        let mut links = Vec::new();
        let page = self.parse(document, &Paths::new())?;
        self.take(part, page, document, providers, &mut links)?;
        paging::next_link(&document.headers)
            .map(|_| self.give(part, paging::saved_page(), None))
            .transpose()?;
        self.complete(part).map(|()| links)
    }

    /// Reads every page of one connector, and gives the endpoints of the catalogues that it points to.
    fn connector(
        &mut self,
        part: &mut Part,
        base: &Url,
        providers: &mut Providers,
    ) -> Result<Vec<String>, HarvestError> {
        let (endpoint, mut document, mut page) = self.first_page(base)?;
        let (mut links, mut pager, mut offset, mut has_links) =
            (Vec::new(), Pager::default(), 0, false);
        loop {
            let (before, entries) = (part.len() + links.len(), page.entries);
            self.take(part, page, &document, providers, &mut links)?;
            let count = part.len() + links.len();
            let is_repeat = !has_links && offset > 0 && entries > 0 && count == before;
            if is_repeat {
                let cause = format!(
                    "it gave the same datasets again when asked from offset {offset}; \
                     if it has more than these {count}, they are missing"
                );
                self.give(
                    part,
                    Found::Flaw(Diagnostic::warning("offset-ignored", cause)),
                    None,
                )?;
            }
            let current = document.url.clone().unwrap_or_else(|| endpoint.url.clone());
            let next = paging::next_link(&document.headers)
                .filter(|_| has_links || offset == 0)
                .map(|link| paging::resolve(&current, link));
            (has_links, offset) = (has_links || next.is_some(), offset + entries);
            let following = match has_links {
                true => pager
                    .advance(&current, next.transpose()?, count, None)?
                    .map(|next| self.linked_page(next, &endpoint))
                    .transpose()?,
                // With no link, the server may still have stopped at a default page of its own.
                false if count > before => {
                    let took_offsets = self
                        .known
                        .parts
                        .get(part.name())
                        .is_some_and(|known| known.has_offset_pages);
                    part.state.has_offset_pages = offset > entries;
                    self.page_at(offset, offset == entries && !took_offsets, &endpoint)?
                }
                false => None,
            };
            let Some(following) = following else {
                return self.complete(part).map(|()| links);
            };
            (page, document) = (self.parse(&following, &endpoint.paths)?, following);
        }
    }

    fn linked_page(&mut self, url: Url, endpoint: &Endpoint) -> Result<Document, HarvestError> {
        match self.fetch(Call::post(
            url.clone(),
            &read::request(endpoint.version, None),
        )) {
            Err(error) if matches!(error.status(), Some(404 | 405)) => {
                self.get(&url, Some(Kind::Dsp))
            }
            other => other,
        }
    }

    /// The page at `offset`, or nothing if this is the first try and the server takes no such filter.
    fn page_at(
        &mut self,
        offset: usize,
        is_first_try: bool,
        endpoint: &Endpoint,
    ) -> Result<Option<Document>, HarvestError> {
        match self.fetch(Call::post(
            endpoint.url.clone(),
            &read::request(endpoint.version, Some((offset, BATCH))),
        )) {
            Err(error) if is_first_try && matches!(error.status(), Some(400 | 422 | 501)) => {
                Ok(None)
            }
            // Some fail on any filter. That is believed unless the count looks like the size of a page.
            Err(error)
                if is_first_try && error.status() == Some(500) && !offset.is_multiple_of(5) =>
            {
                Ok(None)
            }
            other => other.map(Some),
        }
    }

    fn take(
        &mut self,
        part: &mut Part,
        mut page: Page,
        document: &Document,
        providers: &mut Providers,
        links: &mut Vec<String>,
    ) -> Result<(), HarvestError> {
        for record in &mut page.records {
            // Ids are unique only within a provider, and one source may bring several.
            let provider = read::provider_of(record);
            if *providers
                .entry(record.key.clone())
                .or_insert_with(|| provider.clone())
                != provider
            {
                record.key = format!("{}\n{}", provider.unwrap_or_default(), record.key);
            }
        }
        page.links.retain(|link| !links.contains(link));
        links.append(&mut page.links);
        self.result.description = self.result.description.take().or(page.title);
        self.give_all(part, page.records, page.flaws, document.url.as_ref())
    }

    fn parse(&self, document: &Document, paths: &Paths) -> Result<Page, HarvestError> {
        refuse_html(document)?;
        match read::page(&document.json(self.source.encoding)?, paths) {
            Some(page) if page.is_too_large() => Err(invalid(
                "it unfolds to over 512 MiB, with its context in each dataset",
            )),
            page => page.ok_or_else(|| invalid("its answer is not a DSP catalogue")),
        }
    }

    /// The versions that the connector at `url` lists. Older ones list none.
    pub(super) fn discover(&mut self, url: &Url) -> Paths {
        let listing = self
            .get(
                &under(&above(url, &[REQUEST, DISCOVERY]), DISCOVERY),
                Some(Kind::Dsp),
            )
            .and_then(|document| document.json(None));
        listing
            .map(|listing| read::paths(&listing))
            .unwrap_or_default()
    }

    /// Finds an endpoint and a version that give a catalogue: those listed, newest first, and then guesses.
    pub(super) fn first_page(
        &mut self,
        url: &Url,
    ) -> Result<(Endpoint, Document, Page), HarvestError> {
        let base = above(url, &[REQUEST, DISCOVERY]);
        let root = above(&base, &["/2025-1", "/2024-1", "/2024/1", "/v0.8"]);
        let paths = self.discover(&root);
        // A listed path is meant to follow the root, but some connectors give it from their host.
        let at = |path: &str| {
            under(
                &if path.starts_with(root.path().trim_end_matches('/')) {
                    above(&root, &[root.path()])
                } else {
                    root.clone()
                },
                path,
            )
        };
        let listed = paths
            .iter()
            .map(|(version, path)| (at(path), *version))
            .filter(|(url, _)| root == base || *url == base);
        let mut guesses: Vec<(Url, Version)> = Version::ALL
            .iter()
            .map(|&version| (base.clone(), version))
            .collect();
        guesses.sort_by_key(|(url, version)| {
            !url.path()
                .replace("2024/1", "2024-1")
                .contains(version.name())
        });
        guesses.extend((root == base).then(|| (under(&base, "/2025-1"), Version::V2025_1)));

        let mut telling: Option<HarvestError> = None;
        for (url, version) in listed.collect::<Vec<_>>().into_iter().chain(guesses) {
            let url = under(&url, REQUEST);
            let answer = self.fetch(Call::post(url.clone(), &read::request(version, None)));
            match answer.and_then(|document| Ok((self.parse(&document, &paths)?, document))) {
                Ok((page, document)) => {
                    return Ok((
                        Endpoint {
                            url,
                            version,
                            paths,
                        },
                        document,
                        page,
                    ));
                }
                // Only a refusal of the path or the message is a reason to try another.
                Err(error)
                    if matches!(error.status(), Some(400 | 404 | 405 | 415 | 501))
                        || (error.status() == Some(500) && paths.is_empty()) =>
                {
                    telling = telling
                        .filter(|first| first.status() != Some(404))
                        .or(Some(error));
                }
                Err(error) => return Err(error),
            }
        }
        Err(telling.unwrap_or_else(|| invalid("it speaks no version of DSP that we do")))
    }
}
