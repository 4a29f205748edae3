//! `Link` pagination (HTTPS binding, 3.1).

use std::fmt::Write;

use axum::http::header::LINK;
use axum::http::{HeaderMap, HeaderValue, Uri};
use catbridge_dsp::Version;
use catbridge_dsp::query::Query;
use catbridge_store::{Cursor, Page};

use crate::App;
use crate::failure::Failure;
use crate::routes::{decode, encode};

const PARAMETER: &str = "continuationToken";
const PURPOSE: &str = "dsp page";
/// The most bytes of filter in a token. Three links must fit the 4 KiB that proxies allow a response's headers.
const MAX_FILTER: usize = 700;

/// A place in the results of a query. It is what a token holds.
pub(super) struct Position {
    pub(super) query: Query,
    pub(super) cursor: Cursor,
    has_links: bool,
}

pub(super) fn token_in(uri: &Uri) -> Option<String> {
    let mut pairs = uri.query()?.split('&');
    pairs
        .find_map(|pair| pair.strip_prefix(PARAMETER)?.strip_prefix('='))
        .map(|token| decode(token).into())
}

impl Position {
    pub(super) fn start(mut query: Query) -> Self {
        let has_links = query == Query::default()
            || serde_json::to_vec(&query).is_ok_and(|json| json.len() <= MAX_FILTER);
        if !has_links {
            // With no way to name a next page, the answer must be whole.
            query.limit.get_or_insert(usize::MAX);
        }
        Self {
            cursor: Cursor::Offset(query.offset),
            query,
            has_links,
        }
    }

    pub(super) fn open(app: &App, token: &str) -> Result<Self, Failure> {
        let content = app
            .open_token(PURPOSE, token)
            .filter(|(_, cursor)| app.is_current(cursor));
        let damaged = || {
            Failure::bad_request(
                "invalid-token",
                format!("the {PARAMETER} is damaged; start again without it"),
            )
        };
        content
            .map(|(query, cursor)| Self {
                query,
                cursor,
                has_links: true,
            })
            .ok_or_else(damaged)
    }

    /// A client may send its filter again with each page, but not another.
    pub(super) fn check_against(self, sent: &Query) -> Result<Self, Failure> {
        match sent.selects_like(&self.query) || sent.selects_like(&Query::default()) {
            true => Ok(self),
            false => Err(Failure::bad_request(
                "invalid-token",
                format!("the {PARAMETER} belongs to another filter"),
            )),
        }
    }

    pub(super) fn links(
        &self,
        app: &App,
        page: &Page,
        version: Version,
        source: Option<&str>,
    ) -> HeaderMap {
        let mut links = String::new();
        // EDC says `prev` where the standard says `previous`.
        for (cursor, rels) in [
            (&page.next, &["next"][..]),
            (&page.previous, &["previous", "prev"]),
        ] {
            let Some(cursor) = cursor.as_ref().filter(|_| self.has_links) else {
                continue;
            };
            let token = app.token(PURPOSE, &(&self.query, cursor));
            let (base, version) = (page.view().site().base_url(), version.name());
            let source = source
                .map(|name| format!("/sources/{}", encode(name)))
                .unwrap_or_default();
            for rel in rels {
                let _ = writeln!(
                    links,
                    "<{base}/{version}{source}/catalog/request?{PARAMETER}={token}>; rel=\"{rel}\""
                );
            }
        }
        links
            .lines()
            .filter_map(|link| Some((LINK, HeaderValue::from_str(link).ok()?)))
            .collect()
    }
}
