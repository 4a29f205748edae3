//! The path of the base URL, which a proxy may take off a request or pass on.
//!
//! Unless the operator says which, a request is tried as it is and then with the path taken off. That cannot work for
//! a base path such as `/cat`, under which one request could mean two routes. Under `/catalog` the only such pair is a
//! dataset's page and its DSP document, which the request itself tells apart.

use axum::extract::Request;
use axum::http::Uri;
use axum::http::header::ACCEPT;
use catbridge_model::Site;
use uuid::Uuid;

use crate::context::Access;
use crate::http::percent::decode;
use crate::route::Route;
use crate::routes;
use crate::server::Server;
use crate::settings::Proxy;

/// A base path that needs [`Proxy::strips_path`](crate::Proxy::strips_path).
#[derive(Debug, thiserror::Error)]
#[error(
    "with the base URL's path {base}, a request for {base}{inner} could mean the route {inner} or the route {outer}; \
     set `proxy.strips_path` in a config to say whether the proxy takes {base} off, or choose another path"
)]
pub struct AmbiguousBasePath {
    base: String,
    inner: String,
    outer: String,
}

/// Fails if some request could not be routed under these settings.
pub fn check_base_path(site: &Site, proxy: &Proxy) -> Result<(), AmbiguousBasePath> {
    let base = site.base_path();
    if base.is_empty() || proxy.strips_path.is_some() {
        return Ok(());
    }
    let table = routes::table();
    // A transfer's id is a UUID, which no route starts with.
    for outer in table
        .iter()
        .filter(|route| route.access != Access::Transfer)
    {
        let is_dsp_dataset = outer.path == format!("{base}/datasets/{{*id}}");
        let collides = |inner: &&Route| {
            !is_dsp_dataset && can_both_match(&format!("{base}{}", inner.path), &outer.path)
        };
        if let Some(inner) = table.iter().find(collides) {
            return Err(AmbiguousBasePath {
                base: base.into(),
                inner: inner.path.clone(),
                outer: outer.path.clone(),
            });
        }
    }
    Ok(())
}

/// Whether some path matches both of two route patterns.
fn can_both_match(one: &str, other: &str) -> bool {
    let (mut one, mut other) = (one.split('/'), other.split('/'));
    let covers = |pattern: &str, segment: &str| pattern.starts_with('{') && !segment.is_empty();
    loop {
        match (one.next(), other.next()) {
            (None, None) => return true,
            (Some(a), Some(b)) if a == b || covers(a, b) || covers(b, a) => {
                if a.starts_with("{*") || b.starts_with("{*") {
                    return true;
                }
            }
            _ => return false,
        }
    }
}

/// Takes the base path off before routing, if the proxy is known to pass it on. A probe may still come without.
pub(crate) fn strip_if_passed_on(server: &Server, request: &mut Request) {
    let settings = server.node.settings();
    let base = settings.site.base_path();
    let is_passed_on = match server.settings().proxy.strips_path {
        Some(strips_path) => !strips_path,
        None => base.ends_with("/catalog") && asks_for_a_dataset_page(request, base),
    };
    if is_passed_on {
        strip(request.uri_mut(), base);
    }
}

/// Our links to a page have the bare UUID of a dataset. DSP clients send the URN that the catalogue gave them.
fn asks_for_a_dataset_page(request: &Request, base: &str) -> bool {
    let name = request
        .uri()
        .path()
        .strip_prefix(base)
        .and_then(|rest| rest.strip_prefix("/datasets/"));
    let Some(name) = name.map(decode) else {
        return false;
    };
    let (id, extension) = name.split_once('.').unwrap_or((&name, ""));
    // A brokered dataset may have a bare UUID too, but a random one.
    if !Uuid::try_parse(id).is_ok_and(|id| id.get_version() == Some(uuid::Version::Sha1)) {
        return false;
    }
    let accepts = |part: &str| {
        request
            .headers()
            .get_all(ACCEPT)
            .iter()
            .any(|line| line.to_str().is_ok_and(|line| line.contains(part)))
    };
    let wants_a_page_format = !extension.is_empty()
        || ["text/html", "turtle", "n3", "rdf", "triples"]
            .into_iter()
            .any(accepts);
    wants_a_page_format || !(id.starts_with("urn:") || accepts("application/json"))
}

/// Takes the base path off a request that matched no route, if the proxy's way is not known.
pub(crate) fn strip_if_unknown(server: &Server, request: &mut Request) {
    let settings = server.node.settings();
    let uri = request.uri_mut();
    let base = settings.site.base_path();
    let first = uri
        .path()
        .strip_prefix(base)
        .and_then(|rest| rest.get(1..37));
    // No route is a bare id, so this is a transfer's under the base path `/data`, which the proxy has taken off.
    let is_transfer = first.is_some_and(|id| Uuid::try_parse(id).is_ok());
    if server.settings().proxy.strips_path.is_none() && !is_transfer {
        strip(uri, base);
    }
}

fn strip(uri: &mut Uri, base: &str) {
    let Some(rest) = uri
        .path_and_query()
        .and_then(|whole| whole.as_str().strip_prefix(base))
    else {
        return;
    };
    let stripped = match rest.bytes().next() {
        Some(b'/') => rest.parse(),
        None | Some(b'?') => format!("/{rest}").parse(),
        Some(_) => return,
    };
    if let Ok(stripped) = stripped {
        *uri = stripped;
    }
}
