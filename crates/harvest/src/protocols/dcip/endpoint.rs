//! Finds the API's endpoint ("API Endpoint"), and the URLs below it ("URL Structure").

use catbridge_dcat::read::DcipListEntry;
use percent_encoding::{NON_ALPHANUMERIC, utf8_percent_encode};
use url::Url;

use crate::fetch::sniff::Format;
use crate::fetch::{Fetcher, url_path};

/// Marks the `meta` tag by which a home page names the endpoint.
pub(super) const ENDPOINT_MARKER: &str = "dcip-basic-rest-endpoint";
pub(super) const LIST_PATH: &str = "/dataset/";
/// The paths at which servers have their list.
const LIST_SUFFIXES: [&str; 3] = ["/dataset/id", "/Dataset/id", "/dataset"];
/// The API's other paths by which an operator may name it.
const OTHER_SUFFIXES: [&str; 3] = ["/dataset/help.txt", "/help.txt", "/catalog.json"];

/// The URL of the list, from any URL in the API or from the home page that names it.
pub(super) fn list_url(fetcher: &mut Fetcher<'_>, url: &Url) -> Url {
    let mut endpoint = url_path::strip(url, &[LIST_SUFFIXES, OTHER_SUFFIXES].concat());
    let had_suffix = endpoint.path() != url.path().trim_end_matches('/') && endpoint.path() != "/";
    let is_in_api = had_suffix || endpoint.path().ends_with("/rest");
    if !is_in_api && let Some(named) = endpoint_named_at(fetcher, url) {
        endpoint = named;
    }
    url_path::append(&endpoint, LIST_PATH)
}

fn endpoint_named_at(fetcher: &mut Fetcher<'_>, home_url: &Url) -> Option<Url> {
    let document = fetcher.get(home_url, "text/html").ok()?;
    let html = document.head(None).ok()?;
    if Format::of(&html) != Format::Html {
        return None;
    }
    let tag = html.split('<').find(|tag| tag.contains(ENDPOINT_MARKER))?;
    let (_, rest) = tag.split_once("value=")?;
    let rest = rest.trim_start_matches(['"', '\'']);
    let value = rest.split(['"', '\'', '>', ' ']).next()?;
    let link = value.replace("&#x2f;", "/").replace("&amp;", "&");
    home_url.join(&link).ok()
}

/// The URL that a line of the list gives its dataset. If that is on another origin, the
/// specification's is used.
pub(super) fn dataset_url(line: &DcipListEntry, list_url: &Url) -> Url {
    if let Some(link) = &line.url
        && let Ok(url) = list_url.join(link)
        && url.origin() == list_url.origin()
    {
        return url;
    }
    let endpoint = url_path::strip(list_url, &LIST_SUFFIXES);
    let id = utf8_percent_encode(&line.id, NON_ALPHANUMERIC);
    url_path::append(&endpoint, &format!("/dataset/id/{id}.json"))
}
