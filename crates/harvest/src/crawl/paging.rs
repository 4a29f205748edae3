//! Going from page to page, and knowing when to stop.

use std::collections::HashSet;

use catbridge_model::{Diagnostic, Found};
use reqwest::header::{HeaderMap, LINK};
use url::Url;

use super::invalid;
use crate::HarvestError;

/// How many pages in a row may bring nothing new before the feed is taken to be going round.
const MAX_IDLE: usize = 3;

#[derive(Default)]
pub(super) struct Pager {
    visited: HashSet<Url>,
    idle: usize,
    count: usize,
}

impl Pager {
    /// The page to read after `current`, if any. `count` records have been seen, of a stated `total`.
    pub(super) fn advance(
        &mut self,
        current: &Url,
        next: Option<Url>,
        count: usize,
        total: Option<usize>,
    ) -> Result<Option<Url>, HarvestError> {
        self.visited.insert(current.clone());
        (self.idle, self.count) = (if count > self.count { 0 } else { self.idle + 1 }, count);
        match next {
            Some(next) if !self.visited.contains(&next) && self.idle < MAX_IDLE => Ok(Some(next)),
            Some(_) if total.is_some_and(|total| total > count) => Err(invalid(format!(
                "its pages go round after {count} of {} datasets",
                total.unwrap_or_default()
            ))),
            None if self.idle > 0
                && self.visited.len() > 1
                && total.is_some_and(|total| total > count) =>
            {
                Err(invalid(format!(
                    "its pages end after {count} of {} datasets",
                    total.unwrap_or_default()
                )))
            }
            _ => Ok(None),
        }
    }

    pub(super) fn is_on_first_page(&self) -> bool {
        self.visited.is_empty()
    }
}

pub(super) fn saved_page() -> Found {
    Found::Flaw(Diagnostic::warning(
        "paged",
        "this is one page of a longer catalogue, and only it is read",
    ))
}

/// Resolves the link to a next page. Behind a proxy a server may name itself by an inner host, so a link to the same
/// document on another origin is taken for its query alone.
pub(super) fn resolve(current: &Url, link: &str) -> Result<Url, HarvestError> {
    let next = current
        .join(link.trim())
        .map_err(|_| invalid("the link to its next page is not a URL"))?;
    let last = |url: &Url| {
        url.path()
            .trim_end_matches('/')
            .rsplit('/')
            .next()
            .map(String::from)
    };
    if next.origin() == current.origin() || last(&next) != last(current) {
        return Ok(next);
    }
    let mut own = current.clone();
    own.set_query(next.query());
    Ok(own)
}

/// `url` with these parameters in place of any that it had of the same names.
pub(super) fn with_parameters(url: &Url, parameters: &[(&str, String)]) -> Url {
    let (mut changed, is_kept) = (url.clone(), |name: &str| {
        parameters.iter().all(|(given, _)| *given != name)
    });
    changed
        .query_pairs_mut()
        .clear()
        .extend_pairs(url.query_pairs().filter(|(name, _)| is_kept(name)))
        .extend_pairs(parameters);
    changed
}

/// The target of the `next` link in `Link` headers (RFC 8288).
pub(super) fn next_link(headers: &HeaderMap) -> Option<&str> {
    let mut links = headers
        .get_all(LINK)
        .iter()
        .filter_map(|value| value.to_str().ok())
        .flat_map(|value| value.split('<').skip(1));
    links.find_map(|link| {
        let (target, parameters) = link.split_once('>')?;
        let rels = parameters
            .split(';')
            .find_map(|parameter| {
                parameter
                    .split_once('=')
                    .filter(|(name, _)| name.trim().eq_ignore_ascii_case("rel"))
            })?
            .1;
        rels.split([' ', '"', ','])
            .any(|rel| rel.eq_ignore_ascii_case("next"))
            .then_some(target)
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    proptest::proptest! {
        #![proptest_config(catbridge_testing::seeded(256))]
        #[test]
        fn the_next_link_is_found_among_others(target in "[a-z/?=+,;]{0,12}", rel in "next|\"next\"|\"last NEXT\"", noise in "[ -~]{0,12}", is_joined in proptest::bool::ANY) {
            let links = ["</p>; rel=\"prev\"".to_owned(), format!("<{target}> ; type=\"a\"; rel={rel}"), "</n>; rel=nextish".into()];
            let values = if is_joined { vec![links.join(", ")] } else { links.into() };
            let headers = values.iter().chain([&noise]).map(|value| (LINK, value.parse().unwrap())).collect();
            assert_eq!(next_link(&headers), Some(&*target));
        }

        #[test]
        fn a_link_in_any_header_is_text_between_angle_brackets(header in "([<>;,=\" a]|rel|next|rel=next){0,16}") {
            let headers = [(LINK, header.parse().unwrap())].into_iter().collect();
            assert!(next_link(&headers).is_none_or(|link| header.contains(&format!("<{link}>")) && header.contains("next")));
        }
    }
}
