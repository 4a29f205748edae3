//! Follows links to next pages, and knows when to stop.

use std::collections::HashSet;

use catbridge_model::{Diagnostic, Found};
use http::header::{HeaderMap, LINK};
use url::Url;

use crate::error::HarvestError;

/// How many pages in a row may bring no new record before the pages are taken to form a cycle.
const MAX_IDLE_PAGES: usize = 3;

/// Guards one catalogue's paging against cycles and an early end.
#[derive(Default)]
pub(crate) struct Pager {
    visited: HashSet<Url>,
    /// How many pages in a row have brought no new record.
    idle_pages: usize,
    count: usize,
}

impl Pager {
    /// The page to read after `current`, if any. `count` records have been seen, of a stated
    /// `total`.
    pub(crate) fn advance(
        &mut self,
        current: &Url,
        next: Option<Url>,
        count: usize,
        total: Option<usize>,
    ) -> Result<Option<Url>, HarvestError> {
        self.visited.insert(current.clone());
        if count > self.count {
            self.idle_pages = 0;
        } else {
            self.idle_pages += 1;
        }
        self.count = count;

        let has_next = next.is_some();
        if let Some(next) = next
            && !self.visited.contains(&next)
            && self.idle_pages < MAX_IDLE_PAGES
        {
            return Ok(Some(next));
        }
        let Some(total) = total.filter(|total| *total > count) else {
            return Ok(None);
        };
        if has_next {
            let cause = format!("its pages go round after {count} of {total} datasets");
            return Err(HarvestError::Invalid(cause));
        }
        if self.idle_pages > 0 && self.visited.len() > 1 {
            let cause = format!("its pages end after {count} of {total} datasets");
            return Err(HarvestError::Invalid(cause));
        }
        Ok(None)
    }

    pub(crate) fn is_on_first_page(&self) -> bool {
        self.visited.is_empty()
    }
}

/// The warning for a saved page, whose link to a next page is not followed.
pub(crate) fn single_page_warning() -> Found {
    let cause = "this is one page of a longer catalogue, and only it is read";
    Found::Flaw(Diagnostic::warning("paged", cause))
}

/// Resolves the link to a next page. Behind a proxy a server may name itself by an inner host, so a
/// link to the same document on another origin is taken for its query alone.
pub(crate) fn resolve(current: &Url, link: &str) -> Result<Url, HarvestError> {
    let Ok(next) = current.join(link.trim()) else {
        return Err(HarvestError::invalid(
            "the link to its next page is not a URL",
        ));
    };
    if next.origin() == current.origin() || last_segment(&next) != last_segment(current) {
        return Ok(next);
    }
    let mut same_origin = current.clone();
    same_origin.set_query(next.query());
    Ok(same_origin)
}

fn last_segment(url: &Url) -> Option<&str> {
    url.path().trim_end_matches('/').rsplit('/').next()
}

/// `url` with these parameters in place of any that it had of the same names.
pub(crate) fn with_parameters(url: &Url, parameters: &[(&str, String)]) -> Url {
    let is_replaced = |name: &str| parameters.iter().any(|(given, _)| *given == name);
    let kept = url.query_pairs().filter(|(name, _)| !is_replaced(name));
    let mut changed = url.clone();
    changed
        .query_pairs_mut()
        .clear()
        .extend_pairs(kept)
        .extend_pairs(parameters);
    changed
}

/// The target of the `next` link in
/// [`Link` headers](https://www.rfc-editor.org/rfc/rfc8288#section-3).
pub(crate) fn next_link(headers: &HeaderMap) -> Option<&str> {
    let values = headers
        .get_all(LINK)
        .iter()
        .filter_map(|value| value.to_str().ok());
    let mut links = values.flat_map(|value| value.split('<').skip(1));
    links.find_map(target_if_next)
}

/// `link` is one link without its opening `<`.
fn target_if_next(link: &str) -> Option<&str> {
    let (target, parameters) = link.split_once('>')?;
    let mut parameters = parameters
        .split(';')
        .filter_map(|parameter| parameter.split_once('='));
    let (_, rels) = parameters.find(|(name, _)| name.trim().eq_ignore_ascii_case("rel"))?;
    let is_next = rels
        .split([' ', '"', ','])
        .any(|rel| rel.eq_ignore_ascii_case("next"));
    is_next.then_some(target)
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
