//! Names that have been released, and have since moved. Nothing in this crate uses them.
#![allow(deprecated)]

use crate::filter::Query;
use crate::{CatalogError, Fragment, RequestMessage, UpstreamId};

/// Re-exported from the crate root.
pub(crate) mod root {
    use serde_json::Value;

    // A type alias would break `use Claimed::Offer`, and a re-export cannot be deprecated.
    #[doc(hidden)]
    pub use crate::IdKind as Claimed;

    /// The old name of [`UpstreamId`](crate::UpstreamId).
    #[deprecated(note = "use `UpstreamId`")]
    pub type Claim = crate::UpstreamId;

    /// The old name of [`RequestBody`](crate::RequestBody).
    #[deprecated(note = "use `RequestBody`")]
    pub type Request = crate::RequestBody;

    /// The old name of [`RequestMessage`](crate::RequestMessage).
    #[deprecated(note = "use `RequestMessage`")]
    pub type Message = crate::RequestMessage;

    /// The body of `/.well-known/dspace-version`.
    #[deprecated(note = "use `VersionResponse::of(site, auth).to_json()`")]
    pub fn version_listing(site: &catbridge_model::Site, auth: Option<&Value>) -> Value {
        crate::VersionResponse::of(site, auth).to_json()
    }

    /// The old name of [`filter`](crate::filter).
    #[deprecated(note = "use `filter`")]
    pub mod query {
        pub use crate::filter::{Criterion, Matcher, Operator, Path, Query, iris_of, sort_key};
    }
}

/// Re-exported from [`crate::read`].
pub(crate) mod read {
    use std::collections::BTreeMap;

    use serde_json::Value;

    use crate::paging::Window;
    use crate::read::CatalogPage;
    use crate::{CatalogRequestMessage, Version, VersionResponse};

    /// The old name of [`CatalogPage`].
    #[deprecated(note = "use `read::CatalogPage`")]
    pub type Page = CatalogPage;

    /// The path of each version that a connector lists.
    #[deprecated(note = "use `VersionResponse`")]
    pub type Paths = BTreeMap<Version, String>;

    /// Reads `/.well-known/dspace-version`.
    #[deprecated(note = "use `VersionResponse::from_json`")]
    pub fn paths(listing: &Value) -> Paths {
        VersionResponse::from_json(listing)
            .paths()
            .map(|(version, path)| (version, path.to_owned()))
            .collect()
    }

    /// A `CatalogRequestMessage`, for `limit` datasets from `offset` if given.
    #[deprecated(note = "use `CatalogRequestMessage::new(version).with_window(window).to_json()`")]
    pub fn request(version: Version, window: Option<(usize, usize)>) -> Value {
        let mut message = CatalogRequestMessage::new(version);
        if let Some((offset, limit)) = window {
            message = message.with_window(Window { offset, limit });
        }
        message.to_json()
    }

    /// Splits a page into records.
    #[deprecated(note = "use `read::CatalogPage::from_json`, which takes a `VersionResponse`")]
    pub fn page(document: &Value, paths: &Paths) -> Option<Page> {
        CatalogPage::from_json(document, &paths.clone().into_iter().collect())
    }
}

impl RequestMessage {
    /// The query of a `CatalogRequestMessage`.
    #[deprecated(note = "use `into_catalog_request()?.query()`")]
    pub fn query(&self) -> Result<Query, CatalogError> {
        self.clone().into_catalog_request()?.query()
    }
}

impl Fragment {
    /// The old name of [`Fragment::upstream_ids`].
    #[deprecated(note = "use `upstream_ids`")]
    pub fn claims(&self) -> impl Iterator<Item = &UpstreamId> {
        self.upstream_ids()
    }
}
