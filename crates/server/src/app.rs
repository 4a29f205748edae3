//! What every handler shares.

use std::sync::Arc;

use arc_swap::{ArcSwap, ArcSwapOption};
use bytes::Bytes;
use catbridge_harvest::Harvester;
use catbridge_hypercat::Relation;
use catbridge_hypercat::signature::Signer;
use catbridge_model::{Site, Viewer};
use catbridge_store::{LOCAL, Store, View};
use catbridge_trust::Trust;
use tokio::sync::watch;

use crate::dcat::RateLimit;
use crate::etag::ETag;
use crate::failure::Failure;
use crate::lane::Lane;
use crate::{Limits, Tls};

/// What the operator decided about serving.
#[non_exhaustive]
pub struct Settings {
    /// The publisher and address.
    pub site: Site,
    /// The sources.
    pub harvester: Arc<Harvester>,
    /// Datasets on a page.
    pub page_size: usize,
    /// Limits on clients.
    pub limits: Limits,
    /// The certificate, to serve HTTPS.
    pub tls: Option<Tls>,
    /// Who callers are.
    pub trust: Trust,
    /// What `/cat` says of itself, beyond its description and capabilities.
    pub catalogue_metadata: Vec<Relation>,
    /// The key that signs `/cat`.
    pub signer: Option<Signer>,
    /// The content of `/robots.txt`.
    pub robots: String,
}

impl Settings {
    /// The defaults.
    pub fn new(site: Site, harvester: Arc<Harvester>) -> Self {
        Self {
            site,
            harvester,
            page_size: 100,
            limits: Limits::default(),
            tls: None,
            trust: Trust::default(),
            catalogue_metadata: Vec::new(),
            signer: None,
            robots: "User-agent: *\nDisallow:\n".into(),
        }
    }
}

/// A catalogue service.
pub struct App {
    pub(crate) store: Store,
    settings: ArcSwap<Settings>,
    pub(crate) stopping: watch::Sender<bool>,
    slow_lane: Lane,
    /// SPARQL has a lane of its own, with half the cores, so that it cannot hold up filters and feeds.
    pub(crate) sparql_lane: Lane,
    pub(crate) dcip_rate: RateLimit,
    pub(crate) dcip_list: ArcSwapOption<(ETag, Bytes)>,
}

impl App {
    /// A service that answers 503 until `store` has views and the sources are in.
    pub fn new(store: Store, settings: Settings) -> Arc<Self> {
        let cores = std::thread::available_parallelism().map_or(1, usize::from);
        Arc::new(Self {
            store,
            settings: ArcSwap::from_pointee(settings),
            stopping: watch::Sender::new(false),
            slow_lane: Lane::new(cores, 256),
            sparql_lane: Lane::new(cores.div_ceil(2), 16),
            dcip_rate: RateLimit::default(),
            dcip_list: ArcSwapOption::empty(),
        })
    }

    /// Makes [`crate::serve`] finish the requests in hand and return.
    pub fn stop(&self) {
        self.stopping.send_replace(true);
    }

    pub(crate) fn settings(&self) -> arc_swap::Guard<Arc<Settings>> {
        self.settings.load()
    }

    /// The catalogue as `viewer` sees it, once it is whole.
    pub(crate) fn view(&self, viewer: &Viewer) -> Result<View, Failure> {
        let is_whole = self.settings().harvester.progress().borrow().can_serve();
        let view = is_whole.then(|| self.store.view(viewer)).flatten();
        view.ok_or_else(|| Failure::unavailable("the catalogue is still loading"))
    }

    /// Fails unless there is a source of this name that the viewer may know of.
    pub(crate) fn check_source(&self, name: &str, view: &View) -> Result<(), Failure> {
        let settings = self.settings();
        let is_known =
            settings.harvester.sources().any(|source| source.name == name && view.viewer().sees(&source.audience));
        if is_known || name == LOCAL { Ok(()) } else { Err(Failure::not_found("there is no source with this name")) }
    }

    /// An opaque token that holds `content`.
    pub(crate) fn token(&self, purpose: &str, content: &impl serde::Serialize) -> String {
        self.store.sealer().seal(purpose, &serde_json::to_vec(content).unwrap_or_default())
    }

    pub(crate) fn open_token<T: serde::de::DeserializeOwned>(&self, purpose: &str, token: &str) -> Option<T> {
        serde_json::from_slice(&self.store.sealer().open(purpose, token)?).ok()
    }

    /// Runs work that takes milliseconds or more, off the threads that answer quick requests.
    pub(crate) async fn slowly<T: Send + 'static>(
        &self,
        work: impl FnOnce() -> T + Send + 'static,
    ) -> Result<T, Failure> {
        self.slow_lane.run(work).await
    }
}
