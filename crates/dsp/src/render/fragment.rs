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

    /// Appends it, with each claimed id that `grants` allows.
    pub fn write(&self, out: &mut Vec<u8>, grants: impl Fn(&Claim) -> bool) {
        self.write_range(0..self.bytes.len(), out, &grants);
    }

    /// The JSON of each other provider's service in it.
    pub fn services(&self, grants: impl Fn(&Claim) -> bool) -> impl Iterator<Item = Vec<u8>> {
        self.slots.iter().filter(|slot| slot.is_service).map(move |slot| {
            let mut json = Vec::new();
            self.write_range(slot.node.clone(), &mut json, &grants);
            json
        })
    }

    fn write_range(&self, range: Range<usize>, out: &mut Vec<u8>, grants: &impl Fn(&Claim) -> bool) {
        let mut start = range.start;
        for slot in self.slots.iter().filter(|slot| range.contains(&slot.own_id.start)) {
            if let Some(claim) = slot.claim.as_ref().filter(|claim| grants(claim)) {
                out.extend_from_slice(self.bytes.get(start..slot.own_id.start).unwrap_or_default());
                push_string(out, &claim.id);
                start = slot.own_id.end;
            }
        }
        out.extend_from_slice(self.bytes.get(start..range.end).unwrap_or_default());
    }
}
