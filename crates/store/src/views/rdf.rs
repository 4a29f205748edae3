//! The Oxigraph store, with one named graph for each dataset. It follows the snapshots on a thread of its own, so
//! that neither a start nor a write waits for it.

use std::collections::HashSet;
use std::sync::atomic::{AtomicU64, Ordering};
use std::sync::{Arc, OnceLock, PoisonError, RwLock, RwLockReadGuard, mpsc};
use std::time::{Duration, Instant};

use catbridge_model::vocab::xsd;
use catbridge_model::{DatasetId, Viewer};
use oxigraph::store::{StorageError, Store};
use oxrdf::{TermRef, TripleRef};
use roaring::RoaringBitmap;

use super::snapshot::Datasets;
use super::{Entry, View};

/// Oxigraph never frees a removed quad, so the store is rebuilt when they pass this count and a quarter of the rest.
const GARBAGE_ALLOWED: usize = 20_000;
/// Datasets in one Oxigraph transaction, whose log would otherwise be as large as the store.
const CHUNK: usize = 1000;

pub(super) struct Rdf {
    state: RwLock<Option<Loaded>>,
    /// The least revision that the store has yet to reach.
    next_revision: AtomicU64,
    /// The revision that counts as the first load.
    first_load: OnceLock<u64>,
}

/// The store, and the datasets that it holds.
pub(crate) struct Loaded {
    pub(crate) store: Store,
    pub(super) datasets: Datasets,
    /// Every language tag that was ever added.
    pub(super) languages: HashSet<String>,
    /// Every property that ever had a number or a date, which can be spelt in many ways.
    pub(super) typed: HashSet<String>,
    quads: usize,
    garbage: usize,
}

/// Hands datasets to the loading thread, which ends when this is dropped.
pub(super) struct Loader(mpsc::Sender<Datasets>);

impl Loader {
    pub(super) fn load(&self, datasets: Datasets) {
        let _ = self.0.send(datasets);
    }
}

impl Rdf {
    pub(super) fn start() -> (Arc<Self>, Loader) {
        let rdf = Arc::new(Self {
            state: RwLock::new(None),
            next_revision: AtomicU64::new(0),
            first_load: OnceLock::new(),
        });
        let ((sender, inbox), own) = (mpsc::channel(), Arc::clone(&rdf));
        std::thread::spawn(move || {
            crate::yield_to_requests();
            while let Ok(first) = inbox.recv() {
                if let Err(error) = own.advance(inbox.try_iter().last().unwrap_or(first)) {
                    tracing::error!("the RDF store will be rebuilt at the next change: {error}");
                }
            }
        });
        (rdf, Loader(sender))
    }

    /// Whether the store has reached the `revision` of the first call, so that later writes cannot undo a yes.
    pub(super) fn is_loaded(&self, revision: u64) -> bool {
        self.next_revision.load(Ordering::Acquire) > *self.first_load.get_or_init(|| revision)
    }

    /// The store, unless it is being written.
    pub(super) fn try_read(&self) -> Option<RwLockReadGuard<'_, Option<Loaded>>> {
        self.state.try_read().ok()
    }

    fn advance(&self, next: Datasets) -> Result<(), StorageError> {
        let write = || self.state.write().unwrap_or_else(PoisonError::into_inner);
        let mut state = write();
        if let Some(mut loaded) = state.take() {
            loaded.advance(next.changed_since(loaded.datasets.revision), &next)?;
            *state = Some(loaded);
        }
        let is_tidy = state.as_ref().map(Loaded::is_tidy);
        drop(state);
        if is_tidy.is_some() {
            self.next_revision
                .store(next.revision + 1, Ordering::Release);
        }
        if is_tidy == Some(true) {
            return Ok(());
        }
        let mut fresh = Loaded::empty()?;
        fresh.advance(next.entries.keys().copied().collect(), &next)?;
        let old = write().replace(fresh);
        self.next_revision
            .store(next.revision + 1, Ordering::Release);
        drop(old);
        Ok(())
    }
}

