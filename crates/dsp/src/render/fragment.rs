//! A dataset's JSON, with room for the ids that another provider gave it.

use std::ops::Range;
use std::sync::Arc;

use catbridge_model::json::push_string;

/// An id of another provider's that a dataset would like to be served with.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Claim {
    /// The id.
    pub id: Arc<str>,
    /// What it names.
    pub kind: Claimed,
}

/// What a [`Claim`] names.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Claimed {
    /// The dataset.
    Dataset,
    /// One of its offers.
    Offer,
    /// The service at this endpoint, which any number of datasets may share.
    Service(Arc<str>),
}

/// The kind of catalogue that a dataset is written into. It matters only for another provider's dataset.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Listing {
    /// All sources under our participant id. It must pass the schemas and EDC's crawler whatever a provider sent, so
    /// an offer with nothing but obligations gains `use`, and one that cannot be made to pass is left out.
    Merged,
    /// One source under our participant id. Offers are as sent, and name their provider as assigner.
    Source,
    /// One provider under its own participant id. Offers are as sent.
    Provider,
}

/// Bytes that only some listings have, with the comma before them.
#[derive(Clone, Debug)]
pub(super) struct Conditional {
    pub(super) range: Range<usize>,
    pub(super) listings: &'static [Listing],
}

#[derive(Clone, Debug)]
pub(super) struct Slot {
    /// Our own id, with its quotes.
    pub(super) own_id: Range<usize>,
    /// The node that it is the id of.
    pub(super) node: Range<usize>,
    pub(super) claim: Option<Claim>,
    pub(super) is_service: bool,
}

/// A dataset as it stands in a catalogue. It is written with catbridge's ids, and a provider's own are put in their
/// place as it is sent: who may have an id depends on what else the caller can see.
#[derive(Clone, Debug, Default)]
pub struct Fragment {
    pub(super) bytes: Box<[u8]>,
    pub(super) slots: Box<[Slot]>,
    /// In the order in which they start.
    pub(super) conditionals: Box<[Conditional]>,
    pub(super) has_no_merged_offer: bool,
}

impl Fragment {
    /// Its size in bytes.
    pub fn size(&self) -> usize {
        self.bytes.len()
    }

    /// The ids that it asks for.
    pub fn claims(&self) -> impl Iterator<Item = &Claim> {
        self.slots.iter().filter_map(|slot| slot.claim.as_ref())
    }

    /// Whether a catalogue of this kind has it.
    pub fn is_in(&self, listing: Listing) -> bool {
        listing != Listing::Merged || !self.has_no_merged_offer
    }

    /// Appends it as the merged catalogue has it, with each claimed id that `grants` allows.
    pub fn write(&self, out: &mut Vec<u8>, grants: impl Fn(&Claim) -> bool) {
        self.write_in(Listing::Merged, out, grants);
    }

    /// Appends it as `listing` has it, with each claimed id that `grants` allows.
    pub fn write_in(&self, listing: Listing, out: &mut Vec<u8>, grants: impl Fn(&Claim) -> bool) {
        let mut start = 0;
        for Conditional { range, listings } in &self.conditionals {
            if listings.contains(&listing) || range.end <= start {
                continue;
            }
            self.write_range(start..range.start.max(start), out, &grants);
            start = range.end;
            // The first value of a list has no comma before it, so the one after it goes instead.
            if out.last() == Some(&b'[') && self.bytes.get(start) == Some(&b',') {
                start += 1;
            }
        }
        self.write_range(start..self.bytes.len(), out, &grants);
    }

    /// The JSON of each other provider's service in it.
    pub fn services(&self, grants: impl Fn(&Claim) -> bool) -> impl Iterator<Item = Vec<u8>> {
        self.slots
            .iter()
            .filter(|slot| slot.is_service)
            .map(move |slot| {
                let mut json = Vec::new();
                self.write_range(slot.node.clone(), &mut json, &grants);
                json
            })
    }

    fn write_range(
        &self,
        range: Range<usize>,
        out: &mut Vec<u8>,
        grants: &impl Fn(&Claim) -> bool,
    ) {
        let mut start = range.start;
        for slot in self
            .slots
            .iter()
            .filter(|slot| range.contains(&slot.own_id.start))
        {
            if let Some(claim) = slot.claim.as_ref().filter(|claim| grants(claim)) {
                out.extend_from_slice(self.bytes.get(start..slot.own_id.start).unwrap_or_default());
                push_string(out, &claim.id);
                start = slot.own_id.end;
            }
        }
        out.extend_from_slice(self.bytes.get(start..range.end).unwrap_or_default());
    }
}
