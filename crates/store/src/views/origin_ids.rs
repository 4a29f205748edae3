//! Decides which brokered datasets keep their upstream provider's ids.
//!
//! Ids are unique only within a provider, and in JSON-LD two nodes with one id are one node. So an
//! id goes to the dataset that came first among those that the viewer can see, unless it is the
//! catbridge id of another dataset.

use std::sync::Arc;

use catbridge_dsp::{IdKind, UpstreamId};
use catbridge_model::DatasetId;

use super::entry::Entry;
use super::selection::Selection;

impl Selection {
    /// Whether `entry` is served with the id that it claims.
    pub fn grants(&self, entry: &Entry, claim: &UpstreamId) -> bool {
        // The catalogue of a single source keeps every id, except a dataset id that it repeats.
        if self.source.is_some() && claim.kind != IdKind::Dataset {
            return true;
        }
        self.is_first_claim(entry, claim) && !self.is_own_id_of_another(&claim.id, entry)
    }

    /// Datasets may share a data service's id, if they agree on what it is. Any other id goes to
    /// the first dataset that claims it.
    fn is_first_claim(&self, entry: &Entry, claim: &UpstreamId) -> bool {
        let Some(first) = self.claimants(&claim.id).next() else {
            return true;
        };
        let Some(first_claim) = first.claims().find(|other| other.id == claim.id) else {
            return true;
        };
        let is_shareable = matches!(claim.kind, IdKind::Service(_));
        first_claim.kind == claim.kind && (is_shareable || first.ordinal == entry.ordinal)
    }

    /// The id that `entry` is listed under, if that is not its catbridge id.
    pub fn origin_id<'a>(&self, entry: &'a Entry) -> Option<&'a str> {
        let claim = dataset_claim(entry)?;
        self.grants(entry, claim).then_some(&*claim.id)
    }

    /// The datasets that are listed under their catbridge id because their provider's is taken,
    /// each with that id.
    pub fn renamed(&self, source: &str) -> Vec<(&Entry, &str)> {
        let snapshot = &self.view.snapshot;
        let mut renamed = Vec::new();
        if let Some(ordinals) = snapshot.by_source.get(source)
            && !snapshot.claims.is_empty()
        {
            for entry in ordinals.iter().filter_map(|ordinal| self.in_scope(ordinal)) {
                if let Some(claim) = dataset_claim(entry)
                    && !self.grants(entry, claim)
                    && !self.view.is_duplicate(entry)
                {
                    renamed.push((entry, &*claim.id));
                }
            }
        }
        renamed
    }

    /// The dataset that is listed under `id`, or whose catbridge id it is.
    pub fn find(&self, id: &str) -> Option<&Entry> {
        let by_own_id = DatasetId::parse(id)
            .and_then(|id| self.in_scope(*self.view.snapshot.datasets.ordinals.get(&id)?));
        let by_origin_id = || {
            self.claimants(&id.into())
                .next()
                .filter(|entry| self.origin_id(entry) == Some(id))
        };
        if id.starts_with("urn:uuid:") {
            by_own_id.or_else(by_origin_id)
        } else {
            by_origin_id().or(by_own_id)
        }
    }

    fn claimants<'a>(&'a self, id: &Arc<str>) -> impl Iterator<Item = &'a Entry> + use<'a> {
        let id = Arc::clone(id);
        let run = self
            .view
            .snapshot
            .claims
            .range((Arc::clone(&id), 0)..)
            .take_while(move |(claimed, _)| *claimed == id);
        run.filter_map(|(_, ordinal)| self.in_scope(*ordinal))
            .filter(|entry| self.source.is_some() || !self.view.is_duplicate(entry))
    }

    /// Whether `id` is that of a dataset here other than `entry`, present or deleted, or of a part
    /// of one.
    fn is_own_id_of_another(&self, id: &str, entry: &Entry) -> bool {
        let Some(id) = DatasetId::parse(id).filter(|_| id.starts_with("urn:uuid:")) else {
            return false;
        };
        let ordinals = &self.view.snapshot.datasets.ordinals;
        let mut owners = ordinals
            .range(id.owners())
            .filter(|(_, ordinal)| **ordinal != entry.ordinal);
        owners.any(|(owner, ordinal)| {
            self.in_scope(*ordinal).is_some()
                || (self.source.is_none() && self.view.tombstone(*owner).is_some())
        })
    }
}

fn dataset_claim(entry: &Entry) -> Option<&UpstreamId> {
    entry.claims().find(|claim| claim.kind == IdKind::Dataset)
}
