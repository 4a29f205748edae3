//! Applies a source's events between crawls. Its protocol listens, and says what each event means.

use std::sync::Arc;
use std::time::Duration;

use catbridge_model::DatasetId;
use catbridge_store::{SourceState, Store};
use tokio::sync::mpsc;
use tokio::task::JoinSet;
use tokio::time::Instant;

use super::changes::{self, Applied, Change};
use crate::crawler::Crawler;
use crate::mapper::Hrefs;
use crate::protocol::{EventStream, Update};
use crate::protocols;
use crate::sync::SourceEntry;

/// How soon a crawl follows an event that only a crawl can apply.
const CRAWL_DELAY: Duration = Duration::from_secs(1);
/// The most updates in one transaction.
const BATCH_SIZE: usize = 256;

pub(super) struct Subscription {
    url: String,
    entry: Arc<SourceEntry>,
    /// The source's participant id.
    upstream: Option<String>,
    has_sub_catalogues: bool,
    updates: mpsc::Receiver<Update>,
    /// Aborts the listener when it is dropped.
    _listener: JoinSet<()>,
}

impl Subscription {
    /// Keeps `current` if the source still offers its stream, and else subscribes to the one that
    /// it offers now.
    pub(super) fn renew(
        current: Option<Self>,
        crawler: &Crawler,
        entry: &Arc<SourceEntry>,
        state: &SourceState,
    ) -> Option<Self> {
        if state.is_expired {
            return None;
        }
        let (url, last_id) = state.events.clone()?;
        let upstream = state.participant.clone();
        let has_sub_catalogues = state.parts.len() > 1;
        if let Some(current) = current
            && current.url == url
        {
            return Some(Self {
                upstream,
                has_sub_catalogues,
                ..current
            });
        }
        let protocol = protocols::named(state.kind.as_deref()?)?;
        let (sender, updates) = mpsc::channel(BATCH_SIZE);
        let stream = EventStream {
            outbound: Arc::clone(&crawler.outbound),
            source: entry.source.clone(),
            url: url.parse().ok()?,
            last_id,
            updates: sender,
        };
        let mut listener = JoinSet::new();
        listener.spawn(protocol.subscribe(stream)?);
        Some(Self {
            url,
            entry: Arc::clone(entry),
            upstream,
            has_sub_catalogues,
            updates,
            _listener: listener,
        })
    }

    /// Applies events until `next_crawl`. If `may_crawl_early`, an event that needs a crawl brings
    /// that forward.
    pub(super) async fn apply_until(
        &mut self,
        store: &Store,
        mut next_crawl: Instant,
        may_crawl_early: bool,
    ) {
        while Instant::now() < next_crawl {
            let mut batch = Vec::new();
            let receive = self.updates.recv_many(&mut batch, BATCH_SIZE);
            let Ok(1..) = tokio::time::timeout_at(next_crawl, receive).await else {
                break;
            };
            let applied = self.apply(store, batch).await;
            if applied == Applied::Partly && may_crawl_early {
                next_crawl = next_crawl.min(Instant::now() + CRAWL_DELAY);
            }
        }
        tokio::time::sleep_until(next_crawl).await;
    }

    async fn apply(&self, store: &Store, batch: Vec<Update>) -> Applied {
        let mut needs_crawl = false;
        let mut changes = Vec::new();
        for update in batch {
            let Some(change) = self.change_of(update) else {
                needs_crawl = true;
                continue;
            };
            // The deleted record may be a sub-catalogue, whose records must go too.
            needs_crawl |= self.has_sub_catalogues && matches!(change, Change::Delete(_));
            changes.push(change);
        }
        let entry = Arc::clone(&self.entry);
        let written =
            store.write(move |transaction| changes::apply(transaction, &entry.mapper, changes));
        match written.await {
            Ok(applied) if !needs_crawl => applied,
            _ => Applied::Partly,
        }
    }

    /// It gives `None` for an update that needs a crawl.
    fn change_of(&self, update: Update) -> Option<Change> {
        let mapper = &self.entry.mapper;
        let id_of = |key: &String| DatasetId::new(mapper.source(), key);
        match update {
            Update::NeedsCrawl => None,
            Update::Delete(keys) => Some(Change::Delete(keys.iter().map(id_of).collect())),
            Update::Put(mut record) => {
                record.upstream.clone_from(&self.upstream);
                let Ok(mapped) = mapper.map(&record, &mut Hrefs::default()) else {
                    return Some(Change::Delete(vec![id_of(&record.key)]));
                };
                let prepared = Box::new(mapper.prepare((*record).clone(), mapped));
                Some(Change::Put { record, prepared })
            }
        }
    }
}
