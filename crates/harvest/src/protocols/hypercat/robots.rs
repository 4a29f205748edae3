//! Obeys `robots.txt` (8.4) when following links to sub-catalogues.

use std::collections::HashMap;
use std::collections::hash_map::Entry;

use catbridge_outbound::OutboundRequest;
use texting_robots::Robot;
use url::{Origin, Url};

use crate::error::HarvestError;
use crate::fetch::Fetcher;

/// The rules of each origin that one crawl has visited.
#[derive(Default)]
pub(super) struct Robots(HashMap<Origin, Option<Robot>>);

impl Robots {
    pub(super) fn allows(
        &mut self,
        fetcher: &mut Fetcher<'_>,
        url: &Url,
    ) -> Result<bool, HarvestError> {
        let rules = match self.0.entry(url.origin()) {
            Entry::Occupied(entry) => entry.into_mut(),
            Entry::Vacant(entry) => entry.insert(fetch_rules(fetcher, url)?),
        };
        Ok(rules
            .as_ref()
            .is_none_or(|rules| rules.allowed(url.as_str())))
    }
}

/// A missing file allows everything, and a failing server nothing
/// ([RFC 9309, 2.3.1](https://www.rfc-editor.org/rfc/rfc9309#section-2.3.1)).
fn fetch_rules(fetcher: &mut Fetcher<'_>, url: &Url) -> Result<Option<Robot>, HarvestError> {
    let location = url.join("/robots.txt").map_err(HarvestError::invalid)?;
    match fetcher.download(OutboundRequest::get(location)) {
        Ok(document) => Ok(Robot::new("catbridge", document.head(None)?.as_bytes()).ok()),
        Err(error) if matches!(error.status(), Some(400..=428)) => Ok(None),
        Err(error) => Err(error),
    }
}
