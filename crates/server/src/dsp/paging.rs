//! Paging of the catalogue by `Link` headers, as in "Pagination" of the
//! [Catalog HTTPS Binding](https://eclipse-dataspace-protocol-base.github.io/DataspaceProtocol/2025-1-err1/#catalog-http).

use axum::http::header::LINK;
use axum::http::{HeaderMap, HeaderValue, Uri};
use catbridge_dsp::Version;
use catbridge_dsp::filter::Query;
use catbridge_node::Node;
use catbridge_store::{DatasetPage, PageCursor, PageRequest};

use crate::http::error::HttpError;
use crate::http::percent::{decode, encode};

const PARAMETER: &str = "continuationToken";
const PURPOSE: &str = "dsp page";
/// The most bytes of filter in a token. Three links must fit the 4 KiB that proxies allow a response's headers.
const MAX_FILTER: usize = 700;

/// A query and a place in its results. It is what a `continuationToken` holds.
pub(super) struct Continuation {
    pub(super) query: Query,
    cursor: PageCursor,
    /// Whether the query is small enough for a token.
    has_links: bool,
}

pub(super) fn token_in(uri: &Uri) -> Option<String> {
    let mut pairs = uri.query()?.split('&');
    let token = pairs.find_map(|pair| pair.strip_prefix(PARAMETER)?.strip_prefix('='))?;
    Some(decode(token).into())
}

impl Continuation {
    /// The first page of a query.
    pub(super) fn start(mut query: Query) -> Self {
        let has_links = query == Query::default()
            || serde_json::to_vec(&query).is_ok_and(|json| json.len() <= MAX_FILTER);
        if !has_links {
            // With no way to name a next page, this one must have every result.
            query.limit.get_or_insert(usize::MAX);
        }
        Self {
            cursor: PageCursor::Offset(query.offset),
            query,
            has_links,
        }
    }

    /// A token from later than a restored backup is refused, like one that is damaged.
    pub(super) fn open(node: &Node, token: &str) -> Result<Self, HttpError> {
        match node.open_token::<(Query, PageCursor)>(PURPOSE, token) {
            Some((query, cursor)) if !node.store().has_lost(cursor.revision()) => Ok(Self {
                query,
                cursor,
                has_links: true,
            }),
            _ => Err(invalid_token("is damaged; start again without it")),
        }
    }

    /// A client may send its filter again with each page, but not another filter.
    pub(super) fn check_filter(&self, sent: &Query) -> Result<(), HttpError> {
        if sent.selects_like(&self.query) || sent.selects_like(&Query::default()) {
            Ok(())
        } else {
            Err(invalid_token("belongs to another filter"))
        }
    }

    pub(super) fn window(&self, default_size: usize) -> PageRequest {
        PageRequest {
            cursor: self.cursor.clone(),
            size: self.query.limit.unwrap_or(default_size),
        }
    }

    /// The `Link` headers to the pages after and before `page`.
    pub(super) fn links(
        &self,
        node: &Node,
        page: &DatasetPage,
        version: Version,
        source: Option<&str>,
    ) -> HeaderMap {
        let mut headers = HeaderMap::new();
        if !self.has_links {
            return headers;
        }
        let base = page.view().site().base_url();
        let version = version.name();
        let source = source
            .map(|name| format!("/sources/{}", encode(name)))
            .unwrap_or_default();
        // EDC says `prev` where the standard says `previous`.
        for (cursor, rels) in [
            (&page.next, &["next"][..]),
            (&page.previous, &["previous", "prev"]),
        ] {
            let Some(cursor) = cursor else { continue };
            let token = node.seal_token(PURPOSE, &(&self.query, cursor));
            let url = format!("{base}/{version}{source}/catalog/request?{PARAMETER}={token}");
            for rel in rels {
                if let Ok(link) = HeaderValue::try_from(format!("<{url}>; rel=\"{rel}\"")) {
                    headers.append(LINK, link);
                }
            }
        }
        headers
    }
}

fn invalid_token(fault: &str) -> HttpError {
    HttpError::bad_request("invalid-token", format!("the {PARAMETER} {fault}"))
}
