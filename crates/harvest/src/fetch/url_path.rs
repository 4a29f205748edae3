//! Adds segments to a URL's path and takes them off, keeping its query.

use url::Url;

/// `url` with `suffix` added to its path.
pub(crate) fn append(url: &Url, suffix: &str) -> Url {
    let mut longer = url.clone();
    longer.set_path(&format!("{}{suffix}", url.path().trim_end_matches('/')));
    longer
}

/// `url` without a trailing slash, and without the first of `suffixes` that its path ends in.
pub(crate) fn strip(url: &Url, suffixes: &[&str]) -> Url {
    let path = url.path().trim_end_matches('/');
    let stripped = suffixes.iter().find_map(|suffix| path.strip_suffix(suffix));
    let mut shorter = url.clone();
    shorter.set_path(stripped.unwrap_or(path));
    shorter
}
