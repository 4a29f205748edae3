//! Crawls a DCIP API, fetching only what its list says has changed.

use std::collections::HashMap;

use catbridge_dcat::read::{DcipLine, dcip_list, dcip_record, dcip_revision};
use catbridge_model::{Diagnostic, Found, Record, quoted};
use catbridge_outbound::Call;
use percent_encoding::{NON_ALPHANUMERIC, utf8_percent_encode};
use serde_json::Value;
use url::Url;

use super::detect::{Look, has_key, look, refuse_html};
use super::document::Document;
use super::fetch::{above, under};
use super::part::Part;
use super::{Crawl, invalid};
use crate::{HarvestError, Kind};

/// How many datasets may fail before the API is taken to be down.
const MAX_FAILURES: usize = 20;
const MALFORMED: &str = "it is not a DCIP dataset";

impl Crawl<'_> {
    pub(super) fn dcip(&mut self, first: Option<Document>) -> Result<(), HarvestError> {
        let mut part = Part::default();
        let list = match (first, self.source.url()) {
            (Some(document), _) => Some(document),
            (None, Some(url)) => self.endpoint(url).and_then(|at| {
                self.first_document(&part, Some(&under(&at, "/dataset/")), Kind::Dcip, None)
            })?,
            (None, None) => Some(self.open(Kind::Dcip)?),
        };
        let Some(list) = list else {
            self.result.is_unchanged = true;
            return Ok(());
        };
        refuse_html(&list)?;
        let json = list.json(self.source.encoding)?;
        let is_settled = match list.url.as_ref().filter(|_| {
            json.get(0)
                .is_none_or(|line| line.get("resources").is_none())
                && json.is_array()
        }) {
            Some(url) => self.listed(&mut part, &json, url)?,
            None => self
                .whole(&mut part, &json, list.url.as_ref())
                .map(|()| true)?,
        };
        if is_settled && self.result.failures.is_empty() {
            part.remember(&list)?;
        }
        self.complete(&mut part)
    }

    /// The API's endpoint, from any URL in it or from the home page that names it.
    fn endpoint(&mut self, url: &Url) -> Result<Url, HarvestError> {
        let given = above(
            url,
            &[
                "/dataset/id",
                "/Dataset/id",
                "/dataset/help.txt",
                "/dataset",
                "/help.txt",
                "/catalog.json",
            ],
        );
        if given.path() != url.path().trim_end_matches('/') && given.path() != "/"
            || given.path().ends_with("/rest")
        {
            return Ok(given);
        }
        let home = self
            .fetch(Call::get(url.clone()).with(reqwest::header::ACCEPT, "text/html"))
            .and_then(|home| Ok(home.start(None)?));
        let named = home
            .ok()
            .filter(|page| look(page) == Look::Html)
            .and_then(|page| endpoint_in(&page, url));
        Ok(named.unwrap_or(given))
    }

    /// Reads datasets that stand in the document itself, as `convert` writes them.
    fn whole(
        &mut self,
        part: &mut Part,
        json: &Value,
        url: Option<&Url>,
    ) -> Result<(), HarvestError> {
        let datasets = catbridge_model::expanded::members(json);
        if datasets
            .iter()
            .any(|dataset| dataset.get("change_type").is_some())
        {
            return Err(invalid(
                "a saved DCIP list names datasets but does not hold them; give the API's URL",
            ));
        }
        let records = datasets
            .iter()
            .map(|dataset| dcip_record(dataset, None))
            .collect::<Option<_>>();
        self.give_all(
            part,
            records.ok_or_else(|| invalid("it is not a DCIP list or dataset"))?,
            Vec::new(),
            url,
        )
    }

    /// Reads what has changed, and says whether the same list would mean the same datasets.
    fn listed(
        &mut self,
        part: &mut Part,
        json: &Value,
        list_url: &Url,
    ) -> Result<bool, HarvestError> {
        let lines = dcip_list(json)
            .ok_or_else(|| invalid("it is not a DCIP list: each line needs an id"))?;
        let stored = self.stored()?.remove(&None).unwrap_or_default();
        let mut stored: HashMap<String, Record> = stored
            .into_iter()
            .map(|record| (record.key.clone(), record))
            .collect();
        let mut is_settled = lines.iter().all(|line| !line.revision.is_empty());
        for line in lines {
            let (place, old, url) = (
                format!("dataset {}", quoted(&line.id)),
                stored.remove(&line.id),
                url_of(&line, list_url),
            );
            let is_current = |old: &Record| {
                !line.revision.is_empty() && dcip_revision(old).as_ref() == Some(&line.revision)
            };
            let fetched = (!old.as_ref().is_some_and(is_current)).then(|| {
                let dataset = self
                    .download(Call::get(url.clone()))?
                    .json(self.source.encoding)?;
                match dcip_record(&dataset, Some(&line))
                    .filter(|_| has_key(&dataset, &["id", "title", "resources"]))
                {
                    None if old.is_some() => Err(invalid(MALFORMED)),
                    record => Ok(record),
                }
            });
            let record = match fetched {
                None => old,
                Some(Ok(None)) => {
                    is_settled = false;
                    self.give(
                        part,
                        Found::Flaw(
                            Diagnostic::set_aside("malformed-dataset", MALFORMED).at(&place),
                        ),
                        None,
                    )?;
                    None
                }
                Some(Ok(record)) => record,
                // It may have been deleted after the list was made, and then the next list says so.
                Some(Err(error)) if error.status() == Some(404) => {
                    is_settled = false;
                    old
                }
                Some(Err(error)) if self.result.failures.len() >= MAX_FAILURES => {
                    return Err(error);
                }
                Some(Err(error)) => self.tolerate(&url, error).map(|()| old)?,
            };
            record
                .map(|record| self.give(part, Found::Record(record, place), Some(list_url)))
                .transpose()?;
        }
        Ok(is_settled)
    }
}

/// Where a line says that its dataset is, or if that is on another origin, where the specification puts it.
fn url_of(line: &DcipLine, list_url: &Url) -> Url {
    let given = line
        .url
        .as_deref()
        .and_then(|url| list_url.join(url).ok())
        .filter(|url| url.origin() == list_url.origin());
    let id = utf8_percent_encode(&line.id, NON_ALPHANUMERIC);
    given.unwrap_or_else(|| {
        under(
            &above(list_url, &["/dataset/id", "/Dataset/id", "/dataset"]),
            &format!("/dataset/id/{id}.json"),
        )
    })
}

fn endpoint_in(page: &str, url: &Url) -> Option<Url> {
    let tag = page
        .split('<')
        .find(|tag| tag.contains("dcip-basic-rest-endpoint"))?;
    let value = tag
        .split_once("value=")?
        .1
        .trim_start_matches(['"', '\''])
        .split(['"', '\'', '>', ' '])
        .next()?;
    url.join(&value.replace("&#x2f;", "/").replace("&amp;", "&"))
        .ok()
}