impl View {
    /// Runs `read` on the store once that has caught up with this view, with the positions in it that the viewer may
    /// see. It gives nothing if the store is still loading at `deadline`.
    pub(crate) fn with_rdf<T>(
        &self,
        deadline: Instant,
        read: impl FnOnce(&Loaded, &RoaringBitmap) -> T,
    ) -> Option<T> {
        let (rdf, revision) = (&self.snapshot.fixed.rdf, self.snapshot.datasets.revision);
        while Instant::now() < deadline {
            if let Some(state) = rdf.try_read()
                && let Some(loaded) = state
                    .as_ref()
                    .filter(|loaded| loaded.datasets.revision >= revision)
            {
                let changed = loaded.datasets.changed_since(revision);
                let is_seen = |at: &u32| {
                    loaded
                        .datasets
                        .entry(*at)
                        .is_some_and(|entry| self.viewer().sees(&entry.audience))
                };
                let seen: RoaringBitmap = changed.iter().filter(is_seen).collect();
                return Some(read(loaded, &((&*self.visible - changed) | seen)));
            }
            std::thread::sleep(Duration::from_millis(2));
        }
        None
    }
}

impl Loaded {
    pub(crate) fn position_of(&self, id: DatasetId) -> Option<u32> {
        self.datasets.positions.get(&id).copied()
    }

    pub(crate) fn id_at(&self, position: u32) -> Option<DatasetId> {
        self.datasets.entry(position).map(|entry| entry.dataset.id)
    }

    /// Whether a statement of the dataset at `position` is about an offer that `viewer` may not see.
    pub(crate) fn hides(&self, position: u32, nodes: [TermRef<'_>; 2], viewer: &Viewer) -> bool {
        self.datasets
            .entry(position)
            .is_some_and(|entry| nodes.into_iter().any(|node| entry.hides(node, viewer)))
    }

    fn empty() -> Result<Self, StorageError> {
        let (languages, typed) = Default::default();
        Ok(Self {
            store: Store::new()?,
            datasets: Datasets::default(),
            languages,
            typed,
            quads: 0,
            garbage: 0,
        })
    }

    fn is_tidy(&self) -> bool {
        self.garbage < GARBAGE_ALLOWED.max(self.quads / 4)
    }

    fn advance(&mut self, changed: RoaringBitmap, next: &Datasets) -> Result<(), StorageError> {
        let (store, before) = (
            self.store.clone(),
            std::mem::replace(&mut self.datasets, next.clone()),
        );
        for chunk in changed.into_iter().collect::<Vec<_>>().chunks(CHUNK) {
            let mut transaction = store.start_transaction()?;
            for &position in chunk {
                self.replace(
                    &mut transaction,
                    before.entry(position),
                    next.entry(position),
                );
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
        let new = new.map(|entry| entry.whole_graph().view());
        let new = new.as_ref().map_or(&[][..], |graph| graph.triples());
        if let Some(old) = old.map(|entry| entry.whole_graph().view()) {
            let kept: HashSet<&TripleRef<'_>> = new.iter().collect();
            for triple in old.triples().iter().filter(|triple| !kept.contains(triple)) {
                transaction.remove(triple.in_graph(&name));
                self.garbage += 1;
            }
            self.quads = self.quads.saturating_sub(old.triples().len());
        }
        for triple in new {
            transaction.insert(triple.in_graph(&name));
            self.note(triple);
        }
        self.quads += new.len();
    }

    fn note(&mut self, triple: &TripleRef<'_>) {
        let TermRef::Literal(literal) = triple.object else {
            return;
        };
        let (set, name) = match literal.language() {
            Some(language) => (&mut self.languages, language),
            None if literal.datatype() != xsd::STRING => {
                (&mut self.typed, triple.predicate.as_str())
            }
            None => return,
        };
        if !set.contains(name) {
            set.insert(name.into());
        }
    }
}
