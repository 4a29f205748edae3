//! A dataset's JSON, with slots for the ids that an upstream provider gave it.

use std::ops::Range;
use std::sync::Arc;

use catbridge_base::json::push_string;

/// An upstream provider's id for a node, which replaces ours where it causes no clash.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct UpstreamId {
    /// The id.
    pub id: Arc<str>,
    /// What it names.
    pub kind: IdKind,
}

/// What an [`UpstreamId`] names.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum IdKind {
    /// The dataset.
    Dataset,
    /// One of its offers or distributions.
    Offer,
    /// The service at this endpoint, which any number of datasets may share.
    Service(Arc<str>),
}

/// Whose datasets a catalogue holds, and under whose participant id. It matters only for another provider's dataset.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum CatalogScope {
    /// All sources under our participant id. It must pass the schemas and EDC's crawler whatever a provider sent, so
    /// an offer with nothing but obligations gains `use`, and one that cannot be made to pass is left out.
    Merged,
    /// One source under our participant id. Offers are as sent, and name their provider as assigner.
    Source,
    /// One provider under its own participant id. Offers are as sent.
    Provider,
}

/// Bytes that are written only in some scopes, with the comma before them.
#[derive(Clone, Debug)]
pub(super) struct ScopedRange {
    pub(super) range: Range<usize>,
    pub(super) scopes: &'static [CatalogScope],
}

/// Where an upstream id can replace ours.
#[derive(Clone, Debug)]
pub(super) struct IdSlot {
    /// Our own id, with its quotes.
    pub(super) own_id: Range<usize>,
    /// The node that it is the id of.
    pub(super) node: Range<usize>,
    pub(super) upstream_id: Option<UpstreamId>,
    pub(super) is_service: bool,
}

/// A dataset's pre-rendered JSON. It holds catbridge's ids, and upstream ids are substituted as it is
/// sent, because whether an id clashes depends on what else the caller can see.
#[derive(Clone, Debug, Default)]
pub struct Fragment {
    pub(super) bytes: Box<[u8]>,
    pub(super) slots: Box<[IdSlot]>,
    /// In the order in which they start.
    pub(super) scoped_ranges: Box<[ScopedRange]>,
    pub(super) has_no_merged_offer: bool,
}

impl Fragment {
    /// Its size in bytes.
    pub fn size(&self) -> usize {
        self.bytes.len()
    }

    /// The upstream ids that can replace ours.
    pub fn upstream_ids(&self) -> impl Iterator<Item = &UpstreamId> {
        self.slots
            .iter()
            .filter_map(|slot| slot.upstream_id.as_ref())
    }

    /// Whether a catalogue of this scope includes it.
    pub fn is_in(&self, scope: CatalogScope) -> bool {
        scope != CatalogScope::Merged || !self.has_no_merged_offer
    }

    /// Appends it as the merged catalogue has it, with each upstream id that `may_use` allows.
    pub fn write(&self, out: &mut Vec<u8>, may_use: impl Fn(&UpstreamId) -> bool) {
        self.write_in(CatalogScope::Merged, out, may_use);
    }

    /// Appends it as `scope` has it, with each upstream id that `may_use` allows.
    pub fn write_in(
        &self,
        scope: CatalogScope,
        out: &mut Vec<u8>,
        may_use: impl Fn(&UpstreamId) -> bool,
    ) {
        let mut start = 0;
        for ScopedRange { range, scopes } in &self.scoped_ranges {
            if scopes.contains(&scope) || range.end <= start {
                continue;
            }
            self.write_range(start..range.start.max(start), out, &may_use);
            start = range.end;
            // The first value of a list has no comma before it, so the one after it goes instead.
            if out.last() == Some(&b'[') && self.bytes.get(start) == Some(&b',') {
                start += 1;
            }
        }
        self.write_range(start..self.bytes.len(), out, &may_use);
    }

    /// The JSON of each other provider's service in it.
    pub fn services(&self, may_use: impl Fn(&UpstreamId) -> bool) -> impl Iterator<Item = Vec<u8>> {
        self.slots
            .iter()
            .filter(|slot| slot.is_service)
            .map(move |slot| {
                let mut json = Vec::new();
                self.write_range(slot.node.clone(), &mut json, &may_use);
                json
            })
    }

    fn write_range(
        &self,
        range: Range<usize>,
        out: &mut Vec<u8>,
        may_use: &impl Fn(&UpstreamId) -> bool,
    ) {
        let mut start = range.start;
        for slot in &self.slots {
            if range.contains(&slot.own_id.start)
                && let Some(upstream_id) = &slot.upstream_id
                && may_use(upstream_id)
            {
                out.extend_from_slice(self.bytes.get(start..slot.own_id.start).unwrap_or_default());
                push_string(out, &upstream_id.id);
                start = slot.own_id.end;
            }
        }
        out.extend_from_slice(self.bytes.get(start..range.end).unwrap_or_default());
    }
}
