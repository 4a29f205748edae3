//! What every handler shares.

use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, OnceLock};
use std::time::Instant;

use arc_swap::{ArcSwap, ArcSwapOption};
use axum::http::StatusCode;
use bytes::Bytes;
use catbridge_dsp::Version;
use catbridge_harvest::Harvester;
use catbridge_hypercat::Relation;
use catbridge_hypercat::signature::Signer;
use catbridge_model::policy::Offer;
use catbridge_model::{Site, Viewer};
use catbridge_outbound::{Credentials, Outbound};
use catbridge_store::{Cursor, LOCAL, Page, Selection, Store, View};
use catbridge_trust::{Caller, OwnKey, Trust};
use tokio::sync::watch;
use url::Url;

use crate::client::Client;
use crate::etag::ETag;
use crate::failure::Failure;
use crate::lane::Lanes;
use crate::observe::Meter;
use crate::pages::Cards;
use crate::rate::RateLimit;
use crate::{Limits, MapTiles, Proxy, Tls};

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
    /// The key in our DID document, which signs callbacks that nothing else vouches for.
    pub own_key: OwnKey,
    /// The scopes of our own credentials that a DCP consumer may read when we call it back.
    pub own_scope: String,
    /// What callbacks bear for a consumer of this id, at the origin of this URL.
    pub consumers: Vec<(String, Url, Credentials)>,
    /// The client for callbacks and pulls.
    pub outbound: Arc<Outbound>,
    /// What `/cat` says of itself, beyond its description and capabilities.
    pub catalogue_metadata: Vec<Relation>,
    /// The key that signs `/cat`.
    pub signer: Option<Signer>,
    /// The content of `/robots.txt`.
    pub robots: String,
    /// The map under the home page's plot.
    pub map_tiles: Option<MapTiles>,
    /// What is known of a reverse proxy.
    pub proxy: Proxy,
    /// The offers that name the issuers whose word counts for their constraints, each with those issuers.
    pub offer_issuers: Vec<(Offer, Vec<String>)>,
}

impl Settings {
    /// The defaults.
    pub fn new(
        site: Site,
        harvester: Arc<Harvester>,
        outbound: Arc<Outbound>,
        own_key: OwnKey,
    ) -> Self {
        Self {
            trust: Trust::new(site.participant_id.clone(), Arc::clone(&outbound)),
            site,
            harvester,
            page_size: 100,
            limits: Limits::default(),
            tls: None,
            own_key,
            own_scope: String::new(),
            consumers: Vec::new(),
            outbound,
            catalogue_metadata: Vec::new(),
            signer: None,
            robots: "User-agent: *\nDisallow:\n".into(),
            map_tiles: None,
            proxy: Proxy::default(),
            offer_issuers: Vec::new(),
        }
    }
}

/// A catalogue service.
pub struct App {
    pub(crate) store: Store,
    settings: ArcSwap<Settings>,
    /// The settings before a reload, until the stored datasets obey the new ones.
    outgoing: ArcSwapOption<Settings>,
    pub(crate) stopping: watch::Sender<bool>,
    /// Given when this node has moved a negotiation or a transfer.
    pub(crate) deals_changed: watch::Sender<()>,
    /// Whether the catalogue has been whole. A reload does not undo that.
    has_served: AtomicBool,
    pub(crate) has_been_ready: AtomicBool,
    pub(crate) meters: OnceLock<Vec<Arc<Meter>>>,
    pub(crate) lanes: Lanes,
    pub(crate) rate: RateLimit,
    pub(crate) dcip_rate: RateLimit,
    pub(crate) dcip_list: ArcSwapOption<(ETag, Bytes)>,
    pub(crate) cards: Cards,
}

impl App {
    /// A service that answers 503 until `store` has views and the sources are in.
    pub fn new(store: Store, settings: Settings) -> Arc<Self> {
        Arc::new(Self {
            store,
            settings: ArcSwap::from_pointee(settings),
            outgoing: ArcSwapOption::empty(),
            stopping: watch::Sender::new(false),
            deals_changed: watch::Sender::new(()),
            has_served: AtomicBool::new(false),
            has_been_ready: AtomicBool::new(false),
            meters: OnceLock::new(),
            lanes: Lanes::default(),
            rate: RateLimit::default(),
            dcip_rate: RateLimit::default(),
            dcip_list: ArcSwapOption::empty(),
            cards: Cards::default(),
        })
    }

