//! Reads the list ("List Dataset API Call"), and each dataset whose revision has changed ("Read
//! Dataset API Call").

use std::collections::HashMap;

use catbridge_dcat::read::{DcipListEntry, dcip_list, dcip_record, dcip_revision};
use catbridge_model::expanded::members;
use catbridge_model::{Diagnostic, Found, Record, quoted};
use catbridge_outbound::OutboundRequest;
use serde_json::Value;
use url::Url;

use super::endpoint;
use crate::crawl::{Crawl, Part};
use crate::error::HarvestError;
use crate::fetch::sniff::has_any_key;
use crate::fetch::{ACCEPT_JSON, Document, Fetcher};

/// How many datasets may fail before the API is taken to be down.
const MAX_FAILURES: usize = 20;
const MALFORMED: &str = "it is not a DCIP dataset";

pub(super) fn crawl(crawl: &mut Crawl<'_>, first: Option<Document>) -> Result<(), HarvestError> {
    let mut part = Part::default();
    let document = match (first, crawl.source.url()) {
        (Some(document), _) => Some(document),
        (None, Some(url)) => {
            let list_url = endpoint::list_url(&mut crawl.fetcher, url);
            crawl.first_document(&part, Some(&list_url), ACCEPT_JSON, None)?
        }
        (None, None) => Some(crawl.fetcher.open(ACCEPT_JSON)?),
    };
    let Some(document) = document else {
        crawl.result.is_unchanged = true;
        return Ok(());
    };
    document.refuse_html()?;
    let json = document.json(crawl.source.encoding)?;
    let is_cacheable = if let Some(list_url) = &document.url
        && is_list(&json)
    {
        read_listed(crawl, &mut part, &json, list_url)?
    } else {
        read_inline(crawl, &mut part, &json, document.url.as_ref())?;
        true
    };
    if is_cacheable && crawl.result.failures.is_empty() {
        part.keep_validators(&document)?;
    }
    crawl.finish_part(&mut part)
}

/// Whether JSON lists datasets, rather than holds them.
fn is_list(json: &Value) -> bool {
    json.is_array()
        && json
            .get(0)
            .is_none_or(|first| first.get("resources").is_none())
}

/// Reads the datasets that a document holds itself, as `convert` writes them.
fn read_inline(
    crawl: &mut Crawl<'_>,
    part: &mut Part,
    json: &Value,
    url: Option<&Url>,
) -> Result<(), HarvestError> {
    let datasets = members(json);
    if datasets
        .iter()
        .any(|entry| entry.get("change_type").is_some())
    {
        let cause = "a saved DCIP list names datasets but does not hold them; give the API's URL";
        return Err(HarvestError::invalid(cause));
    }
    let records = datasets.iter().map(|dataset| dcip_record(dataset, None));
    let Some(records) = records.collect() else {
        return Err(HarvestError::invalid("it is not a DCIP list or dataset"));
    };
    crawl.emit_page(part, records, Vec::new(), url)
}

/// Reads the datasets of a list. It returns whether the next crawl may be skipped if the list is
/// unchanged.
fn read_listed(
    crawl: &mut Crawl<'_>,
    part: &mut Part,
    json: &Value,
    list_url: &Url,
) -> Result<bool, HarvestError> {
    let Some(lines) = dcip_list(json) else {
        let cause = "it is not a DCIP list: each line needs an id";
        return Err(HarvestError::invalid(cause));
    };
    let mut stored = HashMap::new();
    for record in crawl.stored_records()?.remove(&None).unwrap_or_default() {
        stored.insert(record.key.clone(), record);
    }
    let mut is_cacheable = lines.iter().all(|line| !line.revision.is_empty());
    for line in lines {
        let place = format!("dataset {}", quoted(&line.id));
        let mut record = stored.remove(&line.id);
        if !record
            .as_ref()
            .is_some_and(|record| is_current(record, &line))
        {
            let url = endpoint::dataset_url(&line, list_url);
            match fetch_dataset(&mut crawl.fetcher, &url, &line) {
                Ok(Some(fetched)) => record = Some(fetched),
                Ok(None) if record.is_some() => {
                    tolerate_failure(crawl, &url, HarvestError::invalid(MALFORMED))?;
                }
                Ok(None) => {
                    is_cacheable = false;
                    let flaw = Diagnostic::set_aside("malformed-dataset", MALFORMED).at(&place);
                    crawl.emit(part, Found::Flaw(flaw), None)?;
                }
                // It may have been deleted after the list was made, and then the next list says so.
                Err(error) if error.status() == Some(404) => is_cacheable = false,
                Err(error) => tolerate_failure(crawl, &url, error)?,
            }
        }
        if let Some(record) = record {
            crawl.emit(part, Found::Record(record, place), Some(list_url))?;
        }
    }
    Ok(is_cacheable)
}

/// Whether a stored record has the revision that the list gives.
fn is_current(record: &Record, line: &DcipListEntry) -> bool {
    !line.revision.is_empty() && dcip_revision(record).as_ref() == Some(&line.revision)
}

/// It gives `None` for JSON that is not a dataset.
fn fetch_dataset(
    fetcher: &mut Fetcher<'_>,
    url: &Url,
    line: &DcipListEntry,
) -> Result<Option<Record>, HarvestError> {
    let document = fetcher.download(OutboundRequest::get(url.clone()))?;
    let dataset = document.json(fetcher.source().encoding)?;
    if !has_any_key(&dataset, &["id", "title", "resources"]) {
        return Ok(None);
    }
    Ok(dcip_record(&dataset, Some(line)))
}

fn tolerate_failure(
    crawl: &mut Crawl<'_>,
    url: &Url,
    error: HarvestError,
) -> Result<(), HarvestError> {
    if crawl.result.failures.len() >= MAX_FAILURES {
        return Err(error);
    }
    crawl.tolerate_failure(url, error)
}
