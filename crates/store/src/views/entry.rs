//! A dataset in memory, and the tombstone that it leaves.

use std::sync::{Arc, OnceLock};

use catbridge_dsp::{CatalogScope, Fragment, Renderer, UpstreamId, Version};
use catbridge_hypercat::Item;
use catbridge_model::policy::RestrictedOffer;
use catbridge_model::{Audience, Dataset, DatasetId, Graph, RecordKind, Viewer};
use jiff::Timestamp;
use oxrdf::TermRef;

use super::duplicates::Origin;
use super::restricted_offers::RestrictedOffers;
use crate::journal::{ChangeRow, PreparedDataset};

/// A dataset, with everything that a face needs of it.
#[derive(Debug)]
#[non_exhaustive]
pub struct Entry {
    /// The id, href and graph.
    pub dataset: Dataset,
    /// The dataset as a Hypercat item.
    pub item: Item,
    /// The format that it came in.
    pub kind: RecordKind,
    /// The source's name.
    pub source: Arc<str>,
    /// When it entered this catalogue.
    pub created: Timestamp,
    /// When it last changed here.
    pub changed: Timestamp,
    /// The revision of that change. Encrypt it before a client sees it.
    pub revision: u64,
    /// Whether that change was its creation.
    pub is_new: bool,
    /// Who may see it.
    pub audience: Audience,
    /// Its place in the catalogue's order, which it keeps for ever.
    pub(super) ordinal: u32,
    /// The revision that gave it its ordinal.
    pub(super) first_revision: u64,
    pub(super) origin: Option<Origin>,
    /// Its DSP JSON in each version. Only just after a start can one be missing.
    fragments: [OnceLock<Fragment>; Version::ALL.len()],
    renderers: Arc<[Renderer]>,
    restricted_offers: Option<Box<RestrictedOffers<Self>>>,
}

impl Entry {
    /// An entry that is rendered in the newest version only.
    pub(super) fn new(
        row: &ChangeRow,
        content: PreparedDataset,
        renderers: &Arc<[Renderer]>,
    ) -> Self {
        let PreparedDataset {
            record,
            mut dataset,
            audience,
            ..
        } = content;
        let entry = Self {
            restricted_offers: RestrictedOffers::take_from(&mut dataset),
            item: Item::of(&record, &dataset),
            origin: Origin::of(&record, &dataset),
            fragments: Default::default(),
            renderers: Arc::clone(renderers),
            dataset,
            kind: record.kind,
            source: row.source.as_str().into(),
            created: row.created,
            changed: row.changed,
            revision: row.revision,
            is_new: row.before.is_none(),
            audience,
            ordinal: row.ordinal,
            first_revision: row.first_revision,
        };
        entry.newest();
        entry
    }

    /// Renders it in the versions that it is not rendered in yet.
    pub(super) fn render_all_versions(&self) {
        for version in Version::ALL {
            self.dsp(*version);
        }
    }

    fn newest(&self) -> Option<&Fragment> {
        self.dsp(*Version::ALL.first()?)
    }

    /// Whether the merged DSP catalogue lists it, which is the same in every version.
    pub(super) fn is_merged(&self) -> bool {
        self.newest()
            .is_none_or(|json| json.is_in(CatalogScope::Merged))
    }

    /// An estimate of the bytes that it takes.
    pub(super) fn weight(&self) -> usize {
        2 * self.fragments.len() * self.newest().map_or(0, Fragment::size)
    }

    /// The upstream provider's ids that it would be served under, which are the same in every
    /// version.
    pub(super) fn claims(&self) -> impl Iterator<Item = &UpstreamId> {
        self.newest().into_iter().flat_map(Fragment::upstream_ids)
    }

    pub(super) fn is_rendered_in(&self, version: Version) -> bool {
        Version::ALL
            .iter()
            .zip(&self.fragments)
            .any(|(known, json)| *known == version && json.get().is_some())
    }

    /// The dataset as it stands in a DSP catalogue.
    pub fn dsp(&self, version: Version) -> Option<&Fragment> {
        let index = Version::ALL.iter().position(|known| *known == version)?;
        let renderer = self.renderers.get(index)?;
        let fragment = self.fragments.get(index)?;
        Some(fragment.get_or_init(|| renderer.render(&self.dataset)))
    }

    /// The entry with the restricted offers that `viewer` may see. It is made at first use.
    pub(super) fn variant_for(&self, viewer: &Viewer) -> &Self {
        if let Some(offers) = &self.restricted_offers
            && let Some(mask) = offers.mask_for(viewer)
        {
            return offers.get_or_make(&mask, |graph| self.with_graph(graph));
        }
        self
    }

    /// What [`Entry::variant_for`] gives, unless that has yet to be made.
    pub(super) fn existing_variant_for(&self, viewer: &Viewer) -> Option<&Self> {
        if let Some(offers) = &self.restricted_offers
            && let Some(mask) = offers.mask_for(viewer)
        {
            return offers.get(&mask);
        }
        Some(self)
    }

    fn with_graph(&self, graph: Graph) -> Self {
        Self {
            dataset: Dataset::new(self.dataset.id, self.dataset.href.clone(), graph),
            item: self.item.clone(),
            source: self.source.clone(),
            audience: self.audience.clone(),
            fragments: Default::default(),
            renderers: self.renderers.clone(),
            restricted_offers: None,
            ..*self
        }
    }

    /// The graph with every offer, for the RDF store.
    pub(super) fn full_graph(&self) -> &Graph {
        match &self.restricted_offers {
            Some(offers) => &offers.full_graph,
            None => &self.dataset.graph,
        }
    }

    /// Whether `node` is in an offer that `viewer` may not see.
    pub(super) fn hides(&self, node: TermRef<'_>, viewer: &Viewer) -> bool {
        self.guards()
            .any(|guard| !viewer.sees(&guard.audience) && guard.covers(node))
    }

    pub(super) fn guards(&self) -> impl Iterator<Item = &RestrictedOffer> {
        self.restricted_offers
            .iter()
            .flat_map(|offers| &offers.guards)
    }
}

/// The record that a dataset was deleted, or left an audience or an href.
#[derive(Debug)]
#[non_exhaustive]
pub struct Tombstone {
    /// The dataset.
    pub id: DatasetId,
    /// The href that it had.
    pub href: Arc<str>,
    /// When it left.
    pub at: Timestamp,
    /// The revision at which it left. Encrypt it before a client sees it.
    pub revision: u64,
    pub(super) audience: Audience,
    pub(super) ordinal: u32,
}