    /// Puts other settings in force, from the next request on. Call [`App::settle`] once the store obeys them.
    pub fn reload(&self, settings: Settings) {
        // Both are noted when first found true, and the new sources would make them false.
        let _ = (self.view(&Viewer::anonymous()), crate::health::check(self));
        // After a reload that never settled, the stored datasets still obey the settings before that one.
        if self.outgoing.load().is_none() {
            self.outgoing.store(Some(self.settings.load_full()));
        }
        self.settings.store(Arc::new(settings));
        self.deals_changed.send_replace(());
    }

    /// Ends a reload.
    pub fn settle(&self) {
        self.outgoing.store(None);
    }

    /// Fails during a reload for a caller whose audiences it changes. Its new ones might open datasets that still
    /// bear their old ones.
    pub(crate) fn check_settled(&self, caller: &Caller) -> Result<(), Failure> {
        let before = |old: &Settings| {
            caller
                .proof()
                .and_then(|proof| old.trust.recall(proof))
                .unwrap_or_else(|| old.trust.anonymous())
        };
        match self
            .outgoing
            .load()
            .as_deref()
            .is_none_or(|old| before(old).stands_as(caller))
        {
            true => Ok(()),
            false => Err(Failure::unavailable("the config is being reloaded")),
        }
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
        if !self.has_served.load(Ordering::Relaxed)
            && self.settings().harvester.progress().borrow().can_serve()
        {
            self.has_served.store(true, Ordering::Relaxed);
        }
        let view = self
            .has_served
            .load(Ordering::Relaxed)
            .then(|| self.store.view(viewer))
            .flatten();
        let view = view.ok_or_else(|| Failure::unavailable("the catalogue is still loading"))?;
        self.check_not_too_wide(&view)?;
        Ok(view)
    }

    /// Fails if the newest settings, this node's or the journal's, may hide something that `view` still shows.
    fn check_not_too_wide(&self, view: &View) -> Result<(), Failure> {
        let settings = self.settings();
        if settings.harvester.has_yet_to_hide(view) {
            return Err(Failure::unavailable(
                "the new config cannot be applied to the stored datasets yet",
            ));
        }
        let closed_to = view
            .source_state(LOCAL)
            .map(|state| &state.catalog_audience);
        let is_closed_elsewhere = closed_to.is_some_and(|audience| {
            !audience.is_public()
                && *audience != settings.trust.open_to
                && !view.viewer().sees(audience)
        });
        if is_closed_elsewhere {
            return Err(Failure::unavailable(
                "this node's config is no longer the catalogue's",
            ));
        }
        Ok(())
    }

    /// Fails unless there is a source of this name that the viewer may know of.
    pub(crate) fn check_source(&self, name: &str, view: &View) -> Result<(), Failure> {
        let settings = self.settings();
        let is_known = settings
            .harvester
            .sources()
            .any(|source| source.name == name && view.viewer().sees(&source.audience));
        if is_known || name == LOCAL {
            Ok(())
        } else {
            Err(Failure::not_found("there is no source with this name"))
        }
    }

    /// An opaque token that holds `content`.
    pub(crate) fn token(&self, purpose: &str, content: &impl serde::Serialize) -> String {
        self.store
            .sealer()
            .seal(purpose, &serde_json::to_vec(content).unwrap_or_default())
    }

    pub(crate) fn open_token<T: serde::de::DeserializeOwned>(
        &self,
        purpose: &str,
        token: &str,
    ) -> Option<T> {
        serde_json::from_slice(&self.store.sealer().open(purpose, token)?).ok()
    }

    /// Whether a page token's cursor still means what it did. One from after a restored backup does not.
    pub(crate) fn is_current(&self, cursor: &Cursor) -> bool {
        !self.store.has_lost(cursor.revision())
    }

    /// Runs a filter or a search in the caller's turn, for as long as one may take.
    pub(crate) async fn narrow<T: Send + 'static>(
        &self,
        client: &Client,
        scope: Selection,
        work: impl FnOnce(&Selection) -> T + Send + 'static,
    ) -> Result<T, Failure> {
        let timeout = self.settings().limits.query_timeout;
        let result = self
            .lanes
            .queries
            .run(client, move || scope.before(Instant::now() + timeout, work))
            .await?;
        result.ok_or_else(|| {
            let reason =
                format!("the filter took over {timeout:?}; use fewer or narrower conditions");
            Failure::new(StatusCode::UNPROCESSABLE_ENTITY, "too-costly", reason)
        })
    }

    /// Makes a page quick to stream, with its DSP JSON in `version` if that is wanted.
    pub(crate) async fn prepare(
        &self,
        client: &Client,
        page: Page,
        version: Option<Version>,
    ) -> Result<Page, Failure> {
        if page.is_prepared(version) {
            return Ok(page);
        }
        let prepare = move || {
            page.prepare(version);
            page
        };
        self.lanes.rendering.run(client, prepare).await
    }
}
