//! The Oxigraph store, with one named graph for each dataset. It follows the snapshots on a thread
//! of its own, so that neither a start nor a write waits for it.

use std::collections::HashSet;
use std::sync::atomic::{AtomicU64, Ordering};
use std::sync::{Arc, OnceLock, PoisonError, RwLock, RwLockReadGuard, RwLockWriteGuard, mpsc};

use catbridge_model::vocab::xsd;
use catbridge_model::{DatasetId, Viewer};
use oxigraph::store::{StorageError, Store};
use oxrdf::{TermRef, TripleRef};
use roaring::RoaringBitmap;

use super::datasets::Datasets;
use super::entry::Entry;
use crate::priority::lower_thread_priority;

/// Oxigraph never frees a removed quad, so the store is rebuilt when they pass this count and a
/// quarter of the rest.
const MIN_GARBAGE: usize = 20_000;
/// Datasets in one Oxigraph transaction, whose log would otherwise be as large as the store.
const CHUNK: usize = 1000;

/// The store behind its lock. There is none until the first load ends.
pub(super) struct SharedRdf {
    state: RwLock<Option<RdfStore>>,
    /// The least revision that the store has yet to reach.
    next_revision: AtomicU64,
    /// The revision that counts as the first load.
    first_load: OnceLock<u64>,
}

/// The store, and the datasets that it holds.
pub(crate) struct RdfStore {
    pub(crate) store: Store,
    pub(super) datasets: Datasets,
    /// Every language tag that was ever added.
    pub(super) languages: HashSet<String>,
    /// Every property that ever had a number or a date, which can be spelt in many ways.
    pub(super) typed_properties: HashSet<String>,
    quads: usize,
    /// How many quads have been removed.
    garbage: usize,
}

/// Hands datasets to the loading thread, which ends when this is dropped.
pub(super) struct Loader(mpsc::Sender<Datasets>);

impl Loader {
    pub(super) fn load(&self, datasets: Datasets) {
        let _ = self.0.send(datasets);
    }
}

impl SharedRdf {
    pub(super) fn start() -> (Arc<Self>, Loader) {
        let rdf = Arc::new(Self {
            state: RwLock::new(None),
            next_revision: AtomicU64::new(0),
            first_load: OnceLock::new(),
        });
        let (sender, inbox) = mpsc::channel();
        let shared = Arc::clone(&rdf);
        std::thread::spawn(move || {
            lower_thread_priority();
            while let Ok(first) = inbox.recv() {
                let latest = inbox.try_iter().last().unwrap_or(first);
                if let Err(error) = shared.advance(latest) {
                    tracing::error!("the RDF store will be rebuilt at the next change: {error}");
                }
            }
        });
        (rdf, Loader(sender))
    }

    /// Whether the store has reached the `revision` of the first call, so that later writes do not
    /// make a ready node unready.
    pub(super) fn is_loaded(&self, revision: u64) -> bool {
        self.next_revision.load(Ordering::Acquire) > *self.first_load.get_or_init(|| revision)
    }

    /// The store, unless it is being written.
    pub(super) fn try_read(&self) -> Option<RwLockReadGuard<'_, Option<RdfStore>>> {
        self.state.try_read().ok()
    }

    fn advance(&self, next: Datasets) -> Result<(), StorageError> {
        if self.update_in_place(&next)? {
            return Ok(());
        }
        // Readers use the old store while the new one is built, and do not wait for it to be freed.
        let mut fresh = RdfStore::empty()?;
        fresh.advance(next.entries.keys().copied().collect(), &next)?;
        let old = self.write().replace(fresh);
        self.mark_reached(next.revision);
        drop(old);
        Ok(())
    }

    /// Brings the store to `next`, and says whether that is enough. It is not if there is no store,
    /// or if it has too much garbage. After an error there is no store.
    fn update_in_place(&self, next: &Datasets) -> Result<bool, StorageError> {
        let mut state = self.write();
        let Some(mut rdf) = state.take() else {
            return Ok(false);
        };
        rdf.advance(next.changed_since(rdf.datasets.revision), next)?;
        let is_compact = rdf.is_compact();
        *state = Some(rdf);
        drop(state);
        self.mark_reached(next.revision);
        Ok(is_compact)
    }

    fn mark_reached(&self, revision: u64) {
        self.next_revision.store(revision + 1, Ordering::Release);
    }

    fn write(&self) -> RwLockWriteGuard<'_, Option<RdfStore>> {
        self.state.write().unwrap_or_else(PoisonError::into_inner)
    }
}

impl RdfStore {
    pub(crate) fn ordinal_of(&self, id: DatasetId) -> Option<u32> {
        self.datasets.ordinals.get(&id).copied()
    }

    pub(crate) fn id_of(&self, ordinal: u32) -> Option<DatasetId> {
        self.datasets.entry(ordinal).map(|entry| entry.dataset.id)
    }

    /// Whether a statement of the dataset at `ordinal` is about an offer that `viewer` may not see.
    pub(crate) fn hides(&self, ordinal: u32, nodes: [TermRef<'_>; 2], viewer: &Viewer) -> bool {
        self.datasets
            .entry(ordinal)
            .is_some_and(|entry| nodes.into_iter().any(|node| entry.hides(node, viewer)))
    }

    fn empty() -> Result<Self, StorageError> {
        Ok(Self {
            store: Store::new()?,
            datasets: Datasets::default(),
            languages: HashSet::new(),
            typed_properties: HashSet::new(),
            quads: 0,
            garbage: 0,
        })
    }

    fn is_compact(&self) -> bool {
        self.garbage < MIN_GARBAGE.max(self.quads / 4)
    }

    fn advance(&mut self, changed: RoaringBitmap, next: &Datasets) -> Result<(), StorageError> {
        let store = self.store.clone();
        let before = std::mem::replace(&mut self.datasets, next.clone());
        for chunk in changed.into_iter().collect::<Vec<_>>().chunks(CHUNK) {
            let mut transaction = store.start_transaction()?;
            for &ordinal in chunk {
                self.replace(&mut transaction, before.entry(ordinal), next.entry(ordinal));
            }
            transaction.commit()?;
        }
        Ok(())
    }

    fn replace(
        &mut self,
        transaction: &mut oxigraph::store::Transaction<'_>,
        old: Option<&Entry>,
        new: Option<&Entry>,
    ) {
        let Some(name) = old.or(new).map(|entry| entry.dataset.id.iri()) else {
            return;
        };
        let new = new.map(|entry| entry.full_graph().view());
        let new = new.as_ref().map_or(&[][..], |graph| graph.triples());
        if let Some(old) = old.map(|entry| entry.full_graph().view()) {
            let kept: HashSet<&TripleRef<'_>> = new.iter().collect();
            for triple in old.triples().iter().filter(|triple| !kept.contains(triple)) {
                transaction.remove(triple.in_graph(&name));
                self.garbage += 1;
            }
            self.quads = self.quads.saturating_sub(old.triples().len());
        }
        for triple in new {
            transaction.insert(triple.in_graph(&name));
            self.record_literal(triple);
        }
        self.quads += new.len();
    }

    fn record_literal(&mut self, triple: &TripleRef<'_>) {
        let TermRef::Literal(literal) = triple.object else {
            return;
        };
        let (set, name) = match literal.language() {
            Some(language) => (&mut self.languages, language),
            None if literal.datatype() != xsd::STRING => {
                (&mut self.typed_properties, triple.predicate.as_str())
            }
            None => return,
        };
        if !set.contains(name) {
            set.insert(name.into());
        }
    }
}
