//! Datasets that several sources bring from one provider. Among the copies that the viewer sees,
//! one that came directly is listed, else that of the first source in the config.

use std::collections::HashMap;
use std::sync::Arc;

use catbridge_dsp::federated::Provider;
use catbridge_model::vocab::{cb, owl};
use catbridge_model::{Audience, Dataset, DatasetId, Record, RecordKind, Viewer};
use imbl::OrdSet;
use roaring::RoaringBitmap;

use super::datasets::Datasets;
use super::entry::Entry;
use super::settings::ViewSettings;

/// The most copies of one dataset that are compared.
const MAX_COPIES: usize = 64;
/// How connectors end the address of one version.
const VERSION_PATHS: [&str; 4] = ["/2025-1", "/2024-1", "/2024/1", "/v0.8"];

/// Which dataset of which provider an entry is a copy of.
#[derive(Clone, Copy, Debug)]
pub(super) struct Origin {
    /// A hash of the provider and its id for the dataset, or of the dataset's IRI.
    key: DatasetId,
    /// Whether it came through a broker. Two that came directly are both listed: a connector shows
    /// each identity other offers, and two portals may each have their own description of one IRI.
    is_copy: bool,
}

impl Origin {
    pub(super) fn of(record: &Record, dataset: &Dataset) -> Option<Self> {
        if record.kind == RecordKind::Hypercat && record.upstream.is_none() {
            return None;
        }
        let graph = dataset.graph.view();
        let root = graph.root_node();
        let origin = |key: &str, is_copy| Self {
            key: DatasetId::new("", key),
            is_copy,
        };
        let id = root.text(cb::ORIGIN_ID);
        let is_relayed = |provider: &str| !root.texts(cb::VIA).eq([provider]);
        if record.kind.is_brokered() {
            // One participant may run several connectors, whose ids are their own.
            let provider = Provider::of(dataset)?;
            let address = provider.originator.trim_end_matches('/');
            let mut bases = VERSION_PATHS
                .iter()
                .filter_map(|path| address.strip_suffix(path));
            let base = bases.next().unwrap_or(address);
            return Some(origin(
                &format!("{}\n{base}\n{}", provider.participant_id, id?),
                is_relayed(&provider.participant_id),
            ));
        }
        let mut iris = root.texts(owl::SAME_AS).chain(id);
        if let Some(iri) =
            iris.find(|iri| iri.starts_with("http://") || iri.starts_with("https://"))
        {
            return Some(origin(iri, root.first(cb::VIA).is_some()));
        }
        let participant = root.text(cb::ORIGIN_PARTICIPANT)?;
        let id = root.text(cb::HREF).or(id)?;
        Some(origin(
            &format!("{participant}\n{id}"),
            is_relayed(participant),
        ))
    }
}

#[derive(Clone, Default)]
pub(super) struct Duplicates {
    by_origin: OrdSet<(DatasetId, u32)>,
    /// For each audience, the ordinals of which it sees a copy that takes precedence.
    superseded: HashMap<Audience, Arc<RoaringBitmap>>,
}

impl Duplicates {
    /// Takes note that the entry with `ordinal` has entered `datasets`, or left them.
    pub(super) fn update(
        &mut self,
        origin: Origin,
        ordinal: u32,
        datasets: &Datasets,
        settings: &ViewSettings,
    ) {
        if datasets.entry(ordinal).is_some() {
            self.by_origin.insert((origin.key, ordinal));
        } else {
            self.by_origin.remove(&(origin.key, ordinal));
        }
        let copies = self
            .by_origin
            .range((origin.key, 0)..=(origin.key, u32::MAX));
        // One past the limit, since an insertion may have pushed that one out.
        let mut copies: Vec<&Entry> = copies
            .take(MAX_COPIES + 1)
            .filter_map(|(_, ordinal)| datasets.entry(*ordinal))
            .collect();
        for superseded in self.superseded.values_mut() {
            for stale in copies.iter().map(|copy| copy.ordinal).chain([ordinal]) {
                if superseded.contains(stale) {
                    Arc::make_mut(superseded).remove(stale);
                }
            }
        }
        copies.truncate(MAX_COPIES);
        let is_copy = |entry: &Entry| entry.origin.is_some_and(|origin| origin.is_copy);
        copies.sort_by_cached_key(|copy| (is_copy(copy), settings.rank(&copy.source)));
        for (place, later) in copies.iter().enumerate() {
            for earlier in copies.iter().take(place) {
                // A copy that the merged DSP catalogue leaves out must not keep another from it.
                let can_stand_in = earlier.is_merged() || !later.is_merged();
                if earlier.source != later.source && is_copy(later) && can_stand_in {
                    let superseded = self.superseded.entry(earlier.audience.clone());
                    Arc::make_mut(superseded.or_default()).insert(later.ordinal);
                }
            }
        }
    }

    /// The sets of ordinals that are not listed for `viewer`.
    pub(super) fn superseded_for<'a>(
        &'a self,
        viewer: &'a Viewer,
    ) -> impl Iterator<Item = &'a RoaringBitmap> {
        let seen = self
            .superseded
            .iter()
            .filter(|(audience, _)| viewer.sees(audience));
        seen.map(|(_, ordinals)| &**ordinals)
            .filter(|ordinals| !ordinals.is_empty())
    }
}
