//! The REST API of the Data Catalog Interoperability Protocol. Headings in this folder are from its
//! section 4.

mod crawl;
mod endpoint;

use std::sync::Arc;

use catbridge_model::RecordKind;
use catbridge_model::expanded::members;
use serde_json::Value;

use crate::crawl::Crawl;
use crate::error::HarvestError;
use crate::fetch::sniff::has_any_key;
use crate::fetch::{ACCEPT_JSON, Document, Fetcher, url_path};
use crate::mapping_config::SourceMapping;
use crate::protocol::{Evidence, MapRecord, Probe, Protocol};
use crate::source::SourceKind;
use endpoint::{ENDPOINT_MARKER, LIST_PATH};

pub(super) struct Dcip;

impl Protocol for Dcip {
    fn kind(&self) -> SourceKind {
        SourceKind::Dcip
    }

    fn record_kinds(&self) -> &'static [RecordKind] {
        &[RecordKind::Dcip]
    }

    fn recognizes_json(&self, json: &Value, path: &str) -> Option<Evidence> {
        let is_dcip = match members(json).first() {
            Some(first) => has_any_key(first, &["change_type", "resources"]),
            None => path.ends_with(LIST_PATH),
        };
        is_dcip.then_some(Evidence::Distinctive)
    }

    fn is_advertised(&self, fetcher: &mut Fetcher<'_>, probe: &Probe<'_>) -> bool {
        if let Some(home_page) = probe.home_page
            && let Ok(head) = home_page.head(None)
            && head.contains(ENDPOINT_MARKER)
        {
            return true;
        }
        let list = fetcher.get(&url_path::append(probe.url, LIST_PATH), ACCEPT_JSON);
        list.is_ok_and(|list| (probe.identify)(&list) == Some(self.kind()))
    }

    fn crawl(&self, crawl: &mut Crawl<'_>, first: Option<Document>) -> Result<(), HarvestError> {
        crawl::crawl(crawl, first)
    }

    fn mapping(&self, source: Arc<SourceMapping>) -> MapRecord {
        Box::new(move |record| source.map_with_offers(record, catbridge_dcat::read::map))
    }
}
