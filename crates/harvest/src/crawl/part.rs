//! One catalogue within a source: its own, or a sub-catalogue, over all its pages.

use std::collections::HashSet;

use catbridge_model::{DatasetId, Diagnostic, Found, Record, quoted};
use catbridge_outbound::shown;
use catbridge_store::PartState;
use url::Url;

use super::Crawl;
use super::document::Document;
use crate::HarvestError;

#[derive(Default)]
pub(super) struct Part {
    /// None for the source's own.
    pub(super) key: Option<String>,
    pub(super) depth: usize,
    pub(super) state: PartState,
    seen: HashSet<DatasetId>,
    /// The crawl's count of pages when the last record was found.
    last_page: Option<usize>,
    /// A sub-catalogue's records wait here until it has been read to its end.
    held: Vec<Found>,
}

impl Part {
    pub(super) fn under(&self, key: String) -> Self {
        Self {
            key: Some(key),
            depth: self.depth + 1,
            ..Self::default()
        }
    }

    pub(super) fn name(&self) -> &str {
        self.key.as_deref().unwrap_or_default()
    }

    pub(super) fn len(&self) -> usize {
        self.seen.len()
    }

    pub(super) fn flaw(&mut self, diagnostic: Diagnostic) -> Found {
        let within = self
            .key
            .as_deref()
            .map(|key| format!(" in {}", quoted(key.rsplit('\n').next().unwrap_or(key))));
        let place = within.map(|within| {
            format!(
                "{}{within}",
                diagnostic.record.as_deref().unwrap_or("catalogue")
            )
        });
        let diagnostic = place.into_iter().fold(diagnostic, Diagnostic::at);
        self.state.flaws.add(diagnostic.clone());
        Found::Flaw(diagnostic)
    }

    /// Remembers what would show that `document`, as the whole of this part, has not changed.
    pub(super) fn remember(&mut self, document: &Document) -> Result<(), HarvestError> {
        (self.state.etag, self.state.last_modified) = (
            document.header("etag").map(Into::into),
            document.header("last-modified").map(Into::into),
        );
        self.state.digest = Some(document.digest()?);
        Ok(())
    }
}

impl Crawl<'_> {
    /// Passes on a record or a flaw. A record that an earlier page had is dropped.
    pub(super) fn give(
        &mut self,
        part: &mut Part,
        mut found: Found,
        found_at: Option<&Url>,
    ) -> std::io::Result<()> {
        match &mut found {
            Found::Record(record, _) if !part.seen.insert(DatasetId::new("", &record.key)) => {
                return Ok(());
            }
            Found::Record(record, _) => {
                if part.last_page.replace(self.pages) != Some(self.pages) {
                    part.state.pages += 1;
                }
                (record.found_at, record.part, self.has_records) =
                    (found_at.map(shown), part.key.clone(), true)
            }
            Found::Flaw(diagnostic) => found = part.flaw(diagnostic.clone()),
        }
        if part.key.is_none() {
            return (self.sink)(found);
        }
        part.held.push(found);
        Ok(())
    }

    /// Passes on one page's records and flaws. Within a page, a key that repeats is a flaw.
    pub(super) fn give_all(
        &mut self,
        part: &mut Part,
        records: Vec<Record>,
        flaws: Vec<Diagnostic>,
        found_at: Option<&Url>,
    ) -> Result<(), HarvestError> {
        let mut keys = HashSet::new();
        for record in records {
            let place = format!("dataset {}", quoted(&record.key));
            let repeated = || {
                Found::Flaw(
                    Diagnostic::set_aside("repeated-id", "an earlier dataset has this identifier")
                        .at(&place),
                )
            };
            let found = if keys.insert(record.key.clone()) {
                Found::Record(record, place.clone())
            } else {
                repeated()
            };
            self.give(part, found, found_at)?;
        }
        Ok(flaws
            .into_iter()
            .try_for_each(|flaw| self.give(part, Found::Flaw(flaw), None))?)
    }

    /// Ends a part that was read whole.
    pub(super) fn complete(&mut self, part: &mut Part) -> Result<(), HarvestError> {
        part.held.drain(..).try_for_each(&mut *self.sink)?;
        self.result
            .parts
            .insert(part.name().into(), std::mem::take(&mut part.state));
        Ok(())
    }

    /// Gives the stored copy of a part in place of a new one, and shows each record to `inspect`.
    pub(super) fn replay(
        &mut self,
        key: Option<String>,
        mut inspect: impl FnMut(&Record),
    ) -> Result<(), HarvestError> {
        let known = self
            .known
            .parts
            .get(key.as_deref().unwrap_or_default())
            .cloned()
            .unwrap_or_default();
        for record in self.stored()?.remove(&key).unwrap_or_default() {
            inspect(&record);
            let place = format!("record {}", quoted(&record.key));
            (self.sink)(Found::Record(record, place))?;
        }
        self.result.earlier_flaws.merge(&known.flaws);
        self.result.parts.insert(key.unwrap_or_default(), known);
        Ok(())
    }

    /// Notes that a sub-catalogue failed, unless the failure is the whole crawl's.
    pub(super) fn tolerate(&mut self, url: &Url, error: HarvestError) -> Result<(), HarvestError> {
        match error {
            HarvestError::Limit(_) | HarvestError::Store(_) => return Err(error),
            HarvestError::Outbound(error) => self.result.failures.push(error.to_string()),
            error => self
                .result
                .failures
                .push(format!("{}: {error}", shown(url))),
        }
        Ok(())
    }

    /// The first document of a part, or nothing if it is known not to have changed.
    pub(super) fn first_document(
        &mut self,
        part: &Part,
        url: Option<&Url>,
        kind: crate::Kind,
        given: Option<Document>,
    ) -> Result<Option<Document>, HarvestError> {
        let known = self.known.parts.get(part.name());
        let document = match (given, url) {
            (Some(document), _) => Some(document),
            (None, Some(url)) => self.get_if_changed(url, kind, known)?,
            (None, None) => Some(self.open(kind)?),
        };
        let Some(digest) = known.and_then(|known| known.digest.as_ref()) else {
            return Ok(document);
        };
        Ok(document.filter(|document| document.digest().ok().as_ref() != Some(digest)))
    }

    /// Whether a sub-catalogue at `url` may be crawled, given the depth of the part that names it.
    pub(super) fn may_descend(&mut self, part: &Part, url: &Url) -> Result<bool, HarvestError> {
        let (is_followed, limit) = (self.source.follows(url), self.crawler.limits.depth);
        if is_followed && part.depth >= limit {
            let cause = format!(
                "{} lies below {limit} levels of catalogues, and is not read (limits.crawl_depth)",
                quoted(shown(url).as_str())
            );
            (self.sink)(Found::Flaw(Diagnostic::warning("too-deep", cause)))?;
        }
        Ok(is_followed && part.depth < limit)
    }
}
